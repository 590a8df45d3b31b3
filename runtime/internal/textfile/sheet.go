package textfile

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"time"
)

// The size of an Excel sheet, and a generous one for its XML.
const (
	sheetRows    = 1 << 20
	sheetColumns = 1 << 14
	maxSheet     = 4 << 30
)

// A sheet reads as CSV, a line for each row, so that line numbers are row numbers.
type sheet struct {
	*workbook
	xml *xml.Decoder
	// allowance is what the row being read may still take. The decoder holds a whole token, however long.
	allowance io.LimitedReader
	text      bytes.Buffer
	// row and column count the rows and the row's cells written so far.
	row, column int
	rowStart    int
	filled      bool
}

// openSheet reads up to the first row that has something in it. If there is none, text is empty.
func (w *workbook) openSheet(part string) (*sheet, error) {
	r, err := w.open(part, maxSheet)
	if err != nil {
		return nil, err
	}
	s := &sheet{workbook: w, allowance: io.LimitedReader{R: r}}
	s.xml = xml.NewDecoder(&s.allowance)
	for !s.filled {
		if err := s.readRow(); errors.Is(err, io.EOF) {
			s.text.Reset()
			break
		} else if err != nil {
			return nil, err
		}
	}
	return s, nil
}

func (s *sheet) Read(p []byte) (int, error) {
	if s.text.Len() == 0 {
		if err := s.readRow(); err != nil {
			return 0, err
		}
	}
	return s.text.Read(p)
}

func (s *sheet) readRow() error {
	for s.allowance.N = MaxLine; ; {
		token, err := s.xml.Token()
		switch t := token.(type) {
		case xml.StartElement:
			switch t.Name.Local {
			case "row":
				err = s.startRow(t)
			case "c":
				err = s.readCell(t)
			}
		case xml.EndElement:
			if t.Name.Local == "row" {
				return s.text.WriteByte('\n')
			}
		}
		if err != nil && s.allowance.N == 0 {
			err = errors.New(ErrTooLong.Error()) // but reading cannot go on
		}
		if errors.Is(err, io.EOF) {
			return err
		} else if err != nil {
			return fmt.Errorf("the workbook cannot be read at row %d: %w", s.row, err)
		}
	}
}

func (s *sheet) startRow(t xml.StartElement) error {
	number := s.row + 1
	for _, a := range t.Attr {
		if a.Name.Local == "r" {
			number, _ = strconv.Atoi(a.Value)
		}
	}
	if number <= s.row || number > sheetRows {
		return errors.New("its rows are out of order")
	}
	s.text.WriteString(strings.Repeat("\n", number-s.row-1))
	s.row, s.column, s.rowStart = number, 0, s.text.Len()
	return nil
}

type cell struct {
	Place  string   `xml:"r,attr"`
	Type   string   `xml:"t,attr"`
	Style  uint     `xml:"s,attr"`
	Value  string   `xml:"v"`
	Inline richText `xml:"is"`
	// Formula is nil in a cell that has none.
	Formula *string `xml:"f"`
}

func (s *sheet) readCell(start xml.StartElement) error {
	var c cell
	if err := s.xml.DecodeElement(&c, &start); err != nil {
		return err
	}
	column := 0
	for _, letter := range strings.TrimRight(c.Place, "0123456789") {
		column = min(column*26+int(letter-'A'+1), sheetColumns+1)
	}
	if c.Place == "" {
		column = s.column + 1
	}
	if column <= s.column || column > sheetColumns {
		return fmt.Errorf("cell %.20q is out of order", c.Place)
	}
	text, err := s.cellText(&c)
	if err != nil {
		return fmt.Errorf("cell %.20s %w", c.Place, err)
	}
	s.text.WriteString(strings.Repeat(",", column-max(s.column, 1)))
	if strings.ContainsAny(text, ",\"\r\n") {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	s.text.WriteString(text)
	if s.column, s.filled = column, s.filled || text != ""; s.text.Len()-s.rowStart > MaxLine {
		return errors.New(ErrTooLong.Error())
	}
	return nil
}

func (s *sheet) cellText(c *cell) (string, error) {
	switch c.Type {
	case "s":
		i, err := strconv.Atoi(c.Value)
		if err != nil || i < 0 || i >= len(s.strings) {
			return "", errors.New("refers to a string that the workbook lacks")
		}
		return s.strings[i], nil
	case "inlineStr":
		return c.Inline.String(), nil
	case "b":
		return strconv.FormatBool(c.Value == "1"), nil
	case "str", "e", "d":
		return c.Value, nil
	}
	x, err := strconv.ParseFloat(c.Value, 64)
	switch {
	case c.Value == "" && c.Formula != nil:
		return "", errors.New("has a formula but no result; open the workbook in a spreadsheet and save it")
	case err != nil:
		return c.Value, nil
	case c.Style < uint(len(s.dates)) && s.dates[c.Style] && x >= 0 && x < 3e6:
		return s.date(x), nil
	}
	return strconv.FormatFloat(x, 'f', -1, 64), nil
}

// date spells a count of days as a local time, to the millisecond as Excel keeps it.
func (s *sheet) date(serial float64) string {
	days, part := math.Modf(serial)
	t := s.epoch.AddDate(0, 0, int(days)).Add(time.Duration(math.Round(part*86400e3)) * time.Millisecond)
	switch {
	case days == 0:
		return t.Format("15:04:05.999")
	case part == 0:
		return t.Format(time.DateOnly)
	}
	return t.Format("2006-01-02 15:04:05.999")
}
