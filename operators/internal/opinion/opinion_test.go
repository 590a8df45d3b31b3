package opinion

import (
	"testing"

	"github.com/fuseline/fuseline/operators/internal/golden"
)

func TestPoolsAgreeWithSciPy(t *testing.T) {
	var r struct { // written by scripts/learn/golden.py
		Opinions    [][]float64
		LOGP, Fuzzy []float64
	}
	golden.Read(t, &r)
	got := make([]float64, len(r.LOGP))
	LOGP(got, r.Opinions)
	golden.Near(t, "LOGP", got, r.LOGP, 1e-8)
	Fuzzy(got, r.Opinions)
	golden.Near(t, "fuzzy", got, r.Fuzzy, 1e-8)
}

func TestOpinionsThatRuleEachOtherOutStillGiveShares(t *testing.T) {
	for _, rule := range []func([]float64, [][]float64){LOGP, Fuzzy} {
		got := make([]float64, 2)
		rule(got, [][]float64{{1, 0}, {0, 1}})
		golden.Near(t, "shares", got, []float64{0.5, 0.5}, 1e-12)
	}
}

func TestTheMajorityWinsAndArbitersSettleATie(t *testing.T) {
	weak, strong := []float64{0.6, 0.4}, []float64{0.1, 0.9}
	got := make([]float64, 2)
	if Vote(got, [][]float64{weak, weak, strong}, [][]float64{strong}) {
		t.Error("two against one is no tie")
	}
	golden.Near(t, "majority", got, []float64{2. / 3, 1. / 3}, 1e-12)
	if !Vote(got, [][]float64{weak, strong}, [][]float64{weak}) {
		t.Error("one against one is a tie")
	}
	golden.Near(t, "tie", got, weak, 1e-12)
}
