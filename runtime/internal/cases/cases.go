// Package cases runs the tests that are written beside a pipeline: records in, records expected.
package cases

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/internal/suggest"
	"github.com/fuseline/fuseline/operators"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// A Record is a record as a case writes it. Its numbers are [json.Number].
type Record = map[string]any

// A Case is one entry of a pipeline's tests.
type Case struct {
	Name string
	// Tags are NAME=VALUE pairs with which the pipeline is to be loaded.
	Tags []string
	// Key is the key of records that name none.
	Key string
	// Input has the records of each source, and Files the recordings of others.
	Input map[string][]Record
	Files map[string]string
	// Wait, if it is not nil, makes the run a live one, which ends with so long a silence.
	Wait *schemas.Duration
	// Expect has all the records of some sinks or nodes.
	Expect operators.Ordered[[]Record]
	// Rejects has a part of the cause or reason of each record that is to be rejected.
	Rejects []string
	// Tolerance is how far a number may be from the one expected.
	Tolerance float64
}

// Parse reads the cases of a plan that was loaded with its tests. The error is [graph.Problems].
func Parse(plan *graph.Plan) ([]Case, error) {
	if plan.Tests() == nil {
		return nil, nil
	}
	var entries operators.Ordered[json.RawMessage]
	if err := json.Unmarshal(plan.Tests(), &entries); err != nil {
		return nil, graph.Problems{plan.Problemf("tests", "tests: %v", err)}
	}
	var list []Case
	var problems graph.Problems
	for _, entry := range entries {
		c, err := Decode(entry.Name, entry.Value)
		if err != nil {
			problems = append(problems, c.Problem(plan, err))
		}
		list = append(list, c)
	}
	if len(problems) > 0 {
		return nil, problems
	}
	return list, nil
}

// A Fault is something wrong at a dotted path within a case.
type Fault struct {
	Path, Message string
}

func (f Fault) Error() string { return f.Message }

func faultf(path, format string, args ...any) error { return Fault{path, fmt.Sprintf(format, args...)} }

// Problem places an error of the case in the pipeline's files.
func (c *Case) Problem(plan *graph.Plan, err error) graph.Problem {
	var fault Fault
	errors.As(err, &fault)
	return plan.Problemf(strings.TrimSuffix("tests."+c.Name+"."+fault.Path, "."), "test %q: %v", c.Name, err)
}

// forms says what each setting of a case looks like.
var forms = map[string]string{
	"input":     `{SOURCE: [{time: 0, x: 1}]} or {SOURCE: "file.csv"}`,
	"expect":    `{SINK: [{kind: "fall"}]}, with [] for no record`,
	"wait":      `a duration such as "30s"`,
	"rejects":   `a list of text such as ["late"]`,
	"tolerance": "a number from 0 up",
	"tags":      `{NAME: VALUE}`,
	"key":       "a string",
}

// Decode reads a case from JSON.
func Decode(name string, data []byte) (Case, error) {
	c := Case{Name: name, Input: map[string][]Record{}, Files: map[string]string{}}
	var settings operators.Ordered[json.RawMessage]
	if err := json.Unmarshal(data, &settings); err != nil {
		return c, errors.New("write a case as {input: {...}, expect: {...}}")
	}
	for _, s := range settings {
		form, ok := forms[s.Name]
		if names := slices.Sorted(maps.Keys(forms)); !ok {
			return c, faultf(s.Name, "unknown setting %q%s (a case has %s)", s.Name, suggest.Hint(s.Name, names), strings.Join(names, ", "))
		}
		if c.set(s.Name, s.Value) != nil || c.Tolerance < 0 || c.Wait != nil && *c.Wait < 0 {
			return c, faultf(s.Name, "write %s as %s", s.Name, form)
		}
	}
	if len(c.Expect)+len(c.Rejects) == 0 {
		return c, errors.New("it expects nothing, so it cannot fail; add expect: " + forms["expect"])
	}
	return c, nil
}

func (c *Case) set(setting string, data []byte) error {
	simple := map[string]any{"wait": &c.Wait, "rejects": &c.Rejects, "tolerance": &c.Tolerance, "key": &c.Key}
	if into, ok := simple[setting]; ok {
		return json.Unmarshal(data, into)
	}
	var entries operators.Ordered[json.RawMessage]
	if err := json.Unmarshal(data, &entries); err != nil {
		return err
	}
	for _, e := range entries {
		text := string(e.Value)
		isText := json.Unmarshal(e.Value, &text) == nil
		var records []Record
		decoder := json.NewDecoder(bytes.NewReader(e.Value))
		decoder.UseNumber()
		switch err := decoder.Decode(&records); {
		case setting == "tags":
			c.Tags = append(c.Tags, e.Name+"="+text)
		case setting == "input" && isText:
			c.Files[e.Name] = text
		case err != nil:
			return err
		case setting == "input":
			c.Input[e.Name] = records
		default:
			c.Expect = append(c.Expect, operators.Entry[[]Record]{Name: e.Name, Value: records})
		}
	}
	return nil
}
