package kafka

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"strconv"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

func address(host string, port int32) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// metadataRequest asks about exactly these topics, and never creates one.
func metadataRequest(topics []string) *kmsg.MetadataRequest {
	req := &kmsg.MetadataRequest{Topics: []kmsg.MetadataRequestTopic{}} // nil would mean all
	for _, topic := range topics {
		req.Topics = append(req.Topics, kmsg.MetadataRequestTopic{Topic: &topic})
	}
	return req
}

// leader is the broker that leads a partition. Each election raises the epoch.
type leader struct {
	address string
	epoch   int32
}

// learn takes the brokers and leaders from a response.
func (c *Client) learn(resp *kmsg.MetadataResponse) {
	c.mu.Lock()
	defer c.mu.Unlock()
	nodes := map[int32]string{}
	for _, b := range resp.Brokers {
		nodes[b.NodeID] = address(b.Host, b.Port)
	}
	// The configured addresses stay, for the day when every known broker has moved.
	current := slices.Concat(slices.Collect(maps.Values(nodes)), c.config.Brokers)
	c.brokers = slices.DeleteFunc(c.brokers, func(b string) bool { return !slices.Contains(current, b) })
	for _, b := range current {
		if !slices.Contains(c.brokers, b) {
			c.brokers = append(c.brokers, b)
		}
	}
	for _, t := range resp.Topics {
		for _, p := range t.Partitions {
			// A broker that is cut off from its cluster goes on naming the leaders that it knew.
			tp := TopicPartition{*t.Topic, p.Partition}
			if known := c.leaders[tp]; known.address == "" || p.LeaderEpoch >= known.epoch {
				c.leaders[tp] = leader{nodes[p.Leader], p.LeaderEpoch}
			}
		}
	}
}

func (c *Client) greeted() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return len(c.brokers) > 0
}

// avoid makes a broker that failed the last choice for requests that any broker can serve.
func (c *Client) avoid(broker string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.brokers, broker); i >= 0 {
		c.brokers = append(slices.Delete(c.brokers, i, i+1), broker)
	}
}

func (c *Client) anyBroker() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.brokers[0]
}

// metadata asks once about topics and remembers their leaders. It also returns the
// broker that answered.
func (c *Client) metadata(ctx context.Context, topics []string) (*kmsg.MetadataResponse, string, error) {
	broker := c.anyBroker()
	resp, err := call[*kmsg.MetadataResponse](ctx, c, broker, metadataRequest(topics), c.config.RequestTimeout)
	if err == nil {
		c.learn(resp)
	}
	return resp, broker, err
}

// byLeader groups partitions by their leader's address, which is "" where it is not known.
func (c *Client) byLeader(partitions []TopicPartition) map[string][]TopicPartition {
	c.mu.Lock()
	defer c.mu.Unlock()
	groups := map[string][]TopicPartition{}
	for _, tp := range partitions {
		broker := c.leaders[tp].address
		groups[broker] = append(groups[broker], tp)
	}
	return groups
}

func (c *Client) leader(tp TopicPartition) string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.leaders[tp].address
}

// forgetLeader makes the next request for a partition look its leader up afresh.
func (c *Client) forgetLeader(tp TopicPartition) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.leaders, tp)
}

// outcomes holds, for each partition of a request, its error or nil.
type outcomes map[TopicPartition]error

// expect starts the outcomes of a request: err for every partition if the request failed,
// and otherwise an error that stands until the response is seen to cover the partition.
func expect(broker string, partitions []TopicPartition, err error) outcomes {
	if err == nil {
		err = unanswered(broker, "a partition")
	}
	o := make(outcomes, len(partitions))
	for _, tp := range partitions {
		o[tp] = err
	}
	return o
}

// note records a partition's error code, and reports whether it was asked for and is fine.
func (o outcomes) note(broker string, tp TopicPartition, code int16, message *string) bool {
	if _, asked := o[tp]; !asked {
		return false
	}
	o[tp] = codeError(broker, tp, code, message)
	return code == 0
}

func (o outcomes) worst() (err error) {
	for _, e := range o {
		err = worse(err, e)
	}
	return err
}

