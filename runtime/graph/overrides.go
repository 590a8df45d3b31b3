package graph

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/ast"
	cuebuild "cuelang.org/go/cue/build"
	"cuelang.org/go/cue/cuecontext"
	cuejson "cuelang.org/go/encoding/json"
)

// A tag named NODE.PARAMETER needs no @tag attribute: it overrides that parameter. So
// another threshold can be tried on a pipeline whose author did not foresee the question.

// splitTags tells the tags that CUE sets from the overrides. No CUE tag has a dot in its name.
func splitTags(all []string) (tags, overrides []string) {
	for _, tag := range all {
		if name, _, _ := strings.Cut(tag, "="); strings.Contains(name, ".") {
			overrides = append(overrides, tag)
		} else {
			tags = append(tags, tag)
		}
	}
	return tags, overrides
}

// override rewrites the pipeline's syntax, since unifying cannot replace a value that is written there.
func (r *report) override(inst *cuebuild.Instance, overrides []string) {
	if len(overrides) == 0 {
		return
	}
	root := cuecontext.New().BuildInstance(inst)
	if _, err := root.Fields(); err != nil {
		return // the reader says what is wrong
	}
	for _, tag := range overrides {
		name, text, ok := strings.Cut(tag, "=")
		path, mistake := parameterPath(root, splitPath(name))
		if !ok {
			mistake = "no value; write -t " + name + "=VALUE"
		}
		if mistake != "" {
			r.problems = append(r.problems, Problem{File: r.origin.first, Message: "tag " + name + ": " + mistake})
			continue
		}
		value, err := cuejson.Extract("", []byte(text))
		if err != nil || !json.Valid([]byte(text)) {
			value = ast.NewString(text)
		}
		for _, file := range inst.Files {
			erase(file, path)
		}
		for _, label := range slices.Backward(path[1:]) {
			value = ast.NewStruct(ast.NewString(label), value)
		}
		inst.Files[0].Decls = append(inst.Files[0].Decls, &ast.Field{Label: ast.NewString(path[0]), Value: value})
	}
}

// parameterPath turns a dotted name into a path of the pipeline, or says why it cannot.
func parameterPath(root cue.Value, names []string) (path []string, mistake string) {
	at := root
	for len(names) > 1 && child(child(at, "nodes"), names[0]).Exists() {
		path, at, names = append(path, "nodes", names[0]), child(child(at, "nodes"), names[0]), names[1:]
	}
	op, _ := child(at, "op").String()
	switch {
	case len(path) == 0:
		return nil, unknown("node", names[0], child(root, "nodes"))
	case op == "graph" && at.Allows(cue.Str("-")) && !child(at, names[0]).Exists():
		// An open graph would take any name, and do nothing with it. Other nodes refuse it themselves.
		return nil, unknown("parameter or inner node", names[0], at, child(at, "nodes"))
	}
	return append(path, names...), ""
}

func unknown(what, name string, among ...cue.Value) string {
	var names []string
	for _, v := range among {
		for field := range fieldsOf(v) {
			if !slices.Contains([]string{"op", "nodes", "expects"}, field) {
				names = append(names, field)
			}
		}
	}
	return fmt.Sprintf("unknown %s %q%s", what, name, choices(name, names))
}

// erase makes what is written at a path allow any value.
func erase(node ast.Node, path []string) {
	ast.Walk(node, func(n ast.Node) bool {
		field, ok := n.(*ast.Field)
		if !ok {
			return true
		}
		if name, _, _ := ast.LabelName(field.Label); name == path[0] && len(path) > 1 {
			erase(field.Value, path[1:])
		} else if name == path[0] {
			field.Value = ast.NewIdent("_")
		}
		return false
	}, nil)
}
