package feature

import (
	"math"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/spectral"
)

func (w *Window) inOrder() []float64 {
	if w.begin(sortStage) {
		w.sorted = w.ws.sorter.sort(w.sorted, w.x, w.min, w.max)
	}
	return w.sorted
}

// quantile interpolates linearly between neighbours, as NumPy does by default.
func (w *Window) quantile(q float64) float64 {
	s := w.inOrder()
	at := q * float64(len(s)-1)
	i := int(at)
	return s[i] + (at-float64(i))*(s[min(i+1, len(s)-1)]-s[i])
}

// mad is the median absolute deviation. Deviations grow from the middle of the
// sorted samples outwards, so merging the two halves needs no second sort.
func (w *Window) mad() float64 {
	s, median := w.inOrder(), w.quantile(0.5)
	lo, hi := len(s)/2-1, len(s)/2
	var previous, last float64
	for range len(s)/2 + 1 {
		previous = last
		if hi == len(s) || (lo >= 0 && median-s[lo] < s[hi]-median) {
			last = median - s[lo]
			lo--
		} else {
			last = s[hi] - median
			hi++
		}
	}
	if len(s)%2 == 1 {
		return last
	}
	return (previous + last) / 2
}

// sorter is a bucket sort. A comparison sort would cost more than all the other
// inertial features together.
type sorter struct{ bucket, next []int32 }

// sort returns x, which lies between lo and hi, in order in dst.
func (s *sorter) sort(dst, x []float64, lo, hi float64) []float64 {
	const crowd = 24 // the most samples in a bucket that are left to insertion
	dst = spectral.Resize(dst, len(x))
	buckets := 2 * len(x)
	scale := float64(buckets-1) / (hi - lo)
	if math.IsInf(scale, 0) || scale == 0 {
		copy(dst, x)
		slices.Sort(dst)
		return dst
	}
	s.bucket, s.next = spectral.Resize(s.bucket, len(x)), spectral.Resize(s.next, buckets)
	bucket, next := s.bucket, s.next
	clear(next)
	for i, v := range x {
		bucket[i] = int32((v - lo) * scale)
		next[bucket[i]]++
	}
	var start, fullest int32
	for b, n := range next {
		next[b], start, fullest = start, start+n, max(fullest, n)
	}
	for i, b := range bucket {
		dst[next[b]] = x[i]
		next[b]++
	}
	if fullest > crowd {
		start = 0
		for _, end := range next {
			if end-start > crowd {
				slices.Sort(dst[start:end])
			}
			start = end
		}
	}
	for i, v := range dst {
		for ; i > 0 && dst[i-1] > v; i-- {
			dst[i] = dst[i-1]
		}
		dst[i] = v
	}
	return dst
}
