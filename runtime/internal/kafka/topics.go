package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// TopicSpec says how to create a topic that is missing. Replication is the broker's
// default, and timestamps are LogAppendTime unless Configs says otherwise.
type TopicSpec struct {
	Name string
	// Partitions is the broker's default if zero.
	Partitions int32
	// Configs holds topic settings, such as "cleanup.policy": "compact".
	Configs map[string]string
}

// Topic describes a topic as it is.
type Topic struct {
	Name       string
	Partitions int32
	// Replicas is the replication factor.
	Replicas int
	// LogAppendTime is true if the broker stamps the records, false if producers do.
	LogAppendTime bool
	// Compact and Delete are the cleanup policies in force; both can be.
	Compact, Delete bool
	// Configs holds all settings, defaults included.
	Configs map[string]string
}

const timestampType = "message.timestamp.type"

// EnsureTopics creates the topics that are missing, and describes all of them. A topic
// that exists, or that somebody else creates first, is left as it is: compare the result
// with what you need.
func (c *Client) EnsureTopics(ctx context.Context, specs ...TopicSpec) (map[string]Topic, error) {
	var names []string
	for _, spec := range specs {
		names = append(names, spec.Name)
	}
	topics, err := c.DescribeTopics(ctx, names...)
	if err != nil {
		return nil, err
	}
	missing := map[string]TopicSpec{}
	for _, spec := range specs {
		if _, exists := topics[spec.Name]; !exists {
			missing[spec.Name] = spec
		}
	}
	if len(missing) == 0 {
		return topics, nil
	}
	if err := c.retry(ctx, func() error { return c.create(ctx, missing) }); err != nil {
		return nil, err
	}
	err = c.retry(ctx, func() (err error) {
		topics, err = c.describe(ctx, names, true)
		if unlisted, ok := errors.AsType[unlistedError](err); ok {
			return unlisted.error // it has been created, so it is only a matter of time
		}
		return err
	})
	return topics, err
}

func (c *Client) create(ctx context.Context, specs map[string]TopicSpec) error {
	meta, broker, err := c.metadata(ctx, nil)
	if err != nil {
		return err
	}
	for _, b := range meta.Brokers {
		if b.NodeID == meta.ControllerID {
			broker = address(b.Host, b.Port)
		}
	}
	req := &kmsg.CreateTopicsRequest{TimeoutMillis: int32(c.config.RequestTimeout.Milliseconds())}
	for _, spec := range specs {
		topic := kmsg.CreateTopicsRequestTopic{Topic: spec.Name, NumPartitions: cmp.Or(spec.Partitions, -1), ReplicationFactor: -1}
		configs := map[string]string{timestampType: "LogAppendTime"}
		maps.Copy(configs, spec.Configs)
		for name, value := range configs {
			topic.Configs = append(topic.Configs, kmsg.CreateTopicsRequestTopicConfig{Name: name, Value: &value})
		}
		req.Topics = append(req.Topics, topic)
	}
	resp, err := call[*kmsg.CreateTopicsResponse](ctx, c, broker, req, c.config.RequestTimeout)
	if err != nil {
		return err
	}
	for _, t := range resp.Topics {
		if t.ErrorCode != int16(kafkago.TopicAlreadyExists) {
			err = worse(err, codeError(broker, "creating "+topicName(t.Topic), t.ErrorCode, t.ErrorMessage))
		}
	}
	return err
}

// DescribeTopics describes those of the named topics that exist. From then on, the
// client's batches keep to each topic's own message limit.
func (c *Client) DescribeTopics(ctx context.Context, names ...string) (topics map[string]Topic, err error) {
	err = c.retry(ctx, func() (err error) {
		topics, err = c.describe(ctx, names, false)
		return err
	})
	return topics, err
}

