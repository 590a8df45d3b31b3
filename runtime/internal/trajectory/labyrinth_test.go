package trajectory_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
	"github.com/fuseline/fuseline/runtime/internal/trajectory"
	"github.com/fuseline/fuseline/schemas"
)

// labyrinth replays the recording with a metre added to one anchor's ranges in one quarter of it.
func labyrinth(t *testing.T, plan *graph.Plan, dir string, truth trajectory.Track, anchor, quarter int64) (*trajectory.Score, []alert) {
	first, span := truth.Truth[0].Time, truth.Truth[len(truth.Truth)-1].Time-truth.Truth[0].Time+1
	r := start(t, plan)
	inputs := []replay.Input{{Source: "odometry", Path: filepath.Join(dir, "odometry.csv")}, {Source: "ranges", Path: filepath.Join(dir, "ranges.csv")}}
	err := replay.Each(t.Context(), plan, inputs, replay.Options{}, func(item *replay.Item) error {
		if source, v := plan.Sources[item.Source], item.Values; source.Name == "ranges" &&
			v[source.Fields.Index("anchor")].Int() == anchor && (item.Time-first)*4/span == quarter {
			v[source.Fields.Index("range")] = schemas.FloatValue(v[source.Fields.Index("range")].Float() + 1)
		}
		r.Offer(&item.Input)
		return item.Unreadable
	})
	if err != nil {
		t.Fatal(err)
	}
	r.Finish()
	truth.Positions = r.Tracks[0].Positions
	var s trajectory.Score
	if s.Add(&truth); share(s.Positions, s.Truths) < 0.99 {
		t.Errorf("there are %d positions for %d steps", s.Positions, s.Truths)
	}
	return &s, r.alerts
}

func TestLabyrinth(t *testing.T) {
	if os.Getenv("FUSELINE_DATA") == "" {
		t.Skip("set FUSELINE_DATA to the folder of real recordings")
	}
	t.Parallel()
	plan, dir := load(t, "pipelines/datasets/labyrinth.cue"), filepath.Join(os.Getenv("FUSELINE_DATA"), "labyrinth")
	reader, err := trajectory.NewTruthReader("UTC")
	if err != nil {
		t.Fatal(err)
	}
	truth, err := reader.Read(t.Context(), filepath.Join(dir, "truth.csv"), "")
	if err != nil {
		t.Fatal(err)
	}
	sound, alerts := labyrinth(t, plan, dir, *truth[0], 0, 0)
	if t.Logf("as recorded: RMSE %.4f m", sound.RMSE()); sound.RMSE() > 0.09 || len(alerts) > 0 {
		t.Errorf("the RMSE is %.4f m, with the alerts %v", sound.RMSE(), alerts)
	}
	for _, anchor := range []int64{105, 107, 108, 109} {
		for quarter := range int64(4) {
			s, alerts := labyrinth(t, plan, dir, *truth[0], anchor, quarter)
			message := fmt.Sprint("Faulty sensor: anchor ", anchor)
			want := []alert{{"firing", message}, {"resolved", message}}
			if quarter == 3 {
				want = want[:1]
			}
			t.Logf("anchor %d, quarter %d: RMSE %.4f m (%+.1f%%), %d positions", anchor, quarter+1, s.RMSE(), 100*(s.RMSE()/sound.RMSE()-1), s.Positions)
			if s.RMSE() > 1.15*sound.RMSE() || !slices.Equal(alerts, want) {
				t.Errorf("anchor %d, quarter %d: the RMSE is %.4f m, with the alerts %v", anchor, quarter+1, s.RMSE(), alerts)
			}
		}
	}
}
