package console

import (
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	// rateSpan is how many of a task's reports, of about one a second, a rate is taken over.
	rateSpan = 6
	// idleAfter is how long after its last report a task counts as having no work.
	idleAfter = 5 * time.Second
)

// monitor holds each task's latest reports. It reads on only when somebody asks.
type monitor struct {
	mu      sync.Mutex
	next    int64
	reports map[string][][]byte
}

// flow is what has passed a source or node since its tasks last started, and how much does each second.
type flow struct {
	In       int64            `json:"in"`
	Out      int64            `json:"out"`
	Rate     float64          `json:"rate"`
	Counters map[string]int64 `json:"counters,omitempty"`
}

type taskView struct {
	Task       int32     `json:"task"`
	Worker     string    `json:"worker"`
	Version    string    `json:"version"`
	Reported   time.Time `json:"reported"`
	Lag        int64     `json:"lag"`
	Keys       int       `json:"keys"`
	StateBytes int64     `json:"stateBytes"`
}

type statusView struct {
	health
	// Workers maps each running worker to its tasks. It is null during a rebalance.
	Workers map[string][]int32 `json:"workers"`
	Tasks   []taskView         `json:"tasks"`
	Flows   map[string]flow    `json:"flows"`
}

// read returns each task's latest reports, oldest first.
func (m *monitor) read(ctx context.Context, s site.Site) (tasks [][][]byte, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.reports == nil {
		m.reports = map[string][][]byte{}
	}
	m.next, err = alerts.ReadSince(ctx, s.Client, kafka.TopicPartition{Topic: s.StatusTopic()}, m.next, func(rec *kafka.Record) error {
		held := m.reports[string(rec.Key)]
		m.reports[string(rec.Key)] = append(slices.Clone(held[max(0, len(held)-rateSpan+1):]), slices.Clone(rec.Value))
		return nil
	})
	return slices.Collect(maps.Values(m.reports)), err
}

func (c *Console) status(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	ctx, cancel := context.WithTimeout(r.Context(), answerWithin)
	defer cancel()
	s := c.worker.Site
	tasks, err := c.monitor.read(ctx, s)
	if err != nil {
		return nil, err
	}
	view := statusView{health: health{c.problems(ctx)}, Tasks: []taskView{}, Flows: map[string]flow{}}
	for _, reports := range tasks {
		var first, last site.Status
		if json.Unmarshal(reports[0], &first) != nil || json.Unmarshal(reports[len(reports)-1], &last) != nil {
			continue
		}
		lag, err := c.lag(ctx, last.Positions)
		if err != nil {
			return nil, err
		}
		view.Tasks = append(view.Tasks, taskView{last.Task, last.Worker, last.Version, last.Time, lag, last.Engine.Keys, last.StateBytes})
		addFlows(view.Flows, &first, &last)
	}
	slices.SortFunc(view.Tasks, func(a, b taskView) int { return int(a.Task - b.Task) })
	ctx, cancel = context.WithTimeout(ctx, time.Second)
	defer cancel()
	if workers, err := s.Workers(ctx); err == nil {
		view.Workers = map[string][]int32{}
		for _, w := range workers {
			view.Workers[w.Worker] = append(view.Workers[w.Worker], w.Tasks...)
		}
	}
	return view, nil
}

// lag counts the offsets beyond a task's positions as of now, so that it also grows for a task that has died.
func (c *Console) lag(ctx context.Context, positions []site.Position) (lag int64, err error) {
	var partitions []kafka.TopicPartition
	for _, p := range positions {
		partitions = append(partitions, p.TopicPartition())
	}
	bounds, err := c.worker.Site.Client.Bounds(ctx, partitions...)
	for _, p := range positions {
		lag += max(0, bounds[p.TopicPartition()].LastStable-p.Offset)
	}
	return lag, err
}

// addFlows adds one task's share, from two of its reports.
func addFlows(flows map[string]flow, first, last *site.Status) {
	before, seconds := map[string]int64{}, last.Time.Sub(first.Time).Seconds()
	maps.Copy(before, first.Sources)
	for _, n := range first.Engine.Nodes {
		before[n.Name] = n.Out
	}
	add := func(name string, in, out int64) {
		f := flows[name]
		f.In, f.Out = f.In+in, f.Out+out
		if seconds > 0 && time.Since(last.Time) < idleAfter {
			f.Rate += float64(max(0, out-before[name])) / seconds // counts start again in a swap
		}
		flows[name] = f
	}
	for name, n := range last.Sources {
		add(name, n, n)
	}
	for _, n := range last.Engine.Nodes {
		add(n.Name, n.In, n.Out)
		f := flows[n.Name]
		for _, counter := range n.Counters {
			if f.Counters == nil {
				f.Counters = map[string]int64{}
			}
			f.Counters[counter.Name] += counter.N
		}
		flows[n.Name] = f
	}
}
