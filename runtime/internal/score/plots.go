package score

import (
	"fmt"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg/draw"

	"github.com/fuseline/fuseline/runtime/internal/report"
)

// line joins points in the i-th colour.
func line(points plotter.XYs, i int) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: report.Color(i), Width: 1.5}}
}

func dots(points plotter.XYs, i int) *plotter.Scatter {
	return &plotter.Scatter{XYs: points, GlyphStyle: draw.GlyphStyle{Color: report.Color(i), Radius: 3, Shape: draw.CircleGlyph{}}}
}

// sharePlot draws shares with their intervals, one below the other. A nil share is left blank.
func sharePlot(caption, axis string, names []string, shares []*Share) report.Plot {
	p := report.NewPlot(axis, "")
	ticks := make([]string, len(names))
	for i, s := range shares {
		row := len(names) - 1 - i
		ticks[row] = report.Printable(fmt.Sprintf("%.24s", names[i]))
		if y := float64(row); s != nil {
			p.Add(line(plotter.XYs{{X: 100 * s.Low, Y: y}, {X: 100 * s.High, Y: y}}, 0), dots(plotter.XYs{{X: 100 * s.Value, Y: y}}, 0))
		}
	}
	p.NominalY(ticks...)
	p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = 0, 100, -0.5, float64(len(names))-0.5
	return report.Plot{Caption: caption, Plot: p, Height: 60 + 16*float64(len(names))}
}
