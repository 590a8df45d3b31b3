package main

import (
	"os/exec"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/runtime/graph"
)

// TestShippedPipelines loads each pipeline from the binary, with every check, and runs its cases.
func TestShippedPipelines(t *testing.T) {
	for _, name := range graph.Shipped() {
		t.Run(strings.TrimPrefix(name, "pipelines/"), func(t *testing.T) {
			t.Parallel()
			cmd := exec.Command("fuseline", "test", name) // TestMain has put it on the path
			cmd.Dir = t.TempDir()
			if out, err := cmd.CombinedOutput(); err != nil && !strings.Contains(string(out), "there is no case to run") {
				t.Errorf("fuseline test %s: %v\n%s", name, err, out)
			}
		})
	}
}
