package rejects

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/report"
)

// A Tally counts rejects by source and reason. Reasons that differ only in their values count as one.
type Tally struct {
	index  map[kind]*group
	groups []*group
	// Count is that of all the rejects.
	Count int
}

type kind struct {
	source, pattern string
	cause           engine.Cause
}

type group struct {
	count, resent int
	last          Entry
}

// values matches the quoted text and the numbers of a reason, with the word before a name.
var values = regexp.MustCompile(`((?:field|node|source|from) )?"(?:[^"\\]|\\.)*"(?:\.\.\.)?|[-+]?\d[\w.:+-]*`)

// Add counts a reject.
func (t *Tally) Add(e *Entry) {
	const mostGroups = 1000
	k := kind{e.Source, values.ReplaceAllStringFunc(e.Reason, func(match string) string {
		if strings.Index(match, `"`) > 0 {
			return match // a name
		}
		return "*"
	}), e.Cause}
	if t.index[k] == nil && len(t.groups) >= mostGroups {
		k.pattern = ""
	}
	g := t.index[k]
	if g == nil {
		if g = new(group); t.index == nil {
			t.index = map[kind]*group{}
		}
		t.index[k], t.groups = g, append(t.groups, g)
	}
	t.Count++
	if g.count++; e.Resent {
		g.resent++
	}
	g.last = *e
	g.last.Raw, g.last.RawBase64 = "", nil
}

// Page lists the reasons, the commonest first, each as its last reject gave it.
func (t *Tally) Page(title string) report.Page {
	if len(t.groups) == 0 {
		return report.Page{Title: title}
	}
	slices.SortStableFunc(t.groups, func(a, b *group) int { return b.count - a.count })
	table := report.Table{Header: []string{"count", "resent", "source", "cause", "last at", "last from", "last reason"}}
	for _, g := range t.groups {
		e := &g.last
		table.Row(g.count, g.resent, cmp.Or(e.Source, "-"), e.Cause, e.Time.Format(time.RFC3339), cmp.Or(e.Origin, "-"), e.Reason)
	}
	if t.groups[0].last.Time.IsZero() { // from a file
		trim := func(row []string) []string { return []string{row[0], row[2], row[3], row[5], row[6]} }
		table.Header = trim(table.Header)
		for i, row := range table.Rows {
			table.Rows[i] = trim(row)
		}
	}
	return report.Page{Title: title, Sections: []report.Section{{Blocks: []report.Block{table}}}}
}
