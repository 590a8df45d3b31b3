package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// A figure is one measurement of one run.
type figure struct {
	name  string
	value float64
}

func (f figure) String() string { return f.name + ": " + digits(f.value) + ";" }

// digits keeps three significant digits, and all those before the point.
func digits(x float64) string {
	if x == 0 {
		return "0"
	}
	return fmt.Sprintf("%.*f", max(0, 2-int(math.Floor(math.Log10(math.Abs(x))))), x)
}

// table gathers the figures of all runs.
type table struct {
	rows, columns []string
	values        map[[2]string][]float64
	failed        map[string]int
}

// add takes the figures of one run, or none if it failed.
func (t *table) add(row string, figures []figure) {
	if t.values == nil {
		t.values, t.failed = map[[2]string][]float64{}, map[string]int{}
	}
	if !slices.Contains(t.rows, row) {
		t.rows = append(t.rows, row)
	}
	if len(figures) == 0 {
		t.failed[row]++
	}
	for _, f := range figures {
		if !slices.Contains(t.columns, f.name) {
			t.columns = append(t.columns, f.name)
		}
		cell := [2]string{row, f.name}
		t.values[cell] = append(t.values[cell], f.value)
	}
}

// markdown gives each cell's median, with the least and the greatest value.
func (t *table) markdown(title string) string {
	var text strings.Builder
	line := func(first string, rest []string) {
		fmt.Fprintf(&text, "| %s | %s |\n", first, strings.Join(rest, " | "))
	}
	line(title, t.columns)
	line("---", slices.Repeat([]string{"---:"}, len(t.columns)))
	for _, row := range t.rows {
		cells := make([]string, len(t.columns))
		for i, column := range t.columns {
			if xs := t.values[[2]string{row, column}]; len(xs) > 0 {
				cells[i] = fmt.Sprintf("%s (%s–%s)", digits(quantile(xs, 0.5)), digits(slices.Min(xs)), digits(slices.Max(xs)))
			}
		}
		if n := t.failed[row]; n > 0 {
			row += fmt.Sprintf(" (%d failed)", n)
		}
		line(row, cells)
	}
	return text.String()
}

// quantile returns the least value that a share q of the values do not exceed.
func quantile(xs []float64, q float64) float64 {
	return slices.Sorted(slices.Values(xs))[max(0, int(math.Ceil(q*float64(len(xs))))-1)]
}
