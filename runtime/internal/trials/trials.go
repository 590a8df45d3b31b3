// Package trials reads a table of labelled recordings and runs plans over them.
//
// [Read] gives a [Set]. [Set.Run] replays its trials on all cores, and [Set.Folds]
// divides them for cross-validation.
package trials

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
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
	s := &Set{Path: path, table: table}
	if table.Guessed > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("%s:%d: this is not UTF-8 and was read as Windows-1252; if it is in another code page, save it as UTF-8", path, table.Guessed))
	}
	return s, nil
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
		if t.Label = s.Value(t, "label"); t.Label != "" && wanted(t) {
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

// Value is [Set.Cell] for a category, such as a label: letters that look alike are made alike.
func (s *Set) Value(t *Trial, column string) string { return norm.NFKC.String(s.Cell(t, column)) }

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
