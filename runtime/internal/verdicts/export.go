// Package verdicts turns the alerts that people have judged into a trials file, with the recordings that led to them.
package verdicts

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/rewind"
	"github.com/fuseline/fuseline/schemas"
)

// Table is the name of the trials file in an export's folder.
const Table = "trials.csv"

// Export says what to write and where. All fields are required.
type Export struct {
	Client *kafka.Client
	Plan   *graph.Plan
	// Board supplies the alerts' neighbours, and who judged them.
	Board *alerts.Board
	// Dir must be empty or missing.
	Dir string
	// A recording has what arrived from Before an alert until Around after it. An alert within Around of its time counts as the same.
	Before, Around time.Duration
	// Note hears of alerts that are left out or may mislead.
	Note func(string)
}

var columns = []string{"name", "label", "kind", "subject", "key", "from", "to", "by", "note"}

// Write exports those of the alerts that have a verdict and a recording, and returns them.
func (x *Export) Write(ctx context.Context, list []alerts.Alert) (written []alerts.Alert, err error) {
	if entries, _ := os.ReadDir(x.Dir); len(entries) > 0 { // if it cannot be read, writing says why
		return nil, fmt.Errorf("%s is not empty; export to a new folder", x.Dir)
	}
	list = slices.DeleteFunc(slices.Clone(list), func(a alerts.Alert) bool { return a.Verdict == nil })
	if len(list) == 0 {
		return nil, errors.New("no alert has a verdict; give some with `fuseline alerts confirm` and `fuseline alerts dismiss`")
	}
	header := slices.Clone(columns)
	for _, source := range x.Plan.Sources {
		if header = append(header, source.Name); slices.Contains(columns, source.Name) {
			return nil, fmt.Errorf("source %q has the name of one of a trials file's own columns", source.Name)
		}
	}
	table, all := appendRow(nil, header), x.Board.All()
	for _, a := range list {
		files, err := x.record(ctx, a, fmt.Sprintf("%04d", len(written)+1))
		if err != nil {
			return nil, err
		}
		if files != nil {
			table, written = appendRow(table, append(x.row(a, all), files...)), append(written, a)
		}
	}
	if len(written) == 0 {
		return nil, errors.New("the topics no longer hold the records of any judged alert; export within their retention")
	}
	return written, os.WriteFile(filepath.Join(x.Dir, Table), table, 0o600)
}

// finder looks for an alert in the output of a replay.
type finder struct {
	feed.Discard
	alert  alerts.Alert
	around time.Duration
	found  bool
}

func (f *finder) Emit(sink *graph.Sink, r schemas.Record) {
	if kind := sink.Fields.Index("kind"); sink.Alerts && kind >= 0 && r.Values[kind].Str() == f.alert.Kind {
		f.found = f.found || time.Unix(0, r.Time).Sub(f.alert.Time).Abs() <= f.around
	}
}

// record writes an alert's recording and returns its files, in order of source, or nil if the topics no longer have it.
// The folder is a number, since a resident's name is no safe path.
func (x *Export) record(ctx context.Context, a alerts.Alert, folder string) ([]string, error) {
	stretch, err := rewind.Resolve(ctx, x.Client, rewind.Range{From: a.Raised.Add(-x.Before), To: a.Raised.Add(x.Around)}, x.Plan)
	if err != nil {
		return nil, err
	}
	out, export := &finder{alert: a, around: x.Around}, &rewind.Export{Dir: filepath.Join(x.Dir, folder)}
	stats, err := stretch.Replay(ctx, x.Plan, out, rewind.Options{Keys: []string{a.Key}, Export: export})
	if err != nil {
		return nil, err
	}
	if stats.Read == 0 {
		x.Note(fmt.Sprintf("alert %s is left out: the topics hold no record of %q from that time", a.ID, a.Key))
		return nil, os.RemoveAll(export.Dir)
	}
	if !out.found {
		x.Note(fmt.Sprintf("alert %s is not raised again from its recording: it needs more history (--before), or the rules have changed", a.ID))
	}
	var files []string
	for _, source := range x.Plan.Sources {
		files = append(files, folder+"/"+filepath.Base(export.Paths[source.Name]))
	}
	return files, nil
}

func (x *Export) row(a alerts.Alert, all []alerts.Alert) []string {
	// A trial ends halfway to its neighbours, so that a real fall never counts against the false alarm before it.
	before, after := x.Around, x.Around
	for _, other := range all {
		if gap := other.Time.Sub(a.Time); other.Key != a.Key || other.Kind != a.Kind {
			continue
		} else if gap > 0 {
			after = min(after, gap/2)
		} else if gap < 0 {
			before = min(before, -gap/2)
		}
	}
	label := "none"
	if *a.Verdict {
		label = a.Kind
	}
	// A name that a spreadsheet would take for a formula is guarded, and then no longer equals the key.
	key := a.Key
	if cell := codec.AppendCell(nil, key); bytes.Count(cell, []byte("'")) != bytes.Count([]byte(key), []byte("'")) || len(bytes.TrimSpace([]byte(key))) != len(key) {
		key = ""
	}
	judge := &alerts.Answer{}
	for _, e := range x.Board.Trail(a.Ref) {
		if e.Change == alerts.OnJudged {
			judge = cmp.Or(e.Answer, judge)
		}
	}
	return []string{
		a.ID, label, a.Kind, a.Key, key, a.Time.Add(-before).Format(time.RFC3339Nano), a.Time.Add(after).Format(time.RFC3339Nano), judge.By, judge.Note,
	}
}

func appendRow(table []byte, cells []string) []byte {
	for _, cell := range cells {
		table = append(codec.AppendCell(table, cell), ',')
	}
	return append(table[:len(table)-1], '\n')
}
