package report

import (
	"cmp"
	_ "embed"
	"encoding/base64"
	"fmt"
	"html/template"
	"image/color"
	"io"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

//go:embed page.html
var pageTemplate string

// A blockView is a block as the template takes it.
type blockView struct {
	Text, Caption string
	Header        []cellView
	Rows          [][]cellView
	Matrix        bool
	Image         template.URL
}

type cellView struct {
	Text    string
	Numeric bool
	Shade   float64
}

// WriteHTML writes the page as one file that needs no other and runs no script.
func (p Page) WriteHTML(w io.Writer) error {
	type sectionView struct {
		Title  string
		Blocks []blockView
	}
	sections := make([]sectionView, len(p.Sections))
	for i, s := range p.Sections {
		sections[i].Title = s.Title
		for _, b := range s.Blocks {
			view, err := b.view()
			if err != nil {
				return err
			}
			sections[i].Blocks = append(sections[i].Blocks, view)
		}
	}
	page, err := template.New("page").Parse(pageTemplate)
	if err != nil {
		return err
	}
	return page.Execute(w, map[string]any{"Title": p.Title, "Sections": sections})
}

func (t Text) view() (blockView, error) { return blockView{Text: string(t)}, nil }

func (t Table) view() (blockView, error) {
	v := blockView{Caption: t.Caption, Matrix: t.Shade != nil}
	if len(t.Rows) == 0 {
		return v, nil
	}
	numeric := t.numeric()
	for i, name := range t.Header {
		v.Header = append(v.Header, cellView{Text: name, Numeric: numeric[i]})
	}
	for r, row := range t.Rows {
		cells := make([]cellView, len(row))
		for i, cell := range row {
			if cells[i] = (cellView{Text: cell, Numeric: numeric[i]}); t.Shade != nil {
				cells[i].Shade = t.Shade[r][i]
			}
		}
		v.Rows = append(v.Rows, cells)
	}
	return v, nil
}

// view makes the plot an image, in which no text of a user's could ever run.
func (p Plot) view() (blockView, error) {
	canvas := &measuring{Canvas: vgsvg.New(vg.Points(cmp.Or(p.Width, 330)), vg.Points(cmp.Or(p.Height, 250)))}
	p.Plot.Draw(draw.Crop(draw.New(canvas), 2, -6, 2, -4))
	var drawn strings.Builder
	if _, err := canvas.WriteTo(&drawn); err != nil {
		return blockView{}, fmt.Errorf("plot %q: %w", p.Caption, err)
	}
	parts := strings.Split(strings.ReplaceAll(drawn.String(), "font-family:Liberation Sans", "font-family:Liberation Sans,Arial,sans-serif"), "<text ")
	svg := []byte(parts[0])
	for i, part := range parts[1:] {
		svg = fmt.Appendf(svg, `<text textLength="%.1f" lengthAdjust="spacingAndGlyphs" %s`, canvas.widths[i], part)
	}
	return blockView{Caption: p.Caption, Image: template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString(svg))}, nil
}

// A measuring canvas notes the room that was left for each text, so that it fits in whatever font the reader has.
type measuring struct {
	*vgsvg.Canvas
	widths []vg.Length
}

func (m *measuring) FillString(f font.Face, at vg.Point, text string) {
	m.widths = append(m.widths, f.Width(text))
	m.Canvas.FillString(f, at, text)
}

// NewPlot returns an empty plot in the report's style, with its axes named.
func NewPlot(x, y string) *plot.Plot {
	p := plot.New()
	p.X.Label.Text, p.Y.Label.Text = Printable(x), Printable(y)
	for _, style := range []*draw.TextStyle{&p.X.Label.TextStyle, &p.Y.Label.TextStyle, &p.X.Tick.Label, &p.Y.Tick.Label, &p.Legend.TextStyle} {
		style.Font.Variant, style.Font.Size = "Sans", 9
	}
	p.Legend.Padding = 2
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 230}, color.Gray{Y: 230}
	p.Add(grid)
	return p
}

// Color returns the i-th of a few colours that most colour-blind people can tell apart.
func Color(i int) color.Color {
	palette := [...]color.RGBA{{0, 114, 178, 255}, {213, 94, 0, 255}, {0, 158, 115, 255}, {204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}}
	return palette[i%len(palette)]
}