func (c *Client) describe(ctx context.Context, names []string, mustExist bool) (map[string]Topic, error) {
	topics, broker, err := c.layout(ctx, names, mustExist)
	if err != nil || len(topics) == 0 {
		return topics, err
	}
	req := &kmsg.DescribeConfigsRequest{}
	for name := range topics {
		req.Resources = append(req.Resources, kmsg.DescribeConfigsRequestResource{ResourceType: kmsg.ConfigResourceTypeTopic, ResourceName: name})
	}
	resp, err := call[*kmsg.DescribeConfigsResponse](ctx, c, broker, req, c.config.RequestTimeout)
	if err != nil {
		return nil, err
	}
	if len(resp.Resources) != len(topics) {
		return nil, unanswered(broker, "a topic's settings")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, r := range resp.Resources {
		if err := codeError(broker, "reading the settings of "+topicName(r.ResourceName), r.ErrorCode, r.ErrorMessage); err != nil {
			return nil, err
		}
		t := topics[r.ResourceName]
		t.Configs = map[string]string{}
		for _, config := range r.Configs {
			if config.Value != nil {
				t.Configs[config.Name] = *config.Value
			}
		}
		t.LogAppendTime = t.Configs[timestampType] == "LogAppendTime"
		t.Compact = strings.Contains(t.Configs["cleanup.policy"], "compact")
		t.Delete = strings.Contains(t.Configs["cleanup.policy"], "delete")
		c.limits[t.Name] = batchLimit(t.Configs)
		topics[r.ResourceName] = t
	}
	return topics, nil
}

// batchLimit returns the largest batch, before compression, that a topic is sure to take, or 0 if its settings do not say.
func batchLimit(configs map[string]string) int {
	limit, _ := strconv.Atoi(configs["max.message.bytes"])
	if segment, err := strconv.Atoi(configs["segment.bytes"]); err == nil {
		limit = min(limit, segment)
	}
	// A topic with a codec of its own measures a batch again once it has compressed it, and noise grows in the process.
	if slices.Contains([]string{"gzip", "snappy", "lz4", "zstd"}, configs["compression.type"]) && limit > 0 {
		limit = max(limit-limit/64-64, 1)
	}
	return limit
}

// layout asks once for the partition and replica counts of topics.
func (c *Client) layout(ctx context.Context, names []string, mustExist bool) (map[string]Topic, string, error) {
	meta, broker, err := c.metadata(ctx, slices.Compact(slices.Sorted(slices.Values(names))))
	if err != nil {
		return nil, "", err
	}
	for _, name := range names {
		if !slices.ContainsFunc(meta.Topics, func(t kmsg.MetadataResponseTopic) bool { return *t.Topic == name }) {
			return nil, "", unanswered(broker, topicName(name))
		}
	}
	topics := map[string]Topic{}
	for _, t := range meta.Topics {
		switch err := codeError(broker, topicName(*t.Topic), t.ErrorCode, nil); {
		case errors.Is(err, ErrUnknownTopic) && !mustExist:
		case err != nil:
			return nil, "", c.unlisted(broker, err)
		case len(t.Partitions) == 0:
			return nil, "", unanswered(broker, fmt.Sprintf("the partitions of %q", *t.Topic))
		default:
			topics[*t.Topic] = Topic{Name: *t.Topic, Partitions: int32(len(t.Partitions)), Replicas: len(t.Partitions[0].Replicas)}
		}
	}
	return topics, broker, nil
}

// Partitions lists every partition of the topics as of now, in order. A topic that does
// not exist is an [ErrUnknownTopic].
func (c *Client) Partitions(ctx context.Context, names ...string) (partitions []TopicPartition, err error) {
	var topics map[string]Topic
	err = c.retry(ctx, func() (err error) {
		topics, _, err = c.layout(ctx, names, true)
		return err
	})
	for _, name := range slices.Sorted(maps.Keys(topics)) {
		for p := range topics[name].Partitions {
			partitions = append(partitions, TopicPartition{name, p})
		}
	}
	return partitions, err
}
