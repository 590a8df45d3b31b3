package expression

import (
	"bytes"
	"math"
	"strconv"
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// CompileTemplate checks a text with {expression} parts. {{ and }} stand for braces.
func CompileTemplate(text string, scope Scope) (*Program, error) {
	c := newCompiler(scope)
	var parts []term
	for rest := text; rest != "" && c.err == nil; {
		plain, skip := rest, len(rest)
		switch open := strings.IndexAny(rest, "{}"); {
		case open > 0:
			plain, skip = rest[:open], open
		case strings.HasPrefix(rest, "{{") || strings.HasPrefix(rest, "}}"):
			plain, skip = rest[:1], 2
		case open == 0:
			end := closing(rest)
			if end <= 0 {
				c.text = text
				c.hintf("; write "+rest[:1]+rest[:1]+" for a brace", "unmatched %s", rest[:1])
				continue
			}
			parts, rest = append(parts, c.source(rest[1:end])), rest[end+1:]
			continue
		}
		parts, rest = append(parts, literal(schemas.StringValue(plain))), rest[skip:]
	}
	var buf []byte
	var last string
	return c.finish(text, term{typ: schemas.String.Type(), eval: func() value {
		buf = buf[:0]
		for i := range parts {
			buf = appendText(buf, parts[i].eval(), &parts[i].typ, true)
		}
		if string(buf) != last {
			last = string(buf)
		}
		return c.frame.text(last)
	}})
}

// closing returns the index of the brace that closes the one at the start, skipping string literals.
func closing(text string) int {
	var quote byte
	depth := 0
	for i := 0; i < len(text); i++ {
		switch b := text[i]; {
		case quote != 0 && b == '\\':
			i++
		case quote != 0:
			if b == quote {
				quote = 0
			}
		case b == '"' || b == '\'' || b == '`':
			quote = b
		case b == '{':
			depth++
		case b == '}':
			if depth--; depth <= 0 {
				return i
			}
		}
	}
	return -1
}

// appendText writes a value for people to read. A missing one is a question mark.
func appendText(dst []byte, v value, t *schemas.Type, short bool) []byte {
	switch v.Kind() {
	case schemas.Null:
		return append(dst, '?')
	case schemas.Bool:
		return strconv.AppendBool(dst, v.Bool())
	case schemas.Int:
		return strconv.AppendInt(dst, v.Int(), 10)
	case schemas.Float:
		return appendFloat(dst, v.Float(), short)
	case schemas.String:
		return append(dst, v.Str()...)
	}
	brackets := "[]"
	if v.Kind() == schemas.Struct {
		brackets = "{}"
	}
	dst = append(dst, brackets[0])
	for i := range length(v) {
		if i > 0 {
			dst = append(dst, ", "...)
		}
		elem, _ := elemType(*t)
		if v.Kind() == schemas.Struct {
			dst, elem = append(append(dst, t.Fields[i].Name...), ": "...), t.Fields[i].Type
		}
		dst = appendText(dst, item(v, i), &elem, short)
	}
	return append(dst, brackets[1])
}

// appendFloat writes all digits, or if short two decimals, and three significant digits below 1.
func appendFloat(dst []byte, x float64, short bool) []byte {
	switch size := math.Abs(x); {
	case size < 1 && short:
		return strconv.AppendFloat(dst, x, 'g', 3, 64)
	case size >= 1e15 || size < 1:
		return strconv.AppendFloat(dst, x, 'g', -1, 64)
	case !short:
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	}
	return bytes.TrimSuffix(bytes.TrimRight(strconv.AppendFloat(dst, x, 'f', 2, 64), "0"), []byte("."))
}
