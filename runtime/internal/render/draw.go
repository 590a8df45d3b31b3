package render

import (
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"image/gif"
	"io"
	"math"
	"time"

	"golang.org/x/image/font"
	"golang.org/x/image/font/basicfont"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/palette/moreland"
)

// The palette holds the shades of the heat map, and then the inks.
const (
	shades = 64

	paper = iota + shades - 1
	textInk
	outlineInk
	hullInk
)

var colours = append(color.Palette(moreland.BlackBody().Palette(shades).Colors()),
	color.RGBA{40, 44, 52, 255}, color.White, color.RGBA{80, 220, 255, 255}, color.RGBA{90, 255, 120, 255})

// Sizes in pixels.
const (
	longestSide = 640
	leastWidth  = 420
	lineHeight  = 16
	margin      = 6
)

// Style is how scenes are drawn.
type Style struct {
	// Top is the value of the brightest shade, in Unit.
	Top  float64
	Unit string
}

// Draw draws a scene with the first row at the top. Brightness follows the root of
// a cell's value, since a lying body presses a tenth as hard as a heel.
func (st Style) Draw(s *Scene) *image.Paletted {
	side := max(1, longestSide/max(s.Rows, s.Cols, 1))
	width, height := s.Cols*side, s.Rows*side
	img := image.NewPaletted(image.Rect(0, 0, max(width, leastWidth), height+3*lineHeight+margin), colours)
	fill(img, img.Rect, paper)
	for i, v := range s.Cells {
		shade := math.Round((shades - 1) * math.Sqrt(min(max(v/st.Top, 0), 1)))
		fill(img, image.Rect(0, 0, side, side).Add(image.Pt(i%s.Cols*side, i/s.Cols*side)), uint8(shade))
	}
	floor := img.SubImage(image.Rect(0, 0, width, height)).(*image.Paletted)
	for _, outline := range s.Outlines {
		trace(floor, outline, float64(side), outlineInk)
	}
	for _, hull := range s.Hulls {
		trace(floor, hull, float64(side), hullInk)
	}
	for _, m := range s.Marks {
		at := image.Pt(int(m.X*float64(side)), int(m.Y*float64(side)))
		fill(floor, image.Rect(-3, -3, 3, 3).Add(at), hullInk)
		label := at.Add(image.Pt(margin, 4))
		fill(floor, image.Rect(-1, -11, basicfont.Face7x13.Advance*len(m.Label)+1, 3).Add(label), paper)
		write(floor, label, m.Label)
	}
	write(img, image.Pt(margin, height+lineHeight), s.title())
	write(img, image.Pt(margin, height+2*lineHeight), s.Caption)
	st.legend(img, image.Pt(margin, height+3*lineHeight))
	return img
}

func (st Style) legend(img *image.Paletted, at image.Point) {
	const left, step = 12, 2
	write(img, at, "0")
	for shade := range shades {
		fill(img, image.Rect(0, -9, step, 0).Add(at).Add(image.Pt(left+shade*step, 0)), uint8(shade))
	}
	write(img, at.Add(image.Pt(left+shades*step+margin, 0)), fmt.Sprintf("%.3g %s", st.Top, st.Unit))
}

func fill(img *image.Paletted, r image.Rectangle, ink uint8) {
	r = r.Intersect(img.Rect)
	for y := r.Min.Y; y < r.Max.Y; y++ {
		row := img.Pix[img.PixOffset(r.Min.X, y):][:r.Dx()]
		for x := range row {
			row[x] = ink
		}
	}
}

// trace draws a closed polygon with a pen two pixels wide.
func trace(img *image.Paletted, points []float64, scale float64, ink uint8) {
	n := len(points) &^ 1
	for i := 0; i < n; i += 2 {
		x, y := points[i]*scale, points[i+1]*scale
		dx, dy := points[(i+2)%n]*scale-x, points[(i+3)%n]*scale-y
		steps := min(max(math.Abs(dx), math.Abs(dy), 1), 4*longestSide)
		for k := 0.0; k <= steps; k++ {
			fill(img, image.Rect(-1, -1, 1, 1).Add(image.Pt(int(x+dx*k/steps), int(y+dy*k/steps))), ink)
		}
	}
}

func write(img draw.Image, at image.Point, text string) {
	pen := font.Drawer{Dst: img, Src: image.NewUniform(colours[textInk]), Face: basicfont.Face7x13, Dot: fixed.P(at.X, at.Y)}
	pen.DrawString(text)
}

// WriteGIF writes scenes of one size as a film that runs in real time, with pauses cut to a second.
func (st Style) WriteGIF(w io.Writer, scenes []Scene) error {
	const tick = 10 * time.Millisecond
	var film gif.GIF
	for i := range scenes {
		shown := time.Second
		if i+1 < len(scenes) {
			shown = min(time.Duration(scenes[i+1].Time-scenes[i].Time), shown)
		}
		// Browsers slow down anything shorter than two ticks.
		film.Image, film.Delay = append(film.Image, st.Draw(&scenes[i])), append(film.Delay, max(int(shown/tick), 2))
	}
	return gif.EncodeAll(w, &film)
}
