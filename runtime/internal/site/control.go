package site

import (
	"bytes"
	"compress/gzip"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/schemas"
)

// The control topic is a log of entries, each a JSON object with one of these members.
type entry struct {
	Format     int         `json:"format"`
	Part       *part       `json:"part,omitempty"`
	Activation *Activation `json:"activate,omitempty"`
	Refusal    *refusal    `json:"refuse,omitempty"`
	Switch     *Switch     `json:"switch,omitempty"`
}

const (
	controlFormat = 1
	partBytes     = 256 << 10
	maxVersion    = 512 << 20
)

// part is a piece of a gzipped version.
type part struct {
	Version string `json:"version"`
	Index   int    `json:"index"`
	Of      int    `json:"of"`
	Data    []byte `json:"data"`
}

// Activation makes a version the one to run. The latest that is not refused is in force.
type Activation struct {
	Version string `json:"version"`
	// ID tells a publisher which activation is its own.
	ID string `json:"id"`
	// By is who published it, and How is "run", "swap", "watch" or "rollback".
	By  string `json:"by"`
	How string `json:"how"`
	// Warm is how much history fills the state of new nodes.
	Warm schemas.Duration `json:"warm"`
	// IfFirst makes it void if another came before.
	IfFirst bool `json:"ifFirst,omitempty"`

	// Generation is its offset on the control topic, and Time when it was published.
	Generation int64     `json:"-"`
	Time       time.Time `json:"-"`
	// Refused is why a worker could not load it.
	Refused string `json:"-"`
}

type refusal struct {
	Generation int64  `json:"generation"`
	Reason     string `json:"reason"`
}

// Switch records where a task began to run a version. It is committed with the task's state.
type Switch struct {
	Task       int32  `json:"task"`
	Generation int64  `json:"generation"`
	Version    string `json:"version"`
	// Clock is the task's arrival clock, and Watch when the watch over listed keys began.
	Clock int64 `json:"clock"`
	Watch int64 `json:"watch"`
	// Until holds the positions that the former version reached, and From those that this one starts at.
	Until []Position `json:"until,omitempty"`
	From  []Position `json:"from"`
	// Warm holds the positions that the warm-up started at.
	Warm []Position `json:"warm,omitempty"`
	// Pause is how long the task stood still.
	Pause schemas.Duration `json:"pause"`
}

// Position is the next offset to read in a partition.
type Position struct {
	Topic     string `json:"topic"`
	Partition int32  `json:"partition"`
	Offset    int64  `json:"offset"`
	// Arrival is the arrival time of the record before it.
	Arrival int64 `json:"arrival,omitempty"`
}

// TopicPartition names the position's partition.
func (p Position) TopicPartition() kafka.TopicPartition {
	return kafka.TopicPartition{Topic: p.Topic, Partition: p.Partition}
}

// Distance counts the offsets between two sets of positions, in the partitions that both have.
func Distance(from, to []Position) (offsets int64) {
	for _, a := range from {
		for _, b := range to {
			if a.TopicPartition() == b.TopicPartition() {
				offsets += b.Offset - a.Offset
			}
		}
	}
	return offsets
}

// Log is what has been read of a control topic. It is not safe for concurrent use.
type Log struct {
	Site
	Activations []Activation
	// OnSwitch, if it is set, hears of each switch that is read.
	OnSwitch func(Switch)

	next int64
}

func (s Site) controlPartition() kafka.TopicPartition {
	return kafka.TopicPartition{Topic: s.ControlTopic()}
}

// errNeverRun means that a cluster has no version of the pipeline.
var errNeverRun = errors.New("has never run on this cluster")

// Update reads what has been committed since the last call. It does not wait for
// open transactions, whose owner may be dead and waiting for the caller to fence it.
func (l *Log) Update(ctx context.Context) error {
	return l.update(ctx, func(b kafka.Bounds) int64 { return b.LastStable })
}

// UpdateAll is Update that waits for the transactions that are open now.
func (l *Log) UpdateAll(ctx context.Context) error {
	return l.update(ctx, func(b kafka.Bounds) int64 { return b.HighWatermark })
}

func (l *Log) update(ctx context.Context, endOf func(kafka.Bounds) int64) error {
	tp := l.controlPartition()
	if topics, err := l.Client.DescribeTopics(ctx, tp.Topic); err != nil || len(topics) == 0 {
		return err
	}
	bounds, err := l.Client.Bounds(ctx, tp)
	if err != nil {
		return err
	}
	end := endOf(bounds[tp])
	if err := l.Client.ReadRange(ctx, tp, max(l.next, bounds[tp].Earliest), end, l.apply); err != nil {
		return err
	}
	l.next = max(l.next, end)
	return nil
}

// Follow reads on until the context ends or changed fails. It calls changed after each fetch.
func (l *Log) Follow(ctx context.Context, changed func() error) error {
	tp := l.controlPartition()
	return l.Client.Follow(ctx, []string{tp.Topic}, map[kafka.TopicPartition]int64{tp: l.next}, func(res *kafka.Result) error {
		if res.Err != nil || res.TopicPartition != tp {
			return res.Err
		}
		var rec kafka.Record
		for res.Read(&rec) {
			if err := l.apply(&rec); err != nil {
				return err
			}
		}
		l.next = res.Next
		return changed()
	})
}

