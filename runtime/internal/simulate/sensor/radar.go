package sensor

import (
	"math"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/fuseline/fuseline/runtime/internal/simulate/body"
)

// The radar sweeps 400 MHz about 5.8 GHz.
const (
	// SweepRate counts sweeps a second.
	SweepRate = 1000
	// Samples is the length of a sweep. It gives 16 range bins of 37 cm.
	Samples = 32

	carrier, bandwidth = 5.8e9, 400e6
	lightSpeed         = 299_792_458
	converterLimit     = 2047 // 12 bits
)

// Antenna is where the radar stands. It looks along +x.
var Antenna = r3.Vec{Z: 0.8}

// echo is the amplitude that each point of an average body returns from 1 m, in converter counts.
var echo = [body.Points]float64{
	body.Pelvis: 260, body.Chest: 340, body.Head: 130,
	body.Elbow: 70, body.Wrist: 50, body.OtherElbow: 70, body.OtherWrist: 50,
	body.Knee: 110, body.Ankle: 70, body.OtherKnee: 110, body.OtherAnkle: 70,
}

// Radar is an FMCW radar that sees a body as point scatterers, in a room with
// furniture and a wall. It knows no shadowing and no multipath.
type Radar struct {
	rng        *rand.Rand
	size, hiss float64
	room       [Samples]float64
}

// NewRadar furnishes a room for a person. noise scales the receiver's; 1 is usual.
func NewRadar(p body.Person, rng *rand.Rand, noise float64) *Radar {
	r := &Radar{rng: rng, size: math.Sqrt(p.Girth) * p.Height / 1.7, hiss: 2 * noise}
	for range 4 {
		addBeat(&r.room, 0.5+5*rng.Float64(), 40+120*rng.Float64())
	}
	return r
}

// Sweep fills dst with the beat signal of one sweep at a figure.
func (r *Radar) Sweep(dst *[Samples]int, f body.Figure) {
	beat := r.room
	for i, point := range f.Point {
		// The receiver's anti-aliasing filter removes what lies beyond the last range bin.
		if d := r3.Norm(r3.Sub(point, Antenna)); d < Samples/2*lightSpeed/(2*bandwidth) {
			addBeat(&beat, d, r.size*echo[i]/max(1, d*d))
		}
	}
	for i, v := range beat {
		dst[i] = max(-converterLimit, min(int(math.Round(v+r.hiss*r.rng.NormFloat64())), converterLimit))
	}
}

// addBeat adds amplitude·cos(4π·f·distance/c), as f runs through the sweep.
func addBeat(beat *[Samples]float64, distance, amplitude float64) {
	perHz := 4 * math.Pi * distance / lightSpeed
	phasor, step := cmplx.Rect(amplitude, perHz*(carrier-bandwidth/2)), cmplx.Rect(1, perHz*bandwidth/Samples)
	for i := range beat {
		beat[i] += real(phasor)
		phasor *= step
	}
}
