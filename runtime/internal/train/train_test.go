package train

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/trials"
)

const selecting = `name: "test"
sources: tag: schema: {a: number, b: number}
nodes: guess: {op: "classify", from: "tag", model: "m.model", select: {method: "fscore", count: 1}}
sinks: out: from: "guess"
`

// study writes the trials of two subjects. Only a tells p1's labels apart, and only b p2's.
func study(t *testing.T, pipeline string) (*graph.Plan, *trials.Set) {
	dir := t.TempDir()
	files := map[string]string{"site.cue": pipeline, "trials.csv": "tag,label,subject\n"}
	for i, rows := range []string{"0,1,1\n1,2,5", "0,11,1\n1,12,5", "0,1,101\n1,5,102", "0,1,111\n1,5,112"} {
		files[fmt.Sprint(i, ".csv")] = "time,a,b\n" + rows
		files["trials.csv"] += fmt.Sprintf("%d.csv,%s,p%d\n", i, []string{"low", "high"}[i%2], i/2+1)
	}
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	plan, err := Load(filepath.Join(dir, "site.cue"), graph.Options{}, []string{"high", "low"})
	if err != nil {
		t.Fatal(err)
	}
	set, err := trials.Read(filepath.Join(dir, "trials.csv"), plan, trials.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return plan, set
}

type modelFile struct {
	Features  []struct{ Name string }
	Scaler    struct{ Mean []float64 }
	TrainedOn origin
}

func open(t *testing.T, data []byte) (m modelFile) {
	z, err := gzip.NewReader(bytes.NewReader(data))
	if err == nil {
		err = json.NewDecoder(z).Decode(&m)
	}
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func TestSelectionAndScalingNeverSeeTheFoldThatIsTested(t *testing.T) {
	plan, set := study(t, selecting)
	folds, err := set.Folds(0, "subject", 1)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	err = CrossValidate(t.Context(), plan, set, folds, Options{}, func(trained *graph.Plan, fold trials.Fold) error {
		data, err := trained.ReadFile("m.model")
		m := open(t, data)
		got = append(got, fmt.Sprintf("without %s: %s about %.1f", fold.Name, m.Features[0].Name, m.Scaler.Mean[0]))
		return err
	})
	if want := []string{"without p1: b about 106.5", "without p2: a about 6.5"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %q and %v, want %q", got, err, want)
	}
}

func TestAModelNamesItsTrainingData(t *testing.T) {
	plan, set := study(t, selecting)
	trainedOn := func() origin {
		models, err := Train(t.Context(), plan, set, Options{Note: "credit"})
		if err != nil {
			t.Fatal(err)
		}
		return open(t, models[0].Data).TrainedOn
	}
	first := trainedOn()
	if !slices.Equal(first.Subjects, []string{"p1", "p2"}) || first.Trials != 4 || first.Note != "credit" || filepath.IsAbs(first.File) {
		t.Errorf("got %+v", first)
	}
	if err := os.WriteFile(set.Trials[0].Inputs[0].Path, []byte("time,a,b\n0,1,2\n"), 0o644); err != nil {
		t.Fatal(err)
	}
	if trainedOn().SHA256 == first.SHA256 {
		t.Error("other recordings have the same digest")
	}
}

func TestTwoNodesCannotTrainOneFile(t *testing.T) {
	plan, set := study(t, selecting+`nodes: twin: {op: "classify", from: "tag", model: "m.model", method: "knn"}`)
	if _, err := Train(t.Context(), plan, set, Options{}); err == nil || !strings.Contains(err.Error(), "would both train m.model") {
		t.Errorf("got %v", err)
	}
}
