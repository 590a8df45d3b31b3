package radar

import (
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/lapack64"

	"github.com/fuseline/fuseline/operators/internal/feature"
	"github.com/fuseline/fuseline/operators/internal/spectral"
)

// svd finds the leading singular vectors of an image A from the eigenvectors of
// AᵀA, which has only as many rows as there are Doppler bins.
type svd struct{ gram, values, work, u, v []float64 }

// describe appends the first singular value's share of the energy, then for each
// of the first three the mean and variance of the magnitudes in its vector over
// time (u) and over speed (v). Magnitudes, because a singular vector's sign is
// arbitrary. Beyond the image's rank, and if the solver fails, they are 0.
func (s *svd) describe(dst, image []float64, bins int) []float64 {
	frames := len(image) / bins
	s.gram, s.work = spectral.Resize(s.gram, bins*bins), spectral.Resize(s.work, 3*bins)
	s.values, s.v, s.u = spectral.Resize(s.values, bins), spectral.Resize(s.v, bins), spectral.Resize(s.u, frames)
	gram := blas64.Symmetric{Uplo: blas.Upper, N: bins, Stride: bins, Data: s.gram}
	blas64.Syrk(blas.Trans, 1, blas64.General{Rows: frames, Cols: bins, Stride: bins, Data: image}, 0, gram)
	if !lapack64.Syev(lapack.EVCompute, gram, s.values, s.work, len(s.work)) {
		clear(s.values)
	}
	largest := s.values[bins-1]
	dst = append(dst, feature.Ratio(largest, floats.Sum(s.values)))
	for i := bins - 1; i >= bins-3; i-- {
		if s.values[i] <= 1e-12*largest {
			dst = append(dst, 0, 0, 0, 0)
			continue
		}
		for k := range s.v {
			s.v[k] = s.gram[k*bins+i]
		}
		for t := range s.u {
			s.u[t] = math.Abs(floats.Dot(image[t*bins:][:bins], s.v)) / math.Sqrt(s.values[i])
		}
		for k, x := range s.v {
			s.v[k] = math.Abs(x)
		}
		u, v := summary(s.u), summary(s.v)
		dst = append(dst, u.Mean(), u.Variance(), v.Mean(), v.Variance())
	}
	return dst
}
