package expression

import (
	"math/rand/v2"
	"strings"
	"testing"
)

// A field that is bound by let has no plain form, and nor has anything made of it.
func TestPlainArithmeticGivesWhatTheFullEvaluationDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(options string) string {
		words := strings.Fields(options)
		return words[random.IntN(len(words))]
	}
	var number func(depth int) string
	number = func(depth int) string {
		switch kind := random.IntN(5); {
		case depth == 0 || kind == 0:
			return pick("x y x y count gone 0 0.0 3 1e308 (x*5e307)")
		case kind == 1:
			return pick("sqrt abs exp atan sign log -") + "(" + number(depth-1) + ")"
		}
		return "(" + number(depth-1) + pick("+ - * / / % **") + number(depth-1) + ")"
	}
	seen := map[string]int{}
	for range 5000 {
		text := number(3)
		if random.IntN(2) == 0 {
			text += pick("< <= > >=") + number(1)
		}
		got, _, _ := strings.Cut(outcome(Compile, text), " in `")
		want, _, _ := strings.Cut(outcome(Compile, "let x = x; let y = y; let count = count; "+text), " in `")
		if got != want {
			t.Errorf("%s\n got %s\nwant %s", text, got, want)
		}
		start, _, _ := strings.Cut(got, ":")
		seen[start]++
	}
	if min(seen["error"], seen["true"], seen["false"]) < 100 {
		t.Errorf("too few errors or comparisons: %d, %d, %d", seen["error"], seen["true"], seen["false"])
	}
}
