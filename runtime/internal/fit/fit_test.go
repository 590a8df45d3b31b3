package fit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestCurveRecoversAnySensor(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	for range 50 {
		b, c := 0.5+40*rng.Float64(), 500+3500*rng.Float64()
		a := c * b * b * (0.5 + rng.Float64()/2)
		var points []Point
		for p := 0.0; p <= 27; p += 3 {
			points = append(points, Point{c - a/((p+b)*(p+b)), p})
		}
		r, err := Curve(points)
		var gotA, gotB, gotC float64
		if err == nil {
			_, err = fmt.Sscanf(r.CUE, "curve: {a: %g, b: %g, c: %g}", &gotA, &gotB, &gotC)
		}
		if err != nil || max(math.Abs(gotA/a-1), math.Abs(gotB/b-1), math.Abs(gotC/c-1)) > 1e-3 {
			t.Errorf("a %v, b %v, c %v: got %+v, %v", a, b, c, r, err)
		}
	}
}

func TestPolynomialIsTheLeastSquaresOne(t *testing.T) {
	// The line through these has the slope Sxy/Sxx = 4/5 and leaves squares that sum to 1.8.
	r, err := Polynomial([]Point{{0, 0}, {1, 2}, {2, 1}, {3, 3}}, 1)
	if err != nil || r.CUE != "polynomial: [0.3, 0.8]" || math.Abs(r.RMS-math.Sqrt(1.8/4)) > 1e-12 || math.Abs(r.Worst-0.9) > 1e-12 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestTableSortsAndAveragesRepeats(t *testing.T) {
	if r, err := Table([]Point{{300, 4}, {7, 0}, {300, 5}}); err != nil || r.CUE != "table: [[7, 0], [300, 4.5]]" || r.Worst != 0.5 {
		t.Errorf("got %+v, %v", r, err)
	}
}

func TestPointsThatFitNoCurveAreRefused(t *testing.T) {
	for want, points := range map[string][]Point{
		"3 different readings": {{1, 1}, {1, 2}, {2, 3}},
		"readings that rise":   {{900, 0}, {500, 5}, {100, 20}},
		"that rise with":       {{1, 5}, {2, 5}, {3, 5}},
	} {
		if _, err := Curve(points); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v, want %q", points, err, want)
		}
	}
}
