// Package fit finds a sensor's curve from calibration points, in each of the forms
// that the operator linearize takes.
package fit

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"
)

// Point is what a sensor read under a known pressure.
type Point struct{ Raw, Pressure float64 }

// Result is a fitted form.
type Result struct {
	// CUE is the parameter of linearize.
	CUE string
	// RMS and Worst are the errors of its pressures at the points.
	RMS, Worst float64
}

func result(points []Point, cue string, pressure func(raw float64) float64) (Result, error) {
	r := Result{CUE: cue}
	for _, p := range points {
		off := math.Abs(pressure(p.Raw) - p.Pressure)
		r.RMS, r.Worst = r.RMS+off*off/float64(len(points)), max(r.Worst, off)
	}
	if r.RMS = math.Sqrt(r.RMS); math.IsNaN(r.RMS) || math.IsInf(r.RMS, 0) {
		return Result{}, errors.New("this form does not fit the points; try a table")
	}
	return r, nil
}

func need(points []Point, n int, form string) error {
	raws := map[float64]bool{}
	for _, p := range points {
		raws[p.Raw] = true
	}
	if len(raws) < n {
		return fmt.Errorf("%s needs points at %d different readings, and there are %d", form, n, len(raws))
	}
	return nil
}

// Curve fits raw = c − a/(pressure + b)² by least squares in the reading, which is
// where the noise is. For a given b that is a straight line, so only b is searched.
func Curve(points []Point) (Result, error) {
	if err := need(points, 3, "the curve"); err != nil {
		return Result{}, err
	}
	byPressure := func(p, q Point) int { return cmp.Compare(p.Pressure, q.Pressure) }
	least := slices.MinFunc(points, byPressure).Pressure
	span := slices.MaxFunc(points, byPressure).Pressure - least
	xs, raws := make([]float64, len(points)), make([]float64, len(points))
	var a, b, c float64
	misfit := func(logB []float64) (sum float64) {
		b = span*math.Exp(min(logB[0], 7)) - least // beyond that, the curve is a straight line
		for i, p := range points {
			xs[i], raws[i] = -1/((p.Pressure+b)*(p.Pressure+b)), p.Raw
		}
		c, a = stat.LinearRegression(xs, raws, nil, false)
		for i, x := range xs {
			sum += (c + a*x - raws[i]) * (c + a*x - raws[i])
		}
		return sum
	}
	best, err := optimize.Minimize(optimize.Problem{Func: misfit}, []float64{0}, &optimize.Settings{FuncEvaluations: 2000}, &optimize.NelderMead{})
	if err == nil {
		misfit(best.X)
	}
	if err != nil || !(a > 0) {
		return Result{}, errors.New("the curve needs readings that rise with the pressure; try a polynomial or a table")
	}
	return result(points, fmt.Sprintf("curve: {a: %s, b: %s, c: %s}", number(a), number(b), number(c)),
		func(raw float64) float64 { return math.Sqrt(a/(c-raw)) - b })
}

// Polynomial fits the pressure as a polynomial in the reading, by least squares.
func Polynomial(points []Point, degree int) (Result, error) {
	if err := need(points, degree+1, fmt.Sprint("a polynomial of degree ", degree)); err != nil {
		return Result{}, err
	}
	scale := 0.0 // keeps the powers of one size, and so the problem well conditioned
	for _, p := range points {
		scale = max(scale, math.Abs(p.Raw))
	}
	powers, pressures := mat.NewDense(len(points), degree+1, nil), mat.NewVecDense(len(points), nil)
	for i, p := range points {
		for k := range degree + 1 {
			powers.Set(i, k, math.Pow(p.Raw/scale, float64(k)))
		}
		pressures.SetVec(i, p.Pressure)
	}
	var solution mat.VecDense
	if solution.SolveVec(powers, pressures) != nil {
		return Result{}, fmt.Errorf("the readings are too close together for degree %d; try a lower one", degree)
	}
	terms, texts := make([]float64, degree+1), make([]string, degree+1)
	for k := range terms {
		terms[k] = solution.AtVec(k) / math.Pow(scale, float64(k))
		texts[k] = number(terms[k])
	}
	return result(points, "polynomial: ["+strings.Join(texts, ", ")+"]", func(raw float64) (sum float64) {
		for _, term := range slices.Backward(terms) {
			sum = sum*raw + term
		}
		return sum
	})
}

// Table lists the mean pressure at each reading.
func Table(points []Point) (Result, error) {
	if err := need(points, 2, "a table"); err != nil {
		return Result{}, err
	}
	at := map[float64][]float64{}
	for _, p := range points {
		at[p.Raw] = append(at[p.Raw], p.Pressure)
	}
	mean := func(raw float64) float64 { return stat.Mean(at[raw], nil) }
	var rows []string
	for _, raw := range slices.Sorted(maps.Keys(at)) {
		rows = append(rows, "["+number(raw)+", "+number(mean(raw))+"]")
	}
	return result(points, "table: ["+strings.Join(rows, ", ")+"]", mean)
}

func number(x float64) string { return strconv.FormatFloat(x, 'g', 10, 64) }
