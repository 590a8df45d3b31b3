package core

import (
	"encoding/json"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("join", newJoin) }

type joinParams struct {
	MaxAge       json.RawMessage
	On, Optional []string
	Flat         bool
}

type side struct {
	width              int
	maxAge             int64
	triggers, optional bool
	members            []schemas.Value // its struct in the output
}

type join struct {
	sides     []side
	flat      bool
	row       []schemas.Value
	unmatched *operators.Counter
}

type sighting struct {
	time   int64
	values []schemas.Value
}

type joinState struct {
	latest []sighting
	// waiting is the time of a trigger that lacked a partner. One may yet come for that same instant.
	waiting int64
}

func (st *joinState) Code(c *operators.Codec) {
	c.Int64(&st.waiting)
	for i := range st.latest {
		c.Int64(&st.latest[i].time)
		codeRow(c, st.latest[i].values)
	}
}

func newJoin(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p joinParams
	if !s.Decode(&p) {
		return nil, nil
	}
	j := &join{flat: p.Flat, unmatched: s.Counter("unmatched")}
	var labels []string
	var out schemas.Fields
	for _, in := range s.Inputs {
		optional := slices.Contains(p.Optional, in.Name)
		j.sides = append(j.sides, side{width: len(in.Fields), triggers: p.On == nil || slices.Contains(p.On, in.Name), optional: optional})
		labels = append(labels, in.Name)
		fields := in.Fields
		if !p.Flat {
			fields = schemas.Fields{schemas.StructOf(append(slices.Clip(in.Fields), instant.Field("time"))...).Field(in.Name)}
		}
		for _, f := range fields {
			f.Type.Optional = f.Type.Optional || optional
			out = addField(s, "from."+in.Name, out, f)
		}
		s.DeclareShape(in.Name, in.Fields)
	}
	for i, name := range p.On {
		family.Position(s, family.Item("on", i), "input", name, labels)
	}
	for i, name := range p.Optional {
		family.Position(s, family.Item("optional", i), "input", name, labels)
	}
	j.readAges(s, p.MaxAge, labels)
	return j, out
}

// readAges reads one maximum age for all inputs, or one for each. An input without one has 0.
func (j *join) readAges(s *operators.Spec, raw json.RawMessage, labels []string) {
	var all schemas.Duration
	var each operators.Ordered[schemas.Duration]
	var target any = &all
	if len(raw) > 0 && raw[0] == '{' {
		target = &each
	}
	if err := json.Unmarshal(raw, target); err != nil {
		s.Errorf("maxAge", "%v", err)
	}
	for i := range j.sides {
		j.sides[i].maxAge = int64(all)
	}
	for _, e := range each {
		if i := family.Position(s, "maxAge."+e.Name, "input", e.Name, labels); i >= 0 {
			j.sides[i].maxAge = int64(e.Value)
		}
	}
}

func (j *join) NewState() operators.State {
	st := &joinState{latest: make([]sighting, len(j.sides)), waiting: longAgo}
	for i := range st.latest {
		st.latest[i] = sighting{longAgo, make([]schemas.Value, j.sides[i].width)}
	}
	return st
}

func (j *join) Process(c *operators.Context, input int, r schemas.Record) error {
	st := c.State.(*joinState)
	if own := &st.latest[input]; r.Time >= own.time {
		own.time, own.values = r.Time, schemas.AppendClones(own.values[:0], r.Values)
	}
	triggers := j.sides[input].triggers
	if triggers && r.Time != st.waiting {
		j.giveUp(st)
	}
	if !triggers && r.Time != st.waiting {
		return nil
	}
	j.row = j.row[:0]
	for i, seen := range st.latest {
		if i == input {
			seen = sighting{r.Time, r.Values}
		}
		fresh := seen.time >= r.Time-j.sides[i].maxAge
		if !fresh && !j.sides[i].optional {
			if triggers {
				st.waiting = r.Time
			}
			return nil
		}
		j.append(&j.sides[i], seen, fresh)
	}
	st.waiting = longAgo
	c.Emit(r.Time, j.row)
	return nil
}

// giveUp counts the waiting trigger, whose partner never came.
func (j *join) giveUp(st *joinState) {
	if st.waiting != longAgo {
		st.waiting = longAgo
		j.unmatched.N++
	}
}

func (j *join) Flush(c *operators.Context) error {
	j.giveUp(c.State.(*joinState))
	return nil
}

func (j *join) append(s *side, seen sighting, fresh bool) {
	switch {
	case j.flat && fresh:
		j.row = append(j.row, seen.values...)
	case j.flat:
		j.row = append(j.row, make([]schemas.Value, s.width)...)
	case fresh:
		s.members = append(append(s.members[:0], seen.values...), schemas.IntValue(seen.time))
		j.row = append(j.row, schemas.StructValue(s.members))
	default:
		j.row = append(j.row, schemas.Value{})
	}
}