// apply takes in one entry. What is not an entry is passed over: a stray write must not stop a site.
func (l *Log) apply(rec *kafka.Record) error {
	var e entry
	if bytes.HasPrefix(rec.Key, []byte("part/")) || json.Unmarshal(rec.Value, &e) != nil {
		return nil
	}
	switch a := e.Activation; {
	case a != nil && (!a.IfFirst || len(l.Activations) == 0):
		a.Generation, a.Time = rec.Offset, time.UnixMilli(rec.Timestamp)
		l.Activations = append(l.Activations, *a)
	case e.Refusal != nil:
		if i := slices.IndexFunc(l.Activations, func(a Activation) bool { return a.Generation == e.Refusal.Generation }); i >= 0 {
			l.Activations[i].Refused = e.Refusal.Reason
		}
	case e.Switch != nil && l.OnSwitch != nil:
		l.OnSwitch(*e.Switch)
	}
	return nil
}

// Current returns the activation in force.
func (l *Log) Current() (Activation, error) {
	for _, a := range slices.Backward(l.Activations) {
		if a.Refused == "" {
			return a, nil
		}
	}
	return Activation{}, fmt.Errorf("pipeline %q %w; start it with `fuseline run`", l.Name, errNeverRun)
}

// Previous returns the activation that a rollback goes to. Each rollback goes one
// step further back, so that a second one does not bring the bad version again.
func (l *Log) Previous() (Activation, error) {
	var line []Activation
	for _, a := range l.Activations {
		if a.Refused != "" {
			continue
		}
		for i, earlier := range slices.Backward(line) {
			if earlier.Version == a.Version && (a.How == "rollback" || i == len(line)-1) {
				line = line[:i]
				break
			}
		}
		line = append(line, a)
	}
	if len(line) < 2 {
		return Activation{}, fmt.Errorf("pipeline %q has no version before the one in force; name one with --to", l.Name)
	}
	return line[len(line)-2], nil
}

// Find returns the latest activation of the version that starts with prefix.
func (l *Log) Find(prefix string) (Activation, error) {
	var found Activation
	for _, a := range l.Activations {
		if strings.HasPrefix(a.Version, prefix) {
			if found.Version != "" && found.Version != a.Version {
				return found, fmt.Errorf("%q starts both %s and %s; give more of it", prefix, found.Version, a.Version)
			}
			found = a
		}
	}
	if found.Version == "" {
		return found, fmt.Errorf("pipeline %q has no version %q; `fuseline versions` lists them", l.Name, prefix)
	}
	return found, nil
}

// ErrUnloadable marks a version that was read but does not load in this binary.
var ErrUnloadable = errors.New("does not load")

// Load reads the version of an activation, whose parts lie shortly before it.
func (s Site) Load(ctx context.Context, version string, generation int64, checks ...graph.Check) (*graph.Plan, error) {
	var parts [][]byte
	for span := int64(8); ; span *= 8 {
		from := max(0, generation-span)
		err := s.Client.ReadRange(ctx, s.controlPartition(), from, generation, func(rec *kafka.Record) error {
			var e entry
			if string(rec.Key) != "part/"+version || json.Unmarshal(rec.Value, &e) != nil || e.Part == nil {
				return nil
			}
			if p := e.Part; p.Index >= 0 && p.Index < p.Of && p.Of <= maxVersion/partBytes {
				if len(parts) != p.Of {
					parts = make([][]byte, p.Of)
				}
				parts[p.Index] = p.Data
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		if from == 0 || len(parts) > 0 && !slices.ContainsFunc(parts, func(p []byte) bool { return p == nil }) {
			break
		}
	}
	plan, err := assemble(parts, checks)
	if err != nil {
		return nil, fmt.Errorf("version %s %w: %s", version, ErrUnloadable, strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	plan.Version = version // a later release may hash the same pipeline differently
	return plan, nil
}

func assemble(parts [][]byte, checks []graph.Check) (*graph.Plan, error) {
	unzipped, err := gzip.NewReader(bytes.NewReader(slices.Concat(parts...)))
	if err != nil {
		return nil, errors.New("its parts are missing from the control topic")
	}
	data, err := io.ReadAll(io.LimitReader(unzipped, maxVersion))
	if err != nil {
		return nil, err
	}
	return graph.Unmarshal(data, checks...)
}

// Publish writes a version and its activation.
func (s Site) Publish(ctx context.Context, plan *graph.Plan, a Activation) error {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	_, _ = w.Write(plan.Marshal()) // a buffer cannot fail
	_ = w.Close()
	batch := s.Client.NewBatch()
	pieces := slices.Collect(slices.Chunk(zipped.Bytes(), partBytes))
	for i, data := range pieces {
		if err := s.append(batch, "part/"+plan.Version, entry{Part: &part{plan.Version, i, len(pieces), data}}); err != nil {
			return err
		}
	}
	a.Version = plan.Version
	if err := s.append(batch, "activate", entry{Activation: &a}); err != nil {
		return err
	}
	return s.Client.NewProducer().Send(ctx, batch)
}

// Refuse voids an activation on every worker.
func (s Site) Refuse(ctx context.Context, generation int64, reason string) error {
	batch := s.Client.NewBatch()
	if err := s.append(batch, "refuse", entry{Refusal: &refusal{generation, reason}}); err != nil {
		return err
	}
	return s.Client.NewProducer().Send(ctx, batch)
}

// AppendSwitch adds a switch to a task's transaction.
func (s Site) AppendSwitch(batch *kafka.Batch, sw Switch) error {
	return s.append(batch, "switch", entry{Switch: &sw})
}

func (s Site) append(batch *kafka.Batch, key string, e entry) error {
	e.Format = controlFormat
	value, err := json.Marshal(e)
	if err != nil {
		return err
	}
	return batch.Append(s.controlPartition(), []byte(key), value)
}
