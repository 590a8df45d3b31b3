package reference_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/cuecontext"
	"cuelang.org/go/cue/format"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/cases"
	"github.com/fuseline/fuseline/runtime/internal/reference"
)

var update = flag.Bool("update", false, "write docs/operators, and the state fixtures that are missing")

const updateCommand = "go test ./runtime/internal/reference -update"

var (
	nodesPath = cue.ParsePath("nodes")
	rounded   = regexp.MustCompile(`[0-9]\.[0-9]`)
)

var described = sync.OnceValues(reference.All)

func all(t *testing.T) []reference.Operator {
	ops, err := described()
	if err != nil || len(ops) == 0 {
		t.Fatalf("%d operators: %v", len(ops), err)
	}
	return ops
}

// whole turns an example into a pipeline with a case. Its output is that of its last
// node, and its numbers are rounded to three decimals unless it states a tolerance.
func whole(op reference.Operator) string {
	last := ""
	example := cuecontext.New().CompileString(op.Pipeline)
	for fields, _ := example.LookupPath(nodesPath).Fields(); fields != nil && fields.Next(); {
		last = fields.Selector().Unquoted()
	}
	records := strings.ReplaceAll("\n"+op.Records, "\noutput:", "\nexpect: out:")
	if _, output, _ := strings.Cut(records, "\nexpect:"); !strings.Contains(records, "\ntolerance:") && rounded.MatchString(output) {
		records += "tolerance: 0.001\n"
	}
	text := fmt.Sprintf("name: \"example\"\n%ssinks: out: from: %q\n\ntests: example: {%s}\n", op.Pipeline, last, records)
	if formatted, err := format.Source([]byte(text)); err == nil {
		return string(formatted)
	}
	return text
}

func load(t *testing.T, text string) (*graph.Plan, cases.Case) {
	t.Helper()
	plan, err := graph.Parse("example.cue", text, graph.Options{})
	if err != nil {
		t.Fatalf("the example does not load:\n%v\n%s", err, text)
	}
	list, err := cases.Parse(plan)
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return plan, list[0]
}

func TestThePagesAreUpToDate(t *testing.T) {
	dir := filepath.Join("..", "..", "..", "docs", "operators")
	pages := reference.Markdown(all(t), whole)
	for name, want := range pages {
		path := filepath.Join(dir, name)
		if *update {
			write(t, path, []byte(want))
		}
		if got, _ := os.ReadFile(path); strings.ReplaceAll(string(got), "\r\n", "\n") != want {
			t.Errorf("docs/operators/%s is out of date; run\n\t%s", name, updateCommand)
		}
	}
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if pages[entry.Name()] == "" {
			t.Errorf("docs/operators/%s describes no family; remove it", entry.Name())
		}
	}
}

func write(t *testing.T, path string, data []byte) {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestEveryOperatorSaysWhatItDoesGivesAndKeeps(t *testing.T) {
	for _, op := range all(t) {
		doc := strings.Join(op.Doc, " ")
		if op.Summary == "" || !strings.Contains(doc, "Output") || !strings.Contains(doc, "State") {
			t.Errorf(`%s: the comment on #Operator should say what it does, then "Output: ..." and "State: ..."`, op.Name)
		}
	}
}
