package tracker

import (
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/kalman"
)

// State is one track. Its form is the same whatever the strategies, so any of them can be swapped.
type State struct {
	Belief kalman.Gaussian
	// Placed says that there is a position, Oriented that the heading is known or
	// not needed, and Locked that the track is known to be the right one.
	Placed, Oriented, Locked bool
	// Clock counts the seconds of all steps. Other times are on it.
	Clock, JudgedAt, CrowdedUntil, BlindUntil float64
	// Doubt is the balance of seconds in which readings contradicted the track.
	Doubt float64
	// Trouble rises with each alarm and falls slowly. While it is high, the search runs too.
	Trouble float64
	// Agreed counts agreeing steps since the track was placed. Refused counts
	// contradicting devices in a row, of which RefusedBy is the last.
	Agreed, Refused int
	RefusedBy       string

	Pace   Pace
	Pull   Pull
	Leans  []Lean
	Noise  []Noise // by input
	Health Health
	Search Search
}

// NewState returns the state before any reading.
func (t *Tracker) NewState() State {
	blind := !t.canLocate // with nothing to search by, the filter has to converge from the start
	s := State{Belief: t.Start, Placed: t.Placed || blind, Oriented: t.Oriented || blind, Locked: t.Placed && t.Oriented}
	for range t.Inputs {
		s.Noise = append(s.Noise, Noise{Level: 1, GKLD: 1, NIS: 1, Body: 1})
	}
	return s
}

func (s *State) crowded() bool { return s.Clock < s.CrowdedUntil }

// Code writes the state, or reads it into one from [Tracker.NewState].
func (s *State) Code(c *operators.Codec) {
	n := s.Belief.N
	c.Array(s.Belief.Mean[:n])
	for i := range n {
		c.Array(s.Belief.Cov[i][:n])
	}
	codeBools(c, &s.Placed, &s.Oriented, &s.Locked, &s.Pace.Seen)
	codeFloats(c, &s.Clock, &s.JudgedAt, &s.CrowdedUntil, &s.BlindUntil, &s.Doubt, &s.Trouble, &s.Pace.Since, &s.Pace.Interval)
	codeFloats(c, &s.Pull.X, &s.Pull.Y, &s.Pull.XX, &s.Pull.XY, &s.Pull.YY)
	operators.CodeSlice(c, &s.Leans, func(l *Lean) {
		c.String(&l.Sensor)
		codeFloats(c, &l.Sum, &l.Variance, &l.At)
	})
	c.Int(&s.Agreed)
	c.Int(&s.Refused)
	c.String(&s.RefusedBy)
	c.Array(s.Pace.Rate[:])
	c.Array(s.Pace.Ahead[:])
	for i := range s.Noise {
		noise := &s.Noise[i]
		codeFloats(c, &noise.Level, &noise.GKLD, &noise.NIS, &noise.Body, &noise.Steps, &noise.Shared.Mean, &noise.Shared.Variance, &noise.Shared.At)
	}
	operators.CodeSlice(c, &s.Health.Sensors, func(h *Sensor) {
		c.String(&h.Name)
		c.Int(&h.Good)
		codeBools(c, &h.Whole, &h.Faulty, &h.Announced)
		codeFloats(c, &h.Offset.Mean, &h.Offset.Variance, &h.Offset.At, &h.Strikes, &h.Fault, &h.Steady, &h.Last, &h.Trend)
	})

	search := &s.Search
	c.Array(search.Path[:3])
	operators.CodeSlice(c, &search.Leads, func(l *Lead) {
		c.Bool(&l.Disputed)
		c.String(&l.Without)
		codeFloats(c, &l.X, &l.Y, &l.Spread, &l.Weight, &l.Born, &l.Seen, &l.Count,
			&l.P[0], &l.P[1], &l.Q[0], &l.Q[1], &l.PP, &l.QQ, &l.Dot, &l.Cross)
	})
	s.CodeReadings(c, &search.Recent)
	if c.Floats(&search.Heard); len(search.Heard) != len(search.Recent) {
		c.Corrupt()
	}
}

// CodeReadings writes or reads readings that are meant for this state.
func (s *State) CodeReadings(c *operators.Codec, readings *[]Reading) {
	operators.CodeSlice(c, readings, func(r *Reading) {
		missing := int(r.Missing)
		c.Int(&r.Input)
		c.Int(&missing)
		c.String(&r.Device)
		c.Array(r.Values[:])
		if r.Missing = kalman.Set(missing); r.Input < 0 || r.Input >= len(s.Noise) {
			c.Corrupt()
		}
	})
}

func codeFloats(c *operators.Codec, fields ...*float64) {
	for _, p := range fields {
		c.Float(p)
	}
}

func codeBools(c *operators.Codec, fields ...*bool) {
	for _, p := range fields {
		c.Bool(p)
	}
}
