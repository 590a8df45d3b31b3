package main

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/fuseline/fuseline/"

type layer struct{ packages, may string }

const (
	families = `operators/\w+`
	kernels  = `operators/internal/.*`
	basics   = `schemas|internal/.*`
)

// layers say what each package may import from this module. The first that matches counts.
var layers = []layer{
	{basics + `|pipelines`, ``},
	{`operators`, basics + `|operators/internal/expression`},
	{`operators/all`, families},
	{kernels + `|` + families, basics + `|operators|` + kernels},
	{`runtime/graph`, basics + `|operators|pipelines`},
	{`runtime/engine`, basics + `|operators|runtime/graph`},
	{`runtime/pipetest`, basics + `|operators|runtime/(graph|engine)`},
	{`runtime/cli|runtime/internal/.*`, basics + `|operators|pipelines|runtime/(graph|engine|internal/.*)`},
	{`cmd/fuseline|examples/.*`, `schemas|operators|operators/all|runtime/(graph|engine|cli)`},
}

// Operators and the engine do no I/O. The golden package is a helper of tests.
const (
	pure    = `schemas|operators(/.*)?|runtime/engine`
	impure  = `os(/.*)?|net(/.*)?|syscall|log(/.*)?|.*kafka.*|.*franz-go.*`
	helpers = `operators/internal/golden`
)

func is(pattern, name string) bool {
	return regexp.MustCompile(`^(` + pattern + `)$`).MatchString(name)
}

func TestImportsRunOneWay(t *testing.T) {
	root, seen := os.DirFS("../.."), map[[2]string]bool{}
	err := fs.WalkDir(root, ".", func(file string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && slices.Contains([]string{".git", "bench", "dist", "scripts", "testdata"}, entry.Name()) {
			return fs.SkipDir
		}
		if err != nil || path.Ext(file) != ".go" || strings.HasSuffix(file, "_test.go") {
			return err
		}
		text, _ := fs.ReadFile(root, file) // an empty text does not parse
		parsed, err := parser.ParseFile(token.NewFileSet(), file, text, parser.ImportsOnly)
		for _, spec := range parsed.Imports {
			if edge := [2]string{path.Dir(file), strings.Trim(spec.Path.Value, `"`)}; !seen[edge] {
				if seen[edge] = true; !allowed(edge[0], edge[1]) {
					t.Errorf("%s must not import %s", file, edge[1])
				}
			}
		}
		return err
	})
	if err != nil || !seen[[2]string{"runtime/engine", module + "runtime/graph"}] {
		t.Fatalf("the packages were not read: %v", err)
	}
	for from, to := range map[string]string{
		"runtime/graph": module + "runtime/engine", "runtime/internal/worker": module + "operators/core", "operators/care": module + "operators/core",
		"runtime/internal/site": module + "runtime/cli", "operators/core": "net/http", "elsewhere": module + "schemas",
	} {
		if allowed(from, to) {
			t.Errorf("the rules let %s import %s", from, to)
		}
	}
}

func allowed(from, to string) bool {
	own, ok := strings.CutPrefix(to, module)
	if !ok {
		return !is(pure, from) || !is(impure, to) || is(helpers, from)
	}
	i := slices.IndexFunc(layers, func(l layer) bool { return is(l.packages, from) })
	return i >= 0 && is(layers[i].may, own)
}
