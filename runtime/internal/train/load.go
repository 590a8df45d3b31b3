// Package train makes the models of a pipeline from trials. It runs the pipeline
// itself to compute their features, and knows its operators only as [operators.Learner].
package train

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
)

// Load loads a pipeline with blanks in place of the named model files or, if none
// is named, of them all. So it loads before its first training, and after a change
// of features has made its models useless.
func Load(path string, options graph.Options, labels []string, models ...string) (*graph.Plan, error) {
	options.Files = func(name string) ([]byte, error) {
		if strings.HasSuffix(name, operators.ModelSuffix) && (len(models) == 0 || slices.Contains(models, name)) {
			return operators.Blank{Labels: labels}.File(), nil
		}
		return nil, fs.ErrNotExist
	}
	plan, err := graph.Load(path, options)
	if err != nil && len(labels) < 2 { // the likely cause: a node reads the score of another class
		err = fmt.Errorf("%w\ntraining needs two labels or more, and the trials have %q", err, labels)
	}
	return plan, err
}

// Learners lists the nodes that can be trained, in the plan's order.
func Learners(plan *graph.Plan) []*graph.Node {
	return slices.DeleteFunc(slices.Clone(plan.Nodes), func(n *graph.Node) bool { return learner(n) == nil })
}

// File is the name that one of the [Learners] gives its model.
func File(n *graph.Node) string { return learner(n).Model() }

func learner(n *graph.Node) operators.Learner {
	op, _ := n.Build()
	l, _ := op.(operators.Learner)
	return l
}

// ready lists the learners that have a blank model and no other such learner upstream.
func ready(plan *graph.Plan) (nodes []*graph.Node) {
	silent := map[string]bool{}
	for _, n := range plan.Nodes {
		silent[n.Name] = slices.ContainsFunc(n.From, func(e graph.Edge) bool { return silent[e.Name] })
		if l := learner(n); l != nil && !silent[n.Name] {
			if file, err := plan.ReadFile(l.Model()); err == nil && new(operators.Blank).Read(file) {
				nodes, silent[n.Name] = append(nodes, n), true
			}
		}
	}
	return nodes
}
