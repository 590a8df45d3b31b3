package selection

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/fuseline/fuseline/internal/parallel"
	"github.com/fuseline/fuseline/operators/internal/classifier"
)

// Search is a sequential search among the features below Width.
type Search struct {
	Subset classifier.Subset
	Width  int
	// Progress, if set, is told of each step.
	Progress func(done, total int)
}

// Forward starts from no feature and adds the one that helps most, until there are
// count. It returns them in that order.
func (s Search) Forward(ctx context.Context, count int) ([]int, error) {
	return s.toggle(ctx, min(count, s.Width))
}

// Backward starts from all features and drops the one that is missed least, until
// there are count.
func (s Search) Backward(ctx context.Context, count int) ([]int, error) {
	kept := make([]int, s.Width)
	for f := range kept {
		kept[f] = f
		s.Subset.Toggle(f)
	}
	dropped, err := s.toggle(ctx, s.Width-count)
	return slices.DeleteFunc(kept, func(f int) bool { return slices.Contains(dropped, f) }), err
}

// toggle takes the best step so many times, never undoing one.
func (s Search) toggle(ctx context.Context, steps int) ([]int, error) {
	var taken []int
	open := make([]int, s.Width)
	for f := range open {
		open[f] = f
	}
	for len(taken) < steps {
		best := s.best(ctx, open)
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		s.Subset.Toggle(best)
		taken = append(taken, best)
		open = slices.DeleteFunc(open, func(f int) bool { return f == best })
		if s.Progress != nil {
			s.Progress(len(taken), steps)
		}
	}
	return taken, nil
}

// best returns the candidate with the least loss, and the first of equals. A probe
// gives up only once it is worse than a finished one, so timing cannot change the winner.
func (s Search) best(ctx context.Context, candidates []int) int {
	var mu sync.Mutex
	best, least := candidates[0], math.Inf(1)
	parallel.With(len(candidates), func() func(int) {
		probe := s.Subset.NewProbe()
		return func(i int) {
			if ctx.Err() != nil {
				return
			}
			mu.Lock()
			limit := least
			mu.Unlock()
			loss := probe(candidates[i], limit)
			mu.Lock()
			defer mu.Unlock()
			if loss < least || loss == least && candidates[i] < best {
				best, least = candidates[i], loss
			}
		}
	})
	return best
}
