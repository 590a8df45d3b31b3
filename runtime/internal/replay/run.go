package replay

import (
	"context"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
)

// Run passes the inputs through plan, to their end. Out gets the lines that could not
// be read as well as the engine's rejects, and the counts include them. After an error
// the counts are of what was done; the input has not ended, so no window is closed.
func Run(ctx context.Context, plan *graph.Plan, inputs []Input, out engine.Output, options Options) (engine.Stats, error) {
	e := engine.New(plan, out, engine.Options{Files: true})
	var unreadable int64
	err := Each(ctx, plan, inputs, options, func(item *Item) error {
		if item.Unreadable == nil {
			e.Offer(&item.Input)
		} else {
			unreadable++
			out.Reject(item.Reject(plan))
		}
		return nil
	})
	if err == nil {
		e.Finish()
	}
	stats := e.Stats()
	stats.Read += unreadable
	stats.Rejected += unreadable
	return stats, err
}

// Each calls use for every item of the inputs in order, until it fails. An item is valid during the call.
func Each(ctx context.Context, plan *graph.Plan, inputs []Input, options Options, use func(*Item) error) error {
	s, err := open(ctx, plan, inputs, options)
	if err != nil {
		return err
	}
	defer s.close()
	for {
		c, err := s.next()
		if c == nil {
			return err
		}
		for i := range c.items {
			if err := use(&c.items[i]); err != nil {
				return err
			}
		}
	}
}
