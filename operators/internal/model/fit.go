package model

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/fuseline/fuseline/operators/internal/classifier"
	"github.com/fuseline/fuseline/operators/internal/selection"
)

// Settings are the parameters of the classify operator that decide how a model is
// trained; classify.cue describes them.
type Settings struct {
	Method     string            `json:"method"`
	Kernel     classifier.Kernel `json:"kernel"`
	Cost       float64           `json:"cost"`
	Gamma      float64           `json:"gamma,omitempty"`
	Neighbours int               `json:"neighbours"`
	Trees      int               `json:"trees"`
	Leaf       int               `json:"leaf"`
	Splits     string            `json:"splits"`
	Select     *Selection        `json:"select,omitempty"`
}

// Selection says how features are chosen.
type Selection struct {
	Method     string `json:"method"`
	Count      int    `json:"count"`
	Neighbours int    `json:"neighbours"`
	Shortlist  int    `json:"shortlist,omitempty"`
	Folds      int    `json:"folds"`
	Samples    int    `json:"samples"`
}

// Job is a request to train.
type Job struct {
	Settings
	Seed     uint64
	Classes  []string
	Features []Feature
	// Data is unscaled, with NaN for a missing value.
	Data classifier.Data
	// Progress, if set, is told of each step of a sequential selection.
	Progress func(done, total int)
}

// Fit scales, selects and trains, all from the job's data alone. Features that
// never vary are left out.
func (j Job) Fit(ctx context.Context) (*Model, error) {
	m := &Model{Format: format, Version: Version, Classes: j.Classes, Settings: j.Settings, Seed: j.Seed}
	var present []string
	for c, members := range j.Data.ByClass() {
		if m.Samples = append(m.Samples, len(members)); len(members) > 0 {
			present = append(present, j.Classes[c])
		}
	}
	switch len(present) {
	case 0:
		return nil, errors.New("there are no samples to learn from")
	case 1:
		return nil, fmt.Errorf("all %d samples are of the class %q; add trials with another label", len(j.Data.Y), present[0])
	}
	scaler := classifier.FitScaler(j.Data.X)
	var kept []int
	for f, deviation := range scaler.Deviation {
		if deviation > 0 {
			kept = append(kept, f)
		}
	}
	if len(kept) == 0 {
		return nil, errors.New("every feature is constant or missing; check the sensor's data and the features parameter")
	}
	data := scaler.Scaled(j.Data).Columns(kept)
	if j.Select != nil {
		chosen, err := j.choose(ctx, data)
		if err != nil {
			return nil, err
		}
		kept, data = classifier.Pick(kept, chosen), data.Columns(chosen)
	}
	m.Features = classifier.Pick(j.Features, kept)
	m.Scaler = classifier.Scaler{Mean: classifier.Pick(scaler.Mean, kept), Deviation: classifier.Pick(scaler.Deviation, kept)}
	switch j.Method {
	case "knn":
		m.KNN = classifier.TrainKNN(rounded(data), j.Neighbours)
	case "forest":
		m.Forest = classifier.TrainForest(data, j.forest())
	default:
		m.SVM = classifier.TrainSVM(rounded(data), j.svm())
	}
	return m, ctx.Err()
}

// rounded halves the file of a classifier that stores samples. A thousandth of a
// deviation makes no difference to a distance.
func rounded(d classifier.Data) classifier.Data {
	for _, row := range d.X {
		for f, x := range row {
			row[f] = math.Round(x*1000) / 1000
		}
	}
	return d
}

func (j Job) svm() classifier.SVMOptions {
	return classifier.SVMOptions{Kernel: j.Kernel, Cost: j.Cost, Gamma: j.Gamma}
}

func (j Job) forest() classifier.ForestOptions {
	return classifier.ForestOptions{Trees: j.Trees, Leaf: j.Leaf, Random: j.Splits == "random", Seed: j.Seed}
}

func (j Job) choose(ctx context.Context, d classifier.Data) ([]int, error) {
	s := j.Select
	switch s.Method {
	case "fscore":
		return selection.Top(selection.FScore(d), s.Count), nil
	case "relief":
		return selection.Top(selection.Relief(d), s.Count), nil
	case "relieff":
		return selection.Top(selection.ReliefF(d, s.Neighbours), s.Count), nil
	case "hcm":
		return selection.Top(selection.HCM(d), s.Count), nil
	case "forward":
		return j.search(d).Forward(ctx, s.Count)
	case "backward":
		return j.search(d).Backward(ctx, s.Count)
	case "hcm-forward":
		shortlist := selection.Top(selection.HCM(d), cmp.Or(s.Shortlist, 2*s.Count))
		chosen, err := j.search(d.Columns(shortlist)).Forward(ctx, s.Count)
		return classifier.Pick(shortlist, chosen), err
	}
	return nil, fmt.Errorf("unknown selection method %q", s.Method)
}

// search draws at most Select.Samples samples, a class at a time so that a rare
// class keeps all of its own, and deals each class's evenly into the folds.
func (j Job) search(d classifier.Data) selection.Search {
	rng := rand.New(rand.NewPCG(j.Seed, 0))
	members := d.ByClass()
	for _, m := range members {
		rng.Shuffle(len(m), func(a, b int) { m[a], m[b] = m[b], m[a] })
	}
	var rows []int
	for round := 0; len(rows) < min(j.Select.Samples, len(d.Y)); round++ {
		for _, m := range members {
			if round < len(m) {
				rows = append(rows, m[round])
			}
		}
	}
	slices.SortStableFunc(rows, func(a, b int) int { return d.Y[a] - d.Y[b] })
	folds := make([]int, len(rows))
	for i := range folds {
		folds[i] = i % j.Select.Folds
	}
	search := selection.Search{Width: d.Width(), Progress: j.Progress}
	switch d = d.Rows(rows); j.Method {
	case "knn":
		search.Subset = classifier.KNNSubset(d, folds, j.Neighbours)
	case "forest":
		search.Subset = classifier.ForestSubset(d, folds, j.forest())
	default:
		search.Subset = classifier.SVMSubset(d, folds, j.svm())
	}
	return search
}
