package score

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
)

// A Measure is a headline figure; see [Result.Measures].
type Measure struct {
	Name string
	// Cost is set if less is better, and Share if it lies between 0 and 1.
	Cost, Share bool
}

// Measures lists every headline figure that a result can have.
var Measures = []Measure{
	{Name: "sensitivity", Share: true}, {Name: "specificity", Share: true}, {Name: "balanced", Share: true},
	{Name: "false-alarms", Cost: true}, {Name: "delay", Cost: true},
	{Name: "accuracy", Share: true}, {Name: "balanced-accuracy", Share: true}, {Name: "rmse", Cost: true},
}

// FindMeasure finds a measure by name.
func FindMeasure(name string) (Measure, error) {
	var names []string
	for _, m := range Measures {
		if names = append(names, m.Name); m.Name == name {
			return m, nil
		}
	}
	return Measure{}, fmt.Errorf("unknown measure %q%s", name, suggest.Choices(name, names))
}

// Format prints a value of the measure.
func (m Measure) Format(x float64) string {
	if m.Share {
		return percent(x)
	}
	return figure(x)
}

// Of returns the measure's value in a result.
func (m Measure) Of(r *Result) (float64, error) {
	x, ok := r.Measures[m.Name]
	if !ok {
		return 0, fmt.Errorf("these trials give no %s; they give %s", m.Name, strings.Join(slices.Sorted(maps.Keys(r.Measures)), ", "))
	}
	return x, nil
}

// A Requirement bounds a measure on its bad side.
type Requirement struct {
	Measure
	Bound float64
	text  string
}

var requirementForm = regexp.MustCompile(`^\s*([a-z-]+)\s*(>=|<=)\s*([0-9]*\.?[0-9]+)\s*(%?)\s*$`)

// ParseRequirement reads text such as "sensitivity>=99%" or "false-alarms<=0.5".
func ParseRequirement(text string) (Requirement, error) {
	parts := requirementForm.FindStringSubmatch(text)
	if parts == nil {
		return Requirement{}, fmt.Errorf("write it in quotes, like %q or %q", "sensitivity>=99%", "false-alarms<=0.5")
	}
	m, err := FindMeasure(parts[1])
	if err != nil {
		return Requirement{}, err
	}
	if parts[4] == "%" {
		parts[3] += "e-2" // dividing would round twice
	}
	bound, err := strconv.ParseFloat(parts[3], 64)
	switch {
	case m.Cost != (parts[2] == "<="):
		err = fmt.Errorf("%s would ask for a worse %s; turn it round", parts[2], m.Name)
	case m.Share && bound > 1:
		err = fmt.Errorf("%s is at most 1, or 100%%", m.Name)
	}
	return Requirement{m, bound, text}, err
}

func (q Requirement) String() string { return q.text }

// Shortfall returns by how much a result misses the requirement, or 0.
func (q Requirement) Shortfall(r *Result) (float64, error) {
	x, err := q.Of(r)
	if q.Cost {
		return math.Max(0, x-q.Bound), err
	}
	return math.Max(0, q.Bound-x), err
}

// Check reports a result that misses the requirement.
func (q Requirement) Check(r *Result) error {
	short, err := q.Shortfall(r)
	if err == nil && short > 0 {
		err = fmt.Errorf("%s is %s", q.Name, q.Format(r.Measures[q.Name]))
	}
	if err != nil {
		return fmt.Errorf("%s is not met: %w", q, err)
	}
	return nil
}
