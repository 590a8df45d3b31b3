package starter

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// A guess is a source as lines of CUE. Doubts are what the data cannot settle.
type guess struct {
	*Sample
	settings, schema, fields, doubts []string
	// left are the columns that are to be fields.
	left []*column
}

// doubt adds a setting that the user must look at, with a comment that says why.
func (g *guess) doubt(setting, why string) {
	g.settings, g.doubts = append(g.settings, setting+" // "+why), append(g.doubts, strings.TrimPrefix(setting, "// ")+": "+why)
}

func (s *Sample) guess() (*guess, error) {
	g := &guess{Sample: s, left: slices.Clone(s.columns)}
	if s.senml {
		s.format = "senml"
	}
	if s.format != "" {
		g.settings = append(g.settings, "format: "+quote(s.format))
	}
	if s.headerless {
		var names []string
		for _, c := range s.columns {
			names = append(names, quote(c.name))
		}
		g.doubt("columns: ["+strings.Join(names, ", ")+"]", "there is no header; name them here and in the schema")
	}
	if !s.senml {
		g.findKey()
		g.findTime()
		g.take("sink") // of a replay's output
	}
	used := map[string]bool{"key": true, "time": true, "sink": true}
	for _, c := range g.left {
		g.addField(c, used)
	}
	if len(g.schema) == 0 {
		return nil, errors.New("it has no values beside the key and the time")
	}
	return g, nil
}

// lastName is a column's name without its path and unit.
func lastName(c *column) (name, unit string) {
	if name = c.name; c.nested {
		name = name[strings.LastIndexByte(name, '.')+1:]
	}
	return textfile.CutUnit(name)
}

// take removes and returns the column of single values that has the first of some names.
func (g *guess) take(names ...string) *column {
	for _, wanted := range names {
		if c := g.takeIf(func(c *column) bool { name, _ := lastName(c); return textfile.Fold(name) == wanted }); c != nil {
			return c
		}
	}
	return nil
}

func (g *guess) takeIf(fits func(*column) bool) *column {
	i := slices.IndexFunc(g.left, func(c *column) bool { return len(c.cells) > 0 && fits(c) })
	if i < 0 {
		return nil
	}
	c := g.left[i]
	g.left = slices.Delete(g.left, i, i+1)
	return c
}

func (g *guess) findKey() {
	if c := g.take("key"); c != nil {
		if c.nested {
			g.settings = append(g.settings, "key: "+quote(c.name))
		}
		return
	}
	if g.keyed {
		return
	}
	var names []string
	for _, name := range strings.Fields("resident patient subject person user device tag") {
		names = append(names, name, name+"id")
	}
	if c := g.take(names...); c != nil {
		g.doubt("key: "+quote(c.name), "a guess at who or what each record is about")
	} else if g.topic != "" {
		g.doubt(`// key: "NAME"`, "the messages have no Kafka key; name the member that says who each is about")
	}
}

var (
	spelledTime = regexp.MustCompile(`^\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}([ T_]|$)`)
	timeOfDay   = regexp.MustCompile(`^\d{1,2}:\d\d`)
	epochMillis = regexp.MustCompile(`^1\d{12}$`)
)

func (g *guess) findTime() {
	c := g.take("time", "timestamp", "datetime", "ts", "t", "epoch", "timems", "millis")
	if c == nil {
		c = g.takeIf(func(c *column) bool {
			return spelledTime.MatchString(c.cells[0]) || epochMillis.MatchString(c.cells[0])
		})
	}
	g.findSamples(c)
	switch {
	case c == nil && g.topic != "" && g.samplesPath == "":
		g.doubt("time: kafka: true", "no time was found, so records take the time of their arrival")
		return
	case c == nil:
		g.doubt("rate: 1", "no time was found; put the samples a second here")
		return
	}
	name, unit := lastName(c)
	if textfile.Fold(name) != "time" || c.nested || unit != "" {
		g.settings = append(g.settings, "time: field: "+quote(c.name))
	}
	if timeOfDay.MatchString(c.cells[0]) {
		if date := g.takeIf(func(c *column) bool { return spelledTime.MatchString(c.cells[0]) }); date != nil {
			g.settings = append(g.settings, "time: date: "+quote(date.name))
		}
	}
	x, err := strconv.ParseFloat(strings.Replace(c.cells[len(c.cells)-1], ",", ".", 1), 64)
	switch unit = strings.ToLower(unit); {
	case err != nil:
	case slices.Contains([]string{"s", "ms", "us", "ns"}, unit):
		g.settings = append(g.settings, "time: unit: "+quote(unit))
	case x >= 1e17:
		g.settings = append(g.settings, `time: unit: "ns"`)
	case x >= 1e14:
		g.settings = append(g.settings, `time: unit: "us"`)
	case x >= 1e11:
	case x >= 1e9 && x < 4e9:
		g.settings = append(g.settings, `time: unit: "s"`)
	case slices.ContainsFunc(c.cells, func(cell string) bool { return strings.ContainsAny(cell, ".,") }):
		g.doubt(`time: unit: "s"`, "a guess, as the times count from a start of their own")
	default:
		g.doubt(`time: unit: "ms"`, "a guess, as the times count from a start of their own")
	}
}

