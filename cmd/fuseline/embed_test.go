package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// TestExamplesInAModuleOfTheirOwn builds examples/ where only the public API can be
// reached. A workspace stands in for `go get`, so that nothing is fetched or compiled twice.
func TestExamplesInAModuleOfTheirOwn(t *testing.T) {
	if testing.Short() {
		t.Skip("links three programs")
	}
	t.Parallel()
	root, err := filepath.Abs("../..")
	dir := t.TempDir()
	for _, err := range []error{
		err, os.CopyFS(dir, os.DirFS(filepath.Join(root, "examples"))),
		os.WriteFile(filepath.Join(dir, "go.mod"), []byte("module site.example/own\n\ngo 1.26.0\n"), 0o600),
		os.WriteFile(filepath.Join(dir, "go.work"), fmt.Appendf(nil, "go 1.26.0\n\nuse .\nuse %q\n", root), 0o600),
	} {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, step := range [][2]string{
		{"go build -ldflags=-s -o bin/ ./...", ""},
		{"bin/program", "ada fall firing\n"},
		{"bin/streams", "message:2 malformed\nada fast firing\nada fast resolved\n"},
		{"bin/operator test -v operator/site.cue", "small steps add up"},
		{"bin/operator operators deadband", "The least change."},
	} {
		words := strings.Fields(step[0])
		cmd := exec.Command(filepath.FromSlash(words[0]), words[1:]...)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), "GOWORK="+filepath.Join(dir, "go.work"))
		if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), step[1]) {
			t.Fatalf("%s: %v; want %q in:\n%s", step[0], err, step[1], out)
		}
	}
	if text, _ := os.ReadFile(filepath.Join(dir, "operator", "main.go")); bytes.Count(text, []byte("\n")) >= 50 {
		t.Error("the manual promises an operator in under 50 lines of Go")
	}
}
