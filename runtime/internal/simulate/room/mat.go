package room

import (
	"math"
	"math/rand/v2"
)

// Mat is a grid of resistive cells with the Delft sensor's curve, and its faults.
type Mat struct {
	dice
	scene      *Scene
	rows, cols int
	pitch      float64
	// Each cell has a gain, which is 0 if it is dead, and a drift in counts a minute.
	gain, drift []float64
	stuck       map[int]int
	noise, loss float64
	outage      float64
	force       []float64
	raw         []int
}

// NewMat lays a mat under a scene.
func NewMat(scene *Scene, rng *rand.Rand, rows, cols int, pitch float64) *Mat {
	n := rows * cols
	m := &Mat{dice: dice{rng}, scene: scene, rows: rows, cols: cols, pitch: pitch, stuck: map[int]int{}, force: make([]float64, n), raw: make([]int, n)}
	m.noise, m.loss, m.outage = m.between(0.5, 3), m.between(0, 0.05), m.between(0, 3*scene.end)
	dead, common := m.between(0, 0.02), m.between(-1, 2)
	for range n {
		gain := 1 + 0.1*m.NormFloat64()
		if m.Float64() < dead {
			gain = 0
		}
		m.gain, m.drift = append(m.gain, gain), append(m.drift, common+0.5*m.NormFloat64())
	}
	for range m.IntN(3) {
		m.stuck[m.IntN(n)] = 100 + m.IntN(924)
	}
	return m
}

// Read returns the raw cells at a time, valid until the next call, or nil if the frame is lost.
func (m *Mat) Read(t float64) []int {
	const blackout, warmUp = 1.5, 3 // s, min
	if m.Float64() < m.loss || t > m.outage && t < m.outage+blackout {
		return nil
	}
	clear(m.force)
	for _, c := range m.scene.load(t) {
		c.scatter(m.pitch/3, m.press)
	}
	minutes := warmUp * (1 - math.Exp(-t/60/warmUp))
	for i, force := range m.force {
		p := m.gain[i]*force/(m.pitch*m.pitch*1e4) + 16.45
		m.raw[i] = min(max(int(math.Round(879.09-235885.14/(p*p)+m.drift[i]*minutes+m.noise*m.NormFloat64())), 0), 1023)
	}
	for i, value := range m.stuck {
		m.raw[i] = value
	}
	return m.raw
}

// press loads the cell at a place. The covering passes a little on to the cells around.
func (m *Mat) press(at complex128, load float64) {
	const cover = 0.012 // m
	for _, d := range []complex128{cover, -cover, cover * 1i, -cover * 1i} {
		if m.scene.covers(at+d, 0) {
			row, col := min(int(imag(at+d)/m.pitch), m.rows-1), min(int(real(at+d)/m.pitch), m.cols-1)
			m.force[row*m.cols+col] += load * gravity / 4
		}
	}
}
