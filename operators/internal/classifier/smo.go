package classifier

import (
	"math"
	"slices"
)

// tolerance is the largest violation of the optimality conditions that a solution may keep.
const tolerance = 1e-3

// rowBudget is how many kernel values one solver caches: 256 MB of them.
const rowBudget = 32 << 20

// solver finds a two-class soft-margin SVM by sequential minimal optimisation,
// choosing each pair by second-order gain (Fan, Chen and Lin, 2005). With signed
// weights, the problem is
//
//	maximise Σ yᵢαᵢ − ½ ΣΣ αᵢαⱼKᵢⱼ   where Σ αᵢ = 0 and 0 ≤ yᵢαᵢ ≤ C.
//
// It keeps its buffers from one problem to the next.
type solver struct {
	gradient, diagonal []float64
	cache              []float64
	cached             []int // for each row, 1 + its place in cache, or 0
	used               int
	problem
}

// problem has its positive samples first.
type problem struct {
	size, positives int
	cost            float64
	// fill writes row i of the kernel matrix, and self gives its diagonal.
	fill func(row []float64, i int)
	self func(i int) float64
}

func resize[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }

func (s *solver) row(i int) []float64 {
	if s.cached[i] == 0 {
		s.cache = append(s.cache[:s.used*s.size], make([]float64, s.size)...)
		s.fill(s.cache[s.used*s.size:], i)
		s.used++
		s.cached[i] = s.used
	}
	return s.cache[(s.cached[i]-1)*s.size:][:s.size]
}

func (s *solver) forget() {
	clear(s.cached)
	s.used = 0
}

func (s *solver) bounds(i int) (low, high float64) {
	if i < s.positives {
		return 0, s.cost
	}
	return -s.cost, 0
}

// start computes the gradient, gᵢ = yᵢ − Σ αⱼKᵢⱼ.
func (s *solver) start(p problem, alpha []float64) {
	s.problem = p
	s.gradient, s.diagonal, s.cached = resize(s.gradient, p.size), resize(s.diagonal, p.size), resize(s.cached, p.size)
	s.forget()
	for i := range p.size {
		s.diagonal[i], s.gradient[i] = p.self(i), -1
		if i < p.positives {
			s.gradient[i] = 1
		}
	}
	for i, a := range alpha {
		if a != 0 {
			for j, k := range s.row(i) {
				s.gradient[j] -= a * k
			}
		}
	}
}

// solve improves alpha, which must be feasible (zeros are), and returns the bias
// b of the decision function f(x) = Σ αᵢK(xᵢ, x) + b.
func (s *solver) solve(p problem, alpha []float64) float64 {
	s.start(p, alpha)
	// The limit ends the rare problem that rounding keeps from converging.
	for range max(100_000, 200*p.size) {
		if s.used*p.size > rowBudget {
			s.forget()
		}
		i := s.steepest(alpha)
		if i < 0 {
			break
		}
		rowI := s.row(i)
		j := s.partner(i, rowI, alpha)
		if j < 0 {
			break
		}
		s.step(i, j, rowI, s.row(j), alpha)
	}
	return s.bias(alpha)
}

// steepest returns the weight with the largest gradient among those that can rise, or -1.
func (s *solver) steepest(alpha []float64) int {
	best, top, high := -1, math.Inf(-1), s.cost
	for i, g := range s.gradient[:len(alpha)] {
		if i == s.positives {
			high = 0
		}
		if g > top && alpha[i] < high {
			best, top = i, g
		}
	}
	return best
}

const leastCurvature = 1e-12

// partner returns the weight whose fall gains most as weight i rises, or -1 at the optimum.
func (s *solver) partner(i int, row, alpha []float64) int {
	n := len(alpha)
	gradient, diagonal, row := s.gradient[:n], s.diagonal[:n], row[:n]
	best, low, top, self := -1, 0.0, gradient[i], diagonal[i]
	gain, per, violated := 0.0, 1.0, false // the best gain is gain/per, which saves a division
	for j, a := range alpha {
		if j == s.positives {
			low = -s.cost
		}
		slope := top - gradient[j]
		if a <= low || slope <= 0 {
			continue
		}
		violated = violated || slope >= tolerance
		curvature := self + diagonal[j] - 2*row[j]
		if curvature < leastCurvature {
			curvature = leastCurvature
		}
		if slope*slope*per > gain*curvature {
			best, gain, per = j, slope*slope, curvature
		}
	}
	if !violated {
		return -1
	}
	return best
}

func (s *solver) step(i, j int, rowI, rowJ, alpha []float64) {
	_, high := s.bounds(i)
	low, _ := s.bounds(j)
	roomI, roomJ := high-alpha[i], alpha[j]-low
	curvature := max(s.diagonal[i]+s.diagonal[j]-2*rowI[j], leastCurvature)
	step := min(roomI, roomJ, (s.gradient[i]-s.gradient[j])/curvature)
	alpha[i] += step
	alpha[j] -= step
	// Land on a bound exactly, or rounding would leave a weight free by a hair.
	if step == roomI {
		alpha[i] = high
	}
	if step == roomJ {
		alpha[j] = low
	}
	gradient := s.gradient
	rowI, rowJ = rowI[:len(gradient)], rowJ[:len(gradient)]
	for k := range gradient {
		gradient[k] -= step * (rowI[k] - rowJ[k])
	}
}

// bias is the mean gradient of the free weights or, with none, the middle of
// the range that the bounded ones allow.
func (s *solver) bias(alpha []float64) float64 {
	var sum, free float64
	atLeast, atMost := math.Inf(-1), math.Inf(1)
	for i, g := range s.gradient {
		switch low, high := s.bounds(i); alpha[i] {
		case low:
			atLeast = max(atLeast, g)
		case high:
			atMost = min(atMost, g)
		default:
			sum += g
			free++
		}
	}
	if free > 0 {
		return sum / free
	}
	return (atLeast + atMost) / 2
}
