package kalman

import "math"

// Batch is M measurements, linearised about the prior's mean.
type Batch struct {
	M int
	// Innovation is each measurement less its prediction.
	Innovation [MaxBatch]float64
	// H holds the Jacobian, a row for each measurement.
	H [MaxBatch]Vec
	// R is the covariance of the noise. Both triangles must be filled.
	R [MaxBatch][MaxBatch]float64
	// Out marks the measurements that are left out.
	Out Set
}

// Set is a set of a batch's measurements.
type Set uint32

// Has reports whether measurement j is in the set.
func (s Set) Has(j int) bool { return s>>j&1 != 0 }

// Add puts measurement j in the set.
func (s *Set) Add(j int) { *s |= 1 << j }

// Remove takes measurement j out of the set.
func (s *Set) Remove(j int) { *s &^= 1 << j }

// Fusion is the result of adding a batch's information to a prior:
//
//	Y⁺ = Y⁻ + Hᵀ R⁻¹ H,  d = x⁺ − x⁻ = (Y⁺)⁻¹ Hᵀ R⁻¹ ν
//
// It keeps pointers to both, and can be reused.
type Fusion struct {
	Posterior Gaussian
	// Used counts the measurements that were not left out.
	Used int
	// NIS is the normalised innovation squared, νᵀ S⁻¹ ν with S = H P Hᵀ + R.
	// Without a fault it is χ² with Used degrees of freedom.
	NIS float64

	prior    *Gaussian
	batch    *Batch
	rInv     [MaxBatch][MaxBatch]float64
	gain     [MaxBatch]Vec     // R⁻¹ H
	weighted [MaxBatch]float64 // R⁻¹ ν
	info     Mat               // Hᵀ R⁻¹ H
	shift    Vec               // d
	moved    float64           // dᵀ Y⁺ d
	shrink   float64           // |Y⁺| / |Y⁻|

	// left holds what LeaveOut has given for the measurements in known.
	left  [MaxBatch][2]float64
	known Set
}

// Fuse adds the batch to the prior. It reports false if a covariance is not
// positive definite or the result is not finite; the fusion is then of no use.
func (f *Fusion) Fuse(prior *Gaussian, b *Batch) bool {
	f.prior, f.batch, f.known = prior, b, 0
	if !f.invertNoise() {
		return false
	}
	n, post := prior.N, &f.Posterior
	*post = *prior
	priorDet := invert(post.Cov[:n])

	var vector Vec // Hᵀ R⁻¹ ν
	f.info, f.NIS = Mat{}, 0
	for j := range b.M {
		gain, weighted := &f.gain[j], 0.0
		*gain = Vec{}
		for k, w := range f.rInv[j][:b.M] {
			if w != 0 {
				gain.addScaled(w, &b.H[k])
				weighted += w * b.Innovation[k]
			}
		}
		f.weighted[j] = weighted
		f.NIS += weighted * b.Innovation[j]
		vector.addScaled(weighted, &b.H[j])
		for i, h := range b.H[j][:n] {
			if h != 0 {
				f.info[i].addScaled(h, gain)
			}
		}
	}
	for i := range n {
		post.Cov[i].addScaled(1, &f.info[i])
	}
	f.shrink = priorDet * invert(post.Cov[:n])
	f.shift = Vec{}
	for i := range n {
		f.shift[i] = post.Cov[i].dot(&vector)
	}
	post.Mean.addScaled(1, &f.shift)
	f.moved = f.shift.dot(&vector)
	f.NIS = max(0, f.NIS-f.moved)
	return f.shrink > 0 && f.shrink+f.NIS <= math.MaxFloat64 && post.Finite()
}

// invertNoise sets rInv, with zeros in the rows and columns that are left out.
func (f *Fusion) invertNoise() bool {
	b := f.batch
	f.Used = 0
	for j := range b.M {
		for k := range j + 1 {
			if f.rInv[j][k] = b.R[j][k]; b.Out.Has(j) || b.Out.Has(k) {
				f.rInv[j][k] = 0
			}
		}
		if b.Out.Has(j) {
			f.rInv[j][j] = 1
		}
	}
	ok := invert(f.rInv[:b.M]) > 0
	for j := range b.M {
		if b.Out.Has(j) {
			f.rInv[j][j] = 0
		} else {
			f.Used++
		}
	}
	return ok
}

// LeaveOut returns how far measurement j is from what the prior and the other
// measurements in use predict, and the variance of that distance without a fault.
// Leaving a measurement out lowers the NIS by residual² / variance.
func (f *Fusion) LeaveOut(j int) (residual, variance float64) {
	if !f.known.Has(j) {
		f.known.Add(j)
		f.left[j][0], f.left[j][1] = f.leaveOut(j)
	}
	return f.left[j][0], f.left[j][1]
}

func (f *Fusion) leaveOut(j int) (residual, variance float64) {
	b, n := f.batch, f.prior.N
	if !b.Out.Has(j) {
		// By Woodbury's identity S⁻¹ = R⁻¹ − R⁻¹ H P⁺ Hᵀ R⁻¹.
		precision := max(f.rInv[j][j]-f.Posterior.Cov.quadratic(&f.gain[j], n), 1e-12*f.rInv[j][j])
		variance = 1 / precision
		return (f.weighted[j] - f.gain[j].dot(&f.shift)) * variance, variance
	}
	// Take out the part of its noise that it shares with the others.
	h := b.H[j]
	residual, variance = b.Innovation[j], b.R[j][j]
	for k, r := range b.R[j][:b.M] {
		h.addScaled(-r, &f.gain[k])
		residual -= r * f.weighted[k]
		for l, w := range f.rInv[k][:b.M] {
			variance -= r * w * b.R[j][l]
		}
	}
	return residual - h.dot(&f.shift), variance + f.Posterior.Cov.quadratic(&h, n)
}
