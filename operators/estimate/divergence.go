package estimate

import (
	"math"
	"slices"
	"sort"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/kalman"
	"github.com/fuseline/fuseline/schemas"
)

func init() { register("divergence", newDivergence) }

type divergence struct {
	Fields                  []string
	Count, Baseline, Memory int
	Resolution, Prior       float64
	Edges                   []float64
	Categories              []string

	numbers  numbers
	category int // the slot of the string
	// counts has a place for each bin of a histogram, and is nil for a Gaussian.
	counts []float64
	out    family.Extension
}

func newDivergence(s *operators.Spec) (operators.Operator, schemas.Fields) {
	op := &divergence{}
	if !s.Decode(op) {
		return nil, nil
	}
	in, bins := s.Inputs[0], len(op.Edges)+len(op.Categories)
	switch {
	case op.Edges != nil && op.Categories != nil:
		s.Errorf("categories", "a histogram has edges or categories; keep one")
	case bins > 0 && len(op.Fields) > 1:
		s.Errorf("fields", "a histogram is of one field, and there are %d; use a node for each", len(op.Fields))
	case len(op.Fields) > kalman.MaxState:
		s.Errorf("fields", "there are %d fields, and the most is %d", len(op.Fields), kalman.MaxState)
	case bins == 0 && min(op.Count, op.Baseline) <= len(op.Fields):
		s.Errorf("count", "a Gaussian of %d fields needs more records than that; raise count and baseline", len(op.Fields))
	case !slices.IsSorted(op.Edges) || len(slices.Compact(slices.Clone(op.Edges))) < len(op.Edges):
		s.Errorf("edges", "each edge must be above the one before it")
	case op.Categories != nil:
		op.category, _ = s.Slot("fields", in, op.Fields[0], schemas.String.Type())
	default:
		for _, name := range op.Fields {
			op.numbers.add(s, "fields", in, name, "", true)
		}
	}
	if bins > 0 {
		op.counts = make([]float64, bins+1)
	}
	op.out = family.Extend(in.Fields, schemas.Float.Type().OrMissing().Field("kld"))
	s.DeclareShape(op.Fields, op.Count, op.Edges, op.Categories)
	return op, op.out.Fields
}

type baseline struct {
	// window holds the latest samples one after another. A histogram's sample is its bin.
	window []float64
	// seen counts the samples in the baseline, which is a Gaussian or each bin's share.
	seen     int
	gaussian kalman.Gaussian
	shares   []float64
}

func (op *divergence) NewState() operators.State {
	return &baseline{gaussian: kalman.Gaussian{N: len(op.Fields)}, shares: make([]float64, len(op.counts))}
}

func (b *baseline) Code(c *operators.Codec) {
	c.Floats(&b.window)
	c.Int(&b.seen)
	c.Array(b.shares)
	n := b.gaussian.N
	c.Array(b.gaussian.Mean[:n])
	for i := range n {
		c.Array(b.gaussian.Cov[i][:n])
	}
	noBin := func(x float64) bool { return len(b.shares) > 0 && !(x >= 0 && x < float64(len(b.shares))) }
	if c.Reading() && (b.seen < 0 || len(b.window)%n != 0 || slices.ContainsFunc(b.window, noBin)) {
		c.Corrupt()
	}
}

func (op *divergence) Process(c *operators.Context, _ int, r schemas.Record) error {
	sample, complete, err := op.sample(r)
	if err != nil {
		return err
	}
	var result schemas.Value
	if b, n := c.State.(*baseline), len(op.Fields); complete {
		if len(b.window) >= op.Count*n {
			op.learn(b, b.window[:n])
			b.window = slices.Delete(b.window, 0, n)
		}
		if b.window = append(b.window, sample[:n]...); b.seen >= op.Baseline {
			if kld := op.measure(b); kld <= math.MaxFloat64 {
				result = schemas.FloatValue(kld)
			}
		}
	}
	c.Emit(r.Time, op.out.With(r.Values, result))
	return nil
}

func (op *divergence) sample(r schemas.Record) (sample kalman.Vec, complete bool, err error) {
	if op.Categories != nil {
		v := r.Values[op.category]
		return kalman.Vec{float64(slices.Index(op.Categories, v.Str()) + 1)}, !v.IsNull(), nil
	}
	missing, err := op.numbers.read(sample[:], r)
	if op.Edges != nil {
		sample[0] = float64(sort.Search(len(op.Edges), func(i int) bool { return op.Edges[i] > sample[0] }))
	}
	return sample, missing == 0, err
}

func (op *divergence) learn(b *baseline, sample []float64) {
	if b.seen >= op.Baseline && op.Memory == 0 {
		return
	}
	b.seen++
	share := 1 / op.weight(b)
	if op.counts == nil {
		var x kalman.Vec
		copy(x[:], sample)
		b.gaussian.Absorb(&x, share)
		return
	}
	for i := range b.shares {
		b.shares[i] *= 1 - share
	}
	b.shares[int(sample[0])] += share
}

// weight is the number of records that the baseline stands for.
func (op *divergence) weight(b *baseline) float64 {
	if b.seen > op.Baseline && op.Memory > 0 {
		return float64(min(b.seen, op.Memory))
	}
	return float64(b.seen)
}

func (op *divergence) measure(b *baseline) float64 {
	if op.counts != nil {
		return op.measureHistogram(b)
	}
	n := len(op.Fields)
	recent, usual := kalman.Gaussian{N: n}, b.gaussian
	for i := range len(b.window) / n {
		var x kalman.Vec
		copy(x[:n], b.window[i*n:])
		recent.Absorb(&x, 1/float64(i+1))
	}
	for i := range n { // the relative part keeps fields that move as one from being singular
		recent.Cov[i][i] += op.Resolution*op.Resolution + 1e-12*recent.Cov[i][i]
		usual.Cov[i][i] += op.Resolution*op.Resolution + 1e-12*usual.Cov[i][i]
	}
	return recent.Divergence(&usual)
}

func (op *divergence) measureHistogram(b *baseline) (kld float64) {
	clear(op.counts)
	for _, bin := range b.window {
		op.counts[int(bin)]++
	}
	priors, weight := op.Prior*float64(len(op.counts)), op.weight(b)
	for i, count := range op.counts {
		p, q := (count+op.Prior)/(float64(len(b.window))+priors), (b.shares[i]*weight+op.Prior)/(weight+priors)
		kld += p * math.Log(p/q)
	}
	return max(0, kld)
}
