// Package render draws the frames of a sensing floor as heat maps, with their
// contours and groups, and writes them as a PNG or an animated GIF.
package render

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/fuseline/fuseline/schemas"
)

// Scene is what one record shows. Places are in cells, from the frame's outer corner.
type Scene struct {
	Key        string
	Time       int64
	Rows, Cols int
	Cells      []float64
	// Outlines and Hulls hold polygons as x, y, x, y and so on.
	Outlines, Hulls [][]float64
	Marks           []Mark
	Caption         string
}

// Mark is the centre of a group.
type Mark struct {
	X, Y  float64
	Label string
}

// Check reports why records of this type cannot be drawn.
func Check(fields schemas.Fields) error {
	if i := fields.Index("cells"); i < 0 || fields[i].Type.Kind != schemas.Matrix {
		return fmt.Errorf("it has no matrix \"cells\" to draw (it gives %s)", strings.Join(fields.Names(), ", "))
	}
	if i := fields.Index("pitch"); (i < 0 || !fields[i].Type.Numeric()) && (fields.Index("contours") >= 0 || fields.Index("groups") >= 0) {
		return errors.New(`it has contours or groups but no number "pitch" (cm) to place them by; pass it through mat.#View`)
	}
	return nil
}

// Read copies what there is to draw from a record whose type has passed [Check].
// Its single numbers, strings and bools make the caption.
func Read(fields schemas.Fields, r schemas.Record) Scene {
	s := Scene{Key: r.Key, Time: r.Time}
	cells := r.Values[fields.Index("cells")].Clone()
	s.Rows, s.Cols = cells.Shape()
	s.Cells = cells.Floats()
	perMetre := 100 / member(fields, r.Values, "pitch").Float()
	polygon := func(v schemas.Value) []float64 {
		points := v.Clone().Floats()
		for i := range points {
			points[i] *= perMetre
		}
		return points
	}
	var caption []string
	for i, f := range fields {
		switch v := r.Values[i]; {
		case f.Type.Kind == schemas.List && f.Name == "contours":
			for _, item := range v.Items() {
				s.Outlines = append(s.Outlines, polygon(member(f.Type.Elem.Fields, item.Items(), "outline")))
			}
		case f.Type.Kind == schemas.List && f.Name == "groups":
			for _, item := range v.Items() {
				get := func(name string) schemas.Value { return member(f.Type.Elem.Fields, item.Items(), name) }
				s.Hulls = append(s.Hulls, polygon(get("hull")))
				s.Marks = append(s.Marks, Mark{get("x").Float() * perMetre, get("y").Float() * perMetre, fmt.Sprintf("%.0f kg", get("weight").Float())})
			}
		case f.Name == "pitch":
		case v.Kind() == schemas.Float:
			caption = append(caption, strings.TrimSpace(f.Name+" "+strconv.FormatFloat(v.Float(), 'f', 2, 64)+" "+f.Type.Unit))
		case v.Kind() == schemas.Int, v.Kind() == schemas.Bool, v.Kind() == schemas.String:
			caption = append(caption, fmt.Sprint(f.Name, " ", f.Type.Native(v)))
		}
	}
	s.Caption = strings.Join(caption, "  ")
	return s
}

// member returns a field by name, or a missing value.
func member(fields schemas.Fields, values []schemas.Value, name string) schemas.Value {
	if i := fields.Index(name); i >= 0 && i < len(values) {
		return values[i]
	}
	return schemas.Value{}
}

func (s *Scene) title() string {
	return s.Key + "  " + time.Unix(0, s.Time).UTC().Format("2006-01-02 15:04:05.00")
}
