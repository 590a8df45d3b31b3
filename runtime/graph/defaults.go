package graph

import (
	"slices"

	"cuelang.org/go/cue"
	"cuelang.org/go/cue/cuecontext"
	cuejson "cuelang.org/go/encoding/json"
)

// In CUE two different defaults cancel out. A user who passes a tag with a default
// to an operator or a graph means their own to win, and here it does.

// settled gives a value its own defaults, before it meets a definition's.
func settled(v cue.Value) cue.Value {
	data, err := v.MarshalJSON()
	if err != nil {
		return v
	}
	expr, err := cuejson.Extract("", data)
	if err != nil {
		return v
	}
	return cuecontext.New().BuildExpr(expr)
}

// settleGraph returns a graph in which each parameter under path has one default: the last one given.
func (r *reader) settleGraph(graph cue.Value, path ...cue.Selector) cue.Value {
	for name := range fieldsOf(graph.LookupPath(cue.MakePath(path...))) {
		if len(path) == 0 && (name == "nodes" || name == "expects") {
			continue
		}
		inner := append(slices.Clone(path), cue.Str(name))
		v := graph.LookupPath(cue.MakePath(inner...))
		if chosen, _ := v.Default(); v.IncompleteKind() == cue.StructKind {
			graph = r.settleGraph(graph, inner...)
		} else if chosen.IsConcrete() {
			continue
		} else if chosen = r.lastDefault(v); chosen.Exists() {
			graph = graph.FillPath(cue.MakePath(inner...), settled(chosen))
		}
	}
	return graph
}

// lastDefault prefers a default from the pipeline's own files.
func (r *reader) lastDefault(v cue.Value) (chosen cue.Value) {
	op, parts := v.Expr()
	if op != cue.AndOp {
		return chosen
	}
	for _, part := range parts {
		if value, _ := part.Default(); value.IsConcrete() {
			if chosen = value; r.origin.names[part.Pos().Filename()] != "" {
				break
			}
		}
	}
	return chosen
}
