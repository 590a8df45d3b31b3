// Package rewind replays what topics hold. It joins no group and writes nothing
// that a live pipeline reads.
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
)

// Range says which records to replay. The zero Range is all that the topics hold.
type Range struct {
	// From and To bound the Kafka timestamps; To is left out.
	From, To time.Time
	// FromOffsets and ToOffsets do that by offset.
	FromOffsets, ToOffsets Offsets
	// Warm is how much history before the range is run with its output dropped.
	Warm time.Duration
}

// Offsets holds an offset by TOPIC/PARTITION, by TOPIC, or under "" for every other partition.
type Offsets map[string]int64

func (o Offsets) of(tp kafka.TopicPartition) (int64, bool) {
	for _, name := range names(tp) {
		if offset, ok := o[name]; ok {
			return offset, true
		}
	}
	return 0, false
}

func names(tp kafka.TopicPartition) []string {
	return []string{fmt.Sprintf("%s/%d", tp.Topic, tp.Partition), tp.Topic, ""}
}

// Stretch is a range with its offsets fixed, so that every replay of it has the same input.
type Stretch struct {
	Edges
	// Notes say what a user may not expect.
	Notes []string

	client         *kafka.Client
	warm, from, to []site.Position
}

// Edges are the arrival times at which a stretch begins and ends. One that is 0 goes by the records.
type Edges struct {
	From  int64 `json:"from,omitempty"`
	Until int64 `json:"until,omitempty"`
}

var fetching = kafka.FetchOptions{GiveUpAfter: 30 * time.Second}

// Resolve finds a range in the source topics of the plans. Topics that do not exist stay empty.
func Resolve(ctx context.Context, client *kafka.Client, r Range, plans ...*graph.Plan) (*Stretch, error) {
	s := &Stretch{client: client, Edges: r.edges()}
	partitions, err := s.partitions(ctx, plans)
	if err != nil {
		return nil, err
	}
	if err := r.checkNames(partitions); err != nil {
		return nil, err
	}
	if s.from, err = feed.PositionsAt(ctx, client, r.From, partitions); err != nil {
		return nil, err
	}
	end := r.To
	if end.IsZero() {
		end = time.Now().AddDate(200, 0, 0)
	}
	if s.to, err = feed.PositionsAt(ctx, client, end, partitions); err != nil {
		return nil, err
	}
	for i, tp := range partitions {
		if offset, ok := r.ToOffsets.of(tp); ok {
			s.to[i].Offset = min(s.to[i].Offset, offset)
		}
		if offset, ok := r.FromOffsets.of(tp); ok {
			if offset < s.from[i].Offset && offset > 0 && r.From.IsZero() {
				s.Notes = append(s.Notes, fmt.Sprintf("%s starts at offset %d; retention has removed what came before", tp, s.from[i].Offset))
			}
			s.from[i].Offset = max(s.from[i].Offset, offset)
		}
		s.from[i].Offset = min(s.from[i].Offset, s.to[i].Offset)
	}
	if s.Size() == 0 {
		s.Notes = append(s.Notes, "the range holds no record; --from and --to go by when records reached Kafka, not by their own time")
	}
	return s, s.findWarm(ctx, r, partitions)
}

func (r Range) edges() (e Edges) {
	if !r.From.IsZero() && len(r.FromOffsets) == 0 {
		e.From = r.From.UnixNano()
	}
	// A stretch that is not over yet ends with its last record, or two replays would differ.
	if !r.To.IsZero() && len(r.ToOffsets) == 0 && r.To.Before(time.Now()) {
		e.Until = r.To.UnixNano()
	}
	return e
}

func (r Range) checkNames(partitions []kafka.TopicPartition) error {
	for _, offsets := range []Offsets{r.FromOffsets, r.ToOffsets} {
		for name := range offsets {
			if !slices.ContainsFunc(partitions, func(tp kafka.TopicPartition) bool { return slices.Contains(names(tp), name) }) {
				return fmt.Errorf("an offset is given for %s, which is no source topic or partition; write it like %s=100", name, names(partitions[0])[0])
			}
		}
	}
	return nil
}

func (s *Stretch) partitions(ctx context.Context, plans []*graph.Plan) ([]kafka.TopicPartition, error) {
	var topics []string
	for _, plan := range plans {
		topics = append(topics, site.SourceTopics(plan)...)
	}
	slices.Sort(topics)
	topics = slices.Compact(topics)
	found, err := s.client.DescribeTopics(ctx, topics...)
	if err != nil {
		return nil, err
	}
	var partitions []kafka.TopicPartition
	for _, name := range topics {
		if _, ok := found[name]; !ok {
			s.Notes = append(s.Notes, fmt.Sprintf("topic %s does not exist, so its source stays empty", name))
		}
		for p := range found[name].Partitions {
			partitions = append(partitions, kafka.TopicPartition{Topic: name, Partition: p})
		}
	}
	if len(partitions) == 0 {
		return nil, fmt.Errorf("the cluster has none of the source topics %v", topics)
	}
	return partitions, nil
}

func (s *Stretch) findWarm(ctx context.Context, r Range, partitions []kafka.TopicPartition) (err error) {
	s.warm = s.from
	start := s.From
	if len(r.FromOffsets) > 0 && r.Warm > 0 {
		merger := feed.NewMerger(ctx, s.client, s.from, fetching)
		defer merger.Close()
		err = merger.ReadWhile(ctx, s.to, func(m *feed.Message) bool { start = m.Arrival; return false })
	}
	if err != nil || start == 0 || r.Warm == 0 {
		return err
	}
	if s.warm, err = feed.PositionsAt(ctx, s.client, time.Unix(0, start).Add(-r.Warm), partitions); err != nil {
		return err
	}
	for i := range s.warm {
		s.warm[i].Offset = min(s.warm[i].Offset, s.from[i].Offset)
	}
	return nil
}

// Size counts the offsets in the stretch, without its warm-up.
func (s *Stretch) Size() int64 { return site.Distance(s.from, s.to) }

// Replay runs a plan over the stretch, with all keys in one engine.
func (s *Stretch) Replay(ctx context.Context, plan *graph.Plan, out engine.Output, options Options) (engine.Stats, error) {
	p, err := newPlayer(ctx, plan, feed.Share{}, out, s.Edges, options)
	if err != nil {
		return engine.Stats{}, err
	}
	merger := p.merger(s.client, s.warm)
	defer merger.Close()
	p.total = site.Distance(s.warm, s.to)
	if err = p.read(merger, s.from, true); err == nil {
		err = p.read(merger, s.to, false)
	}
	return p.end(err)
}
