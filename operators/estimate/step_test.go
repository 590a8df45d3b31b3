package estimate

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

// circler drives the operator with no engine around it: 80 kg go round the middle of
// tile 1. Its records are made beforehand, so a step is the operator's work alone.
type circler struct {
	op       *estimate
	context  operators.Context
	odometry []schemas.Value
	gauges   [][]schemas.Value
	period   time.Duration
	steps    int
	last     []schemas.Value
}

const (
	circleSteps  = 200
	circleRadius = 0.05
)

func onCircle(step int) (x, y float64) {
	sin, cos := math.Sincos(2 * math.Pi * float64(step%circleSteps) / circleSteps)
	return 0.3 + circleRadius*sin, 0.3 - circleRadius*cos
}

func newCircler(t testing.TB, fault float64) *circler {
	op, _ := pipetest.Plan(t, tilePipeline(`predict: stepTurn: turnFirst: 0.5, start: mean: {x: 0.3, y: 0.25, heading: 0, weight: 80}`)).Node("track").Build()
	c := &circler{op: op.(*estimate), period: tick}
	c.context = operators.Context{State: c.op.NewState(), Out: func(r schemas.Record) { c.last = r.Values }}
	c.odometry = []schemas.Value{schemas.FloatValue(2 * circleRadius * math.Sin(math.Pi/circleSteps)), schemas.FloatValue(2 * math.Pi / circleSteps)}
	rng := rand.New(rand.NewPCG(1, 1))
	for step := range 10 * circleSteps {
		x, y := onCircle(step + 1)
		values := []schemas.Value{schemas.IntValue(1)}
		for i, load := range cellLoads(80, x, y) {
			if load += rng.NormFloat64(); i == 0 {
				load += fault
			}
			values = append(values, schemas.FloatValue(load))
		}
		c.gauges = append(c.gauges, values)
	}
	return c
}

func (c *circler) step(t testing.TB) {
	now := int64(c.steps) * int64(c.period)
	c.context.Now = now
	if c.op.Process(&c.context, 0, schemas.Record{Time: now, Values: c.odometry}) != nil ||
		c.op.Process(&c.context, 1, schemas.Record{Time: now, Values: c.gauges[c.steps%len(c.gauges)]}) != nil ||
		c.op.Fire(&c.context, now+1) != nil {
		t.Fatal("the step failed")
	}
	c.steps++
}

// check fails unless the track is on the circle, with a sound covariance.
func (c *circler) check(t testing.TB) {
	x, y := onCircle(c.steps)
	belief := c.context.State.(*track).Belief
	if miss := math.Hypot(c.last[0].Float()-x, c.last[1].Float()-y); !(miss < 0.02) || math.Abs(belief.Mean[2]) > 2*math.Pi {
		t.Fatalf("after %d steps the track is %.3f m off, at %v", c.steps, miss, belief.Mean)
	}
	for i := range belief.N {
		for j := range i {
			if belief.Cov[i][j] != belief.Cov[j][i] || !belief.Cov.PositiveDefinite(belief.N) {
				t.Fatalf("after %d steps the covariance is %v", c.steps, belief.Cov)
			}
		}
	}
}

func TestAStepAllocatesNothing(t *testing.T) {
	for _, fault := range []float64{0, 25} {
		c := newCircler(t, fault)
		run := func() {
			for range len(c.gauges) {
				c.step(t)
			}
		}
		// The count is the whole process's, so one lap alone could catch an allocation by the runtime.
		if n := testing.AllocsPerRun(5, run); n != 0 {
			t.Errorf("with a fault of %v kg, %d steps allocate %v times", fault, len(c.gauges), n)
		}
		c.check(t)
	}
}

func TestADayLongRunStaysSound(t *testing.T) {
	c := newCircler(t, 0)
	c.period = 200 * time.Millisecond
	for range 24 * 60 {
		for range time.Minute / c.period {
			c.step(t)
		}
		c.check(t)
	}
	if state, err := operators.Encode(nil, c.context.State, 0); err != nil || len(state) > 1000 {
		t.Errorf("the state has %d bytes, error %v", len(state), err)
	}
}

// BenchmarkStep is the whole operator: it reads an odometry record and a tile's, and emits the position.
func BenchmarkStep(b *testing.B) {
	c := newCircler(b, 0)
	b.ReportAllocs()
	for b.Loop() {
		c.step(b)
	}
	c.check(b)
}
