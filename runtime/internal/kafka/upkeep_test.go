package kafka_test

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"sync/atomic"
	"testing"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/segmentio/kafka-go/sasl/plain"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// tapped shows tap what a broker reads from a connection, with the connection's age. An error cuts it.
type tapped struct {
	net.Listener
	tap func(data []byte, age time.Duration) error
}

type tappedConn struct {
	net.Conn
	tap    func([]byte, time.Duration) error
	opened time.Time
}

func tap(t *testing.T, fn func([]byte, time.Duration) error) net.Listener {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	return tapped{l, fn}
}

func (l tapped) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	return tappedConn{conn, l.tap, time.Now()}, err
}

func (c tappedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		if err := c.tap(p[:n], time.Since(c.opened)); err != nil {
			return 0, err
		}
	}
	return n, err
}

func behind(t *testing.T, l net.Listener, config kafka.Config, options ...kfake.Opt) *fixture {
	broker, err := kfake.NewCluster(append(options, kfake.NumBrokers(1), kfake.SeedTopics(1, "topic"),
		kfake.ListenFn(func(string, string) (net.Listener, error) { return l, nil }))...)
	check(t, err)
	t.Cleanup(broker.Close)
	cluster := kafkatest.At(t, broker.ListenAddrs()...)
	return &fixture{cluster, t, kafkatest.Context(t), cluster.ClientWith(config)}
}

func TestDamageInsideTLSIsRetried(t *testing.T) {
	t.Parallel()
	pair, roots := selfSigned(t, t.TempDir()), x509.NewCertPool()
	roots.AddCert(pair.Leaf)
	var damage atomic.Bool
	l := tap(t, func(data []byte, _ time.Duration) error {
		if damage.Swap(false) {
			data[len(data)-1]++ // the broker answers with the alert "bad record MAC"
		}
		return nil
	})
	f := behind(t, tls.NewListener(l, &tls.Config{Certificates: []tls.Certificate{pair}}), kafka.Config{TLS: &tls.Config{RootCAs: roots}})
	damage.Store(true)
	_, err := f.client.Partitions(f.ctx, "topic")
	check(t, err)
	equal(t, "damage left undone", damage.Load(), false)
}

// With connections.max.reauth.ms, a broker hangs up on the first request after a login has run
// out. Were that request to end a transaction, its outcome would be unknown.
func TestNoRequestIsSentOnALoginThatHasRunOut(t *testing.T) {
	t.Parallel()
	const reauth = 2 * time.Second
	var cut atomic.Int32
	l := tap(t, func(_ []byte, age time.Duration) error {
		if age > reauth {
			cut.Add(1)
			return net.ErrClosed
		}
		return nil
	})
	config := kafka.Config{SASL: plain.Mechanism{Username: "u", Password: "p"}, LoginLifetime: reauth / 10}
	f := behind(t, l, config, kfake.EnableSASL(), kfake.Superuser("PLAIN", "u", "p"))
	tx, began := f.open("id", ""), time.Now()
	f.eventually("the first login has run out", func() bool {
		over := time.Since(began) > reauth
		check(t, tx.Commit(f.ctx, f.batch(kafka.TopicPartition{Topic: "topic"}, "x"), nil))
		return over
	})
	equal(t, "connections cut", cut.Load(), 0)
}

func TestAThrottledFetchIsWaitedOutAndNotTakenForQuiet(t *testing.T) {
	s := script(t)
	const throttle = 100 * time.Millisecond
	s.answer(kmsg.Fetch, 2, func(resp kmsg.Response) { resp.(*kmsg.FetchResponse).ThrottleMillis = int32(throttle.Milliseconds()) })
	began := time.Now()
	result := s.take(s.fetcher(kafka.FetchOptions{}, map[kafka.TopicPartition]int64{s.tp: 0}), s.tp)
	equal(t, "records in the first result", result.Len(), 1)
	equal(t, "waited", time.Since(began) >= 2*throttle, true)
}

func TestADuplicateSequenceCountsAsWritten(t *testing.T) {
	s := script(t)
	s.answer(kmsg.Produce, 1, s.refusal(kafkago.DuplicateSequenceNumber))
	s.send(s.tp, "not sent again")
	s.holds(s.tp, "first")
}

func TestTheStartOfTimeIncludesRecordsWithoutATimestamp(t *testing.T) {
	s := script(t)
	tp := s.partition("message.timestamp.type", "CreateTime")
	s.Produce(&kgo.Record{Topic: tp.Topic, Value: []byte("undated"), Timestamp: time.UnixMilli(-1)})
	offsets, err := s.client.OffsetsAt(s.ctx, time.UnixMilli(0), tp)
	check(t, err)
	equal(t, "offset", offsets[tp], 0)
}
