package train

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"

	"github.com/fuseline/fuseline/runtime/internal/trials"
)

// origin is what a model says of its training data. It holds no date and no full
// path, so that the same trials give the same file anywhere.
type origin struct {
	File     string   `json:"file"`
	Trials   int      `json:"trials"`
	Subjects []string `json:"subjects,omitempty"`
	// SHA256 covers the trials' labels, stretches and recordings.
	SHA256 string `json:"sha256"`
	Note   string `json:"note,omitempty"`
}

func describe(set *trials.Set, note string) (json.RawMessage, error) {
	path, err := filepath.Abs(set.Path)
	if err != nil {
		return nil, err
	}
	o := origin{File: filepath.Base(filepath.Dir(path)) + "/" + filepath.Base(path), Trials: len(set.Trials), Note: note}
	sum, seen := sha256.New(), map[string]bool{}
	for _, t := range set.Trials {
		if t.Subject != "" {
			o.Subjects = append(o.Subjects, t.Subject)
		}
		fmt.Fprintln(sum, t.Label, t.Key, t.From, t.To)
		for _, in := range t.Inputs {
			if !seen[in.Path] {
				if err := copyFile(sum, in.Path); err != nil {
					return nil, err
				}
			}
			seen[in.Path] = true
		}
	}
	slices.Sort(o.Subjects)
	o.Subjects, o.SHA256 = slices.Compact(o.Subjects), hex.EncodeToString(sum.Sum(nil))
	return json.Marshal(o)
}

// copyFile passes over a pipe, which the replay has emptied.
func copyFile(w io.Writer, path string) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	_, err = io.Copy(w, f)
	return err
}
