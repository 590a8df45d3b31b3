package feed

import (
	"context"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// Warmup runs a plan over history with its output dropped, to fill its state.
type Warmup struct {
	*Pump
	*Merger
}

// NewWarmup starts reading at the positions. It must be closed.
func NewWarmup(ctx context.Context, client *kafka.Client, plan *graph.Plan, share Share, from []site.Position) (*Warmup, error) {
	share.Send = nil
	pump, err := NewPump(plan, share, Discard{}, nil)
	if err != nil {
		return nil, err
	}
	merger := NewMerger(ctx, client, from, kafka.FetchOptions{GiveUpAfter: 30 * time.Second})
	merger.OnGap = func(*Feed, *kafka.OutOfRangeError) {} // less history will do
	return &Warmup{pump, merger}, nil
}

// CatchUp processes the history below the positions.
func (w *Warmup) CatchUp(ctx context.Context, to []site.Position) error {
	return w.ReadTo(ctx, to, w.Take)
}

// PositionsAt returns where each partition stood at a Kafka time.
func PositionsAt(ctx context.Context, client *kafka.Client, t time.Time, partitions []kafka.TopicPartition) ([]site.Position, error) {
	if len(partitions) == 0 {
		return nil, nil
	}
	if t.Before(time.UnixMilli(0)) {
		t = time.UnixMilli(0) // Kafka gives negative times other meanings
	}
	offsets, err := client.OffsetsAt(ctx, t, partitions...)
	positions := make([]site.Position, len(partitions))
	for i, tp := range partitions {
		positions[i] = site.Position{Topic: tp.Topic, Partition: tp.Partition, Offset: offsets[tp]}
	}
	return positions, err
}
