package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// MaxPreamble is the most lines of titles above a header. Comments and blank lines do not count.
const MaxPreamble = 100

// Comment reports whether a line is marked as a comment.
func Comment(line []byte) bool {
	line = bytes.TrimLeft(line, " \t")
	return bytes.HasPrefix(line, []byte("#")) || bytes.HasPrefix(line, []byte("//"))
}

// DeclaredSeparator returns the separator that Excel's "sep=;" line declares, or 0 for any other line.
func DeclaredSeparator(line []byte) byte {
	if line = bytes.TrimPrefix(line, []byte(`"`)); len(line) < 5 || !bytes.EqualFold(line[:4], []byte("sep=")) ||
		len(bytes.Trim(line[5:], "\",; \t")) > 0 {
		return 0
	}
	return line[4]
}

// Headers gives the names that a line would have with each usual separator, the
// likeliest first, or only with separator if that is not 0. NumPy's leading "# " is dropped.
func Headers(line []byte, separator byte) iter.Seq2[byte, []string] {
	separators := []byte("\t;,| ")
	if separator != 0 {
		separators = []byte{separator}
	}
	if rest, ok := bytes.CutPrefix(line, []byte("#")); ok && len(rest) > 0 && (rest[0] == ' ' || unicode.IsLetter(rune(rest[0]))) {
		line = rest
	}
	return func(yield func(byte, []string) bool) {
		var s Splitter
		for _, separator := range separators {
			if cells, err := s.Split(line, separator); err == nil && !yield(separator, toStrings(cells)) {
				return
			}
		}
	}
}

func toStrings(cells [][]byte) []string {
	out := make([]string, len(cells))
	for i, cell := range cells {
		out[i] = string(cell)
	}
	return out
}

// Fold gives one spelling to a column's name: "Heart Rate" and "heart_rate" fold alike.
func Fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || strings.ContainsRune("_-.[]", r) {
			return -1
		}
		return unicode.ToLower(r)
	}, norm.NFKC.String(name))
}

// CutUnit splits a name such as "x (g)" or "x [g]". An index, as in "v[0]", is no unit.
func CutUnit(name string) (bare, unit string) {
	open := strings.LastIndexAny(name, "([")
	if open < 1 || !strings.ContainsAny(name[len(name)-1:], ")]") {
		return name, ""
	}
	if unit = strings.TrimSpace(name[open+1 : len(name)-1]); strings.Trim(unit, "0123456789") == "" {
		return name, ""
	}
	return strings.TrimSpace(name[:open]), unit
}

// List joins names for a message, cut short if they are many or long.
func List(names []string) string {
	const most = 24
	var shown []string
	for _, name := range names[:min(len(names), most)] {
		shown = append(shown, fmt.Sprintf("%.40s", strings.Map(printable, name)))
	}
	if len(names) > most {
		shown = append(shown, fmt.Sprintf("and %d more", len(names)-most))
	}
	return strings.Join(shown, ", ")
}

func printable(r rune) rune {
	if unicode.IsPrint(r) {
		return r
	}
	return unicode.ReplacementChar
}

// A Table is a small file with a header, such as a list of trials, held whole.
type Table struct {
	Header []string
	Rows   []Row
	// Guessed is as in [Reader].
	Guessed int
}

// A Row has one cell for each name in the header.
type Row struct {
	Line  int
	Cells []string
}

// Column returns the index of the named column in any spelling that folds alike, or -1.
func (t *Table) Column(name string) int {
	if i := slices.Index(t.Header, name); i >= 0 {
		return i
	}
	return slices.IndexFunc(t.Header, func(h string) bool { return Fold(h) == Fold(name) })
}

// ReadTable reads a table in any form that [Open] takes. Its header is the first line
// that has all the required columns, of which there must be at least one. Errors name the file and line.
func ReadTable(path string, required ...string) (*Table, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	r, err := Open(file, Options{})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	t := &Table{}
	separator, err := t.readHeader(r, required)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if err := t.readRows(r, separator); err != nil {
		return nil, fmt.Errorf("%s:%d: %w", path, r.Line(), err)
	}
	t.Guessed = r.Guessed
	return t, nil
}

func (t *Table) readHeader(r *Reader, required []string) (byte, error) {
	var declared byte
	var nearest []string
	for seen := 0; seen < MaxPreamble; {
		line, err := r.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return 0, err
		}
		if separator := DeclaredSeparator(line); separator != 0 {
			declared = separator
			continue
		}
		if Comment(line) || len(bytes.TrimSpace(line)) == 0 {
			continue
		}
		seen++
		for separator, names := range Headers(bytes.Clone(line), declared) {
			t.Header = names
			// A title is made of words between spaces, and may well mention a column.
			title := separator == ' ' && bytes.ContainsAny(r.PeekLine(), ",;\t")
			if !title && !slices.ContainsFunc(required, func(name string) bool { return t.Column(name) < 0 }) {
				return separator, t.checkHeader()
			}
			if seen == 1 && separator != ' ' && len(names) > len(nearest) {
				nearest = names
			}
		}
	}
	return 0, fmt.Errorf("no header has the columns %s (the first line has %s)", List(required), List(nearest))
}

func (t *Table) checkHeader() error {
	seen := map[string]int{}
	for i, name := range t.Header {
		if first, again := seen[Fold(name)]; again && name != "" {
			return fmt.Errorf("columns %d and %d are both named %q; rename or remove one", first+1, i+1, name)
		}
		seen[Fold(name)] = i
	}
	return nil
}

func (t *Table) readRows(r *Reader, separator byte) error {
	var s Splitter
	for {
		line, err := r.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if Comment(line) || string(line) == "\x1a" {
			continue
		}
		cells, err := s.Split(line, separator)
		if errors.Is(err, ErrOpenQuote) {
			line, _ = r.Join(&s, separator)
			cells, err = s.Split(line, separator)
		}
		width := len(t.Header)
		switch row := toStrings(cells); {
		case err != nil:
			return err
		case Blank(cells), slices.Equal(row, t.Header):
		case !Blank(cells[min(width, len(cells)):]), len(cells) < width && separator == ' ':
			return fmt.Errorf("the row has %d cells and the header %d; put quotes around text that holds the separator", len(cells), width)
		default:
			t.Rows = append(t.Rows, Row{r.Line(), append(row, make([]string, width)...)[:width:width]})
		}
	}
}
