// Package learn holds the operators that are trained on trials.
package learn

import (
	"embed"
	"fmt"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/classifier"
	"github.com/fuseline/fuseline/operators/internal/family"
	"github.com/fuseline/fuseline/operators/internal/model"
	"github.com/fuseline/fuseline/operators/internal/opinion"
	"github.com/fuseline/fuseline/schemas"
)

//go:embed *.cue
var definitions embed.FS

var register = family.Registrar("learn", definitions)

func init() { register("classify", newClassify) }

type classifyParams struct {
	model.Settings
	Model          string
	Keep, Features []string
	Truth          *string
	Event          *struct{ Peak, Background string }
}

type classify struct {
	teacher
	model      *model.Model // nil until it is trained
	columns    []column     // the model's features
	kept       []int
	verdict    opinion.Verdict
	x, scores  []float64
	workspace  classifier.Workspace
	out        []schemas.Value
	incomplete *operators.Counter
}

func newClassify(s *operators.Spec) (operators.Operator, schemas.Fields) {
	var p classifyParams
	if !s.Decode(&p) {
		return nil, nil
	}
	if !strings.HasSuffix(p.Model, operators.ModelSuffix) {
		s.Errorf("model", "the name %q must end in %s", p.Model, operators.ModelSuffix)
		return nil, nil
	}
	op := &classify{teacher: newTeacher(s, p), incomplete: s.Counter("missing_value")}
	var classes []string
	switch loaded := load(s, p.Model).(type) {
	case operators.Blank:
		classes = loaded.Labels
	case *model.Model:
		if trained := loaded.Settings.Method; trained != "" && trained != p.Method { // or a swap would report a change that has not happened
			s.Errorf("method", "%s was trained with method %q, not %q; run `fuseline train`, or set the method back", p.Model, trained, p.Method)
		}
		op.model, op.columns, classes = loaded, bind(s, p.Model, loaded.Features), loaded.Classes
	default:
		return nil, nil
	}
	var fields schemas.Fields
	op.verdict, fields = opinion.NewVerdict(classes)
	op.x, op.scores = make([]float64, len(op.columns)), make([]float64, len(classes))
	var kept schemas.Fields
	op.kept, kept = family.Pick(s, "keep", s.Inputs[0], p.Keep)
	for i, f := range kept {
		if fields.Index(f.Name) >= 0 {
			s.Errorf(family.Item("keep", i), "the output would have %q twice; rename it with a select node", f.Name)
			continue
		}
		fields = append(fields, f)
	}
	return op, fields
}

// load gives a blank, a model, or after a mistake nil.
func load(s *operators.Spec, name string) any {
	files := s.Files
	s.Files = func(name string) ([]byte, error) {
		file, err := files(name)
		if err != nil {
			err = fmt.Errorf("%w; `fuseline train` makes it", err)
		}
		return file, err
	}
	return s.Load("model", name, func(file []byte) (any, error) {
		if blank := (operators.Blank{}); blank.Read(file) {
			return blank, nil
		}
		return model.Decode(file)
	})
}

func (op *classify) Process(c *operators.Context, _ int, r schemas.Record) error {
	if op.model == nil {
		return nil
	}
	if missing := read(op.x, op.columns, r); missing > 0 {
		if op.incomplete.N++; missing == len(op.x) {
			return nil
		}
	}
	op.model.Score(op.scores, op.x, &op.workspace)
	op.out = op.verdict.Append(op.out[:0], op.scores)
	for _, slot := range op.kept {
		op.out = append(op.out, r.Values[slot])
	}
	c.Emit(r.Time, op.out)
	return nil
}