func (g *guess) findSamples(time *column) {
	if g.samplesPath == "" {
		return
	}
	g.settings = append(g.settings, "samples: path: "+quote(g.samplesPath))
	if time == nil || time.inSample {
		return
	}
	if rate := g.take("rate", "hz", "fs", "samplerate", "frequency"); rate != nil {
		g.settings = append(g.settings, "samples: rate: "+quote(rate.name))
	} else {
		g.doubt("rate: 1", "a message holds many samples; put the samples a second here")
	}
}

// identifier spells a name so that an expression can use it.
func identifier(name string) string {
	name = strings.Map(func(r rune) rune {
		if unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFKD.String(name))
	name = strings.Trim(strings.ReplaceAll(notInNames.ReplaceAllString(name, "_"), "-", "_"), "_")
	if name != "" && name[1:] == strings.ToLower(name[1:]) || name == strings.ToUpper(name) || strings.Contains(name, "_") {
		name = strings.ToLower(name)
	}
	if !plainLabel.MatchString(name) {
		name = "v" + name
	}
	return name[:min(len(name), 60)]
}

func (g *guess) addField(c *column, used map[string]bool) {
	bare, unit := lastName(c)
	name := identifier(bare)
	if used[name] && c.nested {
		name = identifier(c.name)
	}
	for n, stem := 2, name; used[name] || cueWords.MatchString(name); n++ {
		name = fmt.Sprint(stem, n)
	}
	used[name] = true
	switch {
	case c.nested || g.senml && name != c.name:
		g.fields = append(g.fields, fmt.Sprintf("%s: path: %s", name, quote(c.name)))
	case !strings.EqualFold(name, bare) || unit != "" && !plainUnit.MatchString(schemas.CanonicalUnit(unit)):
		g.fields = append(g.fields, fmt.Sprintf("%s: column: %s", name, quote(c.name)))
	}
	kind, gaps := c.kind()
	if c.inSample && c.present < g.samples || !c.inSample && c.present < g.records || gaps || g.senml && len(g.columns) > 1 {
		name += "?"
	}
	if unit = schemas.CanonicalUnit(cmp.Or(unit, c.unit)); plainUnit.MatchString(unit) && strings.Contains(kind, "number") {
		kind += " @unit(" + unit + ")"
	}
	g.schema = append(g.schema, name+": "+kind)
}

var (
	plainUnit = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9/]*$`)
	noValue   = regexp.MustCompile(`(?i)^(na|n/a|#n/a|nan|null|none|-)$`)
	truth     = regexp.MustCompile(`(?i)^(true|false|yes|no)$`)
	// A number with leading zeros, or too long for a float, is a name.
	numberedName = regexp.MustCompile(`^(0\d+|\d{16,}|\d+(\.\d+){3})$`)
)

// kind returns the column's type in CUE, and whether some cells say that they have no value.
// One damaged cell in ten does not make numbers text.
func (c *column) kind() (kind string, gaps bool) {
	var numbers, truths, values int
	for _, cell := range c.cells {
		switch {
		case noValue.MatchString(cell):
			continue
		case numberedName.MatchString(cell):
			return "string", false
		case numeric.MatchString(cell):
			numbers++
		case truth.MatchString(cell):
			truths++
		}
		values++
	}
	switch gaps = values < len(c.cells); {
	case c.list != "":
		return c.list, gaps
	case len(c.cells) == 0 && c.present > 0:
		return "[...number]", false // every list was empty
	case values > 0 && 10*numbers >= 9*values:
		return "number", gaps
	case values > 0 && truths == values:
		return "bool", gaps
	}
	return "string", false
}
