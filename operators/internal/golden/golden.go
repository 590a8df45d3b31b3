// Package golden helps tests compare kernels with values from outside references.
package golden

import (
	"encoding/json"
	"math"
	"os"
	"testing"
)

// Read decodes the testdata/golden.json of the package under test.
func Read(t testing.TB, into any) {
	t.Helper()
	data, err := os.ReadFile("testdata/golden.json")
	if err == nil {
		err = json.Unmarshal(data, into)
	}
	if err != nil {
		t.Fatal(err)
	}
}

// Near fails the test unless want has values and each of got is within
// tolerance·(1 + |want|) of its own.
func Near(t testing.TB, what string, got, want []float64, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(want) == 0 {
		t.Errorf("%s: got %d values, want %d", what, len(got), len(want))
		return
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= tolerance*(1+math.Abs(want[i]))) {
			t.Errorf("%s[%d] = %v, want %v", what, i, got[i], want[i])
			return
		}
	}
}
