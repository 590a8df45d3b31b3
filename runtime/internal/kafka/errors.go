package kafka

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"syscall"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kerr"

	"github.com/fuseline/fuseline/runtime/internal/pace"
)

var (
	// ErrFenced means that the transactional id has a newer owner, or that the broker
	// gave up on a transaction that took too long.
	ErrFenced = errors.New("fenced: the transactional id has a newer owner, or its transaction timed out")
	// ErrOutcomeUnknown means that a transaction may or may not have been committed.
	// Opening its id again settles it; the log then tells which.
	ErrOutcomeUnknown = errors.New("the outcome of the transaction is unknown")
	// ErrNotOwner means that the group does not give the task to this member.
	ErrNotOwner = errors.New("the task belongs to another member of the group")
	// ErrUnknownTopic means that a topic or partition does not exist.
	ErrUnknownTopic error = kafkago.UnknownTopicOrPartition

	errClosed = errors.New("the Kafka client is closed")
	errTooOld = errors.New("it is older than Kafka 2.4")
)

// OutOfRangeError reports a position that the partition does not hold: retention has
// removed it (Offset < Earliest), or the log was cut short or created anew.
type OutOfRangeError struct {
	TopicPartition
	Offset, Earliest, Latest int64
	// Cut is not zero if the log was cut at that offset, and has since grown past the position again.
	Cut int64
}

// Resume returns the offset from which to read on, so as to miss nothing that the log holds.
func (e *OutOfRangeError) Resume() int64 { return max(e.Earliest, e.Cut) }

func (e *OutOfRangeError) Error() string {
	if e.Earliest <= e.Offset && e.Offset <= e.Latest {
		return fmt.Sprintf("%v: the log was cut, and other records have taken the offsets from %d to %d", e.TopicPartition, e.Resume(), e.Offset-1)
	}
	return fmt.Sprintf("%v: offset %d is out of range: the log runs from %d to %d", e.TopicPartition, e.Offset, e.Earliest, e.Latest)
}

// TooLargeError reports a record that its topic would refuse.
type TooLargeError struct {
	Topic       string
	Size, Limit int
}

func (e *TooLargeError) Error() string {
	return fmt.Sprintf("topic %q: a record of %d bytes exceeds the limit of %d; raise the topic's max.message.bytes", e.Topic, e.Size, e.Limit)
}

// brokerError is a failure to exchange a request and a response with a broker.
type brokerError struct {
	broker, hint string
	err          error
	sent         bool // the broker may have acted on the request
	permanent    bool
}

func (e *brokerError) Error() string { return fmt.Sprintf("broker %s: %v%s", e.broker, e.err, e.hint) }
func (e *brokerError) Unwrap() error { return e.err }

// linkError classifies a transport's error and adds the likely way out.
func (c *Client) linkError(broker string, err error, sent bool) error {
	e := &brokerError{broker: broker, err: err, sent: sent}
	op, _ := errors.AsType[*net.OpError](err)
	timeout, _ := errors.AsType[net.Error](err)
	switch {
	case errors.Is(err, errTooOld):
		e.permanent = true
	case errors.Is(err, kafkago.SASLAuthenticationFailed):
		e.permanent, e.hint = true, "; check "+envPrefix+"USERNAME and "+envPrefix+"PASSWORD"
	case errors.Is(err, kafkago.UnsupportedSASLMechanism), errors.Is(err, kafkago.IllegalSASLState):
		e.permanent, e.hint = true, "; check "+envPrefix+"SASL against the broker's listener"
	case is[*tls.CertificateVerificationError](err):
		e.permanent, e.hint = true, "; check "+envPrefix+"TLS_CA_FILE and "+envPrefix+"TLS_SERVER_NAME"
	case op != nil && op.Op == "remote error" && (!c.greeted() || strings.Contains(op.Err.Error(), "certificate")):
		// Any other alert on a link that has worked is damage in transit.
		e.permanent, e.hint = true, "; check "+envPrefix+"TLS_CERT_FILE and "+envPrefix+"TLS_KEY_FILE"
	case timeout != nil && timeout.Timeout():
		// Not wrapped: it must not pass for the end of the caller's own context.
		e.err = errors.New("no answer in time")
	case op != nil && op.Op == "dial":
		e.err, e.hint = op.Err, "; is Kafka running at that address?"
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), is[tls.RecordHeaderError](err):
		e.err = fmt.Errorf("connection closed (%w)", err)
		if !c.greeted() {
			e.hint = "; check that " + envPrefix + "TLS and " + envPrefix + "SASL match the broker's listener"
			if c.config.SASL != nil { // some brokers refuse a login by hanging up
				e.hint += ", and " + envPrefix + "USERNAME and " + envPrefix + "PASSWORD"
			}
		}
	}
	return e
}

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

