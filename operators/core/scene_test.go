package core

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
)

// scene tests one node, "n", which reads the source "in" unless it says otherwise.
//
// Each line of input is a record, "TIME [@KEY] [SOURCE:] FIELD=JSON...", or "wait
// DURATION", or "swap" to the next node of swaps. The line "end" makes the input a
// file; otherwise it is played live, and again with a restart after every line.
type scene struct {
	schema, sources, settings string
	node                      string
	swaps                     []string
	input                     string
	// show lists the fields that want has, if not all. Alert ids read #1, #2 and so on.
	show, want string
	// counts are the node's counters that are not 0, and rejects a part of each reject's reason.
	counts  string
	rejects []string
}

func (s scene) text(node string) string {
	if !strings.Contains(node, "from:") {
		node += `, from: "in"`
	}
	if s.sources == "" {
		s.sources = "in: schema: {" + s.schema + "}"
	}
	return fmt.Sprintf("%s\nsources: {%s}\nnodes: n: {%s}\nsinks: out: from: \"n\"", s.settings, s.sources, node)
}

func (s scene) check(t *testing.T) {
	t.Helper()
	plans := []*graph.Plan{pipetest.Plan(t, s.text(s.node))}
	for _, node := range s.swaps {
		plans = append(plans, pipetest.Plan(t, s.text(node)))
	}
	want := strings.Join(lines(s.want), "\n")
	run := s.play(t, plans, false)
	if got := s.print(run.Results); got != want {
		t.Fatalf("got:\n%s\nwant:\n%s\nrejects: %v", got, want, run.Rejects)
	}
	var counts []string
	for _, c := range run.Stats().Nodes[0].Counters {
		if c.N > 0 {
			counts = append(counts, fmt.Sprint(c.Name, "=", c.N))
		}
	}
	if got := strings.Join(counts, " "); got != s.counts {
		t.Errorf("counted %q, want %q", got, s.counts)
	}
	if len(run.Rejects) != len(s.rejects) {
		t.Fatalf("rejected %v, want %q", run.Rejects, s.rejects)
	}
	for i, r := range run.Rejects {
		if !strings.Contains(r.Reason, s.rejects[i]) {
			t.Errorf("rejected for %q, want %q", r.Reason, s.rejects[i])
		}
	}
	if !s.isFile() {
		if got := s.print(s.play(t, plans, true).Results); got != want {
			t.Errorf("with restarts, got:\n%s\nwant:\n%s", got, want)
		}
	}
}

func (s scene) isFile() bool { return slices.Contains(lines(s.input), "end") }

func (s scene) play(t *testing.T, plans []*graph.Plan, restarts bool) *pipetest.Run {
	t.Helper()
	run := pipetest.Topics(t, plans[0])
	if s.isFile() {
		run = pipetest.Files(t, plans[0])
	} else {
		run.Watch(0, nil)
	}
	for _, line := range lines(s.input) {
		switch words := strings.Fields(line); words[0] {
		case "end":
			run.Finish()
			return run
		case "wait":
			run.Wait(instantOf(t, words[1]))
		case "swap":
			plans = plans[1:]
			run.Wait(time.Second)
			run.Swap(plans[0], nil)
		default:
			send(t, run, words)
		}
		if restarts {
			run.Restart()
		}
	}
	run.Wait(time.Second)
	return run
}

func send(t *testing.T, run *pipetest.Run, words []string) {
	t.Helper()
	key, source, fields := "ann", "in", pipetest.Fields{}
	for _, word := range words[1:] {
		name, text, isField := strings.Cut(word, "=")
		var value any
		switch {
		case word[0] == '@':
			key = word[1:]
		case !isField:
			source = strings.TrimSuffix(word, ":")
		case json.Unmarshal([]byte(text), &value) == nil:
			fields[name] = value
		default:
			fields[name] = text
		}
	}
	run.Send(source, key, instantOf(t, words[0]), fields)
}

func instantOf(t *testing.T, text string) time.Duration {
	t.Helper()
	if at, err := time.Parse(time.RFC3339, text); err == nil {
		return time.Duration(at.UnixNano())
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func (s scene) print(results []pipetest.Result) string {
	var out, ids []string
	for _, r := range results {
		words := []string{r.Time.String()}
		if r.Time > 10000*time.Hour {
			words[0] = time.Unix(0, int64(r.Time)).UTC().Format(time.RFC3339)
		}
		if r.Key != "ann" {
			words = append(words, "@"+r.Key)
		}
		names := strings.Fields(s.show)
		if len(names) == 0 {
			names = slices.Sorted(maps.Keys(r.Fields))
		}
		for _, name := range names {
			v, ok := r.Fields[name]
			if id, _ := v.(string); name == "id" {
				if !slices.Contains(ids, id) {
					ids = append(ids, id)
				}
				words = append(words, fmt.Sprint("#", slices.Index(ids, id)+1))
			} else if ok {
				words = append(words, fmt.Sprint(name, "=", v))
			}
		}
		out = append(out, strings.Join(words, " "))
	}
	return strings.Join(out, "\n")
}

// lines splits at line ends and semicolons.
func lines(text string) (out []string) {
	for line := range strings.FieldsFuncSeq(text, func(r rune) bool { return r == '\n' || r == ';' }) {
		if line = strings.TrimSpace(line); line != "" {
			out = append(out, line)
		}
	}
	return out
}
