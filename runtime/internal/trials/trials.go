// Package trials reads a table of labelled recordings and runs plans over them.
//
// [Read] gives a [Set]. [Set.Run] replays its trials on all cores, and [Set.Folds]
// divides them for cross-validation.
package trials

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
	"github.com/fuseline/fuseline/schemas"
)

// Truth is the column of files that say what really happened. A table that has it needs no labels.
const Truth = "truth"

// A Trial is a labelled recording, or a stretch of one.
type Trial struct {
	// Index is the trial's place in the set that [Read] gave. It is the same in every subset.
	Index int
	// Line is its line in the trials file.
	Line int
	// Name is its name cell, or else its first file and its stretch.
	Name           string
	Label, Subject string
	Inputs         []replay.Input
	// Key, if it is not empty, is the one key whose output counts.
	Key string
	// From and To bound the output that counts, both included.
	From, To int64
	// Event is when what the label names happened, or [schemas.Never] if the table does not say.
	Event int64

	cells []string
}

// Holds reports whether a record of this key and time belongs to the trial.
func (t *Trial) Holds(key string, time int64) bool {
	return t.From <= time && time <= t.To && (t.Key == "" || t.Key == key)
}

// A Set is the trials of one file, or some of them.
type Set struct {
	Path   string
	Trials []*Trial
	// Size is one more than the highest possible [Trial.Index].
	Size int
	// Notes say what was assumed or passed over.
	Notes []string

	table *textfile.Table
}

// Options say how a trials file is read.
type Options struct {
	// Inputs are the recording of the rows that name no file.
	Inputs []replay.Input
	// Where keeps the rows that meet every condition, each COLUMN=A,B or COLUMN!=A,B.
	Where []string
}

// Read reads a trials file: a table with a column label, a column of files for each of
// plan's sources that has any, and optionally subject, name, key, from, to and event.
// It checks that the files are there. Errors name the line.
func Read(path string, plan *graph.Plan, options Options) (*Set, error) {
	s, err := open(path)
	if err != nil {
		return nil, err
	}
	path, table := s.Path, s.table
	if err := s.checkColumns(plan, options); err != nil {
		return nil, err
	}
	wanted, err := s.conditions(options.Where)
	if err != nil {
		return nil, err
	}
	var mistakes []error
	for _, row := range table.Rows {
		t := &Trial{Index: len(s.Trials), Line: row.Line, cells: row.Cells}
		if !wanted(t) {
			continue
		}
		if err := s.fill(t, plan, options); err != nil {
			mistakes = append(mistakes, s.Errorf(t, "%w", err))
		}
		s.Trials = append(s.Trials, t)
	}
	const shown = 10
	if more := len(mistakes) - shown; more > 0 {
		mistakes = append(mistakes[:shown], fmt.Errorf("%s: and %d more", path, more))
	}
	switch s.Size = len(s.Trials); {
	case len(mistakes) > 0:
		return nil, errors.Join(mistakes...)
	case s.Size == 0 && len(table.Rows) > 0:
		return nil, fmt.Errorf("%s: no row has %s", path, strings.Join(options.Where, " and "))
	case s.Size == 0:
		return nil, fmt.Errorf("%s: there is no trial below the header", path)
	}
	s.unify("label", func(t *Trial) *string { return &t.Label })
	s.unify("subject", func(t *Trial) *string { return &t.Subject })
	s.noteRepeats()
	return s, nil
}

// open reads a table, or the trials.csv of a folder.
func open(path string) (*Set, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		path = filepath.Join(path, "trials.csv")
	}
	table, err := textfile.ReadTable(path, "label")
	if err != nil {
		var other error
		if table, other = textfile.ReadTable(path, Truth); other != nil {
			return nil, err
		}
	}
	return &Set{Path: path, table: table}, nil
}

// ReadLabels returns what [Set.Labels] would, for when the plan depends on them.
func ReadLabels(path string, options Options) ([]string, error) {
	s, err := open(path)
	if err != nil {
		return nil, err
	}
	wanted, err := s.conditions(options.Where)
	if err != nil {
		return nil, err
	}
	for _, row := range s.table.Rows {
		t := &Trial{cells: row.Cells}
		if t.Label = s.Cell(t, "label"); t.Label != "" && wanted(t) {
			s.Trials = append(s.Trials, t)
		}
	}
	s.unify("label", func(t *Trial) *string { return &t.Label })
	return s.Labels(), nil
}

// Errorf returns an error placed at a trial's line.
func (s *Set) Errorf(t *Trial, format string, args ...any) error {
	return fmt.Errorf("%s:%d: %w", s.Path, t.Line, fmt.Errorf(format, args...))
}

// Cell returns a trial's cell in the named column, or "" if there is no such column.
func (s *Set) Cell(t *Trial, column string) string {
	if i := s.table.Column(column); i >= 0 {
		return strings.TrimSpace(t.cells[i])
	}
	return ""
}

// File returns the path that a trial's cell names, or "" if the cell is empty.
func (s *Set) File(t *Trial, column string) string {
	cell := s.Cell(t, column)
	if cell == "" || filepath.IsAbs(cell) || strings.HasPrefix(cell, "~/") {
		return cell
	}
	// A table written on Windows has backslashes.
	path := filepath.Join(filepath.Dir(s.Path), strings.ReplaceAll(cell, `\`, "/"))
	if path == replay.Stdin {
		return "./" + path
	}
	return path
}

// Has reports whether the table has a column.
func (s *Set) Has(column string) bool { return s.table.Column(column) >= 0 }

// Need reports a column that the table lacks.
func (s *Set) Need(column string) error {
	if s.Has(column) {
		return nil
	}
	return fmt.Errorf("%s has no column %q%s (it has %s)", s.Path, column, suggest.Hint(column, s.table.Header), textfile.List(s.table.Header))
}

// Labels lists the trials' labels in alphabetical order.
func (s *Set) Labels() []string {
	var labels []string
	for _, t := range s.Trials {
		labels = append(labels, t.Label)
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

// Subset returns the trials that keep accepts.
func (s *Set) Subset(keep func(*Trial) bool) *Set {
	subset := *s
	subset.Trials = slices.DeleteFunc(slices.Clone(s.Trials), func(t *Trial) bool { return !keep(t) })
	return &subset
}

// Paths lists the trials file and every recording.
func (s *Set) Paths() []string {
	paths := []string{s.Path}
	for _, t := range s.Trials {
		for _, in := range t.Inputs {
			paths = append(paths, in.Path)
		}
	}
	return paths
}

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
		values := strings.Split(list, ",")
		for _, value := range values {
			if !slices.ContainsFunc(s.table.Rows, func(r textfile.Row) bool { return strings.EqualFold(s.Cell(&Trial{cells: r.Cells}, column), value) }) {
				s.Notes = append(s.Notes, fmt.Sprintf("--where %s: no row has %s %q", condition, column, value))
			}
		}
		tests = append(tests, func(t *Trial) bool {
			return negated != slices.ContainsFunc(values, func(v string) bool { return strings.EqualFold(v, s.Cell(t, column)) })
		})
	}
	return func(t *Trial) bool {
		return !slices.ContainsFunc(tests, func(test func(*Trial) bool) bool { return !test(t) })
	}, nil
}

func (s *Set) fill(t *Trial, plan *graph.Plan, options Options) error {
	t.Label, t.Subject, t.Key = s.Cell(t, "label"), s.Cell(t, "subject"), s.Cell(t, "key")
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
