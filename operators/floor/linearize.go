package floor

import (
	"math"
	"slices"
	"sort"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("linearize", newLinearize) }

type linearize struct {
	frame   frame
	out     family.Extension
	curve   func(raw float64) float64
	max     float64
	lookup  []float64 // the curve at each whole reading of up to 12 bits
	cells   []float64
	clamped *operators.Counter
}

type linearizeParams struct {
	Field      string
	Curve      *struct{ A, B, C float64 }
	Table      [][2]float64
	Polynomial []float64
	Divide     float64
	Max        float64
}

func newLinearize(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p linearizeParams
	if !s.Decode(&p) {
		return nil, nil
	}
	in, curve := s.Inputs[0], p.function(s)
	l := &linearize{frame: findFrame(s, in, p.Field, ""), max: p.Max, clamped: s.Counter("clamped")}
	l.out, l.cells = family.Extend(in.Fields, l.frame.field(pressureUnit)), l.frame.buffer()
	if s.Failed() {
		return nil, l.out.Fields
	}
	l.curve = func(raw float64) float64 { return max(curve(raw/p.Divide), 0) }
	for raw := range 1 << 12 {
		l.lookup = append(l.lookup, l.curve(float64(raw)))
	}
	return l, l.out.Fields
}

func (p *linearizeParams) function(s *operators.Spec) func(float64) float64 {
	switch {
	case p.Curve != nil && (p.Table != nil || p.Polynomial != nil), p.Table != nil && p.Polynomial != nil:
		s.Errorf("", "give only one of curve, table and polynomial")
	case p.Table != nil:
		for i := 1; i < len(p.Table); i++ {
			if p.Table[i][0] <= p.Table[i-1][0] {
				s.Errorf("table", "reading %v comes after %v; list the readings in rising order", p.Table[i][0], p.Table[i-1][0])
			}
		}
		return p.interpolate
	case p.Polynomial != nil:
		return func(raw float64) (sum float64) {
			for _, k := range slices.Backward(p.Polynomial) {
				sum = sum*raw + k
			}
			return sum
		}
	case p.Curve == nil:
		p.Curve = &struct{ A, B, C float64 }{235885.14, 16.45, 879.09}
	}
	// Past the asymptote this is +Inf, which is clamped like any other excess.
	return func(raw float64) float64 { return math.Sqrt(p.Curve.A/max(p.Curve.C-raw, 0)) - p.Curve.B }
}

// interpolate continues the first and the last segment beyond the table.
func (p *linearizeParams) interpolate(raw float64) float64 {
	i := sort.Search(len(p.Table)-2, func(i int) bool { return p.Table[i+1][0] >= raw })
	a, b := p.Table[i], p.Table[i+1]
	return a[1] + (b[1]-a[1])*(raw-a[0])/(b[0]-a[0])
}

func (l *linearize) Process(c *operators.Context, _ int, r schemas.Record) error {
	raws := l.frame.cells(r)
	cells, lookup, limit := l.cells[:len(raws)], l.lookup, l.max
	for i, raw := range raws {
		var p float64
		if n := int(raw); uint(n) < uint(len(lookup)) && float64(n) == raw {
			p = lookup[n]
		} else {
			p = l.curve(raw)
		}
		if !(p <= limit) {
			p = limit
			l.clamped.N++
		}
		cells[i] = p
	}
	c.Emit(r.Time, l.out.With(r.Values, l.frame.value(cells)))
	return nil
}
