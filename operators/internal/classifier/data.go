// Package classifier trains and applies support vector machines, nearest
// neighbours and forests. Training is deterministic whatever the number of cores.
// A trained classifier is read-only, and its exported fields are its stored form.
package classifier

import "math"

// Data is a set of labelled samples.
type Data struct {
	// X holds one row of features for each sample.
	X [][]float64
	// Y holds each sample's class, below Classes. A class may have no sample.
	Y       []int
	Classes int
}

// Width returns the number of features.
func (d Data) Width() int { return len(d.X[0]) }

// ByClass lists the samples of each class.
func (d Data) ByClass() [][]int {
	members := make([][]int, d.Classes)
	for i, y := range d.Y {
		members[y] = append(members[y], i)
	}
	return members
}

// Rows returns the listed samples, without copying them.
func (d Data) Rows(rows []int) Data {
	return Data{X: Pick(d.X, rows), Y: Pick(d.Y, rows), Classes: d.Classes}
}

// Columns returns a copy with only the listed features.
func (d Data) Columns(columns []int) Data {
	x := make([][]float64, len(d.X))
	for i, row := range d.X {
		x[i] = Pick(row, columns)
	}
	return Data{X: x, Y: d.Y, Classes: d.Classes}
}

// Pick returns the items at these indexes.
func Pick[T any](items []T, indexes []int) []T {
	out := make([]T, len(indexes))
	for i, index := range indexes {
		out[i] = items[index]
	}
	return out
}

// Classifier scores a sample.
type Classifier interface {
	// Score fills scores, one for each class, with shares that sum to 1.
	Score(scores, x []float64, w *Workspace)
	// Check reports whether a stored classifier can score samples of this shape.
	Check(features, classes int) error
}

// Workspace is scratch memory for one goroutine. The zero value is ready.
type Workspace struct {
	floats  []float64
	nearest []point
}

// Scaler gives each feature a mean of 0 and a standard deviation of 1.
type Scaler struct {
	Mean []float64 `json:"mean"`
	// Deviation is 0 for a constant feature, which always scales to 0.
	Deviation []float64 `json:"deviation"`
}

const (
	// A larger value counts as missing: its square could overflow.
	largestValue = 1e150
	// Scaled values are clamped, so that no kernel overflows.
	largestScaled = 1e6
)

func usable(x float64) bool { return math.Abs(x) <= largestValue }

// FitScaler measures the columns of x, passing over missing (NaN) values.
func FitScaler(x [][]float64) Scaler {
	width := len(x[0])
	s := Scaler{Mean: make([]float64, width), Deviation: make([]float64, width)}
	for f := range width {
		var n, mean, squares float64 // Welford's method
		for _, row := range x {
			if v := row[f]; usable(v) {
				n++
				delta := v - mean
				mean += delta / n
				squares += delta * (v - mean)
			}
		}
		s.Mean[f] = mean
		// A spread at the level of rounding is no information, and would be magnified.
		if deviation := math.Sqrt(squares / n); deviation > 1e-12*math.Abs(mean) {
			s.Deviation[f] = deviation
		}
	}
	return s
}

// Apply scales x into dst, which may be x. A missing value becomes the mean, 0.
func (s Scaler) Apply(dst, x []float64) {
	for f, v := range x {
		dst[f] = 0
		if usable(v) && s.Deviation[f] > 0 {
			dst[f] = max(-largestScaled, min(largestScaled, (v-s.Mean[f])/s.Deviation[f]))
		}
	}
}

// Scaled returns a scaled copy of the data.
func (s Scaler) Scaled(d Data) Data {
	x := make([][]float64, len(d.X))
	for i, row := range d.X {
		x[i] = make([]float64, len(row))
		s.Apply(x[i], row)
	}
	return Data{X: x, Y: d.Y, Classes: d.Classes}
}

// narrow halves the size of stored samples, at a cost far below any sensor's noise.
func narrow(xs []float64) []float32 {
	out := make([]float32, len(xs))
	for i, x := range xs {
		out[i] = float32(x)
	}
	return out
}

func dot[T float32 | float64](a []T, b []float64) float64 {
	var even, odd float64
	b = b[:len(a)]
	i := 1
	for ; i < len(a); i += 2 {
		even += float64(a[i-1]) * b[i-1]
		odd += float64(a[i]) * b[i]
	}
	if i == len(a) {
		even += float64(a[i-1]) * b[i-1]
	}
	return even + odd
}

func squaredDistance[T float32 | float64](a []T, b []float64) float64 {
	var sum float64
	b = b[:len(a)]
	for i, v := range a {
		d := float64(v) - b[i]
		sum += d * d
	}
	return sum
}
