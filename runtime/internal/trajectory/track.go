// Package trajectory scores a pipeline's positions against the true ones, and draws both.
package trajectory

import (
	"fmt"
	"strings"

	"github.com/fuseline/fuseline/schemas"
)

// Sink is the name of the sink whose records are scored.
const Sink = "position"

// Point is one record of the truth.
type Point struct {
	Time int64
	X, Y float64
	// Fault names the sensor that is faulty, if one is, and Kind says how. Due says
	// that the fault shows at this instant, so that it should be named.
	Fault, Kind string
	Due         bool
}

// Position is one record of the position sink.
type Position struct {
	Time int64
	X, Y float64
	// Bound is 0 if the pipeline gives none.
	Bound float64
	// Tested says that the step had residuals. GKLD, NIS and the largest PKLD are shares of their limits.
	Tested, Alarm   bool
	GKLD, NIS, PKLD float64
	// Named lists what was excluded or corrected, and Faulty the lasting faults.
	Named, Faulty []string
}

// Track is the truth and the positions of one key in one trial, each in time order.
type Track struct {
	Key       string
	Truth     []Point
	Positions []Position
}

// Layout says where a position sink's records hold what is scored.
type Layout struct {
	x, y, bound, alarm, gkld, gkldLimit, nis, nisLimit, pkld, pkldLimit, excluded, corrected, faulty int
}

// NewLayout finds the fields of a sink. Only x and y must be there.
func NewLayout(fields schemas.Fields) (Layout, error) {
	at := fields.Index
	l := Layout{at("x"), at("y"), at("bound"), at("alarm"), at("gkld"), at("gkld_limit"), at("nis"), at("nis_limit"),
		at("pkld"), at("pkld_limit"), at("excluded"), at("corrected"), at("faulty")}
	if l.x < 0 || l.y < 0 || !fields[l.x].Type.Numeric() || !fields[l.y].Type.Numeric() {
		return l, fmt.Errorf("sink %q needs the numbers x and y to be scored; it has %s", Sink, strings.Join(fields.Names(), ", "))
	}
	return l, nil
}

// Add appends a record of the sink, unless it has no position.
func (t *Track) Add(l Layout, r schemas.Record) {
	get := func(slot int) schemas.Value {
		if slot < 0 {
			return schemas.Value{}
		}
		return r.Values[slot]
	}
	share := func(value, limit int) float64 {
		if get(limit).Float() <= 0 {
			return 0
		}
		return get(value).Float() / get(limit).Float()
	}
	names := func(slots ...int) (list []string) {
		for _, slot := range slots {
			for _, item := range get(slot).Items() {
				list = append(list, strings.Clone(item.Str()))
			}
		}
		return list
	}
	if get(l.x).IsNull() || get(l.y).IsNull() {
		return
	}
	largest, limits := 0.0, get(l.pkldLimit).Floats()
	for i, pkld := range get(l.pkld).Floats() {
		if i < len(limits) && limits[i] > 0 {
			largest = max(largest, pkld/limits[i])
		}
	}
	t.Positions = append(t.Positions, Position{
		Time: r.Time, X: get(l.x).Float(), Y: get(l.y).Float(), Bound: get(l.bound).Float(),
		Tested: !get(l.alarm).IsNull(), Alarm: get(l.alarm).Bool(), GKLD: share(l.gkld, l.gkldLimit), NIS: share(l.nis, l.nisLimit),
		PKLD: largest, Named: names(l.excluded, l.corrected), Faulty: names(l.faulty),
	})
}

// Tracks are those of one trial.
type Tracks []*Track

// Of returns a key's track, which it adds if need be.
func (ts *Tracks) Of(key string) *Track {
	for _, t := range *ts {
		if t.Key == key {
			return t
		}
	}
	t := &Track{Key: strings.Clone(key)}
	*ts = append(*ts, t)
	return t
}
