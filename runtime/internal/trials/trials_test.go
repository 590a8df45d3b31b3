package trials

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

func TestFoldsShareNoSubjectAndSpreadTheLabels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		s := &Set{Size: rapid.IntRange(6, 40).Draw(t, "trials"), table: &textfile.Table{Header: []string{"subject"}}}
		for i := range s.Size {
			subject := fmt.Sprint(i % 6)
			s.Trials = append(s.Trials, &Trial{Index: i, Label: rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "label"), Subject: subject, cells: []string{subject}})
		}
		column, k := rapid.SampledFrom([]string{"", "subject"}).Draw(t, "column"), rapid.IntRange(2, 6).Draw(t, "k")
		folds, err := s.Folds(k, column, rapid.Uint64().Draw(t, "seed"))
		if err != nil || len(folds) != k {
			t.Fatalf("%d folds: %v", len(folds), err)
		}
		tested, counts := make([]int, s.Size), map[string][]int{"a": make([]int, k), "b": make([]int, k), "c": make([]int, k)}
		for i, fold := range folds {
			if len(fold.Test.Trials) == 0 || len(fold.Test.Trials)+len(fold.Train.Trials) != s.Size {
				t.Fatalf("fold %d tests %d and trains on %d", i, len(fold.Test.Trials), len(fold.Train.Trials))
			}
			for _, trial := range fold.Test.Trials {
				tested[trial.Index]++
				counts[trial.Label][i]++
				if slices.ContainsFunc(fold.Train.Trials, func(o *Trial) bool { return o == trial || column != "" && o.Subject == trial.Subject }) {
					t.Fatalf("fold %d trains on trial %d or its subject", i, trial.Index)
				}
			}
		}
		if slices.Min(tested) != 1 || slices.Max(tested) != 1 {
			t.Fatalf("times tested: %v", tested)
		}
		for label, n := range counts {
			if column == "" && slices.Max(n)-slices.Min(n) > 1 {
				t.Fatalf("label %s is spread as %v", label, n)
			}
		}
	})
}

func read(t *testing.T, plan *graph.Plan, files map[string]string) *Set {
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	s, err := Read(dir, plan, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

const passOn = `sources: s: schema: x: number, sinks: out: from: "s"`

func TestARunDoesNotDependOnTheCoresOrOnOtherJobs(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	plan, scaled := pipetest.Plan(t, passOn), pipetest.Plan(t, passOn+`, sources: s: fields: x: scale: 2`)
	files := map[string]string{"trials.csv": "s,label\n"}
	for i := range 20 { // the first are the longest, and so the last to end
		files["trials.csv"] += fmt.Sprintf("%d.csv,a\n", i)
		files[fmt.Sprint(i, ".csv")] = "time,x\n0,bad\n" + strings.Repeat("0,1\n", 100*(20-i))
	}
	s := read(t, plan, files)
	run := func(cores int, plans ...*graph.Plan) (sums [][]float64, rejects []string) {
		runtime.GOMAXPROCS(cores)
		var jobs []Job
		for _, plan := range plans {
			sum := make([]float64, s.Size)
			sums = append(sums, sum)
			jobs = append(jobs, Job{Plan: plan, Emit: func(t *Trial, _ *graph.Sink, r schemas.Record) { sum[t.Index] += r.Values[0].Float() }})
		}
		if err := s.Run(t.Context(), RunOptions{Reject: func(r engine.Reject) { rejects = append(rejects, r.Origin.String()) }}, jobs...); err != nil {
			t.Fatal(err)
		}
		return sums, rejects
	}
	alone, want := run(1, plan)
	together, got := run(8, plan, scaled, plan)
	if diff := cmp.Diff([]any{alone[0], alone[0], want}, []any{together[0], together[2], got}); diff != "" || len(got) != 20 {
		t.Errorf("%d rejects\n%s", len(got), diff)
	}
	if alone[0][0] != 2000 || together[1][0] != 4000 {
		t.Errorf("the first trial adds up to %v, and scaled to %v", alone[0][0], together[1][0])
	}
}

func TestARecordFromTheFutureDoesNotLengthenATrial(t *testing.T) {
	plan := pipetest.Plan(t, passOn)
	s := read(t, plan, map[string]string{
		"trials.csv": "s,label,key,to\na.csv,none\na.csv,none,ann,2s\n",
		"a.csv":      "key,time,x\nann,0,1\nbo,0,1\nann,900000000,1\nann,1000,1\nbo,2000,1\nann,3000,1\n",
	})
	watched := make([]time.Duration, 2)
	err := s.Run(t.Context(), RunOptions{}, Job{Plan: plan, Watched: watched, Emit: func(*Trial, *graph.Sink, schemas.Record) {}})
	if err != nil || !slices.Equal(watched, []time.Duration{5 * time.Second, 2 * time.Second}) {
		t.Error(watched, err)
	}
}

func TestLabelsThatLookAlikeAreOneAndAGuessedEncodingIsNoted(t *testing.T) {
	s := read(t, pipetest.Plan(t, passOn), map[string]string{
		"trials.csv": "s,label,to\na.csv,couch\u00e9,1s\na.csv,couche\u0301,2s\na.csv,couch\xe9,3s\n",
		"a.csv":      "time,x\n0,1\n",
	})
	if len(s.Labels()) != 1 || len(s.Notes) != 1 || !strings.Contains(s.Notes[0], "trials.csv:4: this is not UTF-8") {
		t.Errorf("labels %q, notes %q", s.Labels(), s.Notes)
	}
}
