// Package fuse holds the operators that combine what several sensors say.
package fuse

import (
	"embed"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("fuse", definitions)

func init() { register("fuse", newFuse) }

// mostRounds bounds a key's state. Beyond it, the oldest round goes out early.
const mostRounds = 64

// A method makes one record of a round.
type method interface {
	// take returns a copy of what the round needs from a record.
	take(input int, r schemas.Record) ([]schemas.Value, error)
	// width is the number of values that take returns.
	width(input int) int
	// combine appends the result to dst. The part of an absent input is empty.
	combine(dst []schemas.Value, parts [][]schemas.Value) []schemas.Value
}

type fuse struct {
	method
	labels       []schemas.Value
	wait, gather int64
	out, missing []schemas.Value
	degraded     *operators.Counter
}

func newFuse(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Method       string
		Arbiters     []string
		Wait, Gather schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	if len(s.Inputs) < 2 {
		s.Errorf("from", `fusion needs two inputs or more, such as from: {imu: "a", radar: "b"}`)
		return nil, nil
	}
	if p.Wait <= 0 || p.Wait < p.Gather {
		s.Errorf("wait", "must be more than 0, and no less than gather")
	}
	if p.Arbiters != nil && p.Method != "vote" {
		s.Errorf("arbiters", `only the method "vote" has arbiters`)
	}
	op := &fuse{wait: int64(p.Wait), gather: int64(p.Gather), degraded: s.Counter("degraded")}
	for _, in := range s.Inputs {
		op.labels = append(op.labels, schemas.StringValue(in.Name))
		s.DeclareShape(in.Name)
	}
	var fields schemas.Fields
	if p.Method == "concat" {
		op.method, fields = newConcat(s)
	} else {
		op.method, fields = newPool(s, p.Method, p.Arbiters)
	}
	if fields == nil {
		return nil, nil
	}
	s.DeclareShape(fields)
	return op, append(fields, schemas.Bool.Field("degraded"), schemas.ListOf(schemas.String.Type()).Field("missing"))
}

// Backdates says that a round which has waited is emitted with its own time.
func (*fuse) Backdates() {}

type round struct {
	time, due int64
	parts     [][]schemas.Value // by input; empty while it is absent
}

func (r *round) complete() bool {
	return !slices.ContainsFunc(r.parts, func(part []schemas.Value) bool { return len(part) == 0 })
}

// fuseState holds the open rounds in the order in which they were opened.
type fuseState struct {
	op     *fuse
	rounds []round
}

func (op *fuse) NewState() operators.State { return &fuseState{op: op} }

func (st *fuseState) Code(c *operators.Codec) {
	operators.CodeSlice(c, &st.rounds, func(r *round) {
		c.Int64(&r.time)
		c.Int64(&r.due)
		if c.Reading() {
			r.parts = make([][]schemas.Value, len(st.op.labels))
		}
		for i := range r.parts {
			if c.Values(&r.parts[i]); len(r.parts[i]) != 0 && len(r.parts[i]) != st.op.width(i) {
				c.Corrupt()
			}
		}
	})
}

func (op *fuse) Process(c *operators.Context, input int, r schemas.Record) error {
	part, err := op.take(input, r)
	if err != nil {
		return err
	}
	st := c.State.(*fuseState)
	i := op.place(st, input, r.Time)
	if i < 0 {
		if len(st.rounds) == mostRounds {
			op.close(c, 1)
		}
		i = len(st.rounds)
		st.rounds = append(st.rounds, round{r.Time, c.Now + op.wait, make([][]schemas.Value, len(op.labels))})
	}
	// Every input has now moved past the rounds before a complete one, so they need wait no longer.
	if st.rounds[i].parts[input] = part; st.rounds[i].complete() {
		op.close(c, i+1)
	}
	return nil
}

// place finds the nearest open round that lacks this input, or returns -1.
func (op *fuse) place(st *fuseState, input int, t int64) int {
	best, nearest := -1, op.gather+1
	for i, r := range st.rounds {
		if apart := max(t-r.time, r.time-t); apart < nearest && len(r.parts[input]) == 0 {
			best, nearest = i, apart
		}
	}
	return best
}

// close emits the n oldest rounds.
func (op *fuse) close(c *operators.Context, n int) {
	st := c.State.(*fuseState)
	for _, r := range st.rounds[:n] {
		op.missing = op.missing[:0]
		for i, part := range r.parts {
			if len(part) == 0 {
				op.missing = append(op.missing, op.labels[i])
			}
		}
		if len(op.missing) > 0 {
			op.degraded.N++
		}
		op.out = append(op.combine(op.out[:0], r.parts), schemas.BoolValue(len(op.missing) > 0), schemas.ListValue(op.missing))
		c.Emit(r.time, op.out)
	}
	st.rounds = slices.Delete(st.rounds, 0, n)
}

func (*fuse) Due(s operators.State) (timer, deadline int64) {
	if st := s.(*fuseState); len(st.rounds) > 0 {
		return schemas.Never, st.rounds[0].due
	}
	return schemas.Never, schemas.Never
}

func (op *fuse) Fire(c *operators.Context, _ int64) error {
	op.close(c, 1)
	return nil
}

func (op *fuse) Flush(c *operators.Context) error {
	op.close(c, len(c.State.(*fuseState).rounds))
	return nil
}
