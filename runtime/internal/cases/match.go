package cases

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"reflect"
	"slices"
	"strings"
	"time"
)

// A matcher compares records with what a case expects.
type matcher struct {
	tolerance float64
	zone      *time.Location
}

// stream compares all the records of a sink or node.
func (m matcher) stream(name string, want []Record, got []emitted) []Fault {
	// The engine promises an order within each key only.
	if slices.ContainsFunc(got, func(e emitted) bool { return e.key != got[0].key }) {
		slices.SortStableFunc(got, func(a, b emitted) int { return cmp.Or(cmp.Compare(a.time, b.time), cmp.Compare(a.key, b.key)) })
	}
	var faults []Fault
	for i := range min(len(want), len(got)) {
		if differences := m.record(want[i], got[i]); len(differences) > 0 {
			faults = append(faults, Fault{fmt.Sprintf("expect.%s.%d", name, i),
				fmt.Sprintf("record %d of %q, at %s: %s", i+1, name, showTime(got[i].time), strings.Join(differences, "; "))})
			// With a record too many or too few, all after it would differ too.
			if len(want) != len(got) || len(faults) == shownRecords {
				break
			}
		}
	}
	if len(want) != len(got) {
		lines := make([]string, len(got))
		for i, e := range got {
			lines[i] = fmt.Sprintf("%s %s %s", showTime(e.time), e.key, show(e.fields))
		}
		faults = append(faults, Fault{"expect." + name, fmt.Sprintf("%q has %s, expected %d%s", name, records(len(got)), len(want), listed(lines))})
	}
	return faults
}

func (m matcher) record(want Record, got emitted) (differences []string) {
	for _, name := range slices.Sorted(maps.Keys(want)) {
		var err error
		switch name {
		case "time":
			err = m.time(want[name], got.time)
		case "key":
			err = m.value(name, want[name], got.key)
		default:
			err = m.value(name, want[name], got.fields[name])
		}
		if err != nil {
			differences = append(differences, err.Error())
		}
	}
	return differences
}

func (m matcher) time(want any, got int64) error {
	bounds, ok := want.(map[string]any)
	if !ok {
		bounds = map[string]any{"min": want, "max": want}
	}
	for side, written := range bounds {
		bound, err := instant(written, m.zone)
		switch {
		case side != "min" && side != "max":
			return errors.New("write time as a time, or as {min: TIME, max: TIME}")
		case err != nil:
			return fmt.Errorf("time: %w", err)
		case !ok && got != bound:
			return fmt.Errorf("time is %s, expected %s", showTime(got), showTime(bound))
		case side == "min" && got < bound, side == "max" && got > bound:
			return fmt.Errorf("time is %s, expected %s", showTime(got), show(want))
		}
	}
	return nil
}

// value compares what a case wrote with a value from schemas.Type.Native.
func (m matcher) value(path string, want, got any) error {
	same := false
	switch w := want.(type) {
	case json.Number:
		x, _ := w.Float64()
		y, ok := number(got)
		// Decimals do not come out of arithmetic exactly, but ints do.
		same = ok && math.Abs(x-y) <= m.tolerance+1e-9*math.Abs(x)+1e-12
		if i, isInt := got.(int); isInt && m.tolerance == 0 {
			same = w.String() == fmt.Sprint(i) || x == y && math.Abs(x) < 1<<53
		}
	case []any:
		items := reflect.ValueOf(got)
		if same = items.Kind() == reflect.Slice && items.Len() == len(w); same {
			for i := range w {
				if err := m.value(fmt.Sprintf("%s[%d]", path, i), w[i], items.Index(i).Interface()); err != nil {
					return err
				}
			}
		}
	case map[string]any:
		fields, isStruct := got.(map[string]any)
		if !isStruct {
			same = meets(w, got)
			break
		}
		for _, name := range slices.Sorted(maps.Keys(w)) {
			if err := m.value(path+"."+name, w[name], fields[name]); err != nil {
				return err
			}
		}
		return nil
	default:
		same = want == got
	}
	if same {
		return nil
	}
	return fmt.Errorf("%s is %s, expected %s", path, show(got), show(want))
}

// meets tests {min, max} on a number and {contains} on a string. Any other condition fails.
func meets(conditions map[string]any, got any) bool {
	y, isNumber := number(got)
	text, isText := got.(string)
	for name, written := range conditions {
		bound, _ := written.(json.Number)
		x, err := bound.Float64()
		part, _ := written.(string)
		switch {
		case name == "min" && isNumber && err == nil && y >= x:
		case name == "max" && isNumber && err == nil && y <= x:
		case name == "contains" && isText && part != "" && strings.Contains(text, part):
		default:
			return false
		}
	}
	return got != nil
}

func number(v any) (float64, bool) {
	if i, ok := v.(int); ok {
		return float64(i), true
	}
	x, ok := v.(float64)
	return x, ok
}

func show(v any) string {
	const longest = 240
	if v == nil {
		return "missing"
	}
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if encoder.Encode(v) != nil { // an infinity
		fmt.Fprint(&text, v)
	}
	if runes := []rune(text.String()); len(runes) > longest {
		return string(runes[:longest]) + "…"
	}
	return strings.TrimSpace(text.String())
}

// showTime prints a time in 1970 as a case would write it.
func showTime(t int64) string {
	if d := time.Duration(t); d.Abs() < 365*24*time.Hour {
		return d.String()
	}
	return time.Unix(0, t).UTC().Format(time.RFC3339Nano)
}

const shownRecords = 10

// listed puts each of the first few lines on an indented line of its own.
func listed(lines []string) string {
	if len(lines) == 0 {
		return ""
	}
	if len(lines) > shownRecords {
		lines = append(lines[:shownRecords:shownRecords], fmt.Sprintf("and %d more", len(lines)-shownRecords))
	}
	return "\n  " + strings.Join(lines, "\n  ")
}

func records(n int) string {
	switch n {
	case 0:
		return "no record"
	case 1:
		return "1 record"
	}
	return fmt.Sprint(n, " records")
}
