package render

import (
	"bytes"
	"image/gif"
	"slices"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

var view = &graph.Sink{Name: "view", Fields: schemas.Fields{
	schemas.Matrix.Field("cells"), schemas.Float.Field("pitch"), schemas.Int.Field("people"),
	schemas.ListOf(schemas.StructOf(schemas.Matrix.Field("outline"))).Field("contours"),
}}

// film plays a frame of 2×4 cells, half a metre apart, twice a second for two keys.
func film(r *Reel, frames int) *Reel {
	r.Sink = view
	outline := schemas.StructValue([]schemas.Value{schemas.MatrixValue(2, 2, []float64{0.25, 0.75, 1.25, 0.75})})
	for i := range frames {
		for _, key := range []string{"a", "b"} {
			r.Emit(view, schemas.Record{Key: key, Time: int64(i) * 5e8, Values: []schemas.Value{
				schemas.MatrixValue(2, 4, []float64{0, 1, 0, 4, 0, 0, 0, 0}), schemas.FloatValue(50), schemas.IntValue(int64(i)),
				schemas.ListValue([]schemas.Value{outline}),
			}})
		}
	}
	return r
}

func TestCellsAndOutlinesAreDrawnInTheirPlaces(t *testing.T) {
	r := film(&Reel{Still: true}, 3)
	img := r.Style(0).Draw(&r.Scenes[0])
	// A cell is 160 pixels wide.
	for at, want := range map[[2]int]uint8{{80, 80}: 0, {240, 80}: shades / 2, {560, 80}: shades - 1, {240, 240}: outlineInk, {480, 240}: 0} {
		if got := img.ColorIndexAt(at[0], at[1]); got != want {
			t.Errorf("pixel %v has colour %d, want %d", at, got, want)
		}
	}
	if len(r.Scenes) != 1 || r.Scenes[0].Caption != "people 2" {
		t.Errorf("a still keeps %+v, want the last scene", r.Scenes)
	}
}

func TestAFilmHasOneKeysStretchInRealTime(t *testing.T) {
	r := film(&Reel{Key: "b", From: time.Second, Length: 1500 * time.Millisecond}, 10)
	var file bytes.Buffer
	if err := r.Style(0).WriteGIF(&file, r.Scenes); err != nil {
		t.Fatal(err)
	}
	got, err := gif.DecodeAll(&file)
	if err != nil || !slices.Equal(got.Delay, []int{50, 50, 100}) || r.Scenes[0].Caption != "people 2" || r.Others != 10 {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestAFilmIsBounded(t *testing.T) {
	if r := film(&Reel{}, MostScenes+5); len(r.Scenes) != MostScenes || r.Cut != 5 {
		t.Errorf("%d scenes and %d cut", len(r.Scenes), r.Cut)
	}
}
