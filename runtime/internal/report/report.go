// Package report lays out tables and plots once, and writes them as text or as one HTML file.
package report

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"unicode"

	"golang.org/x/text/width"
	"gonum.org/v1/plot"
)

// A Page is a whole report.
type Page struct {
	Title    string
	Sections []Section
}

// A Section is a heading, which may be empty, and what stands under it.
type Section struct {
	Title  string
	Blocks []Block
	// HTMLOnly keeps the section out of the text.
	HTMLOnly bool
}

// Add appends blocks.
func (s *Section) Add(blocks ...Block) { s.Blocks = append(s.Blocks, blocks...) }

// A Block is a [Text], a [Table] or a [Plot].
type Block interface {
	writeText(w io.Writer)
	view() (blockView, error)
}

// Text is a paragraph.
type Text string

// Textf formats a paragraph.
func Textf(format string, args ...any) Text { return Text(fmt.Sprintf(format, args...)) }

// A Table has rows of equal length. Columns of numbers are set flush right.
type Table struct {
	Caption string
	// Header may be nil.
	Header []string
	Rows   [][]string
	// Shown, if it is not 0, is how many rows text shows. HTML has them all.
	Shown int
	// Shade, if it is not nil, darkens each cell in HTML by a share from 0 to 1.
	Shade [][]float64
}

// Row appends a row, printing each cell as [fmt.Sprint] does.
func (t *Table) Row(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = fmt.Sprint(cell)
	}
	t.Rows = append(t.Rows, row)
}

// A Plot is shown in HTML only.
type Plot struct {
	Caption string
	Plot    *plot.Plot
	// Width and Height are in points. The default is 330 by 250, which fits two abreast.
	Width, Height float64
}

// WriteText writes the page without its plots.
func (p Page) WriteText(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprintln(out, Printable(p.Title))
	for _, s := range p.Sections {
		if s.HTMLOnly {
			continue
		}
		if s.Title != "" {
			fmt.Fprintf(out, "\n== %s\n", Printable(s.Title))
		}
		for _, b := range s.Blocks {
			b.writeText(out)
		}
	}
	return out.Flush()
}

func (t Text) writeText(w io.Writer) { fmt.Fprintf(w, "\n%s\n", Printable(string(t))) }

func (Plot) writeText(io.Writer) {}

func (t Table) writeText(w io.Writer) {
	if len(t.Rows) == 0 {
		return
	}
	if fmt.Fprintln(w); t.Caption != "" {
		fmt.Fprintln(w, Printable(t.Caption))
	}
	t.WriteRows(w, "")
}

// WriteRows writes the header and the rows in aligned columns.
func (t Table) WriteRows(w io.Writer, indent string) {
	if len(t.Rows) == 0 {
		return
	}
	rows, numeric := t.Rows, t.numeric()
	if t.Shown > 0 && len(rows) > t.Shown {
		defer fmt.Fprintf(w, "%s… and %d more; --json and --html have them all\n", indent, len(rows)-t.Shown)
		rows = rows[:t.Shown]
	}
	if t.Header != nil {
		rows = append([][]string{t.Header}, rows...)
	}
	widths := make([]int, len(numeric))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], columns(cell))
		}
	}
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			pad := strings.Repeat(" ", widths[i]-columns(cell))
			if cells[i] = Printable(cell) + pad; numeric[i] {
				cells[i] = pad + Printable(cell)
			}
		}
		fmt.Fprintln(w, strings.TrimRight(indent+strings.Join(cells, "  "), " "))
	}
}

// numeric reports for each column whether all its cells start as numbers do.
func (t Table) numeric() []bool {
	numeric := make([]bool, len(t.Rows[0]))
	for i := range numeric {
		numeric[i] = i > 0 && t.Header != nil
		for _, row := range t.Rows {
			cell := strings.TrimLeft(row[i], "-.")
			numeric[i] = numeric[i] && (cell == "" || unicode.IsDigit(rune(cell[0])))
		}
	}
	return numeric
}

// columns returns how wide text is on a terminal.
func columns(text string) (n int) {
	for _, r := range text {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.Is(unicode.Mn, r):
		case kind == width.EastAsianWide, kind == width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}

// Printable keeps users' text from breaking a line or steering the terminal.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r):
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Plural counts things whose plural ends in s: "1 trial", "2 trials".
func Plural[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprint(n, " ", noun)
}
