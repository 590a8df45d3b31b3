package score

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/report"
	"github.com/fuseline/fuseline/runtime/internal/trajectory"
	"github.com/fuseline/fuseline/runtime/internal/trials"
	"github.com/fuseline/fuseline/schemas"
)

// Trajectory is how well positions follow the truth, and whether faulty sensors were found.
type Trajectory struct {
	// Positions counts those that were scored, and Truths the truth's records.
	Positions int `json:"positions"`
	Truths    int `json:"truths"`
	// RMSE, Median and Worst are errors in metres.
	RMSE   float64 `json:"rmse"`
	Median float64 `json:"median"`
	Worst  float64 `json:"worst"`
	// Held is the share of errors within the position's bound.
	Held *Share `json:"held,omitempty"`
	// Alarms is the share of the tested steps without a true fault that raised the alarm.
	Alarms *Share `json:"alarms,omitempty"`
	// Faults are by kind, and Blamed counts the lasting faults reported of sound sensors.
	Faults map[string]trajectory.Faults `json:"faults,omitempty"`
	Blamed int                          `json:"blamed"`
}

type follower struct {
	*Evaluation
	layout trajectory.Layout
	// Both are by trial.
	truths, tracks []trajectory.Tracks
}

func newTrajectory(e *Evaluation) (Scorer, error) {
	i := slices.IndexFunc(e.plan.Sinks, func(s *graph.Sink) bool { return s.Name == trajectory.Sink })
	if i < 0 || !e.set.Has(trials.Truth) {
		return nil, nil
	}
	layout, err := trajectory.NewLayout(e.plan.Sinks[i].Fields)
	if err != nil {
		return nil, err
	}
	reader, err := trajectory.NewTruthReader(e.plan.Timezone)
	if err != nil {
		return nil, err
	}
	f := &follower{e, layout, make([]trajectory.Tracks, e.set.Size), make([]trajectory.Tracks, e.set.Size)}
	for _, t := range e.set.Trials {
		path := e.set.File(t, trials.Truth)
		if path == "" {
			return nil, e.set.Errorf(t, "column %q is empty; name the file of true positions", trials.Truth)
		}
		tracks, err := reader.Read(context.Background(), path, cmp.Or(t.Key, replay.DefaultKey))
		if err != nil {
			return nil, e.set.Errorf(t, "column %q: %w", trials.Truth, err)
		}
		for _, track := range tracks {
			if track.Truth = slices.DeleteFunc(track.Truth, func(p trajectory.Point) bool { return !t.Holds(track.Key, p.Time) }); len(track.Truth) > 0 {
				f.truths[t.Index] = append(f.truths[t.Index], track)
			}
		}
	}
	return f, nil
}

func (*follower) Streams() []string { return nil }

func (f *follower) Emit(t *trials.Trial, sink *graph.Sink, r schemas.Record) {
	if sink.Name == trajectory.Sink {
		f.tracks[t.Index].Of(r.Key).Add(f.layout, r)
	}
}

// paired gives each of a trial's true tracks the positions of its key. A truth that
// names no key belongs to the only one there is.
func (f *follower) paired(t *trials.Trial) trajectory.Tracks {
	truths, tracks := f.truths[t.Index], f.tracks[t.Index]
	for _, truth := range truths {
		for _, track := range tracks {
			if track.Key == truth.Key || truth.Key == replay.DefaultKey && len(tracks) == 1 {
				truth.Positions = track.Positions
			}
		}
	}
	return truths
}

func (f *follower) measure(list ...*trials.Trial) *Trajectory {
	var s trajectory.Score
	for _, t := range list {
		s.Add(f.paired(t)...)
	}
	if s.Positions == 0 {
		return &Trajectory{Truths: s.Truths}
	}
	return &Trajectory{s.Positions, s.Truths, s.RMSE(), s.Median(), s.Worst, shareOf(s.Held, s.Bounded), shareOf(s.Alarms, s.Sound), s.Faults, s.Blamed}
}

