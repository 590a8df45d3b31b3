package graph_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

const site = `name: "site"
sources: pulse: schema: bpm: int
nodes: fast: {op: "alert", from: "pulse", when: "bpm > 100", kind: "fast", severity: "warning", message: "Pouls élevé"}
sinks: alerts: from: "fast"
`

func load(t *testing.T, text string) (*graph.Plan, error) {
	path := filepath.Join(t.TempDir(), "site.cue")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return graph.Load(path, graph.Options{})
}

func TestTheVersionIgnoresHowAFileIsSavedOrCommented(t *testing.T) {
	want, windows := pipetest.Plan(t, site).Version, strings.ReplaceAll(site, "\n", "\r\n")
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)
	for name, text := range map[string]string{"CR LF": windows, "a byte-order mark": "\ufeff" + windows, "UTF-16": utf16, "a comment": "// Ward A\n" + site} {
		if plan, err := load(t, text); err != nil || plan.Version != want {
			t.Errorf("with %s: %v, %v", name, plan, err)
		}
	}
	if pipetest.Plan(t, strings.Replace(site, "100", "101", 1)).Version == want {
		t.Error("another threshold gives the same version")
	}
}

func TestACodePageIsRefusedWithItsPlace(t *testing.T) {
	text, _ := charmap.Windows1252.NewEncoder().String(site)
	if _, err := load(t, text); err == nil || !strings.Contains(err.Error(), "site.cue:3:") || !strings.Contains(err.Error(), "save the file as UTF-8") {
		t.Errorf("got %v", err)
	}
}

func TestEveryShippedPipelineComesBackFromItsVersion(t *testing.T) {
	for _, name := range graph.Shipped() {
		plan, err := graph.Load(name, graph.Options{})
		if err != nil {
			t.Fatal(err)
		}
		again, err := graph.Unmarshal(plan.Marshal())
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if changes := graph.Compare(plan, again); len(changes) > 0 || again.Version != plan.Version {
			t.Errorf("%s: version %s became %s: %v", name, plan.Version, again.Version, changes)
		}
	}
}

func TestAVersionFromANewerReleaseIsRefused(t *testing.T) {
	if _, err := graph.Unmarshal([]byte(`{"format":2}`)); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Errorf("got %v", err)
	}
}

func TestGraphsNestAndAreFlattenedInOrder(t *testing.T) {
	plan := pipetest.Plan(t, `
		sources: a: schema: v: int
		nodes: after: {op: "filter", from: "outer.inner.first", where: "v > 0"}
		nodes: outer: {op: "graph", from: "a", nodes: inner: {op: "graph", from: "in", nodes: {
			second: {op: "filter", from: "first", where: "v > 2"}
			first: {op: "filter", from: "in", where: "v > 1"}
		}}}
		sinks: out: from: ["outer", "after"]`)
	var got []string
	for _, n := range plan.Nodes {
		got = append(got, n.From[0].Name+">"+n.Name)
	}
	const want = "[a>outer.inner.first outer.inner.first>after outer.inner.first>outer.inner.second] outer.inner.second"
	if got := fmt.Sprint(got, " ", plan.Sinks[0].From); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
