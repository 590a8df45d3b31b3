package graph

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/ast"
	"cuelang.org/go/cue/token"

	"github.com/fuseline/fuseline/pipelines"
)

// shippedPrefix marks the name of a file that is embedded in the binary.
const shippedPrefix = "fuseline:"

// maxFile bounds a file that a pipeline names, since every worker must fetch it.
const maxFile = 64 << 20

// origin ties a plan to the files that it was written in.
type origin struct {
	dir       string
	names     map[string]string    // the pipeline's own files: from the loader's name to the user's
	first     string               // the file to blame when no better place is known
	written   map[string]token.Pos // where those files set each path
	mentioned map[string]bool      // the names that they refer to
	root      cue.Value
	paths     []string
	tests     json.RawMessage
	files     func(name string) ([]byte, error)
}

func pathKey(path []string) string { return strings.Join(path, "\x00") }

// index notes where each path is written. CUE's own positions cannot serve: they
// lead to one conjunct of a value, which is often the shipped default.
func (o *origin) index(path []string, node ast.Node) {
	switch n := node.(type) {
	case *ast.File:
		o.indexAll(path, n.Decls)
	case *ast.StructLit:
		o.indexAll(path, n.Elts)
	case *ast.Field:
		if name, _, err := ast.LabelName(n.Label); err == nil {
			o.note(append(path, name), n.Label.Pos(), n.Value)
		}
	case *ast.ListLit:
		for i, item := range n.Elts {
			o.note(append(path, strconv.Itoa(i)), item.Pos(), item)
		}
	case *ast.BinaryExpr:
		o.index(path, n.X)
		o.index(path, n.Y)
	case *ast.EmbedDecl:
		o.index(path, n.Expr)
	case *ast.ParenExpr:
		o.index(path, n.X)
	case *ast.Comprehension:
		o.index(path, n.Value)
	}
}

func (o *origin) indexAll(path []string, decls []ast.Decl) {
	for _, d := range decls {
		o.index(path, d)
	}
}

func (o *origin) note(path []string, pos token.Pos, value ast.Expr) {
	if _, ok := o.written[pathKey(path)]; !ok {
		o.written[pathKey(path)] = pos
	}
	o.index(path, value)
}

// mention notes the names that a node refers to.
func (o *origin) mention(node ast.Node) bool {
	switch n := node.(type) {
	case *ast.Ident:
		o.mentioned[n.Name] = true
	case *ast.Field: // its label refers to nothing
		ast.Walk(n.Value, o.mention, nil)
		return false
	}
	return true
}

// wroteAll reports whether every part of a value comes from the pipeline's own files.
func (o *origin) wroteAll(v cue.Value) bool {
	op, parts := v.Expr()
	if op != cue.AndOp {
		parts = []cue.Value{v}
	}
	return !slices.ContainsFunc(parts, func(part cue.Value) bool { return o.names[part.Pos().Filename()] == "" })
}

// problem places a message at a path, or at the nearest enclosing one that the user wrote.
func (o *origin) problem(path []string, message string) Problem {
	if o == nil {
		return Problem{Message: message}
	}
	for n := len(path); n > 0; n-- {
		pos, ok := o.written[pathKey(path[:n])]
		if !ok {
			pos = lookup(o.root, path[:n]).Pos()
		}
		if o.names[pos.Filename()] != "" {
			return o.problemAt(pos, message)
		}
	}
	return Problem{File: o.first, Line: 1, Column: 1, Message: message}
}

func (o *origin) problemAt(pos token.Pos, message string) Problem {
	file := o.names[pos.Filename()]
	if file == "" {
		file = filepath.ToSlash(pos.Filename())
		if _, shipped, ok := strings.Cut(file, modulePath+"/"); ok {
			file = shipped
		}
	}
	return Problem{File: file, Line: pos.Line(), Column: pos.Column(), Message: message}
}

func lookup(v cue.Value, path []string) cue.Value {
	for _, name := range path {
		if i, err := strconv.Atoi(name); err == nil && v.IncompleteKind() == cue.ListKind {
			v = v.LookupPath(cue.MakePath(cue.Index(i)))
		} else {
			v = child(v, name)
		}
	}
	return v
}

func child(v cue.Value, name string) cue.Value { return v.LookupPath(cue.MakePath(cue.Str(name))) }

// readFile finds a named file in the binary, beside the pipeline or, as a path
// given in a tag would be, in the working directory.
func (o *origin) readFile(name string) ([]byte, error) {
	if o.files != nil {
		if data, err := o.files(name); !errors.Is(err, fs.ErrNotExist) {
			return data, err
		}
	}
	if shipped, ok := strings.CutPrefix(name, shippedPrefix); ok {
		data, err := pipelines.FS.ReadFile(shipped)
		if err != nil {
			return nil, fmt.Errorf("%s is not among the shipped files", name)
		}
		return data, nil
	}
	path := name
	if !filepath.IsAbs(name) {
		path = filepath.Join(o.dir, name)
	}
	info, err := os.Stat(path)
	if other, otherErr := os.Stat(name); err != nil && otherErr == nil {
		path, info, err = name, other, nil
	}
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot read %s: %w", path, errors.Unwrap(err))
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a file", path)
	case info.Size() > maxFile:
		return nil, fmt.Errorf("%s is larger than the limit of %d MiB", path, maxFile>>20)
	}
	o.paths = append(o.paths, path)
	return os.ReadFile(path)
}
