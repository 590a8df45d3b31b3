package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"unicode"
	"unicode/utf8"
)

// maxColumns is the most cells in a row.
const maxColumns = 1<<20 + 1024

// ErrOpenQuote is the error for a line that ends inside quotes. Its cell may go on in the next line.
var ErrOpenQuote = errors.New("a quote is opened and not closed")

// A Splitter cuts rows into cells.
type Splitter struct {
	cells    [][]byte
	unquoted []byte
}

// Split returns the cells of a row without their padding and quotes. A space as the
// separator stands for any run of spaces and tabs. The cells are valid until the next call.
func (s *Splitter) Split(row []byte, separator byte) ([][]byte, error) {
	cells := s.cells[:0]
	s.unquoted = s.unquoted[:0]
	for i := 0; i <= len(row); i++ {
		for i < len(row) && (row[i] == ' ' || row[i] == '\t' && separator != '\t') {
			i++
		}
		if separator == ' ' && i == len(row) {
			break
		}
		if len(cells) == maxColumns {
			return nil, fmt.Errorf("the row has more than the limit of %d cells", maxColumns)
		}
		start := i
		switch {
		case i < len(row) && (row[i] == '"' || row[i] == '=' && i+1 < len(row) && row[i+1] == '"'):
			cell, end, err := s.quoted(row, i, separator)
			if err != nil {
				return nil, err
			}
			cells, i = append(cells, cell), end
			continue
		case separator == ' ':
			i = endOfWord(row, i)
		default:
			for i < len(row) && row[i] != separator {
				i++
			}
		}
		cell := row[start:i]
		if n := len(cell); n > 0 && (cell[n-1]-'!' >= utf8.RuneSelf-'!' || cell[0] >= utf8.RuneSelf) {
			cell = trim(cell)
		}
		cells = append(cells, cell)
	}
	s.cells = cells
	return cells, nil
}

func trim(cell []byte) []byte {
	return bytes.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' })
}

// endOfWord finds the end of a cell between spaces. A date keeps the time of day that follows it.
func endOfWord(row []byte, start int) int {
	i := start
	for i < len(row) && row[i] != ' ' && row[i] != '\t' {
		i++
	}
	if i-start == 10 && i+3 < len(row) && row[i+3] == ':' && row[i] == ' ' && row[start+4] == '-' && row[start+7] == '-' {
		return endOfWord(row, i+1)
	}
	return i
}

// quoted reads the quoted cell at row[i:], or Excel's ="007". It returns the position of the separator after it.
func (s *Splitter) quoted(row []byte, i int, separator byte) (cell []byte, end int, err error) {
	if row[i] == '=' {
		i++
	}
	from := len(s.unquoted)
	for {
		n := bytes.IndexByte(row[i+1:], '"')
		if n < 0 {
			return nil, 0, ErrOpenQuote
		}
		s.unquoted = append(s.unquoted, row[i+1:i+1+n]...)
		if i += n + 2; i == len(row) || row[i] != '"' {
			break
		}
		s.unquoted = append(s.unquoted, '"')
	}
	for i < len(row) && row[i] != separator && (row[i] == ' ' || row[i] == '\t') {
		if separator == ' ' {
			return trim(s.unquoted[from:]), i, nil
		}
		i++
	}
	if i < len(row) && row[i] != separator {
		return nil, 0, fmt.Errorf("text follows a closing quote at byte %d; inside quotes, write a quote twice", i+1)
	}
	return trim(s.unquoted[from:]), i, nil
}

// Blank reports whether every cell is empty.
func Blank(cells [][]byte) bool {
	for _, cell := range cells {
		if len(cell) > 0 {
			return false
		}
	}
	return true
}
