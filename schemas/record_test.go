package schemas_test

import (
	"testing"
	"time"

	"github.com/fuseline/fuseline/schemas"
)

func TestDurationsAreReadWithDaysAndReadBackAsPrinted(t *testing.T) {
	for text, want := range map[string]time.Duration{
		"0": 0, "500ms": 500 * time.Millisecond, "1h30m": 90 * time.Minute, "30d": 720 * time.Hour, "1.5d": 36 * time.Hour, "1d10s": 86410 * time.Second,
	} {
		got, err := schemas.ParseDuration(text)
		if err != nil || time.Duration(got) != want {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
		if again, err := schemas.ParseDuration(got.String()); err != nil || again != got {
			t.Errorf("%s is printed as %s, which gives %v, %v", text, got, again, err)
		}
	}
	for _, text := range []string{"", "5", "soon", "1w", "99999d", "1e300d", "NaNd"} {
		if got, err := schemas.ParseDuration(text); err == nil {
			t.Errorf("%q was read as %v", text, got)
		}
	}
}
