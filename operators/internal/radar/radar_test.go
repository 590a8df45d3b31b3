package radar

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func spectrogram(c Config, sweeps [][]float64) Spectrogram {
	chain, s := NewChain(c), Spectrogram{Bins: c.DopplerBins()}
	var m Memory
	for _, sweep := range sweeps {
		if f, ok := chain.Add(&m, sweep); ok {
			s.Doppler, s.Range, s.Spread = append(s.Doppler, f.Doppler...), append(s.Range, f.Range), append(s.Spread, f.Spread)
		}
	}
	return s
}

func TestChainAndFeaturesAgreeWithSciPy(t *testing.T) {
	var g struct {
		Sweeps                 [][]float64
		Doppler, Range, Spread []float64
		Features               map[string]float64
	}
	golden.Read(t, &g)
	c := Config{Carrier: 5.8e9, Bandwidth: 4e8, Rate: 1000, Samples: 16, Near: 0.5, Far: 2.5, Clutter: 4, Segment: 50, Step: 20, Speed: 3}
	s := spectrogram(c, g.Sweeps)
	golden.Near(t, "doppler", s.Doppler, g.Doppler, 1e-9)
	golden.Near(t, "range", s.Range, g.Range, 1e-9)
	golden.Near(t, "spread", s.Spread, g.Spread, 1e-9)

	d := Describer{Rate: 50, SpeedStep: c.SpeedStep()}
	got := d.Describe(s)
	if len(got) != 28 || len(Names) != 28 || len(g.Features) != 28 {
		t.Fatalf("%d features, %d names and %d golden values; want 28", len(got), len(Names), len(g.Features))
	}
	for i, name := range Names {
		golden.Near(t, name, got[i:i+1], []float64{g.Features[name]}, 1e-9)
	}
	if n := testing.AllocsPerRun(2, func() { d.Describe(s) }); n > 0 {
		t.Errorf("%v allocations a spectrogram", n)
	}
}

func TestAWalkerIsFoundBesideAStrongerWall(t *testing.T) {
	const speed = -1.2
	var sweeps [][]float64
	for i := range 1000 {
		sweep := make([]float64, 32)
		for j := range sweep {
			phase := 4 * math.Pi * (5.8e9 + 4e8*(float64(j)/32-0.5)) / lightSpeed
			sweep[j] = 1000*math.Cos(phase*4) + 10*math.Cos(phase*(3.5+speed*float64(i)/1000))
		}
		sweeps = append(sweeps, sweep)
	}
	c := Config{Carrier: 5.8e9, Bandwidth: 4e8, Rate: 1000, Samples: 32, Far: 6, Clutter: 4, Segment: 200, Step: 10, Speed: 4}
	s := spectrogram(c, sweeps)
	last := s.Doppler[len(s.Doppler)-s.Bins:]
	if got := float64(floats.MaxIdx(last)-s.Bins/2) * c.SpeedStep(); math.Abs(got-speed) > c.SpeedStep()/2 {
		t.Errorf("speed %v, want %v", got, speed)
	}
	golden.Near(t, "range and power", []float64{s.Range[len(s.Range)-1], floats.Max(last)}, []float64{3.5 + 0.9*speed, 100}, 0.03)
}

func TestAnEmptyRoomHasFeaturesOfZero(t *testing.T) {
	d := Describer{Rate: 100, SpeedStep: 0.1}
	got := d.Describe(Spectrogram{make([]float64, Least*Least), Least, make([]float64, Least), make([]float64, Least)})
	if !slices.Equal(got, make([]float64, len(Names))) {
		t.Error(got)
	}
}
