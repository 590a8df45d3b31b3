package trials

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
)

// A Fold is one round of a cross-validation.
type Fold struct {
	// Name is the value left out, such as a subject, or else the fold's number.
	Name string
	// Train and Test share no trial. Every trial is in the Test of exactly one fold.
	Train, Test *Set
}

// Folds divides the trials into k folds. With a column, such as "subject", trials
// that agree in it stay together, and k = 0 gives each value a fold of its own.
// Without one, each label is spread evenly.
func (s *Set) Folds(k int, column string, seed uint64) ([]Fold, error) {
	groups, err := s.groups(column)
	if err != nil {
		return nil, err
	}
	unit := "trials"
	if column != "" {
		unit = fmt.Sprintf("values of %q", column)
	}
	if k != 0 && k < 2 {
		return nil, fmt.Errorf("cannot divide trials into %d folds; take 2 or more", k)
	}
	if need := max(k, 2); len(groups) < need {
		return nil, fmt.Errorf("%s: %d folds need as many %s, and there are %d", s.Path, need, unit, len(groups))
	}
	if k = cmp.Or(k, len(groups)); k < len(groups) {
		rand.New(rand.NewPCG(seed, 0)).Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
		// Dealing them out in order of their labels gives each fold its share of each.
		slices.SortStableFunc(groups, func(a, b *Set) int { return slices.Compare(a.Labels(), b.Labels()) })
	}
	foldOf := make([]int, s.Size)
	for i, group := range groups {
		for _, t := range group.Trials {
			foldOf[t.Index] = i % k
		}
	}
	folds := make([]Fold, k)
	for i := range folds {
		folds[i] = Fold{
			Name:  fmt.Sprint(i + 1),
			Train: s.Subset(func(t *Trial) bool { return foldOf[t.Index] != i }),
			Test:  s.Subset(func(t *Trial) bool { return foldOf[t.Index] == i }),
		}
		if column != "" && k == len(groups) {
			folds[i].Name = s.Value(groups[i].Trials[0], column)
		}
	}
	return folds, nil
}

// groups returns the trials that agree in a column, or each alone if it is "".
func (s *Set) groups(column string) ([]*Set, error) {
	if err := s.Need(column); column != "" && err != nil {
		return nil, err
	}
	var groups []*Set
	byValue := map[string]*Set{}
	for _, t := range s.Trials {
		value := fmt.Sprint(t.Index)
		if column != "" {
			value = strings.ToLower(s.Value(t, column))
		}
		if value == "" {
			return nil, s.Errorf(t, "the %s is empty, so the trial belongs to no fold", column)
		}
		if byValue[value] == nil {
			byValue[value] = &Set{}
			groups = append(groups, byValue[value])
		}
		byValue[value].Trials = append(byValue[value].Trials, t)
	}
	return groups, nil
}
