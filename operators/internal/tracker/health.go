package tracker

import (
	"math"
	"slices"
)

// maxSensors is the most sensors that a track remembers anything about.
const maxSensors = 512

// Health is what a track knows of the sensors that have misbehaved or have an offset.
type Health struct {
	Sensors []Sensor
}

// Sensor is the record of one sensor.
type Sensor struct {
	Name string
	// Whole says that the name is that of a whole device, as [Bank] blames them.
	Whole bool
	// Offset is the steady error when healthy.
	Offset Offset
	// Strikes counts faulty readings, and good ones wear it down.
	Strikes float64
	// Faulty says that the fault is a lasting one, and Announced what was last reported.
	Faulty, Announced bool
	// Good counts the readings that speak for recovery.
	Good int
	// Fault is the mean error of the last Steady faulty readings, of which Last is the latest.
	Fault, Steady, Last float64
	// Trend is the fading sum of the readings' distances from that mean, in standard deviations.
	Trend float64
}

const (
	// forgiveness is the share of a strike that a good reading takes back: a sensor
	// that fails more often than this is lastingly faulty.
	forgiveness = 0.1
	// A fault is corrected once it has been steady for minSteady readings: a drift that
	// passed for a bias would drag the track along. maxSteady is the memory of its mean.
	minSteady = 30
	maxSteady = 100
)

func (h *Health) find(name string) *Sensor {
	for i := range h.Sensors {
		if h.Sensors[i].Name == name {
			return &h.Sensors[i]
		}
	}
	return nil
}

// add returns a sensor's record, making one if need be. In a full table it takes
// the place of the least suspect.
func (h *Health) add(name string) *Sensor {
	if s := h.find(name); s != nil {
		return s
	}
	if len(h.Sensors) < maxSensors {
		h.Sensors = append(h.Sensors, Sensor{Name: name})
		return &h.Sensors[len(h.Sensors)-1]
	}
	least := &h.Sensors[0]
	for i := range h.Sensors {
		if s := &h.Sensors[i]; s.Strikes < least.Strikes {
			least = s
		}
	}
	if least.Faulty || least.Announced {
		return &Sensor{Name: name} // every record holds an open fault, which must not be lost
	}
	*least = Sensor{Name: name}
	return least
}

func (h *Health) strike(name string, lasting int) *Sensor {
	s := h.add(name)
	s.Strikes, s.Good = min(s.Strikes+1, float64(lasting)), 0
	s.Faulty = s.Faulty || s.Strikes == float64(lasting)
	return s
}

func (h *Health) agree(name string, needed int) {
	switch s := h.find(name); {
	case s == nil:
	case s.Faulty:
		s.recover(needed)
	default:
		s.Strikes = max(0, s.Strikes-forgiveness)
	}
}

func (s *Sensor) recover(needed int) {
	if s.Good++; s.Good >= needed {
		s.acquit()
	}
}

func (s *Sensor) acquit() { s.Faulty, s.Strikes, s.Good, s.Steady = false, 0, 0, 0 }

// keep acquits what the strategy would never judge again, as after a swap, and
// drops the records that hold nothing.
func (h *Health) keep(strategy Strategy) {
	for i := len(h.Sensors) - 1; i >= 0; i-- {
		s := &h.Sensors[i]
		if strategy == None || s.Name != Odometry && s.Whole != (strategy == Bank) {
			s.acquit()
			s.Whole = false
		}
		if s.Strikes == 0 && !s.Announced && s.Offset.Variance == 0 {
			h.Sensors = slices.Delete(h.Sensors, i, i+1)
		}
	}
}

// pardon forgets the strikes that a track gave out while it was going astray.
func (h *Health) pardon() {
	for i := range h.Sensors {
		if s := &h.Sensors[i]; !s.Faulty && s.Name != Odometry {
			s.Strikes = 0
		}
	}
}

// Announce returns a sensor that has failed or recovered since it was last announced, or nil.
func (h *Health) Announce() *Sensor {
	for i := range h.Sensors {
		if s := &h.Sensors[i]; s.Faulty != s.Announced {
			s.Announced = s.Faulty
			return s
		}
	}
	return nil
}

// holdOut leaves the lastingly faulty sensors out of a batch, and reports whether there were any.
func (h *Health) holdOut(b *Batch) bool {
	b.held = 0
	if len(h.Sensors) == 0 {
		return false
	}
	for j := range b.M {
		if s := h.find(b.Channels[j].Sensor); s != nil && s.Faulty && !b.Out.Has(j) {
			b.held.Add(j)
		}
	}
	b.Out |= b.held
	return b.held != 0
}

// suspects reports whether a sensor or device of the batch has failed more than once of late.
func (h *Health) suspects(b *Batch) bool {
	for i := range h.Sensors {
		s := &h.Sensors[i]
		for j := 0; s.Strikes > 2 && j < b.M; j++ {
			if s.Name == b.Channels[j].Sensor || s.Name == b.Channels[j].Device {
				return true
			}
		}
	}
	return false
}

// failed starts the estimate of a fault afresh.
func (s *Sensor) failed(raw, residual float64) {
	s.Fault, s.Steady, s.Last, s.Trend = residual, 1, raw, 0
}

// moved reports whether a reading differs from the last faulty one. A stuck sensor
// is right whenever the truth passes by, and that is no sign of health.
func (s *Sensor) moved(c *Channel, gate float64) bool {
	return (c.Raw-s.Last)*(c.Raw-s.Last) > gate*c.Noise
}

// watch follows a faulty sensor by its residual against the others.
func (s *Sensor) watch(c *Channel, residual, variance, gate float64, needed int) {
	fits := residual*residual <= gate*variance
	off := residual - s.Fault
	s.Trend = fade*s.Trend + off/math.Sqrt(variance)
	switch {
	case fits && math.Abs(residual) < math.Abs(s.Fault)/2:
		if s.moved(c, gate) {
			s.Steady = 0
			s.recover(needed)
		}
	case fits:
		s.Good = max(0, s.Good-1)
	case off*off <= gate*variance && s.Trend*s.Trend*(1-fade*fade) <= gate:
		s.Steady, s.Last, s.Good = min(s.Steady+1, maxSteady), c.Raw, 0
		s.Fault += off / s.Steady
	default:
		s.failed(c.Raw, residual)
		s.Good = 0
	}
}
