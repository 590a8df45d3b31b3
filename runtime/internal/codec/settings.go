package codec

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// settings mirrors #Source in schemas/source.cue.
type settings struct {
	Format    string
	Columns   []string
	Prefix    string
	Separator string
	Decimal   string
	Skip      int
	Encoding  string
	Sheet     string
	Key       string
	Time      timeSettings
	Rate      float64
	Samples   *sampleSettings
	Fields    map[string]fieldSettings
}

type timeSettings struct {
	Field, Date, Unit, Start, Layout, Order, Repeated string
	Kafka                                             bool
}

type fieldSettings struct {
	Column, Path string
	Scale        *float64
	Offset       float64
}

// A SettingError is a mistake in a source's settings.
type SettingError struct {
	// Path leads from the source to the setting: {"fields", "x", "scale"}.
	Path    []string
	Message string
}

func (e *SettingError) Error() string { return strings.Join(e.Path, ".") + ": " + e.Message }

// Check lists the mistakes in a source's settings.
func Check(fields schemas.Fields, settings json.RawMessage, zone *time.Location) []*SettingError {
	_, mistakes := compile(fields, settings, zone)
	return mistakes
}

// source is what the settings come to. It does not change once compiled.
type source struct {
	settings
	fields schemas.Fields
	rules  []rule
	// inputs are the named columns or members that a record is made from.
	inputs []input
	// root holds the paths to those that are nested.
	root branch
	// sampleColumns gives the input of each value in a sample that is a list, or -1.
	sampleColumns []int
	// onTopics is the format as it is stated. Format itself only tells JSON from tables.
	onTopics  string
	separator byte
	clock     clock
	// named is the layout that the columns setting gives, if any.
	named *layout
}

// A rule is what is done to a field once it has been read.
type rule struct {
	// plain is set for a float that has neither a scale nor bounds.
	plain, scaled bool
	// A scale such as 0.001 is applied as a division, which rounds as the decimal does.
	times, over, plus float64
	fallback          schemas.Value
}

func (r *rule) apply(x float64) float64 { return float64(x*r.times/r.over) + r.plus }

// An input is a column or JSON member. One may serve as a field and as the key or time.
type input struct {
	// name is the column's, and member the name or path in JSON.
	name, member    string
	role            role
	slot            int // of the field, or -1
	key, time, date bool
	required        bool
}

type compiler struct {
	*source
	mistakes []*SettingError
}

func (c *compiler) fail(message string, path ...string) {
	c.mistakes = append(c.mistakes, &SettingError{path, message})
}

func compile(fields schemas.Fields, raw json.RawMessage, zone *time.Location) (*source, []*SettingError) {
	c := compiler{source: &source{fields: fields}}
	if len(raw) > 0 {
		if err := json.Unmarshal(raw, &c.settings); err != nil {
			return nil, []*SettingError{{Message: err.Error()}}
		}
	}
	if c.onTopics = c.Format; c.Format != "json" && c.Format != "csv" {
		c.Format = ""
	}
	c.compileRules()
	c.compileInputs()
	c.compileSamples()
	c.compilePaths()
	c.compileClock(zone)
	c.compileText()
	return c.source, c.mistakes
}

func (c *compiler) compileRules() {
	for _, name := range slices.Sorted(maps.Keys(c.Fields)) {
		if c.fields.Index(name) < 0 {
			c.fail(fmt.Sprintf("the schema has no field %q%s", name, suggest.Hint(name, c.fields.Names())), "fields", name)
		}
	}
	c.rules = make([]rule, len(c.fields))
	for i := range c.fields {
		f, r := &c.fields[i], &c.rules[i]
		var err error
		if r.fallback, err = f.Type.FromNative(nil); err != nil {
			c.fail("its default: "+err.Error(), "schema", f.Name)
		}
		if set := c.Fields[f.Name]; set.Scale != nil || set.Offset != 0 {
			c.compileScale(f, r, set)
		}
		r.plain = f.Type.Kind == schemas.Float && f.Type.Limits == nil && !r.scaled
	}
}

func (c *compiler) compileScale(f *schemas.Field, r *rule, set fieldSettings) {
	r.scaled, r.times, r.over, r.plus = true, 1, 1, set.Offset
	setting := "offset"
	if set.Scale != nil {
		r.times, setting = *set.Scale, "scale"
	}
	switch kind := f.Type.Kind; {
	case r.times == 0:
		c.fail("a scale of 0 would erase every reading", "fields", f.Name, setting)
	case kind == schemas.Int && (r.times != math.Trunc(r.times) || r.plus != math.Trunc(r.plus)):
		c.fail(fmt.Sprintf("this gives fractions, but %q is an int; declare it as number", f.Name), "fields", f.Name, setting)
	case kind == schemas.Bool, kind == schemas.String, kind == schemas.List, kind == schemas.Struct:
		c.fail(fmt.Sprintf("only numbers can be scaled, and %q is a %s", f.Name, f.Type), "fields", f.Name, setting)
	}
	if over := math.Round(1 / r.times); over != 0 && 1/over == r.times {
		r.times, r.over = 1, over
	}
}

// size is the number of numbers in a vector or matrix, or 0 if that is not fixed.
func size(t *schemas.Type) int { return max(t.Rows, 1) * t.Cols }

func manyNumbers(t *schemas.Type) bool { return t.Kind == schemas.Vector || t.Kind == schemas.Matrix }

