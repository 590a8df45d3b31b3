package codec

import (
	"errors"
	"fmt"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
)

// A scanner walks over JSON text.
type scanner struct {
	data []byte
	pos  int
	// unescaped holds the last string that had escapes.
	unescaped []byte
}

func skipSpace(b []byte, i int) int {
	for i < len(b) && b[i] <= ' ' && (b[i] == ' ' || b[i] == '\t' || b[i] == '\n' || b[i] == '\r') {
		i++
	}
	return i
}

// startsJSON reports whether text begins like a JSON object or a list of them.
func startsJSON(text []byte) bool {
	i := skipSpace(text, 0)
	if i < len(text) && text[i] == '[' {
		i = skipSpace(text, i+1)
		return i == len(text) || text[i] == '{' || text[i] == ']'
	}
	if i < len(text) && text[i] == '{' {
		i = skipSpace(text, i+1)
		return i == len(text) || text[i] == '"' || text[i] == '}'
	}
	return false
}

// peek moves to the next token and returns its first byte, or 0 at the end.
func (s *scanner) peek() byte {
	if s.pos = skipSpace(s.data, s.pos); s.pos < len(s.data) {
		return s.data[s.pos]
	}
	return 0
}

// accept moves past c if it comes next.
func (s *scanner) accept(c byte) bool {
	if s.peek() != c {
		return false
	}
	s.pos++
	return true
}

// more moves past the comma after an item, or past the bracket that closes its list or object.
func (s *scanner) more(closing byte) (bool, error) {
	c := s.peek()
	if c != ',' && c != closing {
		return false, s.expected(`"," or "` + string(closing) + `"`)
	}
	s.pos++
	return c == ',', nil
}

func (s *scanner) expected(what string) error {
	if s.pos >= len(s.data) {
		return fmt.Errorf("invalid JSON: it ends where %s is expected", what)
	}
	return fmt.Errorf("invalid JSON: expected %s at byte %d, found %s", what, s.pos+1, quote(s.data[s.pos:min(s.pos+12, len(s.data))]))
}

// name reads a member's name and its colon.
func (s *scanner) name() ([]byte, error) {
	if s.peek() != '"' {
		return nil, s.expected("a name in double quotes")
	}
	name, err := s.quoted()
	if err == nil && !s.accept(':') {
		err = s.expected(`":"`)
	}
	return name, err
}

// quoted reads the string at pos. The result is valid until the next string is read.
func (s *scanner) quoted() ([]byte, error) {
	data, start := s.data, s.pos+1
	for i := start; i < len(data); i++ {
		if c := data[i]; c == '"' {
			s.pos = i + 1
			return data[start:i], nil
		} else if c == '\\' {
			return s.unescape(start)
		}
	}
	s.pos = len(data)
	return nil, s.expected("a closing quote")
}

var escapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

func (s *scanner) unescape(start int) ([]byte, error) {
	out := s.unescaped[:0]
	for s.pos = start; s.pos < len(s.data); {
		switch c := s.data[s.pos]; {
		case c == '"':
			s.pos++
			s.unescaped = out
			return out, nil
		case c != '\\':
			out = append(out, c)
			s.pos++
		case s.pos+1 < len(s.data) && escapes[s.data[s.pos+1]] != 0:
			out = append(out, escapes[s.data[s.pos+1]])
			s.pos += 2
		default:
			r, ok := s.codeUnit()
			if !ok {
				return nil, s.expected("an escape such as \\n or \\u00e9")
			}
			out = utf8.AppendRune(out, s.pair(r))
		}
	}
	return nil, s.expected("a closing quote")
}

// codeUnit reads \uXXXX.
func (s *scanner) codeUnit() (rune, bool) {
	rest := s.data[s.pos:]
	if len(rest) < 6 || rest[0] != '\\' || rest[1] != 'u' {
		return 0, false
	}
	n, err := strconv.ParseUint(view(rest[2:6]), 16, 16)
	if err != nil {
		return 0, false
	}
	s.pos += 6
	return rune(n), true
}

// pair completes r with the next code unit if the two are a surrogate pair.
func (s *scanner) pair(r rune) rune {
	if before := s.pos; utf16.IsSurrogate(r) {
		low, _ := s.codeUnit()
		if r = utf16.DecodeRune(r, low); r == utf8.RuneError {
			s.pos = before
		}
	}
	return r
}

// word reads a number, true, false or null. Python's NaN and Infinity count as words too.
func (s *scanner) word() ([]byte, error) {
	start := s.pos
	if _, end := scanDecimal(s.data, start); end > start {
		s.pos = end
		return s.data[start:end], nil
	}
	for _, w := range [...]string{"null", "true", "false", "NaN", "Infinity", "-Infinity"} {
		if end := start + len(w); end <= len(s.data) && string(s.data[start:end]) == w {
			s.pos = end
			return s.data[start:end], nil
		}
	}
	return nil, s.expected("a value")
}

// text reads a string or a word. It gives nil for null.
func (s *scanner) text() ([]byte, error) {
	switch s.peek() {
	case '"':
		return s.quoted()
	case '{':
		return nil, errors.New("is an object, but a single value is expected")
	case '[':
		return nil, errors.New("is a list, but a single value is expected")
	}
	word, err := s.word()
	if string(word) == "null" {
		return nil, nil
	}
	return word, err
}

// skip moves past a value that lies inside depth lists and objects.
func (s *scanner) skip(depth int) error {
	if open := s.peek(); open != '{' && open != '[' {
		_, err := s.text()
		return err
	}
	if depth >= MaxDepth {
		return jsontext.ErrTooDeep
	}
	return s.each(func(int, []byte) error { return s.skip(depth + 1) })
}

// each calls read for every item of the list, or member of the object, whose bracket is at
// pos. Read must move past the value. The name is valid until it reads a string.
func (s *scanner) each(read func(i int, name []byte) error) (err error) {
	open := s.data[s.pos]
	closing := open + 2 // as ASCII has it for both kinds
	s.pos++
	for i, more := 0, !s.accept(closing); more; i++ {
		var name []byte
		if open == '{' {
			if name, err = s.name(); err != nil {
				return err
			}
		}
		if err = read(i, name); err != nil {
			return err
		}
		if more, err = s.more(closing); err != nil {
			return err
		}
	}
	return nil
}
