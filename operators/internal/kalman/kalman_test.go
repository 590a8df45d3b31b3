package kalman

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
)

func randomCovariance(rng *rand.Rand, n int) *mat.SymDense {
	root, cov := mat.NewDense(n, n+2, nil), &mat.SymDense{}
	root.Apply(func(int, int, float64) float64 { return rng.NormFloat64() }, root)
	cov.SymOuterK(1, root)
	return cov
}

func randomProblem(rng *rand.Rand, n, m int) (*Gaussian, *Batch) {
	prior, b := &Gaussian{N: n}, &Batch{M: m}
	p, r := randomCovariance(rng, n), randomCovariance(rng, m)
	for i := range n {
		prior.Mean[i] = rng.NormFloat64()
		mat.Row(prior.Cov[i][:n], i, p)
	}
	for j := range m {
		b.Innovation[j] = 3 * rng.NormFloat64()
		mat.Row(b.R[j][:m], j, r)
		for i := range n {
			b.H[j][i] = rng.NormFloat64()
		}
	}
	return prior, b
}

func normal(t *testing.T, g *Gaussian) *distmv.Normal {
	cov := mat.NewSymDense(g.N, nil)
	for i := range g.N {
		for j := range g.N {
			cov.SetSym(i, j, g.Cov[i][j])
		}
	}
	d, ok := distmv.NewNormal(g.Mean[:g.N], cov, nil)
	if !ok {
		t.Fatalf("%v is not positive definite", g.Cov)
	}
	return d
}

func fuse(t *testing.T, prior *Gaussian, b Batch, out Set) *Fusion {
	var f Fusion
	if b.Out = out; !f.Fuse(prior, &b) {
		t.Fatal("a sound batch was not fused")
	}
	return &f
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-8*(1+math.Abs(want))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func eachShape(do func(prior *Gaussian, b *Batch)) {
	rng := rand.New(rand.NewPCG(1, 2))
	for n := 1; n <= MaxState; n++ {
		for m := 1; m <= MaxBatch; m++ {
			do(randomProblem(rng, n, m))
		}
	}
}

func TestDivergencesAgreeWithGonum(t *testing.T) {
	limits := NewLimits(0.01)
	eachShape(func(prior *Gaussian, b *Batch) {
		reference := func(f *Fusion) float64 {
			return distmv.KullbackLeibler{}.DistNormal(normal(t, prior), normal(t, &f.Posterior))
		}
		f := fuse(t, prior, *b, 0)
		near(t, "the GKLD", f.GKLD(limits).Value, reference(f))
		near(t, "the divergence", prior.Divergence(&f.Posterior), reference(f))
		for j := range b.M {
			near(t, "a PKLD", f.PKLD(j, limits).Value, reference(fuse(t, prior, *b, ^Set(1<<j))))
		}
	})
}

func TestLeaveOutIsWhatFusingWithoutGives(t *testing.T) {
	eachShape(func(prior *Gaussian, b *Batch) {
		with := fuse(t, prior, *b, 0)
		for j := range b.M {
			without := fuse(t, prior, *b, 1<<j)
			residual, variance := with.LeaveOut(j)
			near(t, "the fall in NIS", residual*residual/variance, with.NIS-without.NIS)
			r, v := without.LeaveOut(j)
			near(t, "the residual of one that is out", r, residual)
			near(t, "its variance", v, variance)
		}
	})
}

func TestLimitsArePassedAsOftenAsAsked(t *testing.T) {
	const p, draws = 0.01, 20_000
	rng, limits := rand.New(rand.NewPCG(3, 4)), NewLimits(p)
	for _, shape := range [][2]int{{3, 1}, {3, 4}, {6, 8}} {
		prior, b := randomProblem(rng, shape[0], shape[1])
		r := mat.NewSymDense(b.M, nil)
		for j := range b.M {
			for k := range b.M {
				r.SetSym(j, k, b.R[j][k])
			}
		}
		noise, _ := distmv.NewNormal(make([]float64, b.M), r, rng)
		prior.Mean = Vec{}
		state, _ := distmv.NewNormal(prior.Mean[:prior.N], covarianceOf(normal(t, prior)), rng)
		var f Fusion
		high := map[string]int{"NIS": 0, "GKLD": 0, "PKLD": 0}
		for range draws {
			var x Vec
			state.Rand(x[:prior.N])
			for j, v := range noise.Rand(nil) {
				b.Innovation[j] = b.H[j].dot(&x) + v
			}
			f.Fuse(prior, b)
			for name, residual := range map[string]Residual{"NIS": f.Innovation(limits), "GKLD": f.GKLD(limits), "PKLD": f.PKLD(0, limits)} {
				if residual.High() {
					high[name]++
				}
			}
		}
		for name, n := range high {
			if rate := float64(n) / draws; rate < 0.75*p || rate > 1.3*p {
				t.Errorf("with shape %v the %s is high in %.4f of the draws, want %v", shape, name, rate, p)
			}
		}
	}
}

func covarianceOf(d *distmv.Normal) *mat.SymDense {
	var cov mat.SymDense
	d.CovarianceMatrix(&cov)
	return &cov
}

func TestFuseRefusesWhatIsNotFiniteOrPositive(t *testing.T) {
	for name, spoil := range map[string]func(*Gaussian, *Batch){
		"a NaN innovation":    func(_ *Gaussian, b *Batch) { b.Innovation[1] = math.NaN() },
		"a huge innovation":   func(_ *Gaussian, b *Batch) { b.Innovation[1] = 1e300 },
		"an infinite slope":   func(_ *Gaussian, b *Batch) { b.H[0][0] = math.Inf(1) },
		"negative noise":      func(_ *Gaussian, b *Batch) { b.R[2][2] = -1 },
		"an indefinite prior": func(g *Gaussian, _ *Batch) { g.Cov[0][1], g.Cov[1][0] = 1e3, 1e3 },
	} {
		for _, n := range []int{3, 4, 6} {
			prior, b := randomProblem(rand.New(rand.NewPCG(5, 6)), n, 4)
			if spoil(prior, b); new(Fusion).Fuse(prior, b) {
				t.Errorf("%s was fused into %d variables", name, n)
			}
		}
	}
}
