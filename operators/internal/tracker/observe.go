package tracker

import (
	"math"

	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// MaxValues is the most numbers that a reading can hold.
const MaxValues = 8

// Reading is one record of one device.
type Reading struct {
	// Input is the index of the observation model that it is for.
	Input  int
	Device string
	// Values holds the measurements, then what else the model needs.
	Values [MaxValues]float64
	// Missing marks the measurements that the record lacks.
	Missing kalman.Set
}

// Observer is a model of what a kind of device measures.
type Observer interface {
	// Observe adds as many of the readings to the empty batch as belong together,
	// and returns how many it has dealt with: at least one. Level scales the
	// variance of the sensors' own noise.
	Observe(b *Batch, belief *kalman.Gaussian, readings []Reading, level float64) int
}

// Locator is an observer that can find positions with no prior.
type Locator interface {
	// Locate appends the positions that the latest reading of each device shows.
	Locate(fixes []Fix, readings []Reading) []Fix
}

// Fix is a position found from readings alone.
type Fix struct {
	X, Y float64
	// Spread is its standard deviation, and Weight the load there if that is known.
	Spread, Weight float64
	// Disputed says that the readings do not all agree on it. Without then names the
	// device whose absence reconciles the rest, if there is one.
	Disputed bool
	Without  string
}

// Batch is measurements that are tested and fused together.
type Batch struct {
	kalman.Batch
	Channels [kalman.MaxBatch]Channel
	// Crowded says that something else that the sensors feel is close by. Surplus and
	// Deficit say that they feel more, or much less, than the tracked person explains.
	Crowded, Surplus, Deficit bool
	// Blind is how far off the model may put the position, step after step, in metres.
	Blind float64

	held kalman.Set // left out for a lasting fault
}

// Channel is the origin of one measurement.
type Channel struct {
	// Sensor names what can fail on its own, and Device what it is part of.
	Sensor, Device string
	Raw            float64
	// Noise is the variance of the sensor's own noise.
	Noise float64
}

// add appends measurement i of a reading, independent of those before it, and
// returns the row of the Jacobian to fill.
func (b *Batch) add(r *Reading, i int, sensor string, predicted, noise float64) *kalman.Vec {
	j := b.M
	b.M++
	b.Channels[j] = Channel{sensor, r.Device, r.Values[i], noise}
	b.Innovation[j], b.H[j] = r.Values[i]-predicted, kalman.Vec{}
	for k := range j {
		b.R[j][k], b.R[k][j] = 0, 0
	}
	b.R[j][j] = noise
	if r.Missing.Has(i) {
		b.Innovation[j] = 0
		b.Out.Add(j)
	}
	return &b.H[j]
}

// Formula is an observation model given as functions, with numerical Jacobians.
type Formula struct {
	// Names are those of the measurements, which Predict predicts.
	Names   []string
	Predict []func(x *kalman.Vec, r *Reading) float64
	// Noise is the covariance of the measurements.
	Noise kalman.Mat

	x       kalman.Vec
	sensors map[[2]string]string
}

// Observe implements [Observer]. A measurement whose formula has no value is left out.
func (m *Formula) Observe(b *Batch, belief *kalman.Gaussian, readings []Reading, level float64) int {
	n := min(len(readings), kalman.MaxBatch/len(m.Names))
	m.x = belief.Mean
	for k := range n {
		r, first := &readings[k], b.M
		for i, predict := range m.Predict {
			at := func() float64 { return predict(&m.x, r) }
			j := first + i
			h := b.add(r, i, m.sensor(r.Device, i), at(), level*m.Noise[i][i])
			kalman.Differentiate(h, at, &m.x, belief.N)
			size := math.Abs(b.Innovation[j])
			for _, slope := range h {
				size += math.Abs(slope)
			}
			if !(size <= math.MaxFloat64) {
				b.Innovation[j], *h = 0, kalman.Vec{}
				b.Out.Add(j)
			}
			for l := range i {
				b.R[j][first+l], b.R[first+l][j] = level*m.Noise[i][l], level*m.Noise[i][l]
			}
		}
	}
	return n
}

// sensor names measurement i of a device, and allocates only the first time.
func (m *Formula) sensor(device string, i int) string {
	if len(m.Names) == 1 {
		return device
	}
	key := [2]string{device, m.Names[i]}
	name, ok := m.sensors[key]
	if !ok {
		if m.sensors == nil || len(m.sensors) >= 4096 {
			m.sensors = map[[2]string]string{}
		}
		name = device + " " + m.Names[i]
		m.sensors[key] = name
	}
	return name
}

// Position is a direct measurement of x and y.
type Position struct{ Formula }

// NewPosition returns a position model with this covariance.
func NewPosition(noise kalman.Mat) *Position {
	return &Position{Formula{Names: []string{"x", "y"}, Noise: noise, Predict: []func(*kalman.Vec, *Reading) float64{
		func(x *kalman.Vec, _ *Reading) float64 { return x[0] },
		func(x *kalman.Vec, _ *Reading) float64 { return x[1] },
	}}}
}

// Locate implements [Locator].
func (m *Position) Locate(fixes []Fix, readings []Reading) []Fix {
	for i := range readings {
		if r := &readings[i]; r.Missing == 0 {
			fixes = append(fixes, Fix{X: r.Values[0], Y: r.Values[1], Spread: math.Sqrt(max(m.Noise[0][0], m.Noise[1][1]))})
		}
	}
	return fixes
}
