// Package kafka is Fuseline's Kafka client: topics, read-committed fetching, idempotent
// and transactional producing, group membership, and an embedded broker. It knows
// nothing of pipelines.
//
// kafka-go supplies the connections (pooling, TLS, SASL), the compression codecs and the
// error codes. Routing, retries and record batches are done here, because kafka-go's
// reader delivers aborted records, its writer has no transactions, and its routing does
// not follow a change of leader. Request and response bodies are those of kmsg.
package kafka

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/protocol"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// TopicPartition names one partition of a topic.
type TopicPartition struct {
	Topic     string
	Partition int32
}

func (tp TopicPartition) String() string {
	return fmt.Sprintf("topic %q partition %d", tp.Topic, tp.Partition)
}

// Client is a set of connections to one cluster. It is safe for concurrent use.
type Client struct {
	config    Config
	transport *kafkago.Transport
	formatter *kmsg.RequestFormatter
	closed    atomic.Bool
	loggedIn  atomic.Pointer[time.Time] // no connection in use is older

	mu           sync.Mutex
	brokers      []string // in the order in which to try them
	leaders      map[TopicPartition]leader
	reviewed     time.Time // when the leaders were last put to another broker
	coordinators map[coordinator]string
	limits       map[string]int // the largest batch of each topic described so far
}

