package cli

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/trials"
)

// foldFlags say how trials are held out.
type foldFlags struct {
	folds string
	seed  uint64
}

func (f *foldFlags) register(cmd *cobra.Command, purpose string) {
	cmd.Flags().StringVar(&f.folds, "folds", "", purpose+"; `FOLDS` is a column (subject), a column and a number (subject:5), or a number (10)")
	cmd.Flags().Uint64Var(&f.seed, "seed", 1, "the seed `N` of the folds, and of any training")
}

// divide returns the folds, and words that describe them.
func (f *foldFlags) divide(set *trials.Set) ([]trials.Fold, string, error) {
	column, number, counted := strings.Cut(f.folds, ":")
	if _, err := strconv.Atoi(column); err == nil && !counted {
		column, number, counted = "", column, true
	}
	k, err := strconv.Atoi(number)
	if counted && (err != nil || k < 2) {
		return nil, "", usagef("--folds %s: the number of folds is 2 or more", f.folds)
	}
	folds, err := set.Folds(k, column, f.seed)
	switch {
	case err != nil:
		return nil, "", usagef("--folds %s: %w", f.folds, err)
	case column == "" && set.Has("subject"):
		return folds, fmt.Sprintf("%d folds of trials (seed %d); they mix subjects, so new people will score lower", k, f.seed), nil
	case column == "":
		return folds, fmt.Sprintf("%d folds of trials (seed %d)", k, f.seed), nil
	case counted:
		return folds, fmt.Sprintf("%d folds by %s (seed %d)", k, column, f.seed), nil
	}
	return folds, fmt.Sprintf("each %s in turn (%d folds)", column, len(folds)), nil
}
