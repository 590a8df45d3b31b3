package replay

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/fuseline/fuseline/runtime/graph"
)

// DefaultKey is the key of records that get none from their file, its name or the user.
const DefaultKey = "default"

// Stdin is the path that stands for standard input.
const Stdin = "-"

// An Input is one file for one source.
type Input struct {
	// Source is the source's name.
	Source string
	Path   string
	// Key is the key of records that name none. The default is [DefaultKey].
	Key string
}

// Name is the input's name in messages.
func (in Input) Name() string {
	if in.Path == Stdin {
		return "stdin"
	}
	return in.Path
}

// ParseInputs reads arguments of the form SOURCE=FILE, where FILE may be a glob, and
// SOURCE= may be left out if the plan has just one. Records without a key get key, or
// their file's name where a source has several files.
func ParseInputs(plan *graph.Plan, args []string, key string) ([]Input, error) {
	var inputs []Input
	seen, files := map[Input]bool{}, map[string]int{}
	for _, arg := range args {
		source, paths, err := parseInput(plan, arg)
		if err != nil {
			return nil, fmt.Errorf("--input %s: %w", arg, err)
		}
		for _, path := range paths {
			if same := (Input{Source: source, Path: filepath.Clean(path)}); !seen[same] {
				seen[same] = true
				files[source]++
				inputs = append(inputs, Input{source, path, cmp.Or(key, DefaultKey)})
			}
		}
	}
	stdins := 0
	for i, in := range inputs {
		if in.Path == Stdin {
			stdins++
		} else if files[in.Source] > 1 {
			inputs[i].Key = KeyOf(in.Path)
		}
	}
	if stdins > 1 {
		return nil, errors.New("standard input can feed only one source; save it to a file and name that twice")
	}
	return inputs, nil
}

func parseInput(plan *graph.Plan, arg string) (source string, paths []string, err error) {
	source, pattern, ok := strings.Cut(arg, "=")
	switch {
	case !ok && len(plan.Sources) == 1:
		source, pattern = plan.Sources[0].Name, arg
	case !ok || pattern == "":
		var names []string
		for _, s := range plan.Sources {
			names = append(names, s.Name)
		}
		return "", nil, fmt.Errorf("write it as SOURCE=FILE (the sources are %s)", strings.Join(names, ", "))
	}
	if _, err := plan.Source(source); err != nil {
		return "", nil, err
	}
	// After the "=", the shell expands neither a tilde nor a glob.
	if home, err := os.UserHomeDir(); err == nil && strings.HasPrefix(pattern, "~/") {
		pattern = filepath.Join(home, pattern[2:])
	}
	if _, err := os.Stat(pattern); err == nil || !strings.ContainsAny(pattern, "*?[") {
		return source, []string{pattern}, nil
	}
	matches, err := filepath.Glob(pattern)
	for _, path := range matches {
		// As in a shell, a wildcard passes over hidden files. Excel's lock files start with "~$".
		name := filepath.Base(path)
		hidden := name[0] == '.' && filepath.Base(pattern)[0] != '.' || strings.HasPrefix(name, "~$")
		if info, err := os.Stat(path); !hidden && (err != nil || !info.IsDir()) {
			paths = append(paths, path)
		}
	}
	if err == nil && len(paths) == 0 {
		err = noMatch{}
	}
	return source, paths, err
}

// noMatch is a missing file, like any other.
type noMatch struct{}

func (noMatch) Error() string        { return "no file matches" }
func (noMatch) Is(target error) bool { return target == fs.ErrNotExist }

var extensions = regexp.MustCompile(`(\.\pL[^.]*)+$`)

// KeyOf returns a file's name without folder and extensions. A part that starts with
// a digit is no extension, so 10.0.0.7.csv gives 10.0.0.7.
func KeyOf(path string) string {
	name := filepath.Base(path)
	return strings.ToValidUTF8(cmp.Or(extensions.ReplaceAllString(name, ""), name), "\ufffd")
}
