package starter

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

var numeric = regexp.MustCompile(`^[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?$`)

// addTable finds the separator and the header from the lines alone, as there is no schema to go by.
func (s *Sample) addTable(lines [][]byte, mayHaveHeader bool) {
	rows, width := split(lines)
	// Titles have fewer cells, or mostly empty ones.
	first := slices.IndexFunc(rows, func(row []string) bool { return len(row) >= width && 2*filled(row) > width })
	if first < 0 {
		return
	}
	names, rows := rows[first], rows[first+1:]
	for len(rows) > 1 && len(rows[0]) >= width && isNames(names) && isNames(rows[0]) && slices.ContainsFunc(rows, func(row []string) bool { return !isNames(row) }) {
		names, rows = rows[0], rows[1:] // a title as wide as the header
	}
	if s.headerless = !mayHaveHeader || !isNames(names); s.headerless {
		rows, names = append([][]string{names}, rows...), nil
		const mostUnnamed = 32
		if width > mostUnnamed { // a frame or a sweep
			s.records, s.columns = len(rows), []*column{{name: "values", list: "[...number]", present: len(rows)}}
			return
		}
		for i := range width {
			names = append(names, fmt.Sprint("c", i+1))
		}
	}
	for _, row := range rows {
		if filled(row) == 0 || slices.Equal(row, names) {
			continue
		}
		s.records++
		for i, name := range names[:min(len(names), mostColumns)] {
			if name == "" {
				continue // an index
			}
			if c := s.column(name); i < len(row) && strings.HasPrefix(row[i], "[") && listType([]byte(row[i])) != "" {
				c.list, c.present = listType([]byte(row[i])), c.present+1
			} else if i < len(row) {
				c.add(row[i])
			}
		}
	}
}

func filled(row []string) int {
	return len(slices.DeleteFunc(slices.Clone(row), func(cell string) bool { return cell == "" }))
}

func isNames(row []string) bool {
	return filled(row) > 0 && !slices.ContainsFunc(row, func(cell string) bool { return numeric.MatchString(cell) || spelledTime.MatchString(cell) })
}

// split cuts the lines with the first separator that gives most of them one width, and returns that too.
func split(lines [][]byte) (best [][]string, width int) {
	bestAgreeing := 0
	for _, separator := range []byte("\t;,| ") {
		var rows [][]string
		widths := map[int]int{}
		for _, line := range lines {
			if textfile.DeclaredSeparator(line) != 0 || len(bytes.TrimSpace(line)) == 0 || textfile.Comment(line) && (len(rows) > 0 || separator != ' ') {
				continue
			}
			for _, row := range textfile.Headers(bytes.TrimSuffix(bytes.TrimRight(line, " "), []byte(";")), separator) {
				rows = append(rows, row)
				for len(row) > 0 && row[len(row)-1] == "" {
					row = row[:len(row)-1]
				}
				widths[len(row)]++
			}
		}
		usual, several := 1, 0
		for w, n := range widths {
			if w > 1 {
				several += n
				if usual == 1 || n > widths[usual] || n == widths[usual] && w > usual {
					usual = w
				}
			}
		}
		if 2*several <= len(rows) {
			usual, several = 1, 0
		}
		// A later separator must do clearly better: decimal commas split rows evenly too.
		if best == nil || 4*several > 5*bestAgreeing {
			best, width, bestAgreeing = rows, usual, several
		}
	}
	return best, width
}