// codeError turns an error code of a response into an error, or nil.
func codeError(broker string, about any, code int16, message *string) error {
	switch {
	case code == 0:
		return nil
	case message != nil && *message != "":
		return fmt.Errorf("broker %s: %v: %w (%s)", broker, about, kafkago.Error(code), *message)
	}
	return fmt.Errorf("broker %s: %v: %w", broker, about, kafkago.Error(code))
}

// unanswered is the error for something that a response should have covered and did not.
func unanswered(broker string, about any) error {
	return &brokerError{broker: broker, err: fmt.Errorf("%v: missing from the response", about), sent: true}
}

func topicName(topic string) string { return fmt.Sprintf("topic %q", topic) }

// Transient reports whether an error may pass by itself, as when a broker is restarting.
func Transient(err error) bool {
	if e, ok := errors.AsType[*brokerError](err); ok {
		return !e.permanent
	}
	// kerr follows the protocol's own table of retriable errors; kafka-go's list has gaps.
	code, ok := errors.AsType[kafkago.Error](err)
	return ok && (kerr.IsRetriable(kerr.ErrorForCode(int16(code))) || code == kafkago.ConcurrentTransactions || code == kafkago.BrokerNotAvailable)
}

// worse returns the error that decides what happens next: a permanent one, if either is.
func worse(a, b error) error {
	if a == nil || b != nil && Transient(a) && !Transient(b) {
		return b
	}
	return a
}

// unlistedError is an [ErrUnknownTopic] from the cluster's metadata, which is believed after
// a sixth of the retry timeout. From a leader, or for a topic that has just been created, that
// error only means that the news has not reached the broker.
type unlistedError struct{ error }

func (e unlistedError) Unwrap() error { return e.error }

// unlisted marks a metadata error if it is one, and has another broker asked next.
func (c *Client) unlisted(broker string, err error) error {
	if !errors.Is(err, ErrUnknownTopic) {
		return err
	}
	c.avoid(broker)
	return unlistedError{err}
}

// backoff paces the attempts at one thing. The zero value is ready.
type backoff struct {
	since, unknownSince, warned time.Time
}

// next returns the pause before another attempt after err, or false if there should be
// none. The pause is a quarter of the time spent failing, from 1 ms to 1 s: the usual
// error, that the previous transaction is still being closed, lasts milliseconds, and an
// alert may be waiting. A patience of zero has no end.
func (b *backoff) next(c *Client, err error, patience time.Duration) (time.Duration, bool) {
	now := time.Now()
	if b.since.IsZero() {
		b.since = now
	}
	if b.unknownSince.IsZero() || !is[unlistedError](err) {
		b.unknownSince = now
	}
	failing := now.Sub(b.since)
	if !Transient(err) || patience > 0 && failing > patience || now.Sub(b.unknownSince) > c.config.RetryTimeout/6 {
		return 0, false
	}
	if failing > time.Second && now.Sub(b.warned) > 30*time.Second {
		b.warned = now
		c.config.Logger.Warn("retrying a Kafka request", "for", failing.Round(time.Second), "error", err)
	}
	return pace.Jitter(min(max(failing/4, time.Millisecond), time.Second)), true
}

// retry calls attempt until it succeeds, fails for good, or the retry timeout is over.
func (c *Client) retry(ctx context.Context, attempt func() error) error {
	return c.retryFor(ctx, c.config.RetryTimeout, attempt)
}

// retryFor is retry with a timeout of its own, or none if that is zero.
func (c *Client) retryFor(ctx context.Context, patience time.Duration, attempt func() error) error {
	var b backoff
	for {
		err := attempt()
		if err == nil {
			return nil
		}
		pause, again := b.next(c, err, patience)
		if !again {
			return err
		}
		if !pace.Sleep(ctx, pause) {
			return fmt.Errorf("%w, after: %s", ctx.Err(), err.Error())
		}
	}
}
