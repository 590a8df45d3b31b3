package operators

import (
	"maps"
	"slices"
	"sync"

	"github.com/fuseline/fuseline/schemas"
)

// Definition describes an operator to the registry.
type Definition struct {
	// Name is what a node's op field says.
	Name string
	// Family groups operators in the reference.
	Family string
	// CUE is the source of a file without a package clause that declares
	//
	//	#Operator: {from!: #Ref, ...}  // the parameters, with doc comments
	//	example: {sources: ..., nodes: ..., input: ..., output: ...}
	//
	// It can use the definitions of the schemas package, such as #Duration.
	CUE string
	// New builds an instance and returns the type of its output. It reports
	// mistakes through the spec, and should return the output type even then if it
	// can, so that later nodes are checked in the same run.
	New func(s *Spec) (Operator, schemas.Fields)
	// StateVersion counts the changes to the encoding of the operator's state,
	// from 0. Older state stays readable through [Codec.Version].
	StateVersion int
}

var registry = struct {
	sync.RWMutex
	byName map[string]Definition
}{byName: map[string]Definition{}}

// Register adds an operator, usually from an init function. It panics if the name is taken.
func Register(d Definition) {
	registry.Lock()
	defer registry.Unlock()
	if _, taken := registry.byName[d.Name]; taken || d.Name == "graph" {
		panic("operators: " + d.Name + " is registered twice")
	}
	registry.byName[d.Name] = d
}

// Lookup finds a registered operator.
func Lookup(name string) (Definition, bool) {
	registry.RLock()
	defer registry.RUnlock()
	d, ok := registry.byName[name]
	return d, ok
}

// Names lists the registered operators in alphabetical order.
func Names() []string {
	registry.RLock()
	defer registry.RUnlock()
	return slices.Sorted(maps.Keys(registry.byName))
}
