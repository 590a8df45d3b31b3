package simulate

import (
	"bufio"
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/sync/errgroup"

	"github.com/fuseline/fuseline/internal/suggest"
)

// TrialsFile is the name of the table that lists a folder's trials.
const TrialsFile = "trials.csv"

// lastColumns follow those of the sources, and mark a table as simulated.
var lastColumns = []string{"label", "subject", "scene", Truth}

// Batch is the first Trials trials of a scenario's seed.
type Batch struct {
	Scenario Scenario
	Seed     uint64
	Trials   int
	Options  map[string]string
}

// Check reports an option that the scenario does not have, or a value that it refuses.
func (b Batch) Check() error {
	known := slices.Sorted(maps.Keys(b.Scenario.Options))
	for _, name := range slices.Sorted(maps.Keys(b.Options)) {
		if len(known) == 0 {
			return fmt.Errorf("scenario %q has no options", b.Scenario.Name)
		}
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown option %q%s (%q has %s)", name, suggest.Hint(name, known), b.Scenario.Name, strings.Join(known, ", "))
		}
	}
	_, err := b.Scenario.Trial(b.Seed, 0, b.Options)
	return err
}

// Write fills a folder with a file of gzipped JSON Lines for each trial and source,
// and last of all the [TrialsFile]. It works on all cores, and calls done, from
// any of them, after each trial.
func (b Batch) Write(ctx context.Context, dir string, done func()) error {
	table := filepath.Join(dir, TrialsFile)
	if err := removeTable(table); err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	rows := make([]map[string]string, b.Trials)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for n := 0; n < b.Trials && running.Err() == nil; n++ {
		group.Go(func() error {
			defer done()
			trial, err := b.Scenario.Trial(b.Seed, n, b.Options)
			if err == nil {
				rows[n], err = writeTrial(dir, n, trial)
			}
			return err
		})
	}
	if err := errors.Join(group.Wait(), ctx.Err()); err != nil {
		return err
	}
	return writeTable(table, rows)
}

// removeTable removes the table of an earlier simulation, which would be wrong if
// this one stopped half way. A table of real recordings is left alone.
func removeTable(path string) error {
	old, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	header, _, _ := strings.Cut(string(old), "\n")
	if !strings.HasSuffix(header, strings.Join(lastColumns, ",")) {
		return fmt.Errorf("%s was not written by the simulator; choose another folder", path)
	}
	return os.Remove(path)
}

// writeTrial returns the trial's cells in the table, by column.
func writeTrial(dir string, n int, trial Trial) (row map[string]string, err error) {
	row = map[string]string{"label": trial.Label, "subject": trial.Subject, "scene": trial.Scene}
	files := map[string]*recording{}
	defer func() {
		for _, f := range files {
			err = errors.Join(err, f.close())
		}
	}()
	for r := range trial.Readings {
		f := files[r.Source]
		if f == nil {
			row[r.Source] = fmt.Sprintf("%04d.%s.jsonl.gz", n+1, r.Source)
			if f, err = newRecording(filepath.Join(dir, row[r.Source])); err != nil {
				return nil, err
			}
			files[r.Source] = f
		}
		line, err := r.MarshalJSON()
		if err == nil {
			_, err = f.zip.Write(append(line, '\n'))
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", f.file.Name(), err)
		}
	}
	return row, nil
}

// MarshalJSON writes the reading as a source takes it: key, time and the fields.
// The time is in epoch milliseconds, or RFC 3339 where that would lose digits.
func (r Reading) MarshalJSON() ([]byte, error) {
	head := struct {
		Key  string `json:"key,omitempty"`
		Time any    `json:"time"`
	}{r.Key, r.Time / 1e6}
	if r.Time%1e6 != 0 {
		head.Time = time.Unix(0, r.Time).UTC()
	}
	line, err := json.Marshal(head)
	if err != nil || len(r.Fields) == 0 {
		return line, err
	}
	fields, err := json.Marshal(r.Fields)
	if err != nil {
		return nil, err
	}
	line[len(line)-1] = ','
	return append(line, fields[1:]...), nil
}

type recording struct {
	file   *os.File
	buffer *bufio.Writer
	zip    *gzip.Writer
}

func newRecording(path string) (*recording, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, err
	}
	buffer := bufio.NewWriter(file)
	return &recording{file, buffer, gzip.NewWriter(buffer)}, nil
}

func (r *recording) close() error {
	return errors.Join(r.zip.Close(), r.buffer.Flush(), r.file.Close())
}

func writeTable(path string, rows []map[string]string) error {
	var sources []string
	for _, row := range rows {
		for column := range row {
			if !slices.Contains(lastColumns, column) && !slices.Contains(sources, column) {
				sources = append(sources, column)
			}
		}
	}
	slices.Sort(sources)
	records := [][]string{append(sources, lastColumns...)}
	for _, row := range rows {
		var cells []string
		for _, column := range records[0] {
			cells = append(cells, row[column])
		}
		records = append(records, cells)
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(records); err != nil {
		return err
	}
	return os.WriteFile(path, text.Bytes(), 0o666)
}
