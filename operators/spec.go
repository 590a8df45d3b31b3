package operators

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/schemas"
)

// Spec is what a constructor gets: a node's parameters and the types of its
// inputs. Its methods record mistakes and return harmless stand-ins, so a
// constructor need not check each call, and users see all mistakes at once.
//
// A param argument is the path of the parameter to blame: "size", "set.peak",
// "states.idle.on.0.when". The empty path blames the node.
type Spec struct {
	// Node is the node's full name, such as "fall.alarm".
	Node string
	// Inputs follow the order of the node's from field.
	Inputs []Input
	// Zone is the pipeline's time zone.
	Zone *time.Location
	// Params is the node as JSON, with defaults filled in.
	Params json.RawMessage
	// Files reads a file that a parameter names. Use [Spec.Load].
	Files func(path string) ([]byte, error)
	// Cache holds what the instances of one node share. Use [Spec.Load].
	Cache *sync.Map

	mistakes []Mistake
	shape    string
	counters []*Counter
}

// Input is one incoming edge.
type Input struct {
	// Name is the label in a from struct, and otherwise the source or node read.
	Name   string
	Fields schemas.Fields
}

// Mistake is something wrong with a parameter. One without a message follows
// from a mistake in an earlier node.
type Mistake struct {
	Param   string
	Message string
}

// Decode fills a struct from the parameters, as encoding/json does. It reports
// whether that worked.
func (s *Spec) Decode(params any) bool {
	if err := json.Unmarshal(s.Params, params); err != nil {
		s.Errorf("", "%v", err)
		return false
	}
	return true
}

// Errorf records a mistake in a parameter. Say the cause and the way out.
func (s *Spec) Errorf(param, format string, args ...any) {
	s.mistakes = append(s.mistakes, Mistake{param, fmt.Sprintf(format, args...)})
}

// Mistakes returns the mistakes recorded so far.
func (s *Spec) Mistakes() []Mistake { return s.mistakes }

// Failed reports whether there has been a mistake.
func (s *Spec) Failed() bool { return len(s.mistakes) > 0 }

// Slot finds a field of an input and checks that want accepts its type. With the
// zero Type, any will do. After a mistake it returns -1 and the zero Type.
func (s *Spec) Slot(param string, in Input, name string, want schemas.Type) (int, schemas.Type) {
	slot := in.Fields.Index(name)
	if slot < 0 {
		s.Errorf(param, "unknown field %q%s", name, in.hint(name))
		return -1, schemas.Type{}
	}
	got := in.Fields[slot].Type
	if got.Kind == schemas.Null {
		s.Errorf(param, "")
		return -1, got
	}
	if want.Kind != schemas.Null {
		if err := want.Accepts(got); err != nil {
			s.Errorf(param, "field %q of %q %v%s", name, in.Name, err, conversionHint(name, got.Unit, want.Unit))
			return -1, schemas.Type{}
		}
	}
	return slot, got
}

func (in Input) hint(name string) string {
	names := in.Fields.Names()
	gives := strings.Join(names, ", ")
	if len(names) == 0 {
		gives = "no fields"
	} else if len(names) > 12 {
		gives = strings.Join(names[:12], ", ") + ", …"
	}
	return fmt.Sprintf("%s (%q gives %s)", suggest.Hint(name, names), in.Name, gives)
}

var conversions = map[[2]string]string{
	{"m/s2", "g"}: "/ 9.80665", {"g", "m/s2"}: "* 9.80665", {"mg", "g"}: "/ 1000",
	{"deg", "rad"}: "* pi / 180", {"deg/s", "rad/s"}: "* pi / 180", {"cm", "m"}: "/ 100", {"mm", "m"}: "/ 1000",
}

func conversionHint(name, got, want string) string {
	if got == "" || want == "" || got == want {
		return ""
	}
	if factor, ok := conversions[[2]string{got, want}]; ok {
		return fmt.Sprintf(`; convert it first with a map node: set: %s: "%[1]s %s"`, name, factor)
	}
	return "; convert it first with a map node"
}

// Load reads the file that a parameter names and parses it, once for all the
// instances of the node, which must not change the result. The file becomes part
// of the pipeline's version. After a mistake Load returns nil.
func (s *Spec) Load(param, path string, parse func(data []byte) (any, error)) any {
	if v, ok := s.Cache.Load(path); ok {
		return v
	}
	data, err := s.Files(path)
	if err != nil {
		s.Errorf(param, "%v", err)
		return nil
	}
	v, err := parse(data)
	if err != nil {
		s.Errorf(param, "%s: %v", path, err)
		return nil
	}
	s.Cache.Store(path, v)
	return v
}

// DeclareShape names what the meaning of stored state depends on: the fields
// kept, a window's size. Across a swap a node keeps its state only if its shape
// is unchanged, so thresholds do not belong here. Parts are compared as printed.
func (s *Spec) DeclareShape(parts ...any) { s.shape += fmt.Sprintln(parts...) }

// Shape returns all that was declared with DeclareShape.
func (s *Spec) Shape() string { return s.shape }

// Counter counts something that a node tolerates, such as a clamped reading. It
// appears in the metrics and in a replay's summary.
type Counter struct {
	Name string `json:"name"`
	N    int64  `json:"n"`
}

// Counter adds a counter to the node.
func (s *Spec) Counter(name string) *Counter {
	c := &Counter{Name: name}
	s.counters = append(s.counters, c)
	return c
}

// Counters returns the node's counters.
func (s *Spec) Counters() []*Counter { return s.counters }

// Ordered decodes a CUE struct parameter in the order in which it was written.
type Ordered[T any] []Entry[T]

// Entry is one field of an [Ordered].
type Entry[T any] struct {
	Name  string
	Value T
}

// UnmarshalJSON reads a JSON object.
func (o *Ordered[T]) UnmarshalJSON(data []byte) error {
	dec := json.NewDecoder(bytes.NewReader(data))
	if open, err := dec.Token(); err != nil || open != json.Delim('{') {
		return errors.New("expected a struct")
	}
	for dec.More() {
		name, err := dec.Token()
		if err != nil {
			return err
		}
		e := Entry[T]{Name: fmt.Sprint(name)}
		if err := dec.Decode(&e.Value); err != nil {
			return err
		}
		*o = append(*o, e)
	}
	return nil
}

// Names lists the entries' names in order.
func (o Ordered[T]) Names() []string {
	names := make([]string, len(o))
	for i, e := range o {
		names[i] = e.Name
	}
	return names
}
