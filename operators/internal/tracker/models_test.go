package tracker

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/fuseline/fuseline/operators/internal/golden"
	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// differences is the Jacobian of f, which gives m values, by gonum's finite differences.
func differences(m int, at kalman.Vec, f func(kalman.Vec) []float64) *mat.Dense {
	jacobian := mat.NewDense(m, len(at), nil)
	fd.Jacobian(jacobian, func(y, x []float64) { copy(y, f(kalman.Vec(x))) }, at[:], &fd.JacobianSettings{Formula: fd.Central, Step: 1e-6})
	return jacobian
}

func moved(m Motion, x kalman.Vec, u Control) (next kalman.Vec, f, q kalman.Mat) {
	for i := range f {
		f[i][i] = 1
	}
	m.Move(&x, &u, 0.3, &f, &q)
	return x, f, q
}

func TestMotionJacobiansAgreeWithFiniteDifferences(t *testing.T) {
	formula := &FormulaMotion{Noise: []float64{0.2, 0.3}, Next: []func(*kalman.Vec, *Control, float64) float64{
		func(x *kalman.Vec, u *Control, _ float64) float64 { return x[0] + u[0]*math.Cos(x[2]) },
		func(x *kalman.Vec, u *Control, dt float64) float64 { return x[1]*math.Exp(-dt) + u[0]*u[1] },
		func(x *kalman.Vec, u *Control, _ float64) float64 { return x[2] + math.Atan(u[1]*x[0]) },
	}}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, m := range []Motion{
		&StepTurn{StepNoise: 0.2, TurnNoise: 0.3}, &StepTurn{TurnFirst: 0.5, StepNoise: 0.2, TurnNoise: 0.3}, formula, &Velocity{},
	} {
		for range 20 {
			x, u := kalman.Vec{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}, Control{rng.NormFloat64(), rng.NormFloat64()}
			_, f, q := moved(m, x, u)
			byState := differences(len(x), x, func(x kalman.Vec) []float64 { next, _, _ := moved(m, x, u); return next[:] })
			byControl := differences(len(x), u, func(u Control) []float64 { next, _, _ := moved(m, x, u); return next[:] })
			// The Jacobian by the control shows in the noise.
			var noise mat.Dense
			noise.Product(byControl, mat.NewDiagDense(len(u), []float64{0.04 * math.Abs(u[0]), 0.09 * math.Abs(u[1]), 0, 0, 0, 0}), byControl.T())
			for i := range f {
				golden.Near(t, fmt.Sprintf("%T: row %d of F", m, i), f[i][:], byState.RawRowView(i), 1e-7)
				golden.Near(t, fmt.Sprintf("%T: row %d of Q", m, i), q[i][:], noise.RawRowView(i), 1e-7)
			}
		}
	}
}

func fourTiles(footprint float64) (*Tiles, []Reading) {
	m := &Tiles{Size: 0.6, Footprint: footprint, Variance: 1, MinWeight: 1, Weight: 3, Cells: map[string]*[4]string{}}
	var readings []Reading
	for i := range 4 {
		r := Reading{Device: fmt.Sprint("tile ", i)}
		r.Values[TileColumn], r.Values[TileRow] = float64(i%2), float64(i/2)
		readings, m.Cells[r.Device] = append(readings, r), new([4]string)
	}
	return m, readings
}

// predict returns a batch for readings of 0, and what the model expects of them.
func predict(m Observer, readings []Reading, x kalman.Vec) (b *Batch, expected []float64) {
	b = &Batch{}
	m.Observe(b, &kalman.Gaussian{N: 4, Mean: x}, readings, 1)
	for _, innovation := range b.Innovation[:b.M] {
		expected = append(expected, -innovation)
	}
	return b, expected
}

func TestObservationJacobiansAgreeWithFiniteDifferences(t *testing.T) {
	feet, tiles := fourTiles(0.42)
	point, _ := fourTiles(0.001)
	formula := &Formula{Names: []string{"bearing"}, Predict: []func(*kalman.Vec, *Reading) float64{
		func(x *kalman.Vec, _ *Reading) float64 { return math.Atan2(x[1], x[0]) - x[2] },
	}}
	rng := rand.New(rand.NewPCG(2, 2))
	for _, c := range []struct {
		model    Observer
		readings []Reading
	}{
		{feet, tiles}, {point, tiles}, {formula, []Reading{{}}}, {NewPosition(kalman.Mat{}), []Reading{{}}},
		{&Range{}, []Reading{{Values: [MaxValues]float64{0, 2, -1}}, {Values: [MaxValues]float64{0, -1, 0.5}}}},
	} {
		for range 50 {
			x := kalman.Vec{1.2 * rng.Float64(), 1.2 * rng.Float64(), rng.NormFloat64(), 50 + 40*rng.Float64()}
			b, _ := predict(c.model, c.readings, x)
			want := differences(b.M, x, func(x kalman.Vec) []float64 { _, expected := predict(c.model, c.readings, x); return expected })
			for j := range b.M {
				golden.Near(t, fmt.Sprintf("%T at %v: row %d", c.model, x, j), b.H[j][:], want.RawRowView(j), 1e-6)
			}
		}
	}
}

func TestALoadAcrossTilesKeepsItsWeightAndCentre(t *testing.T) {
	m, readings := fourTiles(0.42)
	for _, at := range [][2]float64{{0.3, 0.3}, {0.6, 0.3}, {0.55, 0.7}} {
		b, loads := predict(m, readings, kalman.Vec{at[0], at[1], 0, 80})
		for j, load := range loads {
			for i := range readings {
				if readings[i].Device == b.Channels[j].Device {
					readings[i].Values[j%4] = load
				}
			}
		}
		fixes := m.Locate(nil, readings)
		if len(fixes) != 1 {
			t.Fatalf("at %v there are the fixes %v", at, fixes)
		}
		golden.Near(t, "the fix", []float64{fixes[0].X, fixes[0].Y, fixes[0].Weight}, []float64{at[0], at[1], 80}, 1e-9)
		for i := range readings {
			clear(readings[i].Values[:4])
		}
	}
}

func TestTrilaterationDoesWithoutAnAnchorThatContradictsTheRest(t *testing.T) {
	m := &Range{Variance: 1e-4}
	var readings []Reading
	for i, a := range [][2]float64{{0, 0}, {5, 0}, {5, 4}, {0, 4}, {2, -1}} {
		readings = append(readings, Reading{Device: fmt.Sprint(i), Values: [MaxValues]float64{math.Hypot(1-a[0], 3-a[1]), a[0], a[1]}})
	}
	for _, c := range []struct {
		error   float64
		without string
	}{{0, ""}, {1, "2"}, {-1, "2"}} {
		readings[2].Values[0] = math.Hypot(4, 1) + c.error
		fixes := m.Locate(nil, readings)
		if len(fixes) != 1 || fixes[0].Without != c.without || math.Hypot(fixes[0].X-1, fixes[0].Y-3) > 1e-9 {
			t.Errorf("with an error of %v the fixes are %+v", c.error, fixes)
		}
	}
	if fixes := m.Locate(nil, readings[:2]); len(fixes) > 0 {
		t.Errorf("two anchors give %+v", fixes)
	}
}
