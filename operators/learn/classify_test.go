package learn

import (
	"fmt"
	"io/fs"
	"strings"
	"testing"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

const tag = `{tilt?: number @unit(deg), flat: number, bands: [number, number], room?: string}`

var labels = []string{"fall", "none"}

func parse(schema, params string, model []byte) (*graph.Plan, error) {
	text := `name: "test", sources: tag: schema: ` + schema + `
		nodes: guess: {op: "classify", from: "tag", model: *"m.model" | string, ` + params + `}
		sinks: out: from: "guess"`
	return graph.Parse("test.cue", text, graph.Options{Files: func(string) ([]byte, error) {
		if model == nil {
			return nil, fs.ErrNotExist
		}
		return model, nil
	}})
}

func mustParse(t *testing.T, schema, params string, model []byte) *graph.Plan {
	t.Helper()
	plan, err := parse(schema, params, model)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func reading(tilt float64) pipetest.Fields {
	return pipetest.Fields{"tilt": tilt, "flat": 1.0, "bands": []any{0.0, tilt / 10}, "room": fmt.Sprint("room-", int(tilt/50))}
}

// teach trains on one trial for each label, in which the tilt takes these values.
func teach(t *testing.T, params string, tilts ...[]float64) ([]byte, string, error) {
	t.Helper()
	plan := mustParse(t, tag, params, operators.Blank{Labels: labels}.File())
	lesson := operators.Lesson{Labels: labels}
	for i, trial := range tilts {
		e := operators.Example{Label: labels[i]}
		for _, tilt := range trial {
			values, err := plan.Sources[0].Fields.FromNative(reading(tilt))
			if err != nil {
				t.Fatal(err)
			}
			e.Records = append(e.Records, schemas.Record{Values: values})
		}
		lesson.Examples = append(lesson.Examples, e)
	}
	op, _ := plan.Node("guess").Build()
	return op.(operators.Learner).Train(t.Context(), lesson)
}

func guess(t *testing.T, plan *graph.Plan, fields pipetest.Fields) []pipetest.Result {
	r := pipetest.Files(t, plan)
	r.Send("tag", "k", 0, fields)
	r.Finish()
	return r.Results
}

var high, low = []float64{80, 85, 90, 95}, []float64{0, 5, 10, 15}

func TestEveryMethodLabelsAndScores(t *testing.T) {
	for _, params := range []string{`kernel: "linear"`, `kernel: "quadratic"`, `kernel: "rbf"`, `method: "knn", neighbours: 3`, `method: "forest"`} {
		params += `, keep: ["room"]`
		file, summary, err := teach(t, params, high, low)
		if want := `8 samples ("fall" 4, "none" 4), 2 of 4 features; constant or missing, and left out: flat, bands[0]`; err != nil || !strings.HasSuffix(summary, want) {
			t.Fatalf("%s: got %q and %v", params, summary, err)
		}
		plan := mustParse(t, tag, params, file)
		for tilt, want := range map[float64]string{88: "fall", 7: "none"} {
			got := guess(t, plan, reading(tilt))[0].Fields
			if score := got["scores"].(pipetest.Fields)[want]; got["label"] != want || score != got["score"] || score.(float64) < 0.7 || got["room"] == nil {
				t.Errorf("%s at %v°: got %v", params, tilt, got)
			}
		}
	}
}

func TestFeaturesAreFoundByNameAndMayBeMissing(t *testing.T) {
	file, _, _ := teach(t, ``, high, low)
	plan := mustParse(t, `{extra?: number, bands?: [number, number], tilt?: int}`, ``, file)
	if got := guess(t, plan, pipetest.Fields{"tilt": 90}); len(got) != 1 || got[0].Fields["label"] != "fall" {
		t.Errorf("with one feature: %v", got)
	}
	if got := guess(t, plan, pipetest.Fields{"extra": 1.0}); len(got) != 0 {
		t.Errorf("with no feature: %v", got)
	}
}

func TestOnlyThePeakOfAnEventIsLearned(t *testing.T) {
	const params = `method: "knn", neighbours: 1, event: peak: "tilt"`
	file, summary, err := teach(t, params, []float64{7, 90, 8}, low)
	if err != nil || !strings.Contains(summary, "5 samples") {
		t.Fatalf("got %q and %v", summary, err)
	}
	if got := guess(t, mustParse(t, tag, params, file), reading(7))[0].Fields; got["label"] != "none" {
		t.Errorf("got %v", got)
	}
}

func TestTruthLabelsEachRecord(t *testing.T) {
	const params = `truth: "room", features: ["t*"]`
	file, summary, err := teach(t, params, append(low, high...))
	if err != nil || !strings.HasSuffix(summary, "1 of 1 features") {
		t.Fatalf("got %q and %v", summary, err)
	}
	if got := guess(t, mustParse(t, tag, params, file), pipetest.Fields{"tilt": 88.0, "flat": 0.0, "bands": []any{0.0, 0.0}}); got[0].Fields["label"] != "room-1" {
		t.Errorf("got %v", got)
	}
}

func TestLessonsThatCannotTeachAreRefused(t *testing.T) {
	for want, tilts := range map[string][][]float64{
		`all 4 samples are of the class "fall"`: {high, nil},
		"none of the 2 trials gave it a record": {nil, nil},
		"every feature is constant":             {{1}, {1}},
	} {
		if _, _, err := teach(t, ``, tilts...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestMistakesAreFoundAtLoad(t *testing.T) {
	file, _, _ := teach(t, ``, high, low)
	for _, c := range []struct {
		schema, params string
		model          []byte
		want           string
	}{
		{`{tilt: number}`, ``, file, `m.model was trained on other features: "tag" lacks 1 of its 2 (bands[1])`},
		{`{tilt: number @unit(rad), bands: [number, number]}`, ``, file, "other units (tilt in deg, not rad)"},
		{tag, ``, nil, "`fuseline train` makes it"},
		{tag, ``, []byte("x,y\n"), "not a model file"},
		{tag, `model: "m.json"`, file, "must end in .model"},
		{tag, `features: ["tlit"]`, file, `did you mean "tilt"?`},
		{tag, `features: ["room"]`, file, `field "room" is string`},
		{tag, `truth: "flat"`, file, "a class is a string"},
		{`{samples: [...number]}`, ``, file, "gives no numbers to learn from"},
	} {
		if _, err := parse(c.schema, c.params, c.model); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}
