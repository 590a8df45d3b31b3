package ingest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/remote"
)

const (
	keepAlive = 10 * time.Second
	// packetIDs bounds the messages that a broker can have unacknowledged.
	packetIDs = 1 << 16
	// refused is the return code of a subscription that the broker does not allow.
	refused = 0x80
	// askAgainAfter is how long a refused subscription rests while others are being served.
	askAgainAfter = 2 * time.Second
)

// serveMQTT keeps an input subscribed, unless another bridge does. A session takes one
// connection at a time, so the bridges of a pipeline settle on one through a consumer group.
// A bridge starts out as that one, since the group takes seconds to notice that the last is dead.
func (b *Bridge) serveMQTT(ctx context.Context, in *input) {
	var wg sync.WaitGroup
	defer wg.Wait()
	turns := make(chan bool)
	member := b.site.Client.NewMember(kafka.MemberConfig{
		Group:        b.site.Name + ".ingest." + in.name,
		Subscription: kafka.Subscription{Topics: []string{in.routes[0].source.Topic}, Tasks: 1},
		OnAssign: func(a kafka.Assignment) {
			if !a.Lost {
				select {
				case turns <- len(a.Tasks) > 0:
				case <-ctx.Done():
				}
			}
		},
	})
	// It leaves last, so that its successor finds all that this bridge has written.
	membership, leave := context.WithCancel(context.WithoutCancel(ctx))
	defer leave()
	wg.Go(func() {
		if err := member.Run(membership); err != nil {
			b.log.Warn("cannot agree with other bridges which one subscribes; run only one", "input", in.name, "cause", err)
		}
	})
	await := func(want bool) {
		for turn := !want; turn != want && ctx.Err() == nil; {
			select {
			case turn = <-turns:
			case <-ctx.Done():
			}
		}
	}
	for ; ctx.Err() == nil; await(true) {
		var subscriber sync.WaitGroup
		turn, end := context.WithCancel(ctx)
		subscriber.Go(func() { b.reconnect(turn, in) })
		await(false)
		end()
		if subscriber.Wait(); ctx.Err() == nil {
			b.log.Info("standing by: another bridge subscribes", "input", in.name)
			b.report(in, nil)
		}
	}
}