// Connect returns a client once one of the brokers has answered. It tries each broker
// once, all at the same time, so it fails within the dial timeout. A service that would
// rather wait calls it again while the error is [Transient].
func Connect(ctx context.Context, config Config) (*Client, error) {
	if len(config.Brokers) == 0 {
		return nil, errors.New("no Kafka broker given")
	}
	config = config.withDefaults()
	c := &Client{
		config: config,
		transport: &kafkago.Transport{
			Dial:        new(net.Dialer).DialContext,
			DialTimeout: config.DialTimeout,
			ClientID:    config.ClientID,
			TLS:         config.TLS,
			SASL:        config.SASL,
			// The transport's own metadata is not used, so make it cheap.
			MetadataTopics: []string{},
			MetadataTTL:    time.Minute,
		},
		formatter:    kmsg.NewRequestFormatter(kmsg.FormatterClientID(config.ClientID)),
		leaders:      map[TopicPartition]leader{},
		reviewed:     time.Now(),
		coordinators: map[coordinator]string{},
		limits:       map[string]int{},
	}
	if err := c.greet(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Client) greet(ctx context.Context) error {
	var wg sync.WaitGroup
	defer wg.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	answers := make(chan error, len(c.config.Brokers))
	for _, broker := range c.config.Brokers {
		wg.Go(func() {
			resp, err := call[*kmsg.MetadataResponse](ctx, c, broker, metadataRequest(nil), c.config.DialTimeout)
			if err == nil {
				c.learn(resp)
			}
			answers <- err
		})
	}
	var errs []error
	for range c.config.Brokers {
		err := <-answers
		if err == nil {
			return nil
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// Close closes the connections. Stop the client's fetchers and members first.
func (c *Client) Close() {
	c.closed.Store(true)
	c.transport.CloseIdleConnections()
}

// renewLogins gives up all connections now and then, as soon as their requests are answered.
// kafka-go cannot log in again on a connection, and a broker hangs up on one whose login has run out.
func (c *Client) renewLogins() {
	if c.config.SASL == nil {
		return
	}
	now, since := time.Now(), c.loggedIn.Load()
	if (since == nil || now.Sub(*since) > c.config.LoginLifetime) && c.loggedIn.CompareAndSwap(since, &now) && since != nil {
		c.transport.CloseIdleConnections()
	}
}

// versions fixes the version of each request. Every Kafka from 2.4 to 4.x speaks these,
// so all brokers are driven along the one path that the tests cover. None of them uses
// the "flexible" encoding, whose response header is longer.
var versions = map[kmsg.Key]int16{
	kmsg.Produce: 8, kmsg.Fetch: 11, kmsg.ListOffsets: 5, kmsg.Metadata: 8, kmsg.OffsetForLeaderEpoch: 3,
	kmsg.CreateTopics: 4, kmsg.DescribeConfigs: 2, kmsg.FindCoordinator: 2,
	kmsg.JoinGroup: 5, kmsg.SyncGroup: 3, kmsg.Heartbeat: 3, kmsg.LeaveGroup: 3,
	kmsg.DescribeGroups: 4, kmsg.OffsetCommit: 7, kmsg.OffsetFetch: 5,
	kmsg.InitProducerID: 1, kmsg.AddPartitionsToTxn: 1, kmsg.AddOffsetsToTxn: 1,
	kmsg.TxnOffsetCommit: 2, kmsg.EndTxn: 1,
}

// call sends one request to one broker, once. The error codes inside the response are
// the caller's to check.
func call[R kmsg.Response](ctx context.Context, c *Client, broker string, req kmsg.Request, timeout time.Duration) (R, error) {
	resp, _, err := callBuffered[R](ctx, c, broker, req, timeout)
	return resp, err
}

// callBuffered also returns the buffer that the response points into.
func callBuffered[R kmsg.Response](ctx context.Context, c *Client, broker string, req kmsg.Request, timeout time.Duration) (R, *buffer, error) {
	var none R
	if c.closed.Load() {
		return none, nil, errClosed
	}
	c.renewLogins()
	req.SetVersion(versions[kmsg.Key(req.Key())])
	attempt, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	frame := newBuffer(roomFor(req))
	x := &exchange{ctx: attempt, frame: c.formatter.AppendRequest(frame.bytes[:0], req, correlationID)}
	if _, err := c.transport.RoundTrip(attempt, kafkago.TCP(broker), x); err != nil {
		if ctx.Err() != nil {
			return none, nil, ctx.Err()
		}
		c.avoid(broker)
		return none, nil, c.linkError(broker, err, x.sent.Load())
	}
	frame.release() // not after an error, when the transport may still be writing it
	resp := req.ResponseKind()
	if err := resp.ReadFrom(x.reply.bytes); err != nil {
		return none, nil, fmt.Errorf("broker %s: malformed %s response: %w", broker, kmsg.NameForKey(req.Key()), err)
	}
	return resp.(R), x.reply, nil
}

// roomFor returns about how many bytes a request takes.
func roomFor(req kmsg.Request) int {
	room := 1 << 10
	if produce, ok := req.(*kmsg.ProduceRequest); ok {
		for _, t := range produce.Topics {
			for _, p := range t.Partitions {
				room += len(p.Records)
			}
		}
	}
	return room
}

const (
	// One id serves for all requests: a connection carries one at a time, and is closed
	// after any error.
	correlationID = 0x66757365
	maxReplyBytes = 1 << 30
)

// exchange takes an encoded request through kafka-go's transport, and brings back the
// response's body in one buffer, which fetched records then point into.
type exchange struct {
	ctx    context.Context
	frame  []byte
	reply  *buffer
	tooOld bool
	sent   atomic.Bool // the broker may have received the request
}

func (*exchange) ApiKey() protocol.ApiKey { return protocol.ApiVersions }

func (x *exchange) Required(supported map[protocol.ApiKey]int16) bool {
	x.tooOld = supported[protocol.Produce] < versions[kmsg.Produce]
	return true
}

func (x *exchange) RawExchange(rw io.ReadWriter) (protocol.Message, error) {
	if x.tooOld {
		return nil, errTooOld
	}
	// The transport alone would leave a cancelled long poll running.
	stop := context.AfterFunc(x.ctx, func() { rw.(io.Closer).Close() })
	err := x.run(rw)
	if !stop() {
		return nil, x.ctx.Err()
	}
	return x, err
}

func (x *exchange) run(rw io.ReadWriter) error {
	x.sent.Store(true)
	if err := x.ctx.Err(); err != nil {
		return err
	}
	if _, err := rw.Write(x.frame); err != nil {
		return err
	}
	var header [8]byte
	if _, err := io.ReadFull(rw, header[:]); err != nil {
		return err
	}
	size := binary.BigEndian.Uint32(header[:])
	if size < 4 || size > maxReplyBytes || binary.BigEndian.Uint32(header[4:]) != correlationID {
		return errors.New("the answer is not a Kafka response")
	}
	x.reply = newBuffer(int(size - 4))
	_, err := io.ReadFull(rw, x.reply.bytes)
	return err
}
