package score

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

// The expected values are SciPy's: binomtest(k, n).proportion_ci(method="wilson"), and chi2.ppf.
func TestIntervalsAgreeWithSciPy(t *testing.T) {
	for _, c := range []struct {
		k, n      int
		low, high float64
	}{
		{0, 10, 0, 0.2775327999},
		{1, 1, 0.2065493144, 1},
		{297, 360, 0.7823755996, 0.8607616635},
		{614, 614, 0.9937824522, 1},
	} {
		if s := shareOf(c.k, c.n); math.Abs(s.Low-c.low) > 1e-9 || math.Abs(s.High-c.high) > 1e-9 {
			t.Errorf("%d/%d: %v to %v, want %v to %v", c.k, c.n, s.Low, s.High, c.low, c.high)
		}
	}
	for _, c := range []struct {
		k                int
		hours, low, high float64
	}{
		{0, 2.95, 0, 1.250467612},
		{1, 1, 0.02531780798, 5.571643391},
		{292, 4.43, 58.56999923, 73.92461859},
	} {
		if r := rateOf(c.k, c.hours); math.Abs(r.Low-c.low) > 1e-6 || math.Abs(r.High-c.high) > 1e-6 {
			t.Errorf("%d in %v h: %v to %v, want %v to %v", c.k, c.hours, r.Low, r.High, c.low, c.high)
		}
	}
}

func TestAFlawedScoreIsNeverShownAsPerfect(t *testing.T) {
	if high, low := percent(0.99999), percent(0.00001); high != "99.9%" || low != "0.1%" {
		t.Error(high, low)
	}
}

// The AUC is the share of pairs that are in order, with half for a tie.
func TestROCAgreesWithCountingPairs(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		draw := rapid.SliceOfN(rapid.Map(rapid.IntRange(-3, 3), func(i int) float64 { return float64(i) }), 1, 12)
		yes, no := draw.Draw(t, "positive"), draw.Draw(t, "negative")
		c := roc(slices.Concat(yes, no), append(slices.Repeat([]bool{true}, len(yes)), make([]bool, len(no))...))
		sign := map[string]float64{"above": 1, "below": -1}[c.Side]
		var pairs float64
		for _, a := range yes {
			for _, b := range no {
				pairs += max(0, min(1, 0.5+sign*(a-b)))
			}
		}
		if want := pairs / float64(len(yes)*len(no)); math.Abs(c.AUC-want) > 1e-12 || want < 0.5 {
			t.Fatalf("AUC %v on the side %q, want %v", c.AUC, c.Side, want)
		}
		passing := func(values []float64, threshold float64) float64 {
			failing := func(x float64) bool { return sign*x < sign*threshold }
			return float64(len(slices.DeleteFunc(slices.Clone(values), failing))) / float64(len(values))
		}
		if math.Abs(passing(yes, c.Threshold)-c.Sensitivity)+math.Abs(1-passing(no, c.Threshold)-c.Specificity) > 1e-12 {
			t.Fatalf("the threshold does not give its scores: %+v", c)
		}
		for _, other := range yes {
			if passing(yes, other)-passing(no, other) > c.Sensitivity+c.Specificity-1+1e-12 {
				t.Fatalf("%v is a better threshold than %v", other, c.Threshold)
			}
		}
	})
}

func TestATieOfLabelsGoesToTheSurerAndThenTheLater(t *testing.T) {
	for want, votes := range map[string][]vote{
		"most":   {{"most", 2, 0.8}, {"sure", 1, 1}},
		"surer":  {{"surer", 1, 0.9}, {"later", 1, 0.6}},
		"later":  {{"first", 1, 0}, {"later", 1, 0}},
		noAnswer: nil,
	} {
		if got := winner(votes); got != want {
			t.Errorf("%v: %q wins", votes, got)
		}
	}
}
