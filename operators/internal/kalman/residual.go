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
	scale := c3 / c2
	dof := min(max(c2/(scale*scale), 1), MaxState)
	if !(c3 > 1e-30 && scale > 0 && scale <= c1*(1+1e-6)) { // the sums are tiny, or rounding has ruined them
		return max(c1*l[1], negligible)
	}
	whole := int(dof)
	quantile := l[whole] + (dof-float64(whole))*(l[whole+1]-l[whole])
	return c1 + (quantile-dof)*scale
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
	// A variable that no measurement depends on adds nothing to the traces.
	var measured [MaxState]int
	n := 0
	for i := range f.prior.N {
		if f.info[i][i] != 0 {
			measured[n] = i
			n++
		}
	}
	var a Mat
	for i, row := range measured[:n] {
		for j, column := range measured[:n] {
			a[i][j] = f.prior.Cov[row].dot(&f.info[column])
		}
	}
	var c1, c2, c3 float64 // the traces of A, A² and A³
	for i := range n {
		d := a[i][i]
		c1, c2, c3 = c1+d, c2+d*d, c3+d*d*d
		for j := range i {
			pair := a[i][j] * a[j][i]
			c2, c3 = c2+2*pair, c3+3*pair*(d+a[j][j])
			for k := range j {
				c3 += 3 * (a[i][j]*a[j][k]*a[k][i] + a[i][k]*a[k][j]*a[j][i])
			}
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
