// Package change finds shifts in the level of a signal.
package change

// CUSUM is Page's two-sided cumulative sum. The zero value has seen no evidence.
type CUSUM struct{ Up, Down float64 }

// Add takes a sample's deviation from the expected level, of which drift is
// forgiven, and returns the larger sum: positive for a rise, negative for a drop.
//
//	Up = max(0, Up + deviation − drift), Down = max(0, Down − deviation − drift)
func (c *CUSUM) Add(deviation, drift float64) float64 {
	c.Up = max(0, c.Up+deviation-drift)
	c.Down = max(0, c.Down-deviation-drift)
	if c.Down > c.Up {
		return -c.Down
	}
	return c.Up
}
