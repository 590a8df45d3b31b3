// Package site is what a running pipeline keeps in Kafka besides its state: its
// topics, the log of its versions, its rejects and its tasks' status.
package site

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

// VersionHeader is the Kafka header that names the version that made a record.
const VersionHeader = "fuseline-version"

// Site is one pipeline on one cluster.
type Site struct {
	Client *kafka.Client
	// Name is the pipeline's.
	Name string
	// Shadow gives a candidate topics and a group of its own.
	Shadow bool
}

// Group is the consumer group, and the prefix of the site's own topics.
func (s Site) Group() string {
	if s.Shadow {
		return s.Name + ".shadow"
	}
	return s.Name
}

// StateTopic holds the keys' state and the tasks' positions. It has a partition for each task.
func (s Site) StateTopic() string { return s.Group() + ".state" }

// ControlTopic holds the versions.
func (s Site) ControlTopic() string { return s.Group() + ".control" }

// RejectsTopic holds the records that could not be used.
func (s Site) RejectsTopic() string { return s.Group() + ".rejects" }

// RekeyTopic carries records to the task that owns their key.
func (s Site) RekeyTopic() string { return s.Group() + ".rekey" }

// StatusTopic holds each task's latest [Status].
func (s Site) StatusTopic() string { return s.Group() + ".status" }

// SinkTopic is where a sink's records go.
func (s Site) SinkTopic(sink *graph.Sink) string {
	if s.Shadow {
		return s.Group() + "." + sink.Name
	}
	return sink.Topic
}

// SinkTopics lists the topics that a plan writes, in order.
func (s Site) SinkTopics(plan *graph.Plan) []string {
	var topics []string
	for _, sink := range plan.Sinks {
		topics = append(topics, s.SinkTopic(sink))
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

// Ends returns the offset after the last committed record of each partition of the topics.
func (s Site) Ends(ctx context.Context, topics []string) (map[kafka.TopicPartition]int64, error) {
	ends := map[kafka.TopicPartition]int64{}
	if len(topics) == 0 {
		return ends, nil
	}
	partitions, err := s.Client.Partitions(ctx, topics...)
	if err != nil {
		return nil, err
	}
	bounds, err := s.Client.Bounds(ctx, partitions...)
	for tp, b := range bounds {
		ends[tp] = b.LastStable
	}
	return ends, err
}

// SourceTopics lists the topics that a plan reads, in order.
func SourceTopics(plan *graph.Plan) []string {
	var topics []string
	for _, source := range plan.Sources {
		topics = append(topics, source.Topic)
	}
	slices.Sort(topics)
	return slices.Compact(topics)
}

// Topics describes a version's topics.
type Topics struct {
	ByName map[string]kafka.Topic
	// Tasks is the number of tasks, which is fixed when the state topic is created.
	Tasks int32
}

// Ensure creates the topics that a plan needs and that are missing. It refuses
// settings under which state or versions would be lost.
func (s Site) Ensure(ctx context.Context, plan *graph.Plan) (Topics, error) {
	sources := SourceTopics(plan)
	existing, err := s.Client.DescribeTopics(ctx, append(slices.Clone(sources), s.StateTopic())...)
	if err != nil {
		return Topics{}, err
	}
	var tasks int32
	for _, topic := range existing {
		tasks = max(tasks, topic.Partitions)
	}
	if tasks == 0 {
		tasks = plan.Partitions
	}
	// Small segments let the broker compact early, which keeps a restore short.
	compact := map[string]string{"cleanup.policy": "compact", "segment.bytes": "67108864", "segment.ms": "600000"}
	// The state topic goes first: workers that race must all take their count from it.
	state, err := s.Client.EnsureTopics(ctx, kafka.TopicSpec{Name: s.StateTopic(), Partitions: tasks, Configs: compact})
	if err != nil {
		return Topics{}, err
	}
	tasks = state[s.StateTopic()].Partitions
	specs := []kafka.TopicSpec{
		{Name: s.ControlTopic(), Partitions: 1, Configs: map[string]string{"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}},
		{Name: s.StatusTopic(), Partitions: 1, Configs: compact},
		{Name: s.RejectsTopic(), Partitions: 1},
	}
	shared := slices.Concat(sources, s.SinkTopics(plan), []string{s.RekeyTopic()})
	slices.Sort(shared)
	for _, name := range slices.Compact(shared) {
		specs = append(specs, kafka.TopicSpec{Name: name, Partitions: tasks})
	}
	topics, err := s.Client.EnsureTopics(ctx, specs...)
	if err != nil {
		return Topics{}, err
	}
	topics[s.StateTopic()] = state[s.StateTopic()]
	return Topics{topics, tasks}, s.verify(topics, tasks)
}

func (s Site) verify(topics map[string]kafka.Topic, tasks int32) error {
	state, control, rekey := topics[s.StateTopic()], topics[s.ControlTopic()], topics[s.RekeyTopic()]
	switch {
	case !state.Compact || state.Delete:
		return fmt.Errorf("topic %s would lose state; set its cleanup.policy to compact", state.Name)
	case control.Compact || control.Configs["retention.ms"] != "-1" || control.Configs["retention.bytes"] != "-1":
		return fmt.Errorf("topic %s would lose versions; set its cleanup.policy to delete, and its retention.ms and retention.bytes to -1", control.Name)
	case rekey.Partitions < tasks || !rekey.LogAppendTime:
		return fmt.Errorf("topic %s needs %d partitions, as %s has, and message.timestamp.type=LogAppendTime", rekey.Name, tasks, state.Name)
	}
	return nil
}

// Warn logs what is unusual about the source topics, and the fix.
func (t Topics) Warn(log *slog.Logger, plan *graph.Plan) {
	for _, name := range SourceTopics(plan) {
		topic := t.ByName[name]
		if !topic.LogAppendTime {
			log.Warn("topic has its producers' timestamps: they are capped at the wall clock, silence is judged only when caught up, and a replay may differ",
				"topic", name, "fix", "set message.timestamp.type=LogAppendTime on the topic")
		}
		if topic.Partitions != t.Tasks {
			log.Warn("topic's partitions do not match the tasks: its records take a detour to their key's task",
				"topic", name, "partitions", topic.Partitions, "tasks", t.Tasks,
				"fix", fmt.Sprintf("give every source topic %d partitions, or run the pipeline under a new name", t.Tasks))
		}
	}
}
