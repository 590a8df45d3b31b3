package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// TestVersion1PipelinesGiveTheSameOutput replays each folder of testdata/v1: site.cue
// over input/SOURCE.*, against output.jsonl. A later release may add sinks and fields.
func TestVersion1PipelinesGiveTheSameOutput(t *testing.T) {
	sites, _ := filepath.Glob("../../testdata/v1/*/site.cue")
	if len(sites) == 0 {
		t.Fatal("there are no sites")
	}
	for _, site := range sites {
		dir := filepath.Dir(site)
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			printed, frozen := replayFolder(t, dir), filepath.Join(dir, "output.jsonl")
			text, err := os.ReadFile(frozen)
			if errors.Is(err, fs.ErrNotExist) {
				t.Fatalf("writing %s (error: %v); read it before you commit it", frozen, os.WriteFile(frozen, printed, 0o644))
			}
			want, got := streams(t, text), streams(t, printed)
			if len(want) == 0 {
				t.Fatalf("%s is empty (%v)", frozen, err)
			}
			for sink, keys := range want {
				for key, records := range keys {
					for i, r := range got[sink][key][:min(len(records), len(got[sink][key]))] {
						maps.DeleteFunc(r, func(field string, _ any) bool { _, known := records[i][field]; return !known })
					}
				}
				// Some processors fuse a multiplication with an addition, which moves the last digits.
				if diff := cmp.Diff(keys, got[sink], cmpopts.EquateApprox(1e-6, 1e-9)); diff != "" {
					t.Errorf("sink %s (-version 1, +now):\n%.2000s", sink, diff)
				}
			}
		})
	}
}

// replayFolder leaves out the sink "view", which holds whole frames for the console to draw.
func replayFolder(t *testing.T, dir string) (printed []byte) {
	cmd := exec.Command("fuseline", "replay", filepath.Join(dir, "site.cue"))
	inputs, _ := filepath.Glob(filepath.Join(dir, "input", "*"))
	for _, input := range inputs {
		source, _, _ := strings.Cut(filepath.Base(input), ".")
		cmd.Args = append(cmd.Args, "--input", source+"="+input)
	}
	var log strings.Builder
	cmd.Stderr = &log
	out, err := cmd.Output()
	if err != nil && cmd.ProcessState.ExitCode() != 3 { // some inputs hold a bad record
		t.Fatalf("%v\n%s", err, &log)
	}
	for line := range bytes.Lines(out) {
		if !bytes.HasPrefix(line, []byte(`{"sink":"view"`)) {
			printed = append(printed, line...)
		}
	}
	return printed
}

// streams sorts records by sink and key, within which their order is promised.
func streams(t *testing.T, text []byte) map[any]map[any][]map[string]any {
	sinks := map[any]map[any][]map[string]any{}
	for line := range bytes.Lines(text) {
		var r map[string]any
		if err := json.Unmarshal(line, &r); err != nil {
			t.Fatal(err)
		}
		if sinks[r["sink"]] == nil {
			sinks[r["sink"]] = map[any][]map[string]any{}
		}
		sinks[r["sink"]][r["key"]] = append(sinks[r["sink"]][r["key"]], r)
	}
	return sinks
}
