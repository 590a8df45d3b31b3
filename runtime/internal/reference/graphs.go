package reference

import (
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"cuelang.org/go/cue/parser"

	"github.com/fuseline/fuseline/runtime/graph"
)

// Graphs describes the graphs that the shipped packages export, as if they were
// operators. Their names are like homecare.#Fall, and the package is the family.
func Graphs() ([]Operator, error) {
	var all []Operator
	files := graph.Packages()
	for _, name := range slices.Sorted(maps.Keys(files)) {
		file, err := parser.ParseFile(name, files[name], parser.ParseComments)
		if err != nil {
			return nil, err
		}
		for _, f := range fieldsOf(file.Decls) {
			op := Operator{Name: file.PackageName() + "." + label(f), Family: file.PackageName(), Doc: paragraphs(f), Params: params("", f.Value)}
			if op.Family == "" || op.Family == "schemas" || !strings.HasPrefix(label(f), "#") ||
				!slices.ContainsFunc(op.Params, func(p Param) bool { return p.Name == "op" && p.Type == `"graph"` }) {
				continue
			}
			op.Params = slices.DeleteFunc(op.Params, func(p Param) bool {
				first, _, _ := strings.Cut(p.Name, ".")
				return slices.Contains([]string{"op", "nodes", "expects", "output"}, first)
			})
			op.Summary = summary(op.Doc)
			op.Pipeline = fmt.Sprintf("import %q\n\nnodes: NAME: %s & {from: …}\n", path.Dir(name), op.Name)
			all = append(all, op)
		}
	}
	return all, nil
}
