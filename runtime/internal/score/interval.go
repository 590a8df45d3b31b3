package score

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"
)

// A Share is a count out of a total, with Wilson's 95% interval, which unlike the
// normal approximation stays honest at 0 and 100%.
type Share struct {
	Count int     `json:"count"`
	Of    int     `json:"of"`
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// shareOf returns nil if there is no total.
func shareOf(count, of int) *Share {
	if of == 0 {
		return nil
	}
	const z = 1.959963984540054
	k, n := float64(count), float64(of)
	middle, half := (k+z*z/2)/(n+z*z), z*math.Sqrt(k*(n-k)/n+z*z/4)/(n+z*z)
	return &Share{count, of, k / n, min(k/n, max(0, middle-half)), max(k/n, min(1, middle+half))}
}

func (s *Share) String() string {
	if s == nil {
		return "-"
	}
	return percent(s.Value)
}

func (s *Share) counts() string {
	if s == nil {
		return "-"
	}
	return fmt.Sprintf("%d/%d", s.Count, s.Of)
}

func (s *Share) interval() string {
	if s == nil {
		return "-"
	}
	return percent(s.Low) + " to " + percent(s.High)
}

// percent never rounds a flawed score to a perfect one.
func percent(x float64) string {
	if x > 0 && x < 1 {
		x = min(max(x, 0.001), 0.999)
	}
	return fmt.Sprintf("%.1f%%", 100*x)
}

// A Rate is events an hour, with the exact 95% interval of a Poisson count.
type Rate struct {
	Count int     `json:"count"`
	Hours float64 `json:"hours"`
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// rateOf returns nil if no time has passed.
func rateOf(count int, hours float64) *Rate {
	if hours == 0 {
		return nil
	}
	r := &Rate{Count: count, Hours: hours, Value: float64(count) / hours, High: mathext.GammaIncRegInv(float64(count+1), 0.975) / hours}
	if count > 0 {
		r.Low = mathext.GammaIncRegInv(float64(count), 0.025) / hours
	}
	return r
}

// measure records a share as a headline figure, if it is defined.
func (r *Result) measure(name string, s *Share) {
	if s != nil {
		r.Measures[name] = s.Value
	}
}
