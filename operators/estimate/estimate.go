// Package estimate holds the operators that estimate a state and measure how distributions differ.
package estimate

import (
	"embed"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/tracker"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("estimate", definitions)

func init() { register("estimate", newEstimate) }

const (
	// maxReadings is the most readings that one step gathers.
	maxReadings = 1024
	// maxPause is the longest time that a step predicts over, in seconds. By then
	// the position is as good as unknown, and more would only cost precision.
	maxPause = 60
)

type estimate struct {
	tracker        *tracker.Tracker
	gather, maxAge int64
	// odometry is the index of that input, or -1. Every other input has a reader.
	odometry int
	controls numbers
	readers  []reader
	reading  tracker.Reading
	output   output
	dropped  *operators.Counter
}

// track is a key's state: the filter's, and the step that is being gathered.
type track struct {
	tracker.State
	// stepped is the time of the last step, if there was one.
	stepped    int64
	hasStepped bool

	open        bool
	first, last int64
	control     tracker.Control
	hasControl  bool
	readings    []tracker.Reading
}

func (t *track) Code(c *operators.Codec) {
	t.State.Code(c)
	c.Int64(&t.stepped)
	c.Bool(&t.hasStepped)
	c.Bool(&t.open)
	c.Int64(&t.first)
	c.Int64(&t.last)
	c.Array(t.control[:])
	c.Bool(&t.hasControl)
	t.CodeReadings(c, &t.readings)
}

func (e *estimate) NewState() operators.State { return &track{State: e.tracker.NewState()} }

func (e *estimate) Process(c *operators.Context, input int, r schemas.Record) error {
	t := c.State.(*track)
	reading := &e.reading
	*reading = tracker.Reading{}
	var err error
	if input == e.odometry {
		_, err = e.controls.read(reading.Values[:], r)
	} else {
		err = e.readers[input].read(reading, r)
	}
	if err != nil {
		return err
	}
	if t.hasStepped && r.Time < t.stepped-e.maxAge {
		e.dropped.N++
		return nil
	}
	if t.open && (len(t.readings) == maxReadings || r.Time > t.last && t.has(input == e.odometry, reading)) {
		e.step(c, t)
	}
	if !t.open {
		t.open, t.first, t.last = true, c.Now, c.Now
	}
	t.last = max(t.last, r.Time)
	if input != e.odometry {
		t.add(reading)
		return nil
	}
	for i := range t.control {
		t.control[i] += reading.Values[i]
	}
	t.hasControl = true
	return nil
}

// has reports whether the open step already holds a record from the same device.
func (t *track) has(odometry bool, r *tracker.Reading) bool {
	if odometry {
		return t.hasControl
	}
	for i := range t.readings {
		if t.readings[i].Device == r.Device {
			return true
		}
	}
	return false
}

// add keeps the readings in the order of their inputs.
func (t *track) add(r *tracker.Reading) {
	i := len(t.readings)
	for i > 0 && t.readings[i-1].Input > r.Input {
		i--
	}
	t.readings = slices.Insert(t.readings, i, *r)
}

func (e *estimate) Due(s operators.State) (timer, deadline int64) {
	if t := s.(*track); t.open {
		return schemas.Never, t.first + e.gather + 1
	}
	return schemas.Never, schemas.Never
}

func (e *estimate) Fire(c *operators.Context, _ int64) error { return e.Flush(c) }

func (e *estimate) Flush(c *operators.Context) error {
	if t := c.State.(*track); t.open {
		e.step(c, t)
	}
	return nil
}

// Holds keeps a track that knows of a fault: only it can announce the recovery.
func (e *estimate) Holds(s operators.State) bool {
	return slices.ContainsFunc(s.(*track).Health.Sensors, func(h tracker.Sensor) bool { return h.Announced })
}

func (e *estimate) step(c *operators.Context, t *track) {
	dt := 0.0
	if t.hasStepped {
		dt = min(schemas.Duration(t.last-t.stepped).Seconds(), maxPause)
	}
	control := &t.control
	if !t.hasControl {
		control = nil
	}
	result := e.tracker.Step(&t.State, dt, control, t.readings)
	t.stepped, t.hasStepped = t.last, true
	t.open, t.control, t.hasControl, t.readings = false, tracker.Control{}, false, t.readings[:0]
	if result != nil {
		c.Emit(t.stepped, e.output.fill(&t.State, result))
	}
}
