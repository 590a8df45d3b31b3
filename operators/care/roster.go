package care

import (
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("roster", newRoster) }

type roster struct {
	member  int
	present *operators.Expr
	maxAge  int64
	names   []schemas.Value
	out     family.Extension
}

type member struct {
	name string
	seen int64
}

type rosterState struct{ members []member } // by name

func (st *rosterState) Code(c *operators.Codec) {
	operators.CodeSlice(c, &st.members, func(m *member) {
		c.String(&m.name)
		c.Int64(&m.seen)
	})
}

func newRoster(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Member, Present string
		MaxAge          schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	if p.MaxAge <= 0 {
		s.Errorf("maxAge", "the duration must be longer than 0")
	}
	in := s.Inputs[0]
	out := family.Extend(in.Fields, schemas.ListOf(schemas.String.Type()).Field("members"))
	return &roster{
		member: slotOf(s, "member", p.Member, schemas.String), present: s.Condition("present", p.Present, in),
		maxAge: int64(p.MaxAge), out: out,
	}, out.Fields
}

func (*roster) NewState() operators.State { return &rosterState{} }

func (o *roster) Process(c *operators.Context, _ int, r schemas.Record) error {
	present, err := o.present.Eval(r)
	if err != nil {
		return err
	}
	st := c.State.(*rosterState)
	st.members = slices.DeleteFunc(st.members, func(m member) bool { return c.Now-m.seen >= o.maxAge })
	if name := r.Values[o.member]; !name.IsNull() && !present.IsNull() {
		i, found := slices.BinarySearchFunc(st.members, name.Str(), func(m member, name string) int { return strings.Compare(m.name, name) })
		switch {
		case found && present.Bool():
			st.members[i].seen = c.Now
		case found:
			st.members = slices.Delete(st.members, i, i+1)
		case present.Bool() && len(st.members) >= maxNames:
			return tooMany("members", "member")
		case present.Bool():
			st.members = slices.Insert(st.members, i, member{strings.Clone(name.Str()), c.Now})
		}
	}
	o.names = o.names[:0]
	for _, m := range st.members {
		o.names = append(o.names, schemas.StringValue(m.name))
	}
	c.Emit(r.Time, o.out.With(r.Values, schemas.ListValue(o.names)))
	return nil
}
