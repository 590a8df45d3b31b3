package patch

import (
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/operators/internal/raster"
)

// answer is what testdata/opencv.py says of one frame, in cells.
type answer struct {
	Cols              int
	Radius, Threshold float64
	Cells, Dilated    []float64
	Components        []component
}

type component struct {
	Cells, Sum, HullArea float64
	Box                  [4]float64
	Centre, Rect         [2]float64
	Outline, Hull        [][2]float64
}

func TestAgreesWithOpenCV(t *testing.T) {
	data, err := os.ReadFile("testdata/opencv.json")
	if err != nil {
		t.Fatal(err)
	}
	compare(t, data)
}

func TestAgreesWithOpenCVOnRealFrames(t *testing.T) {
	dir := os.Getenv("FUSELINE_DATA")
	if dir == "" || testing.Short() {
		t.Skip("needs the recordings: set FUSELINE_DATA, without -short")
	}
	if exec.Command("python3", "-c", "import cv2").Run() != nil {
		t.Skip("needs python3 with OpenCV")
	}
	data, err := exec.Command("python3", "testdata/opencv.py", "real", filepath.Join(dir, "pressure")).Output()
	if err != nil {
		t.Fatal(err)
	}
	compare(t, data)
}

func compare(t *testing.T, data []byte) {
	var answers []answer
	if err := json.Unmarshal(data, &answers); err != nil || len(answers) == 0 {
		t.Fatalf("no answers: %v", err)
	}
	components := 0
	for n, a := range answers {
		dilated := make([]float64, len(a.Cells))
		raster.Dilate(dilated, a.Cells, a.Cols, raster.Disc(a.Radius))
		if !slices.Equal(dilated, a.Dilated) {
			t.Fatalf("frame %d: the dilation differs", n)
		}
		got := (&Finder{Pitch: 1, Threshold: a.Threshold}).Find(dilated, a.Cols)
		if len(got) != len(a.Components) {
			t.Fatalf("frame %d: %d components, want %d", n, len(got), len(a.Components))
		}
		for i, want := range a.Components {
			if what := differs(&got[i], want); what != "" {
				t.Fatalf("frame %d, component %d: the %s differs:\n got %+v\nwant %+v", n, i, what, got[i], want)
			}
		}
		components += len(got)
	}
	t.Logf("%d frames and %d components agree", len(answers), components)
}

func differs(c *Contour, want component) string {
	box := plane.Bounds(c.Hull)
	area, _ := plane.Measure(c.Hull)
	rect := want.Rect[0] * want.Rect[1]
	switch {
	case c.Area != want.Cells:
		return "area"
	case math.Abs(c.Weight*Gravity-want.Sum) > 1e-9*want.Sum:
		return "weight"
	case c.Centre.Sub(centreOf(want.Centre)).Norm() > 1e-9:
		return "centroid"
	case [4]float64{box.Min.X - 0.5, box.Min.Y - 0.5, box.Max.X - box.Min.X + 1, box.Max.Y - box.Min.Y + 1} != want.Box:
		return "bounding box"
	case !samePoints(c.Hull, want.Hull) || math.Abs(area-want.HullArea) > 1e-9:
		return "hull"
	case !samePoints(c.Outline, want.Outline):
		return "outline"
	// Two rectangles can tie, so only their area is defined. OpenCV's is in single precision.
	case math.Abs((c.Length-1)*(c.Width-1)-rect) > 1e-4*(1+rect):
		return "least rectangle"
	}
	return ""
}

func centreOf(cell [2]float64) plane.Point { return plane.Point{X: cell[0] + 0.5, Y: cell[1] + 0.5} }

func samePoints(points []plane.Point, cells [][2]float64) bool {
	got, want := slices.Clone(points), []plane.Point{}
	for _, cell := range cells {
		want = append(want, centreOf(cell))
	}
	plane.Sort(got)
	plane.Sort(want)
	return slices.Equal(got, want)
}
