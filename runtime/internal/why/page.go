package why

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/schemas"
)

// These keep a table readable. The JSON has everything.
const (
	mostFields = 10
	widestCell = 48
)

const (
	legendTimes  = "Times count from the alert. The records shown are the last changes of state, then the last of all."
	legendFields = "Numbers that a node only passes on are not repeated."
)

// Page lays the answer out for reading.
func (a *Answer) Page() report.Page {
	facts := report.Table{Rows: [][]string{
		{"key", a.Key}, {"kind", a.Kind}, {"severity", a.Severity}, {"message", a.Message},
		{"time", a.Time.In(a.plan.Zone).Format("2006-01-02 15:04:05.999 MST")}, {"version", a.Version}, {"raised by", a.Node},
	}}
	page := report.Page{Title: "Alert " + a.ID, Sections: []report.Section{{Blocks: []report.Block{facts, report.Text(legendTimes), report.Text(legendFields)}}}}
	var quiet []string
	for _, s := range a.Steps {
		if len(s.Records) == 0 {
			quiet = append(quiet, s.Name+a.elsewhere(s))
		} else {
			page.Sections = append(page.Sections, a.section(s))
		}
	}
	if len(quiet) > 0 {
		page.Sections[0].Add(report.Text("These gave no record: " + strings.Join(quiet, ", ") + "."))
	}
	return page
}

func (a *Answer) section(s Step) report.Section {
	section := report.Section{Title: s.Name + ": " + s.Op}
	if len(s.From) > 0 {
		section.Title += " of " + strings.Join(s.From, ", ")
	}
	section.Title += a.elsewhere(s)
	var params map[string]any
	_ = json.Unmarshal(s.Params, &params) // a source has none
	delete(params, "from")
	if lines := settings("", params); len(lines) > 0 {
		section.Add(report.Table{Rows: lines})
	}
	if c := s.Crossing; c != nil {
		section.Add(report.Text(c.String()))
	}
	fields, more := a.shown(s)
	ranges := report.Table{Header: []string{"field", "least", "at", "greatest", "at"}}
	for _, r := range s.Ranges {
		if slices.Contains(fields, r.Field) && !a.isTime(r.Greatest.Value) {
			ranges.Row(r.Field, cell(r.Least.Value), a.since(r.Least.Time), cell(r.Greatest.Value), a.since(r.Greatest.Time))
		}
	}
	if s.Count > len(s.Records) && len(ranges.Rows) > 0 {
		ranges.Caption = fmt.Sprintf("%d records in the last %s", s.Count, a.Before)
		if !s.Until.Equal(a.Time) {
			ranges.Caption = fmt.Sprintf("%d records in the %s up to %s", s.Count, a.Before, a.since(s.Until))
		}
		section.Add(ranges)
	}
	records := report.Table{Header: append([]string{"time"}, fields...)}
	if more {
		records.Caption = fmt.Sprintf("%d of %d fields; --json has them all", len(fields), len(s.fields))
	}
	for _, r := range s.Records {
		row := []string{a.since(r.Time)}
		for _, name := range fields {
			if n, ok := r.Fields[name].(int); ok && a.isTime(float64(n)) {
				row = append(row, a.since(time.Unix(0, int64(n))))
			} else {
				row = append(row, cell(r.Fields[name]))
			}
		}
		records.Rows = append(records.Rows, row)
	}
	section.Add(records)
	return section
}

// elsewhere names a step's key, if it is not the alert's.
func (a *Answer) elsewhere(s Step) string {
	if s.Key == a.Key {
		return ""
	}
	return " (key " + s.Key + ")"
}

func (c *Crossing) String() string {
	if c.Key == "" {
		return "The path stops here: before this node records have other keys, and the last one could not be followed."
	}
	text := "The last record came from key " + c.Key + "."
	if len(c.Others) > 0 {
		text += " Earlier ones, which are not followed, came from " + strings.Join(c.Others, ", ") + "."
	}
	return text
}

// shown leaves out the numbers that a node only passes on. Of a wide record it prefers the fields that parameters name.
func (a *Answer) shown(s Step) (fields []string, more bool) {
	var named, others []string
	for _, f := range s.fields {
		switch {
		case a.passesOn(s, f.Name):
		case len(s.fields) > 2*mostFields && a.mentions(f):
			named = append(named, f.Name)
		default:
			others = append(others, f.Name)
		}
	}
	fields = slices.Concat(named, others)
	return fields[:min(len(fields), mostFields)], len(fields) > mostFields
}

// passesOn reports whether an input of the step has as many records, with the same extremes of a field.
func (a *Answer) passesOn(s Step, field string) bool {
	i := slices.IndexFunc(s.Ranges, func(r Range) bool { return r.Field == field })
	return i >= 0 && s.Count > 1 && slices.ContainsFunc(a.Steps, func(in Step) bool {
		return slices.Contains(s.From, in.Name) && in.Key == s.Key && in.Count == s.Count && slices.Contains(in.Ranges, s.Ranges[i])
	})
}

// isTime spots the instants that expressions keep as nanoseconds. No measurement is so large and so near the alert's time.
func (a *Answer) isTime(x float64) bool {
	return x > 1e18 && math.Abs(x-float64(a.Time.UnixNano())) < float64(1000*24*time.Hour)
}

func (a *Answer) mentions(f schemas.Field) bool {
	return slices.ContainsFunc(a.Steps, func(s Step) bool {
		return slices.Contains(strings.FieldsFunc(string(s.Params), func(r rune) bool { return strings.ContainsRune(` "\.,:()[]{}+-*/<>=!&|?`, r) }), f.Name)
	})
}

func (a *Answer) since(t time.Time) string { return t.Sub(a.Time).Round(time.Microsecond).String() }

// settings lists parameters a line each, by their dotted paths.
func settings(path string, v any) (rows [][]string) {
	switch v := v.(type) {
	case nil:
		return nil
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			rows = append(rows, settings(strings.TrimPrefix(path+"."+name, "."), v[name])...)
		}
		return rows
	case []any:
		if len(v) == 0 {
			return nil
		}
		if _, nested := v[0].(map[string]any); nested {
			for i, item := range v {
				rows = append(rows, []string{path + "." + strconv.Itoa(i), oneLine(item)})
			}
			return rows
		}
	}
	return [][]string{{path, fmt.Sprint(v)}}
}

// oneLine writes an item of a list, such as a transition, with its condition first.
func oneLine(item any) string {
	var parts []string
	for _, row := range settings("", item) {
		if part := row[0] + ": " + row[1]; row[0] == "when" {
			parts = slices.Insert(parts, 0, part)
		} else {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, "; ")
}

func cell(v any) string {
	text := []rune(brief(v))
	if len(text) > widestCell {
		return string(text[:widestCell-1]) + "…"
	}
	return string(text)
}

func brief(v any) string {
	var parts []string
	switch v := v.(type) {
	case nil:
		return "-"
	case float64:
		if v > 1e5 || v < -1e5 {
			return strconv.FormatFloat(v, 'f', 0, 64)
		}
		return strconv.FormatFloat(v, 'g', 6, 64)
	case []float64:
		return fmt.Sprintf("%.4g", v[:min(len(v), widestCell)])
	case [][]float64:
		return fmt.Sprintf("%d rows", len(v))
	case map[string]any:
		for _, name := range slices.Sorted(maps.Keys(v)) {
			parts = append(parts, name+": "+brief(v[name]))
		}
		return strings.Join(parts, ", ")
	}
	return fmt.Sprint(v)
}
