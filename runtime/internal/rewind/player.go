package rewind

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// Options shape a replay. All of them may be left out.
type Options struct {
	// Keys are the only keys whose output is wanted.
	Keys []string
	// Speed is how many seconds of arrival time pass in one second. With 0 there is no waiting.
	Speed float64
	// Export gets the records that are read.
	Export *Export
	// Progress hears how many offsets have been read.
	Progress func(done, total int64)
	// Flush is called now and then, and before any wait. An error from it ends the replay.
	Flush func() error
}

// player brings messages to an engine, and lets through the output that lies in the range.
type player struct {
	Options
	Edges
	ctx  context.Context
	pump *feed.Pump
	out  engine.Output
	err  error

	// muted lasts until the engine is past the warm-up, which is a lateness after warm ends.
	warm, muted    bool
	started        bool
	first          int64 // the first arrival in the range, and began when it was played
	began          time.Time
	done, total    int64
	skipped, given engine.Stats
}

func newPlayer(ctx context.Context, plan *graph.Plan, share feed.Share, out engine.Output, edges Edges, options Options) (p *player, err error) {
	p = &player{Options: options, Edges: edges, ctx: ctx, out: out}
	if p.pump, err = feed.NewPump(plan, share, p, nil); err != nil {
		return nil, err
	}
	// With a rekey node, a key's output can come from any other key's records.
	if len(p.Keys) > 0 && share.Tasks == 0 && !slices.ContainsFunc(plan.Nodes, func(n *graph.Node) bool { return n.Rekeys }) {
		p.pump.Keep = p.wants
	}
	if p.Export != nil {
		p.pump.Tee = func(source string, in *engine.Input) { p.Export.record(source, in, p.warm) }
		err = p.Export.open(plan, edges)
	}
	return p, err
}

func (p *player) wants(key string) bool { return len(p.Keys) == 0 || slices.Contains(p.Keys, key) }

// Emit implements [engine.Output].
func (p *player) Emit(sink *graph.Sink, r schemas.Record) {
	if !p.muted && p.wants(r.Key) {
		p.given.Emitted++
		p.out.Emit(sink, r)
	}
}

// Reject implements [engine.Output].
func (p *player) Reject(r engine.Reject) {
	if r.Key != "" && !p.wants(r.Key) {
		return
	}
	if r.Cause == engine.Malformed && p.Export != nil {
		p.Export.reject(r, p.pump.Clock(), p.warm)
	}
	if !p.warm && (!p.muted || r.Cause != engine.Failed) {
		if p.given.Rejected++; r.Cause == engine.Malformed {
			p.given.Read++
		}
		p.out.Reject(r)
	}
}

func (p *player) merger(client *kafka.Client, from []site.Position) *feed.Merger {
	m := feed.NewMerger(p.ctx, client, from, fetching)
	m.OnGap = func(f *feed.Feed, gap *kafka.OutOfRangeError) {
		if gap.Offset > gap.Earliest {
			p.err = fmt.Errorf("%s ends at offset %d, before %d: it was cut or created anew", f.Name, gap.Latest, gap.Offset)
		}
		p.Reject(engine.Reject{
			Origin: engine.Origin{Name: f.Name, Offset: gap.Offset}, Cause: site.Gap,
			Reason: fmt.Sprintf("retention has removed %d offsets from here on", gap.Earliest-gap.Offset),
		})
	}
	return m
}

// read plays the messages below the ends. Warm says that they all lie before the range.
func (p *player) read(merger *feed.Merger, ends []site.Position, warm bool) error {
	err := merger.ReadWhile(p.ctx, ends, func(m *feed.Message) bool {
		if p.arrive(m.Arrival, warm || m.Arrival < p.From) {
			p.pump.Take(m)
			return true
		}
		return false
	})
	return cmp.Or(p.err, err)
}

// arrive readies the player for a message, and reports whether to go on.
func (p *player) arrive(arrival int64, warm bool) bool {
	if !p.started {
		p.started, p.muted = true, warm
		p.pump.StartWatch(min(arrival, cmp.Or(p.From, arrival)))
	}
	if p.warm && !warm {
		p.skipped = p.pump.Stats()
	}
	if p.warm = warm; !warm {
		p.unmute(arrival)
		p.pace(arrival)
	}
	if p.done++; p.done%4096 == 0 {
		p.flush()
	}
	return p.err == nil
}

// unmute ends the warm-up's output if the clock, on its way to now, passes the last of it.
func (p *player) unmute(now int64) {
	switch last := p.From + int64(p.pump.Plan().Lateness) - 1; {
	case !p.muted:
	case p.From == 0:
		p.pump.Finish()
		p.muted = false
	case now > last:
		p.pump.Advance(last)
		p.muted = false
	}
}

func (p *player) pace(arrival int64) {
	if p.Speed <= 0 {
		return
	}
	if p.began.IsZero() {
		p.first, p.began = arrival, time.Now()
	}
	// The clock moves on during a wait, so that what silence brings is shown on time.
	for p.err == nil {
		next := min(arrival, p.pump.Next())
		if wait := time.Duration(float64(next-p.first)/p.Speed) - time.Since(p.began); wait > time.Millisecond {
			p.flush()
			if !pace.Sleep(p.ctx, wait) {
				p.err = context.Cause(p.ctx)
			}
		}
		if next == arrival || next <= p.pump.Clock() {
			return
		}
		p.pump.Advance(next)
	}
}

func (p *player) flush() {
	if p.Progress != nil {
		p.Progress(p.done, p.total)
	}
	if p.Flush != nil {
		p.err = cmp.Or(p.err, p.Flush())
	}
	p.err = cmp.Or(p.err, context.Cause(p.ctx))
}

// end processes the records that are still waiting, and the silence up to the end of
// the range. It closes nothing that the live run would not have closed by then.
func (p *player) end(err error) (engine.Stats, error) {
	if err == nil && p.started {
		p.arrive(p.pump.Clock(), false)
		p.unmute(schemas.Never)
		if p.pump.Finish(); p.Until != 0 {
			p.pump.Advance(p.Until + int64(p.pump.Plan().Lateness) - 1)
		}
	}
	if p.Export != nil {
		err = cmp.Or(err, p.Export.close())
	}
	return p.stats(), err
}

// stats counts what lay in the range.
func (p *player) stats() engine.Stats {
	stats := p.pump.Stats()
	if p.warm {
		p.skipped = stats
	}
	stats.Read += p.given.Read - p.skipped.Read
	stats.Emitted, stats.Rejected = p.given.Emitted, p.given.Rejected
	return stats
}
