package graph

import (
	"fmt"
	"io/fs"

	"cuelang.org/go/cue"
	cuebuild "cuelang.org/go/cue/build"
	"cuelang.org/go/cue/parser"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/schemas"
)

// definitions compiles the schemas, and each operator's CUE when it is first used.
type definitions struct {
	ctx       *cue.Context
	schemas   cue.Value
	operators map[string]cue.Value
}

func newDefinitions(ctx *cue.Context) *definitions {
	inst := cuebuild.NewContext().NewInstance("schemas", nil)
	files, _ := fs.Glob(schemas.CUE, "*.cue") // the pattern is valid
	for _, name := range files {
		text, _ := schemas.CUE.ReadFile(name)
		file, err := parser.ParseFile("schemas/"+name, text, parser.ParseComments)
		if err == nil {
			err = inst.AddSyntax(file)
		}
		if err != nil {
			panic(fmt.Sprintf("graph: embedded schema %s: %v", name, err))
		}
	}
	return &definitions{ctx: ctx, schemas: ctx.BuildInstance(inst), operators: map[string]cue.Value{}}
}

func (d *definitions) schema(name string) cue.Value {
	return d.schemas.LookupPath(cue.MakePath(cue.Def(name)))
}

func (d *definitions) file(def operators.Definition) cue.Value {
	v, ok := d.operators[def.Name]
	if !ok {
		v = d.ctx.CompileString(def.CUE, cue.Scope(d.schemas), cue.Filename(def.Name+".cue"))
		d.operators[def.Name] = v
	}
	return v
}

func (d *definitions) operator(def operators.Definition) cue.Value {
	return d.file(def).LookupPath(cue.MakePath(cue.Def("Operator")))
}
