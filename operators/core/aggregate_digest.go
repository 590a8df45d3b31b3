package core

import (
	"cmp"
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators"
)

const (
	exactValues = 1024 // a digest is exact until it would hold more than this
	digestSlots = 256  // about how many centroids it is then reduced to
)

// centroid stands for neighbouring values.
type centroid struct {
	mean  float64
	count int64
}

// digest holds values for quantiles in bounded space, after Dunning's merging t-digest.
type digest []centroid

func byMean(a, b centroid) int {
	return cmp.Or(cmp.Compare(a.mean, b.mean), cmp.Compare(a.count, b.count))
}

func (d *digest) code(c *operators.Codec) {
	operators.CodeSlice(c, (*[]centroid)(d), func(x *centroid) {
		c.Float(&x.mean)
		if c.Int64(&x.count); x.count <= 0 {
			c.Corrupt()
		}
	})
}

func (d digest) total() (n int64) {
	for _, x := range d {
		n += x.count
	}
	return n
}

func (d *digest) add(x float64) {
	if len(*d) >= exactValues {
		*d = d.compress()
	}
	*d = append(*d, centroid{x, 1})
}

// compress merges neighbours, fewer of them towards the ends, and keeps the extremes.
func (d digest) compress() digest {
	slices.SortFunc(d, byMean)
	total := float64(d.total())
	scale := func(rank int64) float64 { return math.Asin(2*float64(rank)/total-1) * digestSlots / math.Pi }
	out, rank := d[:2], d[0].count+d[1].count
	from := scale(d[0].count)
	for _, x := range d[2 : len(d)-1] {
		if last := &out[len(out)-1]; scale(rank+x.count)-from <= 1 {
			last.count += x.count
			last.mean += (x.mean - last.mean) * float64(x.count) / float64(last.count)
		} else {
			out, from = append(out, x), scale(rank)
		}
		rank += x.count
	}
	return append(out, d[len(d)-1])
}

// quantile interpolates between the middle ranks of sorted centroids. For single
// values that is NumPy's default method.
func (d digest) quantile(q float64) float64 {
	want := q * float64(d.total()-1)
	var below, before float64
	for i, x := range d {
		middle := below + float64(x.count-1)/2
		switch {
		case middle == want || (middle > want && i == 0):
			return x.mean
		case middle > want:
			return d[i-1].mean + float64((want-before)/(middle-before)*(x.mean-d[i-1].mean))
		}
		below, before = below+float64(x.count), middle
	}
	return d[len(d)-1].mean
}
