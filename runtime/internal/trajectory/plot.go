package trajectory

import (
	"image/color"
	"math"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/fuseline/fuseline/runtime/internal/report"
)

const (
	// A plot has at most this many points a line, so that a day's track makes a small page.
	mapPoints  = 3000
	timePoints = 700
	// floor keeps zeros on a logarithmic axis.
	floor = 1e-3
)

var faultShade = color.Gray{Y: 225}

// Plots draws the track over the truth, its error under its bound, and its residuals
// over their limits. It gives nothing if no position lies within the truth's span.
func (t *Track) Plots(name string) []report.Block {
	var track, truth, errors, bounds, nis, gkld, pkld plotter.XYs
	for _, p := range t.Truth {
		truth = append(truth, plotter.XY{X: p.X, Y: p.Y})
	}
	for p, m := range t.errors() {
		at := t.seconds(p.Time)
		track, errors = append(track, plotter.XY{X: p.X, Y: p.Y}), append(errors, plotter.XY{X: at, Y: m.error})
		if p.Bound > 0 {
			bounds = append(bounds, plotter.XY{X: at, Y: p.Bound})
		}
		if p.Tested {
			nis, gkld, pkld = append(nis, plotter.XY{X: at, Y: p.NIS}), append(gkld, plotter.XY{X: at, Y: p.GKLD}), append(pkld, plotter.XY{X: at, Y: p.PKLD})
		}
	}
	if len(track) == 0 {
		return nil
	}

	plan := report.NewPlot("x (m)", "y (m)")
	addLine(plan, "truth", thin(truth), color.Gray{Y: 185}, 2.5)
	addLine(plan, "track", thin(track), report.Color(0), 0.6)
	side := 0.55 * max(plan.X.Max-plan.X.Min, plan.Y.Max-plan.Y.Min, floor)
	for _, axis := range []*plot.Axis{&plan.X, &plan.Y} { // one scale, with room for the legend
		middle := (axis.Min + axis.Max) / 2
		axis.Min, axis.Max = middle-side, middle+1.2*side
	}
	plan.Legend.Top = true

	miss := t.timePlot("metres")
	addLine(miss, "bound", peaks(bounds), report.Color(1), 0.7)
	addLine(miss, "error", peaks(errors), report.Color(0), 0.7)
	blocks := []report.Block{
		report.Plot{Caption: name + ": the track over the truth", Plot: plan, Width: 420, Height: 420},
		wide(name+": the error and its bound", miss),
	}
	if len(nis) == 0 {
		return blocks
	}
	residuals := t.timePlot("residual / limit")
	addLine(residuals, "top PKLD", peaks(pkld), report.Color(2), 0.5)
	addLine(residuals, "GKLD", peaks(gkld), report.Color(1), 0.5)
	addLine(residuals, "NIS", peaks(nis), report.Color(0), 0.7)
	addLine(residuals, "limit", plotter.XYs{{X: nis[0].X, Y: 1}, {X: nis[len(nis)-1].X, Y: 1}}, color.Black, 0.8)
	return append(blocks, wide(name+": the residuals over their limits, before any exclusion", residuals))
}

func (t *Track) seconds(time int64) float64 { return float64(time-t.Truth[0].Time) / 1e9 }

// timePlot returns a logarithmic plot over time, with the true faults shaded.
func (t *Track) timePlot(y string) *plot.Plot {
	p := report.NewPlot("seconds", y)
	p.Y.Scale, p.Y.Tick.Marker, p.Legend.Top = plot.LogScale{}, plot.TickerFunc(decades), true
	p.X.Min, p.X.Max = 0, t.seconds(t.Truth[len(t.Truth)-1].Time)
	var faults spans
	for _, e := range t.episodes() {
		faults = append(faults, [2]float64{t.seconds(e.from), t.seconds(e.to)})
	}
	if len(faults) > 0 {
		p.Add(faults)
		p.Legend.Add("fault", faults)
	}
	return p
}

func wide(caption string, p *plot.Plot) report.Plot {
	p.X.Max += 0.16 * (p.X.Max - p.X.Min) // for the legend
	p.Y.Min, p.Y.Max = math.Pow(10, math.Floor(math.Log10(p.Y.Min))), 1.5*p.Y.Max
	return report.Plot{Caption: caption, Plot: p, Width: 680, Height: 200}
}

func decades(low, high float64) (ticks []plot.Tick) {
	for e := int(math.Floor(math.Log10(low))); math.Pow10(e) <= high; e++ {
		ticks = append(ticks, plot.Tick{Value: math.Pow10(e), Label: strconv.FormatFloat(math.Pow10(e), 'g', -1, 64)})
	}
	return ticks
}

func addLine(p *plot.Plot, name string, points plotter.XYs, c color.Color, width vg.Length) {
	if len(points) > 0 {
		line := &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: c, Width: width}}
		p.Add(line)
		p.Legend.Add(name, line)
	}
}

func thin(points plotter.XYs) (kept plotter.XYs) {
	for i := 0; i < len(points); i += 1 + len(points)/mapPoints {
		kept = append(kept, points[i])
	}
	return kept
}

// peaks keeps the highest of each few points, so that no alarm is thinned away.
func peaks(points plotter.XYs) (kept plotter.XYs) {
	for i, p := range points {
		if p.Y = min(max(p.Y, floor), 1/floor/floor); i%(1+len(points)/timePoints) == 0 {
			kept = append(kept, p)
		} else if last := &kept[len(kept)-1]; p.Y > last.Y {
			*last = p
		}
	}
	return kept
}

// spans are stretches of the x axis, shaded over a plot's whole height.
type spans [][2]float64

func (s spans) Plot(c draw.Canvas, p *plot.Plot) {
	x, _ := p.Transforms(&c)
	for _, span := range s {
		shade(&c, max(x(span[0]), c.Min.X), min(x(span[1]), c.Max.X))
	}
}

func (spans) Thumbnail(c *draw.Canvas) { shade(c, c.Min.X, c.Max.X) }

func shade(c *draw.Canvas, from, to vg.Length) {
	if from < to {
		c.FillPolygon(faultShade, []vg.Point{{X: from, Y: c.Min.Y}, {X: to, Y: c.Min.Y}, {X: to, Y: c.Max.Y}, {X: from, Y: c.Max.Y}})
	}
}
