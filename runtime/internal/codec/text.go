package codec

import (
	"bytes"
	"errors"
	"fmt"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// A layout says which cells of a row hold which input.
type layout struct {
	columns []column
	// width is the number of cells that the names account for.
	width int
	// closed is set if a header names every column, so that a further cell is a mistake.
	closed bool
}

type column struct {
	input
	first, count int
}

// restOfRow is the count of a vector or matrix that takes all the remaining cells.
const restOfRow = -1

// textPayload reads each line of a message as a row of cells.
type textPayload struct {
	layout *layout
	prefix string
	// separator is 0 if each line is to show its own.
	separator byte
	splitter  textfile.Splitter
	cell      scanner
}

func (p *textPayload) decode(d *Decoder, data []byte) error {
	for line := range bytes.Lines(data) {
		if err := (*rowPayload)(p).decode(d, bytes.TrimRight(line, "\r\n")); err != nil {
			return err
		}
	}
	return nil
}

// rowPayload reads a whole message as one row, whose quoted cells may hold line ends.
type rowPayload textPayload

func (r *rowPayload) decode(d *Decoder, data []byte) error {
	p := (*textPayload)(r)
	line, ours := p.pick(data)
	if !ours {
		return nil
	}
	if p.separator == 0 {
		return p.row(d, line, guessSeparator(line))
	}
	return p.row(d, line, p.separator)
}

// pick returns a line without its prefix, and whether it has it.
func (p *textPayload) pick(line []byte) ([]byte, bool) {
	if p.prefix == "" {
		return line, true
	}
	line = line[skipSpace(line, 0):]
	n := len(p.prefix)
	if len(line) < n || !oneOf(line[:n], p.prefix) {
		return nil, false
	}
	if len(line) == n {
		return line, true // cut short, and to be rejected as such
	}
	c := line[n]
	return line[n+1:], c == ' ' || c == '\t' || c == ',' || c == ';' || c == '|' || c == p.separator
}

// guessSeparator tells the separator from one row of data.
func guessSeparator(line []byte) byte {
	line = bytes.TrimRight(line, "; \t")
	switch {
	case bytes.IndexByte(line, '\t') >= 0 && !bytes.Contains(line, []byte(",\t")) && !bytes.Contains(line, []byte(";\t")):
		return '\t'
	case bytes.IndexByte(line, ';') >= 0:
		return ';'
	case bytes.IndexByte(line, '|') >= 0:
		return '|'
	case bytes.IndexByte(line, ',') >= 0 && !spacedNumbers(line):
		return ','
	}
	return ' '
}

// spacedNumbers reports whether line is like "0,5 1,25": several numbers with decimal commas.
func spacedNumbers(line []byte) bool {
	n := 0
	for word := range bytes.FieldsSeq(line) {
		whole, fraction, comma := bytes.Cut(bytes.TrimLeft(word, "+-"), []byte(","))
		if !allDigits(whole) || comma && !allDigits(fraction) {
			return false
		}
		n++
	}
	return n > 1
}

func allDigits(text []byte) bool {
	for _, c := range text {
		if c-'0' > 9 {
			return false
		}
	}
	return len(text) > 0
}

// row reads one record, or none if every cell is empty.
func (p *textPayload) row(d *Decoder, line []byte, separator byte) error {
	cells, err := p.splitter.Split(line, separator)
	if err != nil {
		return err
	}
	found := len(cells)
	for len(cells) > 0 && len(cells[len(cells)-1]) == 0 {
		cells = cells[:len(cells)-1]
	}
	if len(cells) == 0 {
		return nil
	}
	l := p.layout
	if last := &cells[len(cells)-1]; !l.closed && separator != ';' {
		*last = bytes.TrimSuffix(*last, []byte(";")) // loggers end lines with it
	}
	d.begin()
	switch {
	case l.closed && len(cells) > l.width && separator == ',':
		return fmt.Errorf("the row has %d cells and the header %d; a number with a decimal comma, or text with a comma, needs quotes", len(cells), l.width)
	case l.closed && len(cells) > l.width, l.closed && found < l.width && separator == ' ':
		return fmt.Errorf("the row has %d cells and the header %d", len(cells), l.width)
	}
	for i := range l.columns {
		col := &l.columns[i]
		if col.first >= len(cells) || len(cells[col.first]) == 0 && col.count == 1 {
			if col.key && col.slot < 0 {
				return d.inputError(&col.input, errors.New("missing, and it is the key"))
			}
			continue
		}
		if err := p.read(d, col, cells[col.first:]); err != nil {
			return d.inputError(&col.input, err)
		}
	}
	return d.end()
}

// read reads a column from the first of cells into the draft.
func (p *textPayload) read(d *Decoder, col *column, cells [][]byte) (err error) {
	cell := cells[0]
	switch {
	case col.key:
		err = d.setKey(cell)
	case col.time || col.date:
		err = d.setTime(&col.input, cell)
	}
	if col.slot < 0 || err != nil {
		return err
	}
	t, v := &d.fields[col.slot].Type, &d.draft.Values[col.slot]
	switch {
	case t.Kind <= schemas.String:
		*v, err = d.scalar(t, cell)
	case manyNumbers(t) && !bytes.HasPrefix(cell, []byte("[")):
		if col.count != restOfRow {
			cells = cells[:min(col.count, len(cells))]
		}
		*v, err = d.numberCells(t, cells)
	default:
		p.cell.data, p.cell.pos = cell, 0
		if *v, err = p.cell.value(d, t, 0); err == nil {
			err = p.cell.finish()
		}
	}
	return err
}

func (d *Decoder) numberCells(t *schemas.Type, cells [][]byte) (schemas.Value, error) {
	if textfile.Blank(cells) {
		return schemas.Value{}, nil
	}
	d.floats = d.floats[:0]
	for i, cell := range cells {
		if err := d.appendNumber(cell); err != nil {
			return schemas.Value{}, fmt.Errorf("value %d: %w", i+1, err)
		}
	}
	return d.shaped(t, 0)
}
