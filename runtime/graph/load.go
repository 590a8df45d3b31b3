package graph

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/ast"
	"cuelang.org/go/cue/cuecontext"
	"cuelang.org/go/cue/load"
	"cuelang.org/go/cue/token"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/fuseline/fuseline/pipelines"
	"github.com/fuseline/fuseline/schemas"
)

const (
	modulePath = "github.com/fuseline/fuseline"
	moduleFile = "module: \"site.example/pipeline\"\nlanguage: version: \"v0.17.0\"\n"
	testSuffix = "_test.cue"
	maxSource  = 16 << 20
)

// Options change how a pipeline is loaded.
type Options struct {
	// Tags are name=value pairs for the pipeline's @tag attributes, or node.parameter=value.
	Tags []string
	// Tests also loads a folder's *_test.cue files, or NAME_test.cue beside NAME.cue.
	Tests bool
	// Files is asked first for a file that a node names. It answers
	// [fs.ErrNotExist] to let the usual search go on.
	Files func(name string) ([]byte, error)
	// Checks look for further mistakes, which are reported with the rest.
	Checks []Check
}

// Load reads a CUE file, or the CUE files of a folder. A path that starts with
// "pipelines/" and is not on disk names a shipped pipeline. The error is [Problems].
func Load(name string, opts Options) (*Plan, error) {
	fsys, dir, base := os.DirFS(filepath.Dir(name)), filepath.Dir(name), filepath.Base(name)
	info, err := os.Stat(name)
	onDisk := err == nil
	if shipped, ok := strings.CutPrefix(path.Clean(filepath.ToSlash(name)), "pipelines/"); ok && !onDisk {
		if info, err = fs.Stat(pipelines.FS, shipped); err == nil {
			if !info.IsDir() {
				shipped = path.Dir(shipped)
			}
			fsys, err = fs.Sub(pipelines.FS, shipped)
		}
	} else if onDisk && info.IsDir() {
		fsys = os.DirFS(name)
	}
	if err != nil {
		return nil, Problems{{File: name, Message: "no such file or folder" + choices(filepath.ToSlash(name), Shipped())}}
	}
	if info.IsDir() {
		dir, base = name, ""
	}
	texts, err := readTexts(fsys, base, opts.Tests)
	if err != nil {
		return nil, Problems{{File: name, Message: err.Error()}}
	}
	o := &origin{dir: dir}
	if onDisk {
		for _, file := range slices.Sorted(maps.Keys(texts)) {
			o.paths = append(o.paths, filepath.Join(dir, file))
		}
	}
	return o.load(texts, opts)
}

// Parse reads a pipeline from text, as if it were the named file.
func Parse(name, text string, opts Options) (*Plan, error) {
	o := &origin{dir: filepath.Dir(name)}
	return o.load(map[string][]byte{filepath.Base(name): []byte(text)}, opts)
}

// Shipped lists the pipelines in the binary, by the names that [Load] takes.
func Shipped() []string {
	var names []string
	files, _ := fs.Glob(pipelines.FS, "*/*.cue") // the pattern is valid
	for _, file := range files {
		switch dir := path.Dir(file); {
		case strings.HasSuffix(file, testSuffix):
		case dir == "datasets" || dir == "sites":
			names = append(names, "pipelines/"+file)
		default:
			names = append(names, "pipelines/"+dir)
		}
	}
	return slices.Compact(names)
}

// readTexts reads one file with its tests or, with no name, all of a folder's.
func readTexts(fsys fs.FS, name string, tests bool) (map[string][]byte, error) {
	entries, err := fs.ReadDir(fsys, ".")
	if err != nil {
		return nil, err
	}
	texts := map[string][]byte{}
	for _, entry := range entries {
		file := entry.Name()
		wanted := file == name || tests && file == strings.TrimSuffix(name, ".cue")+testSuffix
		if name == "" {
			wanted = path.Ext(file) == ".cue" && !strings.ContainsAny(file[:1], "._") && (tests || !strings.HasSuffix(file, testSuffix))
		}
		if !wanted {
			continue
		}
		if info, err := fs.Stat(fsys, file); err == nil && info.Size() > maxSource {
			return nil, fmt.Errorf("%s is larger than the limit of %d MiB", file, maxSource>>20)
		}
		if texts[file], err = fs.ReadFile(fsys, file); err != nil {
			return nil, err
		}
	}
	if len(texts) == 0 {
		return nil, errors.New("holds no .cue file")
	}
	return texts, nil
}

func (o *origin) load(texts map[string][]byte, opts Options) (*Plan, error) {
	o.names, o.written, o.mentioned, o.files = map[string]string{}, map[string]token.Pos{}, map[string]bool{}, opts.Files
	r := &report{origin: o}
	cfg, args, err := o.configure(texts)
	if err != nil {
		return nil, err
	}
	var overrides []string
	cfg.Tags, overrides = splitTags(opts.Tags)
	inst := load.Instances(args, cfg)[0]
	if inst.Err != nil {
		if !r.unknownTags(args, cfg) {
			r.cueErrors(place{}, inst.Err)
		}
		return nil, r.err()
	}
	for _, file := range inst.Files {
		o.index(nil, file)
		ast.Walk(file, o.mention, nil)
	}
	if r.override(inst, overrides); len(r.problems) > 0 {
		return nil, r.err()
	}
	ctx := cuecontext.New() // a context keeps all that it loads, so none is reused
	o.root = ctx.BuildInstance(inst)
	rd := &reader{report: r, definitions: newDefinitions(ctx)}
	defer func() { o.root = cue.Value{} }() // let the plan outlive the CUE context
	doc := rd.document(o.root)
	if doc == nil {
		return nil, r.err()
	}
	return build(doc, r, rd.expects, opts.Checks)
}

