package patch

import (
	"math"
	"testing"

	"github.com/fuseline/fuseline/operators/internal/plane"
)

// stretch is a number of frames, four a second, with these weights on a row of tiles.
type stretch struct {
	frames int
	kg     []float64
}

func TestFurnitureIsToldByTheWayItCame(t *testing.T) {
	stands := stretch{12, []float64{70}}
	delivered := []stretch{stands, {8, []float64{70, 0, 20, 20, 20}}}
	then := func(more ...stretch) []stretch { return append(delivered[:2:2], more...) }
	for name, c := range map[string]struct {
		scene           []stretch
		furniture, rest float64
	}{
		"put down beside someone": {delivered, 60, 70},
		"left alone":              {then(stretch{400, []float64{0, 0, 20, 20, 20}}), 60, 0},
		"pushed along":            {then(stretch{8, []float64{0, 70, 0, 20, 20, 20}}, stretch{8, []float64{0, 0, 0, 20, 20, 20}}, stretch{4, []float64{0, 0, 70, 20, 20, 20}}), 60, 70},
		"someone lies next to it": {then(stretch{400, []float64{20, 30, 40, 20, 20}}), 60, 70},
		"taken away":              {then(stretch{1, nil}, stretch{8, []float64{0, 0, 20, 20, 20}}), 0, 60},
		"a body, from standing":   {[]stretch{stands, {40, []float64{20, 30, 20}}}, 0, 70},
		"a body that was light in the air": {
			[]stretch{stands, {3, []float64{30}}, {40, []float64{30, 20, 20}}}, 0, 70,
		},
		"a body that lands beside someone": {
			[]stretch{stands, {1, []float64{70, 0, 30, 30, 30}}, {40, []float64{70, 0, 20, 20, 20}}}, 0, 130,
		},
		"a body on an empty floor": {[]stretch{{12, nil}, {40, []float64{20, 30, 20}}}, 0, 70},
		"a second person":          {[]stretch{stands, {40, []float64{70, 0, 60}}}, 0, 130},
	} {
		var st Furnishing
		var rest Loads
		var now int64
		for _, s := range c.scene {
			for range s.frames {
				now += 250e6
				rest, _ = Furnisher{MinWeight: 25}.Update(&st, now, inRow(s.kg, 0))
			}
		}
		if math.Abs(st.Furniture.Total()-c.furniture) > 1 || math.Abs(rest.Total()-c.rest) > 1 {
			t.Errorf("%s: %.0f kg of furniture and %.0f kg more, want %v and %v", name, st.Furniture.Total(), rest.Total(), c.furniture, c.rest)
		}
	}
}

func TestFurnitureIsPushedOnlyWhileItSlides(t *testing.T) {
	st := Furnishing{Furniture: inRow([]float64{0, 0, 20, 20, 20}, 0)}
	for i, shift := range []float64{0, 0, 0, 5, 10, 15, 15, 15, 15} {
		_, pushed := Furnisher{MinWeight: 25}.Update(&st, int64(i)*250e6, inRow([]float64{70, 0, 20, 20, 20}, shift))
		if want := i >= 3 && i <= 6; pushed != want {
			t.Errorf("frame %d: pushed is %v", i, pushed)
		}
	}
}

// inRow puts weights on a row of tiles, this many cm past their middles.
func inRow(kg []float64, shift float64) (frame Loads) {
	for i, w := range kg {
		if w > 0 {
			frame = append(frame, Load{int64(i), plane.Point{X: 30 + 60*float64(i) + shift, Y: 30}, w})
		}
	}
	return frame
}
