package floor

import (
	"slices"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/operators/internal/patch"
	"github.com/fuseline/fuseline/operators/internal/plane"
	"github.com/fuseline/fuseline/schemas"
)

// The kernels work in centimetres, and places leave in metres.
const cm = 100

// The slots of shapeFields.
const (
	shapeX = iota
	shapeY
	shapeWeight
	shapeArea
	_
	shapePeak
	shapeBearing
	shapeLength
	shapeWidth
	_
	shapeSolid
	shapeRigid
	shapeHull
)

var (
	polygon     = schemas.Matrix.Type().In("m")
	shapeFields = schemas.Fields{
		number("x", "m"), number("y", "m"), number("weight", "kg"), number("area", "cm2"),
		number("pressure", pressureUnit), number("peak", pressureUnit), number("bearing", pressureUnit),
		number("length", "cm"), number("width", "cm"), number("aspect", ""), number("solid", ""),
		schemas.Bool.Field("rigid"), polygon.Field("hull"),
	}
	contourFields = append(slices.Clone(shapeFields), polygon.Field("outline"))
	loadFields    = append(slices.Clone(contourFields), schemas.Int.Field("tile"))
	groupFields   = append(slices.Clone(shapeFields), schemas.Int.Field("count"),
		number("longest", "cm"), number("extent", "cm2"), number("support", "cm2"), number("spread", "cm"), number("breadth", "cm"))
)

func listOf(name string, fields schemas.Fields) schemas.Field {
	return schemas.ListOf(schemas.StructOf(fields...)).Field(name)
}

// findList finds a list of structs, and returns its slot and its items as an input for expressions.
func findList(s *operators.Spec, in operators.Input, name string) (int, operators.Input) {
	slot, got := s.Slot("field", in, name, schemas.Type{})
	if slot < 0 {
		return slot, operators.Input{}
	}
	if got.Kind != schemas.List || got.Elem.Kind != schemas.Struct {
		s.Errorf("field", "field %q of %q is %s, but a list of contours or groups is expected", name, in.Name, got)
		return -1, operators.Input{}
	}
	return slot, operators.Input{Name: name, Fields: got.Elem.Fields}
}

// list builds a list of structs in buffers that are reused for every frame.
type list struct {
	items, values []schemas.Value
	numbers       []float64
	start         int
}

func (l *list) reset() {
	l.items, l.values, l.numbers, l.start = l.items[:0], l.values[:0], l.numbers[:0], 0
}

func (l *list) put(values ...schemas.Value) { l.values = append(l.values, values...) }

func (l *list) putNumbers(xs ...float64) {
	for _, x := range xs {
		l.values = append(l.values, schemas.FloatValue(x))
	}
}

func (l *list) putPolygon(points []plane.Point) {
	start := len(l.numbers)
	for _, p := range points {
		l.numbers = append(l.numbers, p.X/cm, p.Y/cm)
	}
	l.put(schemas.MatrixValue(len(points), 2, l.numbers[start:]))
}

func (l *list) putShape(s *patch.Shape) {
	aspect := 1.0
	if s.Length > 0 {
		aspect = s.Width / s.Length
	}
	l.putNumbers(s.Centre.X/cm, s.Centre.Y/cm, s.Weight, s.Area, s.Pressure(), s.Peak, s.Bearing, s.Length, s.Width, aspect, s.Solid)
	l.put(schemas.BoolValue(s.Rigid))
	l.putPolygon(s.Hull)
}

func (l *list) putContour(c *patch.Contour) {
	l.putShape(&c.Shape)
	l.putPolygon(c.Outline)
	l.endItem()
}

// putLoad lists a loaded tile of this area as a contour that is a point.
func (l *list) putLoad(load patch.Load, area float64) {
	at, pressure := [1]plane.Point{load.At}, load.Weight*patch.Gravity/area
	l.putShape(&patch.Shape{Centre: load.At, Weight: load.Weight, Area: area, Peak: pressure, Bearing: pressure, Hull: at[:]})
	l.putPolygon(at[:])
	l.put(schemas.IntValue(load.Tile))
	l.endItem()
}

func (l *list) endItem() {
	l.items, l.start = append(l.items, schemas.StructValue(l.values[l.start:])), len(l.values)
}

func (l *list) value() schemas.Value { return schemas.ListValue(l.items) }

func codePoint(c *operators.Codec, p *plane.Point) {
	c.Float(&p.X)
	c.Float(&p.Y)
}

// place reads a point from the slots of x and y.
func place(values []schemas.Value, x, y int) plane.Point {
	return plane.Point{X: values[x].Float() * cm, Y: values[y].Float() * cm}
}
