package train

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators"
)

// shipped starts the name of a file that is in the binary.
const shipped = "fuseline:"

// Destinations gives the path for each model file: in or at out if that is set, and
// otherwise where the pipeline will look for it.
func Destinations(files []string, pipeline string, tags []string, out string) (map[string]string, error) {
	paths, taken := map[string]string{}, map[string]string{}
	for _, file := range files {
		var path string
		switch {
		case strings.HasSuffix(out, operators.ModelSuffix) && len(files) > 1:
			return nil, fmt.Errorf("--output %s names one file, and there are %d models; name a folder, or one node with --node", out, len(files))
		case strings.HasSuffix(out, operators.ModelSuffix):
			path = out
		case out != "":
			path = filepath.Join(out, filepath.Base(file))
		case strings.HasPrefix(file, shipped):
			return nil, fmt.Errorf("%s is inside the binary and cannot be replaced; point the pipeline at a folder of "+
				"your own (shipped pipelines take -t models=DIR), or write elsewhere with --output", file)
		default:
			path = locate(file, pipeline, tags)
		}
		if other, ok := taken[path]; ok && other != file {
			return nil, fmt.Errorf("%s and %s would both be written to %s; rename one", other, file, path)
		}
		if err := checkPlace(path); err != nil {
			return nil, err
		}
		paths[file], taken[path] = path, file
	}
	return paths, nil
}

// locate follows the loader, which looks beside the pipeline and then in the working
// directory. A new file goes to the latter if its name came from the command line.
func locate(file, pipeline string, tags []string) string {
	info, err := os.Stat(pipeline)
	if err != nil || filepath.IsAbs(file) {
		return file
	}
	if !info.IsDir() {
		pipeline = filepath.Dir(pipeline)
	}
	beside := filepath.Join(pipeline, file)
	fromTag := slices.ContainsFunc(tags, func(tag string) bool {
		_, value, _ := strings.Cut(tag, "=")
		return value == file || strings.HasPrefix(file, value+"/")
	})
	if _, err := os.Stat(beside); err != nil && fromTag {
		return file
	}
	return beside
}

// checkPlace finds, before the long work, a path that can never be written.
func checkPlace(path string) error {
	for at := path; at != filepath.Dir(at); at = filepath.Dir(at) {
		switch info, err := os.Stat(at); {
		case err != nil:
			continue
		case at == path && info.IsDir():
			return fmt.Errorf("cannot write %s: it is a folder", path)
		case at != path && !info.IsDir():
			return fmt.Errorf("cannot write %s: %s is not a folder", path, at)
		}
		break
	}
	return nil
}

// Save writes all the models before it replaces any, so that neither a full disk nor
// a worker that watches the files meets half of one.
func Save(models []Model, paths map[string]string) error {
	const unfinished = ".unfinished"
	for _, m := range models {
		path := paths[m.File]
		defer os.Remove(path + unfinished)
		if err := cmp.Or(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path+unfinished, m.Data, 0o644)); err != nil {
			return fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
		}
	}
	for _, m := range models {
		if err := os.Rename(paths[m.File]+unfinished, paths[m.File]); err != nil {
			return err
		}
	}
	return nil
}
