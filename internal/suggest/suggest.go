// Package suggest finds the name that a misspelt one was meant to be.
package suggest

import (
	"fmt"
	"strings"
)

// Hint returns `; did you mean "x"?` for the closest of the names, or nothing if none is close.
func Hint(typed string, names []string) string {
	if best := Closest(typed, names); best != "" {
		return fmt.Sprintf("; did you mean %q?", best)
	}
	return ""
}

// Choices is Hint, except that it lists the names if none is close.
func Choices(typed string, names []string) string {
	if hint := Hint(typed, names); hint != "" || len(names) == 0 {
		return hint
	}
	return " (choose from " + strings.Join(names, ", ") + ")"
}

// Closest returns the name nearest to typed, or "" if none is near enough to be a slip.
func Closest(typed string, names []string) string {
	const longest = 100 // keeps the quadratic distance cheap
	a := []rune(strings.ToLower(typed))
	best, least := "", len(a)/3+2
	for _, name := range names {
		b := []rune(strings.ToLower(name))
		if len(a) > longest || len(b) > longest {
			continue
		}
		if d := distance(a, b); d < least && d < max(len(a), len(b)) {
			best, least = name, d
		}
	}
	return best
}

// distance counts the insertions, deletions, replacements and swaps of neighbours from a to b.
func distance(a, b []rune) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			cost := 1
			if a[i-1] == b[j-1] {
				cost = 0
			}
			d[i][j] = min(d[i-1][j]+1, d[i][j-1]+1, d[i-1][j-1]+cost)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
