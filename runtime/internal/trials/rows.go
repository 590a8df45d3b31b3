package trials

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

func (s *Set) checkColumns(plan *graph.Plan, options Options) error {
	var missing []string
	for _, source := range plan.Sources {
		if !s.Has(source.Name) {
			missing = append(missing, source.Name)
		}
	}
	if len(missing) == len(plan.Sources) && len(options.Inputs) == 0 {
		return fmt.Errorf("%s: no column is named after a source (%s); it has %s. Rename the column of files, or give one recording for all rows with --input",
			s.Path, textfile.List(missing), textfile.List(s.table.Header))
	}
	for _, column := range s.table.Header {
		_, err := plan.Source(column)
		if source := suggest.Closest(column, missing); source != "" && err != nil && !slices.Contains(ownColumns, textfile.Fold(column)) {
			s.Notes = append(s.Notes, fmt.Sprintf("%s: column %q is not used; did you mean the source %q?", s.Path, column, source))
		}
	}
	return nil
}

var ownColumns = []string{"label", "subject", "name", "key", "from", "to", "event", Truth}

func (s *Set) conditions(where []string) (func(*Trial) bool, error) {
	var tests []func(*Trial) bool
	for _, condition := range where {
		column, list, ok := strings.Cut(condition, "=")
		if !ok {
			return nil, fmt.Errorf("--where %s: write it as COLUMN=A,B or COLUMN!=A,B", condition)
		}
		column, negated := strings.CutSuffix(column, "!")
		if err := s.Need(column); err != nil {
			return nil, fmt.Errorf("--where %s: %w", condition, err)
		}
		values := strings.Split(norm.NFKC.String(list), ",")
		for _, value := range values {
			if !slices.ContainsFunc(s.table.Rows, func(r textfile.Row) bool { return strings.EqualFold(s.Value(&Trial{cells: r.Cells}, column), value) }) {
				s.Notes = append(s.Notes, fmt.Sprintf("--where %s: no row has %s %q", condition, column, value))
			}
		}
		tests = append(tests, func(t *Trial) bool {
			return negated != slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, s.Value(t, column)) })
		})
	}
	return func(t *Trial) bool {
		return !slices.ContainsFunc(tests, func(test func(*Trial) bool) bool { return !test(t) })
	}, nil
}

func (s *Set) fill(t *Trial, plan *graph.Plan, options Options) error {
	t.Label, t.Subject, t.Key = s.Value(t, "label"), s.Value(t, "subject"), s.Cell(t, "key")
	if t.Label == "" && s.Has("label") {
		return errors.New(`the label is empty; write "none" for a trial in which nothing should be found`)
	}
	for _, source := range plan.Sources {
		if path := s.File(t, source.Name); path != "" {
			inputs, err := findInputs(plan, source.Name, path)
			if err != nil {
				return fmt.Errorf("column %q: %s: %w", source.Name, path, err)
			}
			t.Inputs, t.Name = append(t.Inputs, inputs...), cmp.Or(t.Name, strings.ReplaceAll(s.Cell(t, source.Name), `\`, "/"))
		}
	}
	if len(t.Inputs) == 0 {
		if t.Inputs = options.Inputs; len(t.Inputs) == 0 {
			return errors.New("the row names no file")
		}
	}
	if err := s.fillTimes(t, plan.Zone); err != nil {
		return err
	}
	name := t.Name + " " + t.Key
	if from, to := s.Cell(t, "from"), s.Cell(t, "to"); from != "" || to != "" {
		name += " " + from + ".." + to
	}
	t.Name = cmp.Or(s.Cell(t, "name"), strings.Join(strings.Fields(name), " "), t.Inputs[0].Name())
	return nil
}

func findInputs(plan *graph.Plan, source, path string) ([]replay.Input, error) {
	inputs, err := replay.ParseInputs(plan, []string{source + "=" + path}, "")
	if err != nil {
		return nil, cmp.Or(errors.Unwrap(err), err) // without the name of the flag
	}
	_, err = os.Stat(inputs[0].Path)
	if failure := new(fs.PathError); errors.As(err, &failure) {
		return nil, failure.Err
	}
	return inputs, nil
}

func (s *Set) fillTimes(t *Trial, zone *time.Location) error {
	t.From, t.To, t.Event = math.MinInt64, schemas.Never, schemas.Never
	for _, c := range []struct {
		column string
		time   *int64
	}{{"from", &t.From}, {"to", &t.To}, {"event", &t.Event}} {
		if text := s.Cell(t, c.column); text != "" {
			var err error
			if *c.time, err = codec.ParseInstant(text, zone); err != nil {
				return fmt.Errorf("column %q: %w", c.column, err)
			}
		}
	}
	if t.To <= t.From {
		return fmt.Errorf("to (%s) is not after from (%s)", s.Cell(t, "to"), s.Cell(t, "from"))
	}
	if t.Event != schemas.Never && !t.Holds(t.Key, t.Event) {
		return fmt.Errorf("the event (%s) is not between from and to", s.Cell(t, "event"))
	}
	return nil
}

// unify gives values that differ only in case their most usual spelling. Otherwise
// "Fall" would be a class of its own, and subject "p1" would train the model that scores "P1".
func (s *Set) unify(column string, value func(*Trial) *string) {
	counts, usual := map[string]int{}, map[string]string{}
	for _, t := range s.Trials {
		v := *value(t)
		counts[v]++
		if folded := strings.ToLower(v); counts[v] > counts[usual[folded]] || usual[folded] == "" {
			usual[folded] = v
		}
	}
	for _, t := range s.Trials {
		v := value(t)
		spelling := usual[strings.ToLower(*v)]
		if *v != spelling && counts[*v] > 0 {
			s.Notes = append(s.Notes, s.Errorf(t, "%s %q is read as %q", column, *v, spelling).Error())
			counts[*v] = 0
		}
		*v = spelling
	}
}

func (s *Set) noteRepeats() {
	lines := map[string]int{}
	for _, t := range s.Trials {
		id := fmt.Sprint(t.Inputs, t.Key, t.From, t.To)
		if line, again := lines[id]; again {
			s.Notes = append(s.Notes, s.Errorf(t, "this is the same trial as on line %d; both are counted", line).Error())
			return
		}
		lines[id] = t.Line
	}
}