// findLeaders looks up the leaders of partitions, and says for each why it has none.
func (c *Client) findLeaders(ctx context.Context, partitions []TopicPartition) outcomes {
	resp, broker, err := c.metadata(ctx, slices.Collect(maps.Keys(byTopic(partitions))))
	o := expect(broker, partitions, err)
	if err != nil {
		return o
	}
	for _, t := range resp.Topics {
		for _, tp := range partitions {
			switch {
			case tp.Topic != *t.Topic:
			case t.ErrorCode != 0:
				o[tp] = c.unlisted(broker, codeError(broker, topicName(tp.Topic), t.ErrorCode, nil))
			case tp.Partition < 0 || int(tp.Partition) >= len(t.Partitions):
				o[tp] = c.unlisted(broker, codeError(broker, tp, int16(kafkago.UnknownTopicOrPartition), nil))
			case c.leader(tp) == "":
				o.note(broker, tp, int16(kafkago.LeaderNotAvailable), nil)
			default:
				o[tp] = nil
			}
		}
	}
	return o
}

func byTopic(partitions []TopicPartition) map[string][]int32 {
	topics := map[string][]int32{}
	for _, tp := range partitions {
		topics[tp.Topic] = append(topics[tp.Topic], tp.Partition)
	}
	return topics
}

// onLeaders calls send once for each leader, concurrently, with the partitions that it
// leads. It repeats that for the partitions that fail, until all have succeeded.
func (c *Client) onLeaders(ctx context.Context, patience time.Duration, partitions []TopicPartition, send func(broker string, partitions []TopicPartition) outcomes) error {
	return c.retryFor(ctx, patience, func() error {
		all := outcomes{}
		groups := c.byLeader(partitions)
		if unknown := groups[""]; len(unknown) > 0 {
			all = c.findLeaders(ctx, unknown)
			groups = c.byLeader(partitions)
		}
		for _, tp := range groups[""] {
			if all[tp] == nil { // another goroutine has just seen this leader fail
				all[tp] = fmt.Errorf("%v: %w", tp, kafkago.LeaderNotAvailable)
			}
		}
		delete(groups, "")
		var wg sync.WaitGroup
		var mu sync.Mutex
		for broker, led := range groups {
			wg.Go(func() {
				o := send(broker, led)
				mu.Lock()
				defer mu.Unlock()
				maps.Copy(all, o)
			})
		}
		wg.Wait()
		partitions = nil
		for tp, err := range all {
			if err != nil {
				c.forgetLeader(tp)
				partitions = append(partitions, tp)
			}
		}
		return all.worst()
	})
}

// coordinator names the broker in charge of a group or of a transactional id.
type coordinator struct {
	id            string
	transactional bool
}

func (k coordinator) String() string {
	if k.transactional {
		return fmt.Sprintf("transactional id %q", k.id)
	}
	return fmt.Sprintf("group %q", k.id)
}

func (c *Client) findCoordinator(ctx context.Context, k coordinator) (string, error) {
	c.mu.Lock()
	known := c.coordinators[k]
	c.mu.Unlock()
	if known != "" {
		return known, nil
	}
	req := &kmsg.FindCoordinatorRequest{CoordinatorKey: k.id}
	if k.transactional {
		req.CoordinatorType = 1
	}
	broker := c.anyBroker()
	resp, err := call[*kmsg.FindCoordinatorResponse](ctx, c, broker, req, c.config.RequestTimeout)
	if err != nil {
		return "", err
	}
	if err := codeError(broker, k, resp.ErrorCode, resp.ErrorMessage); err != nil {
		return "", err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.coordinators[k] = address(resp.Host, resp.Port)
	return c.coordinators[k], nil
}

// tryCoordinator calls send once with the coordinator's address, and forgets that address
// if it proves wrong.
func (c *Client) tryCoordinator(ctx context.Context, k coordinator, send func(broker string) error) error {
	broker, err := c.findCoordinator(ctx, k)
	if err != nil {
		return err
	}
	err = send(broker)
	if is[*brokerError](err) || errors.Is(err, kafkago.NotCoordinatorForGroup) || errors.Is(err, kafkago.GroupCoordinatorNotAvailable) {
		c.mu.Lock()
		defer c.mu.Unlock()
		delete(c.coordinators, k)
	}
	return err
}

// askCoordinator sends a request to a coordinator until check, which looks for error
// codes in the response, is content.
func askCoordinator[R kmsg.Response](ctx context.Context, c *Client, k coordinator, req kmsg.Request, check func(broker string, resp R) error) error {
	return c.retry(ctx, func() error {
		return c.tryCoordinator(ctx, k, func(broker string) error {
			resp, err := call[R](ctx, c, broker, req, c.config.RequestTimeout)
			if err != nil {
				return err
			}
			return check(broker, resp)
		})
	})
}
