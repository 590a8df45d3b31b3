package kalman

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Residual is a statistic and the limit that it passes, without a fault, with the
// false-alarm probability.
type Residual struct{ Value, Limit float64 }

// High reports whether the residual is over its limit.
func (r Residual) High() bool { return r.Value > r.Limit }

// Limits holds the χ² quantiles of one false-alarm probability, by degrees of freedom.
type Limits [MaxBatch + 1]float64

// NewLimits returns the values that χ² variables pass with probability p.
func NewLimits(p float64) *Limits {
	var l Limits
	for dof := 1; dof < len(l); dof++ {
		l[dof] = 2 * mathext.GammaIncRegCompInv(float64(dof)/2, p)
	}
	return &l
}

// weighted returns the quantile of Σ λᵢ χ²₁ from the sums of λ, λ² and λ³, by
// Pearson's fit of a shifted χ² with the same three moments.
func (l *Limits) weighted(c1, c2, c3 float64) float64 {
	if !(c3 > 1e-30) {
		return negligible
	}
	dof := min(max(c2*c2*c2/(c3*c3), 1), MaxState)
	whole := int(dof)
	quantile := l[whole] + (dof-float64(whole))*(l[whole+1]-l[whole])
	return c1 + (quantile-dof)*c3/c2
}

// negligible keeps rounding from raising an alarm about measurements that say nothing of the state.
const negligible = 1e-6

// Innovation returns the NIS as a residual.
func (f *Fusion) Innovation(l *Limits) Residual { return Residual{f.NIS, l[f.Used]} }

// GKLD returns the Kullback-Leibler divergence of the prior from the posterior:
//
//	½ [tr(Y⁺ P⁻) − n − ln(|Y⁺| / |Y⁻|) + dᵀ Y⁺ d]
//
// Only the last term depends on the measurements. Without a fault it is Σ λᵢ χ²₁
// over the eigenvalues of P⁻ Hᵀ R⁻¹ H, so the limit follows the geometry and the
// uncertainty of each step.
func (f *Fusion) GKLD(l *Limits) Residual {
	n := f.prior.N
	var a, transposed Mat
	for i := range n {
		for j := range n {
			a[i][j] = f.prior.Cov[i].dot(&f.info[j])
			transposed[j][i] = a[i][j]
		}
	}
	var c1, c2, c3 float64
	for i := range n {
		c1 += a[i][i]
		c2 += a[i].dot(&transposed[i])
		for j := range n {
			c3 += a[i].dot(&transposed[j]) * a[j][i]
		}
	}
	fixed := max(0, c1-math.Log(f.shrink))
	return Residual{(fixed + f.moved) / 2, (fixed + l.weighted(c1, c2, c3)) / 2}
}

// PKLD returns the GKLD that measurement j would give alone.
func (f *Fusion) PKLD(j int, l *Limits) Residual {
	b := f.batch
	noise, predicted := b.R[j][j], f.prior.Cov.quadratic(&b.H[j], f.prior.N)
	lambda := predicted / noise
	fixed := lambda - math.Log(1+lambda)
	moved := lambda * b.Innovation[j] * b.Innovation[j] / (noise + predicted)
	return Residual{(fixed + moved) / 2, (fixed + max(lambda*l[1], negligible)) / 2}
}
