package render

import (
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// MostScenes bounds a film, since each of its pictures is held until it is written.
const MostScenes = 600

// Reel collects the scenes of one sink and key as a pipeline emits them.
type Reel struct {
	Sink *graph.Sink
	// Key is the key to keep. If it is empty, the first that comes is kept.
	Key string
	// From and Length choose a stretch, counted from the key's first record. A Length of 0 is all the rest.
	From, Length time.Duration
	// Still keeps only the last scene.
	Still bool

	Scenes []Scene
	// Others counts the records of other keys, and Cut those beyond MostScenes.
	Others, Cut int

	started     bool
	first, last int64
}

// Emit is the half of an engine's output that takes records.
func (r *Reel) Emit(sink *graph.Sink, rec schemas.Record) {
	if sink != r.Sink {
		return
	}
	if r.Key == "" {
		r.Key = rec.Key
	}
	if rec.Key != r.Key {
		r.Others++
		return
	}
	if !r.started {
		r.started, r.first = true, rec.Time
	}
	r.last = rec.Time
	switch at := time.Duration(rec.Time - r.first); {
	case at < r.From, r.Length > 0 && at-r.From >= r.Length:
	case r.Still:
		r.Scenes = append(r.Scenes[:0], Read(sink.Fields, rec))
	case len(r.Scenes) == MostScenes:
		r.Cut++
	default:
		r.Scenes = append(r.Scenes, Read(sink.Fields, rec))
	}
}

// Empty explains why there are no scenes, or returns nil.
func (r *Reel) Empty() error {
	switch {
	case len(r.Scenes) > 0:
		return nil
	case r.started:
		return fmt.Errorf("no frame is in that stretch; those of key %q span %s", r.Key, time.Duration(r.last-r.first))
	case r.Others > 0:
		return fmt.Errorf("no frame has the key %q", r.Key)
	}
	return fmt.Errorf("no frame reached %q", r.Sink.Name)
}

// Style returns the style for the scenes. With a top of 0, the brightest shade is
// the median of their highest values, so that one spike does not darken them all.
func (r *Reel) Style(top float64) Style {
	style := Style{Top: top, Unit: r.Sink.Fields[r.Sink.Fields.Index("cells")].Type.Unit}
	if top > 0 {
		return style
	}
	var peaks []float64
	for _, s := range r.Scenes {
		if len(s.Cells) > 0 && slices.Max(s.Cells) > 0 {
			peaks = append(peaks, slices.Max(s.Cells))
		}
	}
	if slices.Sort(peaks); len(peaks) == 0 {
		peaks = []float64{1}
	}
	style.Top = peaks[len(peaks)/2]
	return style
}
