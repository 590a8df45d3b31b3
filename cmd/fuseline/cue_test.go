package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"cuelang.org/go/cue/cuecontext"
	"cuelang.org/go/cue/errors"
	"cuelang.org/go/cue/load"
)

// TestExportedSchemas vets sites with the cue tool or, where that is missing, with the library that it is made of.
func TestExportedSchemas(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if out, err := exec.Command("fuseline", "schemas", dir).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	vet := func(text string) string {
		if err := os.WriteFile(filepath.Join(dir, "site.cue"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		files := []string{"site.cue", "cue.mod/fuseline.cue"}
		if _, err := exec.LookPath("cue"); err != nil {
			inst := load.Instances(files, &load.Config{Dir: dir, Env: []string{"CUE_REGISTRY=none"}})[0]
			return errors.Details(cuecontext.New().BuildInstance(inst).Validate(), nil)
		}
		cmd := exec.Command("cue", append([]string{"vet", "-c=false"}, files...)...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "CUE_REGISTRY=none")
		out, err := cmd.CombinedOutput()
		if err != nil {
			return string(out) + err.Error()
		}
		return ""
	}
	sites, _ := filepath.Glob("../../testdata/v1/*/site.cue")
	for _, site := range append(sites, "../../pipelines/sites/demo.cue") {
		text, err := os.ReadFile(site)
		if got := vet(string(text)); err != nil || got != "" {
			t.Errorf("%s: %v\n%s", site, err, got)
		}
	}
	for mistake, want := range map[string]string{
		`nodes: n: {op: "smoth", from: "a"}`:                                                 "nodes.n.op: unknown operator",
		`nodes: n: {op: "smooth", from: "a", cuont: 3}`:                                      "nodes.n.cuont: field not allowed",
		`nodes: g: {op: "graph", from: "a", nodes: n: {op: "smooth", from: "in", count: 0}}`: "nodes.g.nodes.n.count: invalid value 0",
		`sources: a: topik: "a"`:                                                             "sources.a.topik: field not allowed",
		`lateness: "soon"`:                                                                   "lateness",
	} {
		if got := vet("name: \"site\"\nsources: a: schema: x: number\n" + mistake); !strings.Contains(got, want) {
			t.Errorf("%s: got %q, want %q", mistake, got, want)
		}
	}
}