// configure lays the pipeline's files and the shipped packages over the disk.
func (o *origin) configure(texts map[string][]byte) (*load.Config, []string, error) {
	dir, err := filepath.Abs(o.dir)
	if err != nil {
		return nil, nil, Problems{{File: o.dir, Message: err.Error()}}
	}
	root, found := moduleRoot(dir)
	cfg := &load.Config{Dir: dir, ModuleRoot: root, Overlay: map[string]load.Source{}, Env: []string{"CUE_REGISTRY=none"}, Tests: true}
	if !found {
		cfg.Overlay[filepath.Join(root, "cue.mod", "module.cue")] = load.FromString(moduleFile)
	}
	for file, data := range Packages() {
		cfg.Overlay[filepath.Join(root, "cue.mod", "pkg", filepath.FromSlash(file))] = load.FromBytes(data)
	}
	var args []string
	for _, file := range slices.Sorted(maps.Keys(texts)) {
		shown := filepath.Join(o.dir, file)
		text, err := cleanText(shown, texts[file])
		if err != nil {
			return nil, nil, err
		}
		abs := filepath.Join(dir, strings.TrimSuffix(file, ".cue")+".cue")
		cfg.Overlay[abs], o.names[abs] = load.FromBytes(text), shown
		args = append(args, abs)
	}
	o.first = o.names[args[0]]
	return cfg, args, nil
}

// moduleRoot finds the CUE module that dir is in, if the user has one.
func moduleRoot(dir string) (string, bool) {
	for d := dir; d != filepath.Dir(d); d = filepath.Dir(d) {
		if _, err := os.Stat(filepath.Join(d, "cue.mod", "module.cue")); err == nil {
			return d, true
		}
	}
	return dir, false
}

// Packages returns the files of the CUE packages that a pipeline can import, by
// import path and file name.
func Packages() map[string][]byte {
	out := map[string][]byte{}
	for dir, fsys := range map[string]fs.FS{"schemas": schemas.CUE, "pipelines": pipelines.FS} {
		_ = fs.WalkDir(fsys, ".", func(file string, _ fs.DirEntry, _ error) error { // embedded files cannot fail
			if path.Ext(file) == ".cue" && !strings.HasSuffix(file, testSuffix) {
				out[path.Join(modulePath, dir, file)], _ = fs.ReadFile(fsys, file)
			}
			return nil
		})
	}
	return out
}

// cleanText undoes what editors on Windows do: UTF-16, a byte-order mark, CR LF.
func cleanText(file string, data []byte) ([]byte, error) {
	data, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data)
	if err != nil {
		return nil, Problems{{File: file, Message: err.Error()}}
	}
	data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	for i, line := range bytes.Split(data, []byte("\n")) {
		if !utf8.Valid(line) || bytes.IndexByte(line, 0) >= 0 {
			column := bytes.IndexFunc(line, func(r rune) bool { return r == utf8.RuneError || r == 0 }) + 1
			return nil, Problems{{file, i + 1, column, "this is not UTF-8 text; save the file as UTF-8"}}
		}
	}
	return unitAttribute.ReplaceAllFunc(data, func(attr []byte) []byte {
		return []byte(unitSigns.Replace(string(attr)))
	}), nil
}

// CUE has no token for the signs that people write in units.
var (
	unitAttribute = regexp.MustCompile(`@unit\([^)"\n]*\)`)
	unitSigns     = strings.NewReplacer("²", "2", "³", "3", "^", "", "°", "deg", "%", "percent")
)

// unknownTags reports the tags that the pipeline does not declare.
func (r *report) unknownTags(args []string, cfg *load.Config) bool {
	given := cfg.Tags
	cfg.Tags = nil
	inst := load.Instances(args, cfg)[0]
	if inst.Err != nil {
		return false
	}
	var declared []string
	for _, file := range inst.Files {
		ast.Walk(file, func(n ast.Node) bool {
			if attr, ok := n.(*ast.Attribute); ok {
				if key, body := attr.Split(); key == "tag" {
					name, _, _ := strings.Cut(body, ",")
					declared = append(declared, name)
				}
			}
			return true
		}, nil)
	}
	for _, tag := range given {
		if name, _, ok := strings.Cut(tag, "="); !slices.Contains(declared, name) {
			r.problems = append(r.problems, Problem{File: r.origin.first, Message: fmt.Sprintf("the pipeline has no tag %q%s", name, cmp.Or(choices(name, declared), "; a node's parameter is set as NODE."+name))})
		} else if !ok {
			r.problems = append(r.problems, Problem{Message: fmt.Sprintf("tag %q has no value; write -t %[1]s=VALUE", name)})
		}
	}
	return len(r.problems) > 0
}