func (c *compiler) compileInputs() {
	for i, f := range c.fields {
		in := c.input(c.Fields[f.Name].Column, f.Name)
		if in.slot >= 0 {
			c.fail(fmt.Sprintf("%q is already read into field %q; copy it with a map node", in.name, c.fields[in.slot].Name), "fields", f.Name, "column")
		}
		in.member = cmp.Or(c.Fields[f.Name].Path, in.name)
		in.slot, in.required = i, !f.Type.Optional && c.rules[i].fallback.IsNull()
	}
	key := c.input(c.Key, "key")
	key.key, key.required = true, key.required || c.Key != ""
	when := c.input(c.Time.Field, "time")
	when.time, when.required = true, when.required || c.Rate == 0
	if when.key {
		c.fail(fmt.Sprintf("%q cannot be both the key and the time", when.name), "key")
	}
	if c.Time.Date != "" {
		date := c.input(c.Time.Date, "")
		date.date, date.required = true, true
		if date.time {
			c.fail("this is the time's own column; leave date out", "time", "date")
		}
	}
}

// input finds or adds the input of a name, or of the usual name if none is stated.
func (c *compiler) input(name, usual string) *input {
	if name == "" {
		name = usual
	}
	i := slices.IndexFunc(c.inputs, func(in input) bool { return in.name == name })
	if i < 0 {
		i, c.inputs = len(c.inputs), append(c.inputs, input{name: name, member: name, slot: -1})
	}
	return &c.inputs[i]
}

func (c *compiler) compileClock(zone *time.Location) {
	if zone == nil {
		zone = time.UTC
	}
	c.clock = clock{unit: unitDigits["ms"], order: c.Time.Order, local: localTime{zone: zone, repeated: c.Time.Repeated}}
	if c.Time.Unit != "" {
		c.clock.unit = unitDigits[c.Time.Unit]
	}
	if c.Time.Start != "" {
		start, err := c.clock.spelled([]byte(c.Time.Start))
		if err != nil {
			c.fail(fmt.Sprintf(`%q is not a clear date and time; write it like "2024-03-01T08:00:00Z"`, c.Time.Start), "time", "start")
		}
		c.clock.start, c.clock.relative = start, true
	}
	if c.Time.Layout != "" {
		var err error
		if c.clock.layout, err = parseLayout(c.Time.Layout); err != nil {
			c.fail(err.Error(), "time", "layout")
		}
	}
	if c.Rate != 0 && (c.Rate < 1e-6 || c.Rate > 1e9) {
		c.fail("must be between 0.000001 and 1000000000 samples a second", "rate")
	}
}

func (c *compiler) compileText() {
	switch s := c.Separator; {
	case s == "":
	case len(s) == 1 && strings.ContainsAny(s, ",;\t |:/~^!"):
		c.separator = s[0]
	default:
		c.fail(fmt.Sprintf(`%q cannot separate cells; use one character, such as ",", ";", "\t" or " "`, s), "separator")
	}
	if err := textfile.CheckEncoding(c.Encoding); err != nil {
		c.fail(err.Error(), "encoding")
	}
	switch {
	case c.Samples != nil && (c.Format == "csv" || c.onTopics == "senml"):
		c.fail(fmt.Sprintf("samples are lists in a message, which the format %q does not have", c.onTopics), "samples")
	case c.Columns != nil && c.Format == "json":
		c.fail(`JSON has no columns; leave out format to accept both JSON and text lines`, "columns")
	case c.Columns != nil:
		c.compileColumns()
	case c.Prefix != "":
		c.fail("lines picked by a prefix have no header; name their columns with `columns`", "prefix")
	}
}

func (c *compiler) compileColumns() {
	c.named = &layout{}
	// A header is often pasted in, so its names are matched as they are in a file.
	for i, name := range c.Columns {
		exact := slices.ContainsFunc(c.inputs, func(in input) bool { return in.name == name })
		at := slices.IndexFunc(c.inputs, func(in input) bool {
			return textfile.Fold(in.name) == textfile.Fold(name) && !slices.Contains(c.Columns, in.name)
		})
		if !exact && at >= 0 && name != "_" {
			c.Columns[i] = c.inputs[at].name
		}
	}
	for i, name := range c.Columns {
		at := slices.IndexFunc(c.inputs, func(in input) bool { return in.name == name })
		if at < 0 {
			c.named.width++
			continue
		}
		if slices.Index(c.Columns, name) < i {
			c.fail(fmt.Sprintf(`%q is named twice; write "_" for a column that is not read`, name), "columns")
		}
		col := column{input: c.inputs[at], first: c.named.width, count: 1}
		if col.slot >= 0 && manyNumbers(&c.fields[col.slot].Type) {
			if col.count = size(&c.fields[col.slot].Type); i == len(c.Columns)-1 {
				col.count = restOfRow
			} else if col.count == 0 {
				c.fail(fmt.Sprintf("%q has no fixed size, so it must be the last column", name), "columns")
			}
		}
		c.named.columns = append(c.named.columns, col)
		c.named.width += max(col.count, 1)
	}
	for _, in := range c.inputs {
		switch {
		case !in.required || slices.Contains(c.Columns, in.name) || in.time && c.Time.Kafka:
		case in.time:
			c.fail(fmt.Sprintf("no column is named %q; name one, or set time.field, or give a sample `rate`", in.name), "columns")
		default:
			c.fail(fmt.Sprintf("no column is named %q (the names are %s)", in.name, strings.Join(c.Columns, ", ")), "columns")
		}
	}
}
