package codec

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// A header is a line read as the names of columns.
type header struct {
	text      []byte
	line      int
	separator byte
	// matched counts the inputs that it names.
	matched int
	// layout is set if it will do, and err says why not otherwise.
	layout *layout
	err    error
}

// readHeader tries a line as the header, with the separator that finds the most inputs in it.
func (f *File) readHeader(line []byte) header {
	d := f.decoder
	var best header
	if d.Format == "json" {
		return best
	}
	for separator, names := range textfile.Headers(line, d.text.separator) {
		if h := d.bind(names); h.matched > best.matched {
			best, best.separator = h, separator
		}
	}
	best.text, best.line = bytes.Clone(bytes.TrimSpace(line)), f.lines.Line()
	return best
}

// bind finds each input among a header's names.
func (s *source) bind(names []string) header {
	var h header
	l := &layout{width: len(names), closed: true}
	folded := make([]string, len(names))
	for i, name := range names {
		bare, _ := textfile.CutUnit(name)
		folded[i] = textfile.Fold(bare)
	}
	var missing []string
	for _, in := range s.inputs {
		if in.slot < 0 && !in.key && !in.time && !in.date {
			continue // it is about a message's samples
		}
		col, err := s.find(in, names, folded)
		if flat := in; col.count == 0 && in.member != in.name { // as nested JSON is flattened into a table
			flat.name = in.member
			col, err = s.find(flat, names, folded)
		}
		if col.count == 0 {
			if in.required {
				missing = append(missing, in.name)
			}
			continue
		}
		if h.matched++; h.err == nil {
			h.err = err
		}
		l.columns = append(l.columns, col)
	}
	if h.matched == 0 {
		return h
	}
	if len(missing) > 0 {
		h.err = s.noColumn(missing, names, l)
	}
	if h.err == nil {
		s.widen(l)
		h.layout = l
	}
	return h
}

// find returns an input's column, with a count of 0 if it has none.
func (s *source) find(in input, names, folded []string) (column, error) {
	col, among, wanted := column{input: in, count: 1}, names, in.name
	if !slices.Contains(names, wanted) {
		among, wanted = folded, textfile.Fold(in.name)
	}
	if col.first = slices.Index(among, wanted); col.first < 0 || wanted == "" {
		col.first, col.count = 0, 0
		if in.slot >= 0 && manyNumbers(&s.fields[in.slot].Type) {
			col.first, col.count = numberedRun(folded, wanted)
		}
		return col, nil
	}
	if again := slices.Index(among[col.first+1:], wanted); again >= 0 {
		return col, fmt.Errorf("columns %d and %d are both named %q; rename or remove one", col.first+1, col.first+again+2, in.name)
	}
	if _, unit := textfile.CutUnit(names[col.first]); unit != "" && names[col.first] != in.name {
		return col, s.checkUnit(in, names[col.first], schemas.CanonicalUnit(unit))
	}
	return col, nil
}

// numberedRun finds consecutive columns such as v0, v1, v2.
func numberedRun(folded []string, stem string) (first, count int) {
	numbered := func(name string) bool {
		number, ok := strings.CutPrefix(name, stem)
		return ok && allDigits([]byte(number))
	}
	for first = max(slices.IndexFunc(folded, numbered), 0); first+count < len(folded) && numbered(folded[first+count]); {
		count++
	}
	return first, count
}

// checkUnit compares the unit in a name such as "x (mg)" with the one that is expected.
func (s *source) checkUnit(in input, name, unit string) error {
	switch {
	case in.time:
		if digits, ok := unitDigits[strings.ToLower(unit)]; !ok {
			return fmt.Errorf("column %q may not hold times as they are expected; if it does, set time: field: %[1]q", name)
		} else if digits != s.clock.unit {
			return fmt.Errorf("column %q is in another unit than is expected; set time: unit: %q", name, strings.ToLower(unit))
		}
	case in.slot >= 0 && !s.rules[in.slot].scaled:
		if f := s.fields[in.slot]; f.Type.Unit != "" && !strings.EqualFold(f.Type.Unit, unit) {
			return fmt.Errorf("column %q is not in %s, as field %q is; convert it with fields: %[3]s: scale", name, f.Type.Unit, f.Name)
		}
	}
	return nil
}

// widen gives a vector or matrix that has one name the columns after it, up to the next that is read.
func (s *source) widen(l *layout) {
	slices.SortFunc(l.columns, func(a, b column) int { return a.first - b.first })
	for i := range l.columns {
		col := &l.columns[i]
		if col.slot < 0 || col.count > 1 || !manyNumbers(&s.fields[col.slot].Type) {
			continue
		}
		room := l.width - col.first
		if i+1 < len(l.columns) {
			room = l.columns[i+1].first - col.first
		}
		if col.first == l.width-1 {
			col.count, l.closed = restOfRow, false
		} else if n := size(&s.fields[col.slot].Type); n > 0 {
			col.count = max(min(n, room), 1)
		}
	}
}

func (s *source) noColumn(missing, names []string, l *layout) error {
	var unread []string
	for i, name := range names {
		if name != "" && !slices.ContainsFunc(l.columns, func(c column) bool { return c.first == i }) {
			unread = append(unread, name)
		}
	}
	in := s.inputs[slices.IndexFunc(s.inputs, func(in input) bool { return in.name == missing[0] })]
	like := suggest.Closest(in.name, unread)
	if i := slices.IndexFunc(unread, func(name string) bool { return strings.Contains(textfile.Fold(name), textfile.Fold(in.name)) }); i >= 0 {
		like = unread[i]
	}
	which := `"NAME"`
	if like != "" {
		which = fmt.Sprintf("%q", like)
	}
	var way string
	switch {
	case in.time:
		way = "set time: field: " + which + ", or give a sample `rate`"
	case in.date:
		way = "set time: date: " + which
	case in.slot < 0:
		way = "set key: " + which
	default:
		way = fmt.Sprintf("set fields: %s: column: %s", s.fields[in.slot].Name, which)
	}
	return fmt.Errorf("the header has no column %s (it has %s); if it has another name, %s", quoteAll(missing), textfile.List(names), way)
}

func (s *source) noHeader(first []byte) error {
	var required []string
	for _, in := range s.inputs {
		if in.required || len(s.fields) == 1 && in.slot == 0 {
			required = append(required, in.name)
		}
	}
	return fmt.Errorf("%s is neither JSON nor a header with the columns %s; if the file has no header, name its columns with the source's `columns`", quote(first), quoteAll(required))
}

func quoteAll(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = fmt.Sprintf("%q", name)
	}
	return textfile.List(quoted)
}
