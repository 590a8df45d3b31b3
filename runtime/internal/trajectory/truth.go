package trajectory

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/replay"
)

// The truth is read as a source, so it may come in any form that a recording may.
const truthPipeline = `
name: "truth"
timezone: %q
sources: truth: schema: {x: number & >=-1e12 & <=1e12, y: number & >=-1e12 & <=1e12, fault?: string, kind?: string, due?: bool}
sinks: out: from: "truth"
`

// A TruthReader reads files of true positions.
type TruthReader struct{ plan *graph.Plan }

// NewTruthReader returns a reader that takes local times to be in a zone.
func NewTruthReader(zone string) (TruthReader, error) {
	plan, err := graph.Parse("truth.cue", fmt.Sprintf(truthPipeline, zone), graph.Options{})
	return TruthReader{plan}, err
}

// Read returns a file's tracks, with key for the records that have none. A line that
// cannot be read is an error, because a score against part of the truth would mislead.
func (r TruthReader) Read(ctx context.Context, path, key string) (Tracks, error) {
	var tracks Tracks
	inputs := []replay.Input{{Source: "truth", Path: path, Key: key}}
	err := replay.Each(ctx, r.plan, inputs, replay.Options{}, func(item *replay.Item) error {
		if item.Unreadable != nil {
			return fmt.Errorf("%s: %w", item.Origin, item.Unreadable)
		}
		v, t := item.Values, tracks.Of(item.Key)
		p := Point{Time: item.Time, X: v[0].Float(), Y: v[1].Float(), Fault: strings.Clone(v[2].Str())}
		if p.Fault != "" {
			p.Kind, p.Due = cmp.Or(strings.Clone(v[3].Str()), "fault"), v[4].IsNull() || v[4].Bool()
		}
		t.Truth = append(t.Truth, p)
		return nil
	})
	if err == nil && len(tracks) == 0 {
		err = fmt.Errorf("%s holds no position", path)
	}
	for _, t := range tracks {
		slices.SortStableFunc(t.Truth, func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
	}
	return tracks, err
}
