package feature

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func workspace(rate float64) *Workspace {
	return NewWorkspace(Settings{Rate: rate, Bands: [4]float64{0.5, 1, 5, 10}, Wavelet: "sym5"})
}

func windows(rate float64, rows ...[]float64) []*Window {
	ws := workspace(rate)
	var out []*Window
	for _, x := range rows {
		w := ws.NewWindow()
		w.Set(x)
		out = append(out, w)
	}
	return out
}

// of pairs an axis with the next of its sensor's three.
func of(f Feature, ws []*Window, i int) float64 {
	if f.Of != nil {
		return f.Of(ws[i])
	}
	return f.OfPair(ws[i], ws[i/3*3+(i+1)%3])
}

func TestEveryFeatureAgreesWithItsReference(t *testing.T) {
	var g struct {
		Inertial []struct {
			X    [][]float64
			Rate float64
			Want map[string][]float64
		}
		Single []struct {
			X    []float64
			Want map[string]float64
		}
	}
	golden.Read(t, &g)
	checked := map[string]bool{}
	check := func(ws []*Window, name string, want ...float64) {
		got := make([]float64, len(want))
		for i := range got {
			got[i] = of(Select(name)[0], ws, i)
		}
		golden.Near(t, fmt.Sprint(name, " of ", len(ws[0].x)), got, want, 1e-8)
		checked[name] = true
	}
	for _, c := range g.Inertial {
		ws := windows(c.Rate, c.X...)
		for name, want := range c.Want {
			check(ws, name, want...)
		}
	}
	reused := windows(50, []float64{1})
	for _, c := range g.Single {
		reused[0].Set(c.X)
		for name, want := range c.Want {
			check(reused, name, want)
		}
	}
	for _, f := range catalog {
		if !checked[f.Name] {
			t.Errorf("%s has no golden value", f.Name)
		}
	}
}

func TestSetsHoldThePapersFeatures(t *testing.T) {
	if n := 9*len(Select("inertial")) + 3*len(Select("shape")); n != 177 {
		t.Errorf("%d inertial features, want 177", n)
	}
	if n := len(Select("welch")) + len(Select("wavelet")) + len(Select("nonlinear")); n != 20 {
		t.Errorf("%d vibration features, want 20", n)
	}
}

func TestLyapunovExponentOfTheLogisticMapIsLn2(t *testing.T) {
	x := []float64{0.123}
	for len(x) < 1000 {
		last := x[len(x)-1]
		x = append(x, 4*last*(1-last))
	}
	golden.Near(t, "exponent", []float64{windows(1, x)[0].lyapunov()}, []float64{math.Ln2}, 0.02)
}

func TestAConstantHasNoSpreadShapeOrSpectrum(t *testing.T) {
	x := slices.Repeat([]float64{0.1}, 130)
	ws := windows(50, x, x)
	for _, name := range []string{"std", "mad", "shape", "correlation", "power_mid", "spectral_entropy", "welch", "wavelet", "nonlinear"} {
		for _, f := range Select(name) {
			if got := of(f, ws, 0); got != 0 {
				t.Errorf("%s = %v, want 0", f.Name, got)
			}
		}
	}
}

func TestFeaturesAreFiniteFromTheirLeastLength(t *testing.T) {
	sample := rapid.OneOf(rapid.Just(0.0), rapid.Float64Range(-1e30, 1e30), rapid.Float64Range(-1e-150, 1e-150))
	rapid.Check(t, func(t *rapid.T) {
		for _, f := range catalog {
			draw := rapid.SliceOfN(sample, f.Least, f.Least)
			if got := of(f, windows(50, draw.Draw(t, "a"), draw.Draw(t, "b")), 0); math.IsNaN(got) || math.IsInf(got, 0) {
				t.Fatalf("%s = %v", f.Name, got)
			}
		}
	})
}

func TestBucketSortSorts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		x := rapid.SliceOfN(rapid.Float64Range(-1, 1), 1, 200).Draw(t, "x")
		x = append(x, rapid.Float64().Draw(t, "outlier"))
		if got := windows(1, x)[0].inOrder(); !slices.Equal(got, slices.Sorted(slices.Values(x))) {
			t.Fatal(got)
		}
	})
}

// nineAxes returns a function that computes these features of nine axes, and the shape of three.
func nineAxes(n int, features []Feature) func() {
	rng := rand.New(rand.NewPCG(1, 1))
	rows := make([][]float64, 9)
	for i := range rows {
		hz := 0.6 + 2.4*rng.Float64()
		for j := range n {
			rows[i] = append(rows[i], math.Sin(2*math.Pi*hz*float64(j)/100)+0.2*rng.NormFloat64())
		}
		rows[i][n/3] += 3
	}
	ws, shape := windows(100, rows...), Select("shape")
	var out []float64
	return func() {
		out = out[:0]
		for i, w := range ws {
			w.Set(rows[i])
		}
		for i := range ws {
			for _, f := range features {
				out = append(out, of(f, ws, i))
			}
			if i < 3 {
				out = append(out, of(shape[0], ws, i), of(shape[1], ws, i))
			}
		}
	}
}

func TestFeaturesDoNotAllocate(t *testing.T) {
	if n := testing.AllocsPerRun(2, nineAxes(128, catalog)); n > 0 {
		t.Errorf("%v allocations a window", n)
	}
}

func BenchmarkInertial(b *testing.B) {
	for _, n := range []int{125, 400} {
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			run := nineAxes(n, Select("inertial"))
			for b.Loop() {
				run()
			}
		})
	}
}
