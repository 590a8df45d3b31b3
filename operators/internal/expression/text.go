package expression

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/fuseline/fuseline/schemas"
)

var stringTests = map[string]func(s, part string) bool{
	"contains": strings.Contains, "startsWith": strings.HasPrefix, "endsWith": strings.HasSuffix,
	"hasPrefix": strings.HasPrefix, "hasSuffix": strings.HasSuffix,
}

func init() {
	edit := func(name, signature string, fn func(vs []value) string) {
		define(name, signature, func(c *compiler, _ string, args []term) term {
			return c.apply(schemas.String.Type(), func(vs []value) value { return c.frame.text(fn(vs)) }, args...)
		})
	}
	edit("upper", "string", func(vs []value) string { return strings.ToUpper(vs[0].Str()) })
	edit("lower", "string", func(vs []value) string { return strings.ToLower(vs[0].Str()) })
	edit("trim", "string", func(vs []value) string { return strings.TrimSpace(vs[0].Str()) })
	edit("trim", "string, string", func(vs []value) string { return strings.Trim(vs[0].Str(), vs[1].Str()) })
	edit("trimPrefix", "string, string", func(vs []value) string { return strings.TrimPrefix(vs[0].Str(), vs[1].Str()) })
	edit("trimSuffix", "string, string", func(vs []value) string { return strings.TrimSuffix(vs[0].Str(), vs[1].Str()) })
	define("hasPrefix hasSuffix", "string, string", func(c *compiler, name string, args []term) term {
		return c.stringTest(name, args[0], args[1])
	})
	define("replace", "string, string, string", (*compiler).replace)
	define("indexOf", "string, string", (*compiler).indexOf)
	define("split", "string, string", (*compiler).split)
	define("join", "strings, string?", (*compiler).join)
	define("string", "value", func(c *compiler, _ string, args []term) term {
		var buf []byte
		return c.apply(schemas.String.Type(), func(vs []value) value {
			buf = appendText(buf[:0], vs[0], &args[0].typ, false)
			return c.frame.text(string(buf))
		}, args...)
	})
}

// text returns a string that was built, and charges for it.
func (f *frame) text(s string) value {
	if !f.spend(len(s)) {
		return value{}
	}
	return schemas.StringValue(s)
}

func (c *compiler) stringTest(op string, a, b term) term {
	if a.typ.Kind != schemas.String || b.typ.Kind != schemas.String {
		return c.failf("%s takes two strings, not %s and %s", op, a.typ, b.typ)
	}
	test := stringTests[op]
	return c.apply(schemas.Bool.Type(), func(vs []value) value {
		return schemas.BoolValue(c.frame.spend(len(vs[0].Str())) && test(vs[0].Str(), vs[1].Str()))
	}, a, b)
}

func (c *compiler) matches(a, pattern term) term {
	if a.typ.Kind != schemas.String || pattern.typ.Kind != schemas.String || !pattern.constant {
		return c.failf("matches takes a string and a constant pattern")
	}
	re, err := regexp.Compile(pattern.eval().Str())
	if err != nil {
		return c.failf("%v", err)
	}
	return c.apply(schemas.Bool.Type(), func(vs []value) value {
		return schemas.BoolValue(c.frame.spend(len(vs[0].Str())) && re.MatchString(vs[0].Str()))
	}, a)
}

func (c *compiler) replace(_ string, args []term) term {
	return c.apply(schemas.String.Type(), func(vs []value) value {
		s, old, with := vs[0].Str(), vs[1].Str(), vs[2].Str()
		if !c.frame.spend(len(s) + strings.Count(s, old)*len(with)) {
			return value{}
		}
		return schemas.StringValue(strings.ReplaceAll(s, old, with))
	}, args...)
}

// indexOf counts characters, as len and slices do.
func (c *compiler) indexOf(_ string, args []term) term {
	return c.apply(schemas.Int.Type(), func(vs []value) value {
		before, _, found := strings.Cut(vs[0].Str(), vs[1].Str())
		if !c.frame.spend(len(before)) || !found {
			return schemas.IntValue(-1)
		}
		return schemas.IntValue(int64(utf8.RuneCountInString(before)))
	}, args...)
}

func (c *compiler) split(_ string, args []term) term {
	var items []value
	return c.apply(schemas.ListOf(schemas.String.Type()), func(vs []value) value {
		if !c.frame.spend(len(vs[0].Str())) {
			return value{}
		}
		items = items[:0]
		for part := range strings.SplitSeq(vs[0].Str(), vs[1].Str()) {
			items = append(items, schemas.StringValue(part))
		}
		return schemas.ListValue(items)
	}, args...)
}

func (c *compiler) join(_ string, args []term) term {
	var parts []string
	return c.apply(schemas.String.Type(), func(vs []value) value {
		parts = parts[:0]
		for _, item := range vs[0].Items() {
			if !item.IsNull() {
				parts = append(parts, item.Str())
			}
		}
		if !c.frame.spend(weight(vs[0]) + len(parts)*len(vs[1].Str())) {
			return value{}
		}
		return schemas.StringValue(strings.Join(parts, vs[1].Str()))
	}, append(args, literal(schemas.StringValue("")))[:2]...)
}
