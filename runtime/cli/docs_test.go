package cli

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	_ "github.com/fuseline/fuseline/operators/all"
	"github.com/fuseline/fuseline/runtime/graph"
)

const checkout = "../.."

func TestMain(m *testing.M) { testscript.Main(m, map[string]func(){"fuseline": Main}) }

// marks are the words that may follow a block's language. docs/manual.md says what each means.
var marks = []string{"file", "with", "from", "output", "needs", "slow", "manual"}

// A docBlock is a fenced part of a page.
type docBlock struct {
	place, language, text string
	marks                 map[string]string
}

func (b docBlock) has(mark string) bool {
	_, ok := b.marks[mark]
	return ok
}

type docPage struct {
	path   string // from the checkout's root
	prose  string // all but the blocks
	blocks []docBlock
}

// TestDocs runs every page of the manual, and checks its pipelines, commands and links.
func TestDocs(t *testing.T) {
	paths := []string{"README.md"}
	must(t, fs.WalkDir(os.DirFS(checkout), "docs", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".md") {
			paths = append(paths, path)
		}
		return err
	}))
	for _, path := range paths {
		t.Run(strings.TrimSuffix(strings.TrimPrefix(path, "docs/"), ".md"), func(t *testing.T) {
			t.Parallel()
			p, dir := readPage(t, path), t.TempDir()
			p.checkLinks(t)
			p.checkCommands(t)
			p.run(t, dir)
			p.checkBlocks(t, dir) // after the run, which may have trained their models
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readPage(t *testing.T, path string) docPage {
	text, err := os.ReadFile(filepath.Join(checkout, path))
	must(t, err)
	p := docPage{path: path}
	var open *docBlock
	var indent string
	for i, line := range strings.Split(strings.ReplaceAll(string(text), "\r\n", "\n"), "\n") {
		info, fence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case fence && open == nil:
			language, rest, _ := strings.Cut(info, " ")
			indent, _, _ = strings.Cut(line, "`")
			open = &docBlock{place: fmt.Sprintf("%s:%d", path, i+1), language: language, marks: map[string]string{}}
			for word := range strings.FieldsSeq(rest) {
				mark, value, _ := strings.Cut(word, "=")
				if open.marks[mark] = value; !slices.Contains(marks, mark) {
					t.Errorf("%s: unknown mark %q; the marks are %v", open.place, mark, marks)
				}
			}
			if slices.Contains([]string{"", "bash", "shell", "console"}, language) {
				t.Errorf("%s: name the block's language; commands are sh", open.place)
			}
		case fence:
			p.blocks, open = append(p.blocks, *open), nil
		case open != nil:
			open.text += strings.TrimPrefix(line, indent) + "\n"
		default:
			p.prose += line + "\n"
		}
	}
	if open != nil {
		t.Errorf("%s: the block never ends", open.place)
	}
	return p
}

// checkBlocks loads each pipeline as `check` does, and compares excerpts with their files.
func (p docPage) checkBlocks(t *testing.T, dir string) {
	files := map[string]string{}
	for _, b := range p.blocks {
		name, with, text := b.marks["file"], b.marks["with"], b.text
		files[name] = text
		if stem, ok := strings.CutSuffix(name, "_test.cue"); ok {
			with = stem + ".cue"
		}
		switch {
		case b.has("from"):
			source, err := os.ReadFile(filepath.Join(checkout, b.marks["from"]))
			if err != nil || !strings.Contains(string(source), text) {
				t.Errorf("%s: this is no part of %s (%v)", b.place, b.marks["from"], err)
			}
			continue
		case b.language != "cue":
			continue
		case strings.HasPrefix(with, "pipelines/"):
			text = fmt.Sprintf("import %q\n%s\n%s", "github.com/fuseline/fuseline/"+with, filepath.Base(with), text)
		case with != "":
			text = files[with] + text
		}
		if _, err := graph.Parse(filepath.Join(dir, cmp.Or(name, "block.cue")), text, graph.Options{Checks: checks}); err != nil {
			t.Errorf("%s: %v", b.place, err)
		}
	}
}

var (
	codeSpan = regexp.MustCompile("`[^`]*`")
	link     = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading  = regexp.MustCompile(`(?m)^#+ +(.*)$`)
	unspelt  = regexp.MustCompile(`\]\([^)]*\)|[^\pL\pN_ -]`)
)

func (p docPage) checkLinks(t *testing.T) {
	for _, match := range link.FindAllStringSubmatch(codeSpan.ReplaceAllString(p.prose, "code"), -1) {
		if strings.Contains(match[1], "://") {
			continue
		}
		file, anchor, _ := strings.Cut(match[1], "#")
		target := filepath.Join(filepath.Dir(p.path), cmp.Or(file, filepath.Base(p.path)))
		if _, err := os.Stat(filepath.Join(checkout, target)); err != nil {
			t.Errorf("%s: the link to %s leads nowhere", p.path, match[1])
		} else if anchor != "" && !slices.Contains(readPage(t, target).anchors(), anchor) {
			t.Errorf("%s: %s has no heading #%s", p.path, target, anchor)
		}
	}
}

// anchors names the headings as GitHub does.
func (p docPage) anchors() (names []string) {
	for _, match := range heading.FindAllStringSubmatch(p.prose, -1) {
		names = append(names, strings.ReplaceAll(unspelt.ReplaceAllString(strings.ToLower(match[1]), ""), " ", "-"))
	}
	return names
}
