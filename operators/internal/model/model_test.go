package model

import (
	"bytes"
	"encoding/json"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"pgregory.net/rapid"

	"github.com/fuseline/fuseline/operators/internal/classifier"
)

var update = flag.Bool("update", false, "write the fixtures of the current format version")

var methods = []string{"svm", "knn", "forest"}

// job has three classes that "a" and "b" tell apart together, among features that do not.
func job(method string) Job {
	j := Job{
		Settings: Settings{Method: method, Kernel: classifier.RBF, Cost: 1, Neighbours: 3, Trees: 5, Leaf: 1, Splits: "best"},
		Classes:  []string{"sit", "stand", "walk"},
		Features: []Feature{{Name: "noise"}, {Name: "constant"}, {"a", "g"}, {Name: "missing"}, {Name: "b"}, {Name: "hiss"}},
		Data:     classifier.Data{Classes: 3},
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for i := range 30 {
		c := i % 3
		j.Data.Y = append(j.Data.Y, c)
		j.Data.X = append(j.Data.X, []float64{
			rng.Float64(), 7, float64(c%2)*5 + rng.Float64(), math.NaN(), float64(c/2)*5 + rng.Float64(), rng.Float64(),
		})
	}
	return j
}

func fit(t testing.TB, j Job) *Model {
	m, err := j.Fit(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func names(m *Model) (all []string) {
	for _, f := range m.Features {
		all = append(all, f.Name)
	}
	return all
}

func TestConstantAndMissingFeaturesAreLeftOut(t *testing.T) {
	if got := names(fit(t, job("svm"))); !slices.Equal(got, []string{"noise", "a", "b", "hiss"}) {
		t.Errorf("got %v", got)
	}
}

func TestEverySelectionFindsTheTellingFeatures(t *testing.T) {
	for _, method := range methods {
		for _, by := range []string{"fscore", "relief", "relieff", "hcm", "forward", "backward", "hcm-forward"} {
			j := job(method)
			j.Select = &Selection{Method: by, Count: 2, Neighbours: 3, Shortlist: 3, Folds: 4, Samples: 24}
			if got := slices.Sorted(slices.Values(names(fit(t, j)))); !slices.Equal(got, []string{"a", "b"}) {
				t.Errorf("%s with %s chose %v", method, by, got)
			}
		}
	}
}

func TestDataThatCannotTeachIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(d classifier.Data) classifier.Data{
		"no samples":                           func(d classifier.Data) classifier.Data { return d.Rows(nil) },
		`all 2 samples are of the class "sit"`: func(d classifier.Data) classifier.Data { return d.Rows([]int{0, 3}) },
		"every feature is constant":            func(d classifier.Data) classifier.Data { return d.Columns([]int{1, 3}) },
	} {
		j := job("svm")
		j.Data = spoil(j.Data)
		if _, err := j.Fit(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestVersion1FilesOpenAndClassify(t *testing.T) {
	for _, method := range methods {
		path := "testdata/v1-" + method + ".model"
		if *update {
			file, err := fit(t, job(method)).Encode()
			if err != nil || os.WriteFile(path, file, 0o644) != nil {
				t.Fatal("cannot write", path, err)
			}
		}
		file, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		m, err := Decode(file)
		if err != nil {
			t.Fatal(err)
		}
		for want, x := range map[string][]float64{"sit": {.5, .5, .5, .5}, "stand": {.5, 5.5, .5, math.NaN()}, "walk": {.5, .5, 5.5, .5}} {
			scores := make([]float64, 3)
			if m.Score(scores, x, new(classifier.Workspace)); m.Classes[floats.MaxIdx(scores)] != want {
				t.Errorf("%s: scores %v, want %s first", method, scores, want)
			}
		}
	}
}

func TestOtherFilesAreRefusedWithTheReason(t *testing.T) {
	file, err := fit(t, job("svm")).Encode()
	if err != nil {
		t.Fatal(err)
	}
	for content, want := range map[string]string{
		"":                         "not a model file",
		"x,y\n1,2\n":               "not a model file",
		string(file[:len(file)-9]): "damaged",
		`{"format": "fuseline-model", "version": 2, "classes": 5}`: "format version 2",
		`{"format": "fuseline-model", "version": 1}`:               "damaged",
	} {
		if _, err := Decode([]byte(content)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: got %v, want %q", content, err, want)
		}
	}
}

func TestAnEditedModelIsRefusedOrStillScores(t *testing.T) {
	var files [][]byte
	for _, method := range methods {
		file, err := json.Marshal(fit(t, job(method)))
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	rapid.Check(t, func(t *rapid.T) {
		parts := bytes.Split(rapid.SampledFrom(files).Draw(t, "file"), []byte(","))
		at := rapid.IntRange(0, len(parts)-1).Draw(t, "at")
		parts[at] = []byte(rapid.SampledFrom([]string{"-1", "0", "2", "99", "3e38", "1,1"}).Draw(t, "number"))
		m, err := Decode(bytes.Join(parts, []byte(",")))
		if err != nil {
			return
		}
		scores := make([]float64, len(m.Classes))
		if m.Score(scores, make([]float64, len(m.Features)), new(classifier.Workspace)); floats.HasNaN(scores) {
			t.Errorf("scores %v", scores)
		}
	})
}