// reconnect makes one connection after another. The client's own reconnection is not used:
// it would not read the secrets again, nor wait until what is in hand has been written.
func (b *Bridge) reconnect(ctx context.Context, in *input) {
	wait := pace.Backoff{First: 100 * time.Millisecond, Longest: 2 * time.Second}
	for ctx.Err() == nil {
		began := time.Now()
		err := (&connection{Bridge: b, input: in}).run(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(began) > wait.Longest {
			wait.Reset()
		}
		b.report(in, err)
		b.warn("no connection to the MQTT broker; trying again", in, "broker", in.MQTT.URL, "cause", err)
		wait.Sleep(ctx)
	}
}

// A connection is one stretch of an MQTT session.
type connection struct {
	*Bridge
	input *input
	fresh atomic.Bool // the broker had no session
	acks  chan mqtt.Message

	mu     sync.Mutex
	closed bool
}

func (c *connection) run(ctx context.Context) error {
	config := c.input.MQTT
	options, err := config.Options(config.ClientID)
	if err != nil {
		return err
	}
	// Another bridge may have written what is about to be delivered again.
	if err := c.input.queue.flush(ctx, c.input); err != nil {
		return err
	}
	ctx, lose := context.WithCancelCause(ctx)
	defer lose(nil)
	c.acks = make(chan mqtt.Message, packetIDs)
	// A session's messages come before it has subscribed again, so they need the default handler.
	client := mqtt.NewClient(options.SetCleanSession(false).SetAutoReconnect(false).SetKeepAlive(keepAlive).
		SetOrderMatters(true).SetAutoAckDisabled(true).
		SetDefaultPublishHandler(func(_ mqtt.Client, m mqtt.Message) { c.receive(ctx, m) }).
		SetConnectionLostHandler(func(_ mqtt.Client, err error) { lose(err) }))
	acknowledged := make(chan struct{})
	go c.acknowledge(acknowledged)
	err = c.attend(ctx, client)
	lose(err)
	c.mu.Lock()
	c.closed = true
	c.mu.Unlock()
	// What is on the queue is acknowledged if the connection still stands, and otherwise comes again.
	if c.input.queue.put(c.writing, &message{stored: func() { close(c.acks) }}) == nil {
		select {
		case <-acknowledged:
		case <-c.writing.Done():
		}
	}
	client.Disconnect(1000)
	return err
}

// attend connects and subscribes, and returns why the connection is over.
func (c *connection) attend(ctx context.Context, client mqtt.Client) error {
	connected := client.Connect()
	if err := remote.Await(ctx, connected); err != nil {
		return err
	}
	if c.fresh.Store(!connected.(*mqtt.ConnectToken).SessionPresent()); c.fresh.Load() && c.input.hadSession {
		c.input.hadSession = false
		c.log.Error("the MQTT broker has lost the session, and with it what was published while the bridge was away", "input", c.input.name,
			"fix", "have the broker keep sessions on disk, and for longer than an outage")
	}
	wanted := map[string]byte{}
	for _, r := range c.input.routes {
		wanted[r.patterns[0].filter()] = 1
	}
	for all := len(wanted); ; pace.Sleep(ctx, askAgainAfter) {
		if err := c.subscribe(ctx, client, wanted); err != nil {
			return err
		}
		if len(wanted) == 0 {
			break
		}
		err := fmt.Errorf("the broker refuses the subscription to %q; check its access rules", slices.Min(slices.Collect(maps.Keys(wanted))))
		if len(wanted) == all {
			return err
		}
		c.report(c.input, err)
		c.warn("an input is being served only in part", c.input, "cause", err)
	}
	c.log.Info("subscribed", "input", c.input.name, "broker", c.input.MQTT.URL, "newSession", c.fresh.Load())
	c.report(c.input, nil)
	<-ctx.Done()
	return context.Cause(ctx)
}

// subscribe asks for the wanted filters, and leaves those that are refused.
func (c *connection) subscribe(ctx context.Context, client mqtt.Client, wanted map[string]byte) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	subscribed := client.SubscribeMultiple(wanted, nil)
	if err := remote.Await(ctx, subscribed); err != nil {
		return err
	}
	for filter, granted := range subscribed.(*mqtt.SubscribeToken).Result() {
		if granted != refused {
			c.input.hadSession = true
			delete(wanted, filter)
		}
		if granted == 0 {
			c.log.Warn("the MQTT broker grants only QoS 0, so messages can be lost", "input", c.input.name, "filter", filter)
		}
	}
	return nil
}

// receive queues a message. After one is not taken none is, which keeps them in order.
func (c *connection) receive(ctx context.Context, received mqtt.Message) {
	m := &message{input: c.input, origin: "mqtt " + received.Topic(), levels: strings.Split(received.Topic(), "/"), data: received.Payload()}
	// A broker sends its retained messages after every subscription. Live ones never have the flag.
	m.stale = received.Retained() && (!c.input.MQTT.Retained || !c.fresh.Load() && !received.Duplicate())
	if received.Qos() > 0 {
		m.stored = func() { c.acks <- received }
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed = c.closed || c.input.queue.put(ctx, m) != nil
}

// acknowledge keeps the order in which the messages came, as MQTT demands. It has its own
// goroutine because a broker that does not read must not hold up the other inputs.
func (c *connection) acknowledge(done chan<- struct{}) {
	defer close(done)
	for {
		select {
		case m, open := <-c.acks:
			if !open {
				return
			}
			m.Ack()
		case <-c.writing.Done():
			return
		}
	}
}
