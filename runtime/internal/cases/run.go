package cases

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/schemas"
)

// Run runs the case and returns each way in which it failed. The error is for a case that is itself wrong.
func (c *Case) Run(ctx context.Context, plan *graph.Plan) ([]Fault, error) {
	plan, err := c.Tap(plan)
	if err != nil {
		return nil, err
	}
	items, err := c.Items(ctx, plan)
	if err != nil {
		return nil, err
	}
	out := &output{records: map[string][]emitted{}}
	for _, expected := range c.Expect {
		out.records[expected.Name] = nil
	}
	e := engine.New(plan, out, engine.Options{Files: c.Wait == nil})
	if c.Wait != nil {
		var start int64
		if len(items) > 0 {
			start = items[0].Arrival
		}
		e.Advance(start)
		e.Watch(start, nil)
	}
	for i := range items {
		if items[i].Unreadable != nil {
			out.Reject(items[i].Reject(plan))
		} else {
			e.Offer(&items[i].Input)
		}
	}
	if c.Wait == nil {
		e.Finish()
	} else { // what happens at an instant is known only a lateness after it
		e.Advance(e.Clock() + int64(*c.Wait) + int64(plan.Lateness))
	}
	var faults []Fault
	m := matcher{c.Tolerance, plan.Zone}
	for _, expected := range c.Expect {
		faults = append(faults, m.stream(expected.Name, expected.Value, out.records[expected.Name])...)
	}
	return append(faults, c.checkRejects(out.rejects)...), ctx.Err()
}

// Tap checks what the case expects, and returns a plan that has a sink for all of it.
func (c *Case) Tap(plan *graph.Plan) (*graph.Plan, error) {
	for _, expected := range c.Expect {
		path := "expect." + expected.Name
		other := func(s *graph.Sink) bool { return s.Name != expected.Name }
		if len(slices.DeleteFunc(slices.Clone(plan.Sinks), other)) == 0 {
			tapped, err := plan.Tap(expected.Name)
			if err != nil {
				var sinks []string
				for _, s := range plan.Sinks {
					if s.Topic != "" && !slices.Contains(sinks, s.Name) {
						sinks = append(sinks, s.Name)
					}
				}
				return nil, faultf(path, "%q is no sink (%s), and an %v", expected.Name, cmp.Or(strings.Join(sinks, ", "), "there is none"), err)
			}
			plan = tapped
		}
		var fields schemas.Fields
		for _, s := range slices.DeleteFunc(slices.Clone(plan.Sinks), other) {
			for _, f := range s.Fields {
				fields, _ = fields.With(f)
			}
		}
		for i, r := range expected.Value {
			if err := checkNames(r, fields); err != nil {
				return nil, faultf(fmt.Sprintf("%s.%d", path, i), "record %d of %q: %v", i+1, expected.Name, err)
			}
		}
	}
	return plan, nil
}

func (c *Case) checkRejects(rejects []string) (faults []Fault) {
	for i, part := range c.Rejects {
		if at := slices.IndexFunc(rejects, func(r string) bool { return strings.Contains(r, part) }); at >= 0 {
			rejects = slices.Delete(rejects, at, at+1)
		} else {
			faults = append(faults, Fault{fmt.Sprint("rejects.", i), fmt.Sprintf("no record was rejected for %q", part)})
		}
	}
	if len(rejects) > 0 {
		faults = append(faults, Fault{"input", "rejected, but not listed in rejects:" + listed(rejects)})
	}
	return faults
}

type emitted struct {
	key    string
	time   int64
	fields map[string]any
}

// An output keeps the records of the streams that are in its map.
type output struct {
	records map[string][]emitted
	rejects []string
}

func (o *output) Emit(sink *graph.Sink, r schemas.Record) {
	if records, wanted := o.records[sink.Name]; wanted {
		o.records[sink.Name] = append(records, emitted{r.Key, r.Time, sink.Fields.Native(schemas.AppendClones(nil, r.Values))})
	}
}

func (o *output) Reject(r engine.Reject) {
	o.rejects = append(o.rejects, fmt.Sprintf("%s: %s: %s", cmp.Or(r.Origin.String(), r.Key), r.Cause, r.Reason))
}
