package rewind

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/feed"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

// History is what a site's tasks have done: where each switched versions, and how far it has come.
type History struct {
	site     site.Site
	tasks    int32
	statuses []site.Status
	switches map[int32][]site.Switch
	plans    map[string]*graph.Plan
	// Adapt, if it is set, changes each version before it runs, as by adding taps.
	Adapt func(*graph.Plan) *graph.Plan
	// Reached says that the tasks are known to have come to the end of the range. Without it a
	// replay stops at each task's last report, which can be seconds older than its last output.
	Reached bool
}

// ReadHistory reads a site's control and status topics.
func ReadHistory(ctx context.Context, s site.Site) (*History, error) {
	h := &History{site: s, switches: map[int32][]site.Switch{}, plans: map[string]*graph.Plan{}}
	log := &site.Log{Site: s, OnSwitch: func(sw site.Switch) { h.switches[sw.Task] = append(h.switches[sw.Task], sw) }}
	if err := log.Update(ctx); err != nil {
		return nil, err
	}
	if _, err := log.Current(); err != nil {
		return nil, err
	}
	topics, err := s.Client.DescribeTopics(ctx, s.StateTopic())
	if err != nil {
		return nil, err
	}
	h.tasks = topics[s.StateTopic()].Partitions
	if h.statuses, err = s.Statuses(ctx); err != nil {
		return nil, err
	}
	return h, log.UpdateAll(ctx) // with every switch that came before those statuses
}

func (h *History) plan(ctx context.Context, sw site.Switch) (*graph.Plan, error) {
	if plan := h.plans[sw.Version]; plan != nil {
		return plan, nil
	}
	plan, err := h.site.Load(ctx, sw.Version, sw.Generation)
	if err == nil && h.Adapt != nil {
		plan = h.Adapt(plan)
	}
	h.plans[sw.Version] = plan
	return plan, err
}

// Replay does again what each task did in a range of time, one task after the other.
func (h *History) Replay(ctx context.Context, r Range, out engine.Output, options Options) (total engine.Stats, err error) {
	for _, status := range h.statuses {
		share := feed.Share{Task: status.Task, Tasks: h.tasks, RekeyTopic: h.site.RekeyTopic()}
		if len(options.Keys) > 0 && !slices.ContainsFunc(options.Keys, share.Owns) || len(h.switches[status.Task]) == 0 {
			continue
		}
		if h.Reached && r.edges().Until != 0 {
			status.Clock = schemas.Never
		}
		t := &taskReplay{History: h, Range: r, status: status, share: share}
		stats, err := t.replay(ctx, out, options)
		total.Read, total.Emitted, total.Rejected = total.Read+stats.Read, total.Emitted+stats.Emitted, total.Rejected+stats.Rejected
		if err != nil {
			return total, fmt.Errorf("task %d: %w", status.Task, err)
		}
	}
	return total, nil
}

type taskReplay struct {
	*History
	Range
	status site.Status
	share  feed.Share
	player *player
	merger *feed.Merger
}

func (t *taskReplay) replay(ctx context.Context, out engine.Output, options Options) (engine.Stats, error) {
	switches, err := t.begin(ctx)
	if err != nil {
		return engine.Stats{}, err
	}
	first := switches[0]
	plan, err := t.plan(ctx, first)
	if err != nil {
		return engine.Stats{}, err
	}
	if t.player, err = newPlayer(ctx, plan, t.share, out, t.edges(), options); err != nil {
		return engine.Stats{}, err
	}
	t.player.started, t.player.muted, t.player.total = true, !t.From.IsZero(), site.Distance(first.From, t.status.Positions)
	t.player.pump.StartWatch(first.Watch)
	t.merger = t.player.merger(t.site.Client, first.From)
	defer t.merger.Close()
	for _, sw := range switches[1:] {
		if sw.Clock > t.status.Clock || t.player.Until != 0 && sw.Clock >= t.player.Until {
			break
		}
		if err := t.switchAt(ctx, sw); err != nil {
			return t.player.stats(), err
		}
	}
	err = t.finish(ctx)
	return t.player.stats(), err
}

// begin returns the task's switches from the one in force when the warm-up starts, moved up to that time.
func (t *taskReplay) begin(ctx context.Context) ([]site.Switch, error) {
	switches, start := slices.Clone(t.switches[t.status.Task]), t.From.Add(-t.Warm)
	if t.From.IsZero() {
		return switches, nil
	}
	for len(switches) > 1 && switches[1].Clock < start.UnixNano() {
		switches = switches[1:]
	}
	first := &switches[0]
	from, err := t.positionsAt(ctx, start, first.From)
	for i := range from {
		from[i].Offset = max(from[i].Offset, first.From[i].Offset)
	}
	first.From, first.Watch = from, max(first.Watch, start.UnixNano())
	return switches, err
}

// positionsAt returns where the partitions of some positions stood at a time.
func (t *taskReplay) positionsAt(ctx context.Context, at time.Time, of []site.Position) ([]site.Position, error) {
	var partitions []kafka.TopicPartition
	for _, p := range of {
		partitions = append(partitions, p.TopicPartition())
	}
	return feed.PositionsAt(ctx, t.site.Client, at, partitions)
}

// readTo plays up to the ends and the clock. Partitions that were added on the way are read from their start.
func (t *taskReplay) readTo(ends []site.Position, clock int64) error {
	var from []site.Position
	known := t.merger.Positions()
	for _, end := range ends {
		p := site.Position{Topic: end.Topic, Partition: end.Partition}
		if i := slices.IndexFunc(known, func(k site.Position) bool { return k.TopicPartition() == end.TopicPartition() }); i >= 0 {
			p = known[i]
		}
		from = append(from, p)
	}
	t.merger.Reset(from)
	if err := t.player.read(t.merger, ends, false); err != nil {
		return err
	}
	t.player.unmute(clock)
	t.player.pump.Advance(clock)
	return nil
}

func (t *taskReplay) switchAt(ctx context.Context, sw site.Switch) error {
	plan, err := t.plan(ctx, sw)
	if err != nil {
		return err
	}
	if err := t.readTo(sw.Until, sw.Clock); err != nil {
		return err
	}
	var warm *feed.Pump
	if sw.Warm != nil {
		warmup, err := feed.NewWarmup(ctx, t.site.Client, plan, t.share, sw.Warm)
		if err != nil {
			return err
		}
		defer warmup.Close()
		if err := warmup.CatchUp(ctx, sw.From); err != nil {
			return err
		}
		warm = warmup.Pump
	}
	t.merger.Reset(sw.From)
	return t.player.pump.Switch(plan, warm, sw.Clock, sw.Watch)
}

// finish plays to the task's last report, or to where it had processed all that arrived within the range.
func (t *taskReplay) finish(ctx context.Context) error {
	until := t.player.Until + int64(t.player.pump.Plan().Lateness) - 1
	if t.player.Until == 0 || until >= t.status.Clock {
		return t.readTo(t.status.Positions, t.status.Clock)
	}
	ends, err := t.positionsAt(ctx, time.Unix(0, until+1), t.merger.Positions())
	if err != nil {
		return err
	}
	return t.readTo(ends, until)
}
