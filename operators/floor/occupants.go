package floor

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/nanos"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("occupants", newOccupants) }

type occupants struct {
	slot, peak           int
	lying, upright, rank *operators.Expr
	settle               float64
	scope, out           family.Extension
	nobody, added        []schemas.Value
}

type occupantsState struct {
	started, down bool
	last, since   int64
	// The smoothed share of frames with someone lying, and counts of people.
	share, people, others float64
	impact                float64
	struck                int64
}

const (
	// Lying starts when the share rises to the first and ends when it falls to the second.
	lyingStarts, lyingEnds = 0.6, 0.15
	// impactLasts is the time from a body's landing to its being judged lying, with a margin.
	impactLasts = 4e9
)

func newOccupants(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p struct {
		Field, Lying, Upright, Rank string
		Settle                      schemas.Duration
	}
	if !s.Decode(&p) {
		return nil, nil
	}
	in := s.Inputs[0]
	slot, item := findList(s, in, p.Field)
	if slot < 0 {
		return nil, nil
	}
	o := &occupants{slot: slot, peak: findNumbers(s, item, pressureUnit, "peak")[0], settle: p.Settle.Seconds()}
	down, impact := number("down", "s"), number("impact", pressureUnit)
	o.scope = family.Extend(item.Fields, down, impact)
	scope := operators.Input{Name: item.Name, Fields: o.scope.Fields}
	o.lying, o.upright, o.rank = s.Condition("lying", p.Lying, scope), s.Condition("upright", p.Upright, scope), s.Number("rank", p.Rank, scope)
	chosen := slices.Clone(item.Fields)
	o.nobody = make([]schemas.Value, len(chosen))
	for i, f := range chosen {
		switch {
		case f.Type.Kind == schemas.Int:
			o.nobody[i] = schemas.IntValue(0)
		case f.Type.Kind == schemas.Float && f.Name != "x" && f.Name != "y":
			o.nobody[i] = schemas.FloatValue(0)
		default:
			chosen[i].Type.Optional = true
		}
	}
	o.out = family.Extend(in.Fields, append(chosen, schemas.Int.Field("people"), schemas.Int.Field("others"),
		schemas.Bool.Field("lying"), number("share", ""), down, impact)...)
	return o, o.out.Fields
}

func (o *occupants) NewState() operators.State { return &occupantsState{} }

func (st *occupantsState) Code(c *operators.Codec) {
	c.Bool(&st.started)
	c.Bool(&st.down)
	c.Int64(&st.last)
	c.Int64(&st.since)
	c.Float(&st.share)
	c.Float(&st.people)
	c.Float(&st.others)
	c.Float(&st.impact)
	c.Int64(&st.struck)
}

// census is what one frame shows.
type census struct {
	lying, upright float64
	chosen         []schemas.Value
}

func (o *occupants) Process(c *operators.Context, _ int, r schemas.Record) error {
	st, groups := *c.State.(*occupantsState), r.Values[o.slot].Items()
	peak := 0.0
	for _, g := range groups {
		peak = max(peak, g.Items()[o.peak].Float())
	}
	if !st.down && (peak >= st.impact || c.Now-st.struck > impactLasts) {
		st.impact, st.struck = peak, c.Now
	}
	seen, err := o.count(r, groups, st.downFor(c.Now), st.impact)
	if err != nil {
		return err
	}
	st.advance(c.Now, seen, o.settle)
	*c.State.(*occupantsState) = st
	o.added = append(append(o.added[:0], seen.chosen...),
		schemas.IntValue(int64(math.Round(st.people))), schemas.IntValue(int64(math.Round(st.others))),
		schemas.BoolValue(st.down), schemas.FloatValue(st.share), schemas.FloatValue(st.downFor(c.Now)), schemas.FloatValue(st.impact))
	c.Emit(r.Time, o.out.With(r.Values, o.added...))
	return nil
}

// count judges each group, and chooses one: lying before upright before anything else, and then by rank.
func (o *occupants) count(r schemas.Record, groups []schemas.Value, down, impact float64) (census, error) {
	seen := census{chosen: o.nobody}
	bestClass, bestRank := -1, 0.0
	for _, g := range groups {
		r.Values = o.scope.With(g.Items(), schemas.FloatValue(down), schemas.FloatValue(impact))
		var answers [3]schemas.Value
		for i, e := range [3]*operators.Expr{o.lying, o.upright, o.rank} {
			var err error
			if answers[i], err = e.Eval(r); err != nil {
				return seen, err
			}
		}
		class, rank := 0, answers[2].Float()
		if answers[0].Bool() {
			class, seen.lying = 2, seen.lying+1
		} else if answers[1].Bool() {
			class, seen.upright = 1, seen.upright+1
		}
		if class > bestClass || class == bestClass && rank > bestRank {
			bestClass, bestRank, seen.chosen = class, rank, g.Items()
		}
	}
	return seen, nil
}

func (st *occupantsState) downFor(now int64) float64 {
	if !st.down {
		return 0
	}
	return nanos.Seconds(now - st.since)
}

// advance smooths what a frame shows. A gap counts for a second at most, so that
// one odd frame after it decides nothing.
func (st *occupantsState) advance(now int64, seen census, settle float64) {
	gain := 1.0
	if !st.started {
		st.started, st.last = true, now
	}
	if settle > 0 {
		gain = 1 - math.Exp(-min(nanos.Seconds(now-st.last), 1)/settle)
	}
	st.last = now
	st.share = approach(st.share, min(seen.lying, 1), gain)
	st.people = approach(st.people, seen.lying+seen.upright, gain)
	st.others = approach(st.others, seen.upright, gain)
	if !st.down && st.share >= lyingStarts {
		st.down, st.since = true, now
	} else if st.share <= lyingEnds {
		st.down = false
	}
}

// approach moves x towards a target, and all the way once it is close, instead of decaying for ever.
func approach(x, target, gain float64) float64 {
	if math.Abs(target-x) < 1e-3 {
		return target
	}
	return x + gain*(target-x)
}
