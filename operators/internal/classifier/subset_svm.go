package classifier

import (
	"math"
	"slices"
	"sync"
)

type svmSubset struct {
	gram
	options SVMOptions
	folds   []svmFold
	// settled is spent once the folds' starting weights belong to the current set.
	settled *sync.Once
}

type svmFold struct {
	test  []int
	duels []duel
	// start holds each duel's weights for the current set. The constraints do not
	// depend on the features, so they are a feasible and close start for a probe.
	start [][]float64
	// absent is the starting loss of each class: infinite if the fold cannot learn it.
	absent []float64
}

// SVMSubset judges features by an SVM. folds holds each sample's fold number.
func SVMSubset(d Data, folds []int, o SVMOptions) Subset {
	s := &svmSubset{gram: newGram(d, o.Kernel == RBF), options: o, settled: new(sync.Once)}
	for _, f := range divide(folds) {
		members := make([][]int, d.Classes)
		sf := svmFold{test: f.test, absent: slices.Repeat([]float64{math.Inf(1)}, d.Classes)}
		for _, sample := range f.train {
			members[d.Y[sample]] = append(members[d.Y[sample]], sample)
			sf.absent[d.Y[sample]] = 0
		}
		sf.duels = duels(members)
		for _, pair := range sf.duels {
			sf.start = append(sf.start, make([]float64, len(pair.samples)))
		}
		s.folds = append(s.folds, sf)
	}
	return s
}

func (s *svmSubset) Toggle(feature int) {
	s.gram.Toggle(feature)
	s.settled = new(sync.Once)
}

func (s *svmSubset) NewProbe() func(int, float64) float64 {
	p := &svmProbe{svmSubset: s, kernel: make([]float64, len(s.sums))}
	s.settled.Do(p.settle)
	return p.probe
}

type svmProbe struct {
	*svmSubset
	solver        solver
	kernel        []float64
	alpha, losses []float64
}

func (p *svmProbe) settle() {
	copy(p.kernel, p.sums)
	p.finishKernel(p.size)
	for _, f := range p.folds {
		for i, pair := range f.duels {
			p.solve(pair, f.start[i])
		}
	}
}

func (p *svmProbe) finishKernel(features int) {
	n, gamma := len(p.X), p.options.gamma(features)
	for i := range n {
		for j := i; j < n; j++ {
			k := p.options.Kernel.of(p.kernel[i*n+j], gamma)
			p.kernel[i*n+j], p.kernel[j*n+i] = k, k
		}
	}
}

func (p *svmProbe) solve(pair duel, alpha []float64) (bias float64) {
	n := len(p.X)
	return p.solver.solve(problem{
		size: len(alpha), positives: pair.positives, cost: p.options.Cost,
		self: func(i int) float64 { return p.kernel[pair.samples[i]*(n+1)] },
		fill: func(row []float64, i int) {
			from := p.kernel[pair.samples[i]*n:][:n]
			for j, sample := range pair.samples {
				row[j] = from[sample]
			}
		},
	}, alpha)
}

func (p *svmProbe) probe(feature int, limit float64) (loss float64) {
	p.finishKernel(p.toggled(p.kernel, feature))
	for _, f := range p.folds {
		if loss += p.foldLoss(f); loss > limit {
			break
		}
	}
	return loss
}

func (p *svmProbe) foldLoss(f svmFold) (loss float64) {
	n := len(p.X)
	p.losses = p.losses[:0]
	for range f.test {
		p.losses = append(p.losses, f.absent...)
	}
	for i, pair := range f.duels {
		p.alpha = append(p.alpha[:0], f.start[i]...)
		bias := p.solve(pair, p.alpha)
		for t, sample := range f.test {
			row, decision := p.kernel[sample*n:][:n], bias
			for j, a := range p.alpha {
				decision += a * row[pair.samples[j]]
			}
			addHinge(p.losses[t*p.Classes:], pair.positive, pair.negative, decision)
		}
	}
	for t, sample := range f.test {
		scores := p.losses[t*p.Classes:][:p.Classes]
		lossesToScores(scores)
		loss += p.loss(sample, scores)
	}
	return loss
}