func (f *follower) Score(set *trials.Set, into *Result) error {
	s := f.measure(set.Trials...)
	if s.Positions == 0 {
		return errors.New(`sink "position" gave nothing within the truth's span; see that the truth has the recording's keys and clock`)
	}
	into.Trajectory, into.Measures["rmse"] = s, s.RMSE
	into.sections = append(into.sections, func() report.Section { return f.section(set, s) })
	return nil
}

func (s *Trajectory) cells(name string) []any {
	if s.Positions == 0 {
		return []any{name, 0, "-", "-", "-", "-", "-", "-"}
	}
	metres := func(x float64) string { return fmt.Sprintf("%.4f", x) }
	fine := func(s *Share) string { // false alarms are asked for by the thousandth
		if s == nil {
			return "-"
		}
		return fmt.Sprintf("%.3f%%", 100*s.Value)
	}
	return []any{name, s.Positions, metres(s.RMSE), metres(s.Median), metres(s.Worst), fine(s.Held), fine(s.Alarms), s.Blamed}
}

func (f *follower) section(set *trials.Set, s *Trajectory) report.Section {
	table := func(caption, first string) report.Table {
		return report.Table{Caption: caption, Header: []string{first, "positions", "RMSE", "median", "worst", "in bound", "alarms", "blamed"}}
	}
	section, total := report.Section{Title: "Positions"}, table("", "")
	total.Row(s.cells("all")...)
	section.Add(total, report.Textf("Errors are in metres, against %s of the truth. Alarms are of the steps without a fault;\n"+
		"blamed counts the lasting faults reported of sound sensors.", report.Plural(s.Truths, "record")))
	if len(s.Faults) > 0 {
		faults := report.Table{Caption: "Faults in the truth", Header: []string{"kind", "episodes", "sensor named", "it or its device", "reported as lasting"}}
		for _, kind := range slices.Sorted(maps.Keys(s.Faults)) {
			n := s.Faults[kind]
			faults.Row(kind, n.Due, n.Named, n.Covered, n.Lasting)
		}
		section.Add(faults)
	}
	for _, column := range f.options.By {
		by := table("By "+column, column)
		for _, g := range groupBy(set, column) {
			by.Row(f.measure(g.trials...).cells(g.value)...)
		}
		section.Add(by)
	}

	ranked, scores := slices.Clone(set.Trials), map[*trials.Trial]*Trajectory{}
	for _, t := range ranked {
		scores[t] = f.measure(t)
	}
	slices.SortStableFunc(ranked, func(a, b *trials.Trial) int { // one without positions is the worst of all
		return cmp.Or(min(scores[a].Positions, 1)-min(scores[b].Positions, 1), cmp.Compare(scores[b].RMSE, scores[a].RMSE))
	})
	if len(ranked) > 1 {
		each := table("Trials, the worst first", "trial")
		for _, t := range ranked {
			each.Row(scores[t].cells(t.Name)...)
		}
		each.Shown = 3
		section.Add(each)
	}
	ranked = slices.DeleteFunc(ranked, func(t *trials.Trial) bool { return scores[t].Positions == 0 })
	section.Add(f.plots(ranked[len(ranked)/2], len(ranked) > 2, "the median trial")...)
	if len(ranked) > 1 {
		section.Add(f.plots(ranked[0], true, "the worst trial")...)
	}
	return section
}

// plots draws the first few tracks of a trial.
func (f *follower) plots(t *trials.Trial, ranked bool, rank string) (blocks []report.Block) {
	tracks := f.paired(t)
	for _, track := range tracks[:min(len(tracks), 3)] {
		name := t.Name
		if len(tracks) > 1 {
			name += ", " + track.Key
		}
		if ranked {
			name += " (" + rank + ")"
		}
		blocks = append(blocks, track.Plots(name)...)
	}
	return blocks
}
