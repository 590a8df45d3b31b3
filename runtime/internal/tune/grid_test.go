package tune

import (
	"strings"
	"testing"
)

func TestRangesCountInExactDecimals(t *testing.T) {
	for arg, want := range map[string]string{
		"a=0.1:0.3:0.1": "0.1 0.2 0.3", "a=-1:1:1": "-1 0 1", "a=1s:2s:0.5s": "1s 1.5s 2s", "a=1:2:0.75,9,1": "1 1.75 9", "a=-y, +z": "-y +z",
	} {
		if axis, err := parseAxis(arg); err != nil || strings.Join(axis.Values, " ") != want {
			t.Errorf("%s gives %v, %v", arg, axis.Values, err)
		}
	}
	for _, arg := range []string{"a", "a=", "=1", "a=1,,2", "a=1:2:0", "a=1s:2m:1s", "a=1:1e999999999:1"} {
		if axis, err := parseAxis(arg); err == nil {
			t.Errorf("%s gives %v", arg, axis.Values)
		}
	}
}
