package kafka

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	kafkago "github.com/segmentio/kafka-go"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Subscription is what a member tells its group.
type Subscription struct {
	// Topics, at least one, are those that the tasks read: task n reads partition n of each.
	Topics []string
	// Tasks is the number of tasks. Where members disagree, the group's leader decides.
	Tasks int32
	// UserData is shown by [Client.DescribeGroup].
	UserData []byte
}

// MemberConfig configures a [Member].
type MemberConfig struct {
	Group string
	Subscription
	// SessionTimeout is how long the group waits for a silent member before it moves its
	// tasks. Default 8s; brokers refuse less than 6s unless they are set up for it.
	SessionTimeout time.Duration
	// HeartbeatInterval is also how long it takes to notice a rebalance. Default 500ms.
	HeartbeatInterval time.Duration
	// OnAssign gets each new assignment, in order, on a goroutine of its own, so that it
	// may take its time. Nothing is revoked beforehand: tasks that stay keep running. A
	// task that moves can briefly run in two places, which its transactional id must settle.
	OnAssign func(Assignment)
}

// Assignment is the whole set of a member's tasks.
type Assignment struct {
	// Tasks are in rising order.
	Tasks      []int32
	Generation int32
	// Lost means that the member was dropped from the group, or was out of touch for so
	// long that it may have been. It has no tasks until it has joined again.
	Lost bool
}

const (
	// rebalanceTimeout is how long the group waits for a live member to join again.
	rebalanceTimeout = 15 * time.Second
	leaveTimeout     = 2 * time.Second
)

// Member is a member of a consumer group that shares out numbered tasks.
type Member struct {
	client  *Client
	config  MemberConfig
	key     coordinator
	nudge   chan struct{} // ends the wait for the next heartbeat
	updates chan Assignment

	mu           sync.Mutex
	id           string
	subscription Subscription
	rejoin       bool
	held         Assignment
	changed      chan struct{} // closed and replaced when held is
}

// NewMember returns a member that joins its group when it is run.
func (c *Client) NewMember(config MemberConfig) *Member {
	config.SessionTimeout = cmp.Or(config.SessionTimeout, 8*time.Second)
	config.HeartbeatInterval = cmp.Or(config.HeartbeatInterval, 500*time.Millisecond)
	return &Member{
		client: c, config: config, key: coordinator{id: config.Group},
		nudge: make(chan struct{}, 1), updates: make(chan Assignment, 64), changed: make(chan struct{}),
		subscription: config.Subscription, rejoin: true, held: Assignment{Generation: -1, Lost: true},
	}
}

// Run keeps the member in its group, through any outage, until the context ends. It then
// leaves, so that the others take over at once, and returns nil: stop the tasks first. An
// error is one that waiting will not mend, such as a missing permission. Call it once.
func (m *Member) Run(ctx context.Context) error {
	if len(m.config.Topics) == 0 {
		return fmt.Errorf("%v: a member needs at least one topic", m.key)
	}
	var wg sync.WaitGroup
	wg.Go(func() {
		for a := range m.updates {
			if ctx.Err() == nil {
				m.config.OnAssign(a)
			}
		}
	})
	err := m.attend(ctx)
	m.lose()
	close(m.updates)
	wg.Wait()
	m.leave(ctx)
	return err
}

func (m *Member) attend(ctx context.Context) error {
	var retry backoff
	contact := time.Now()
	for {
		err := m.client.tryCoordinator(ctx, m.key, func(broker string) error { return m.step(ctx, broker) })
		pause := m.config.HeartbeatInterval
		switch {
		case ctx.Err() != nil:
			return nil
		case err == nil:
			contact, retry = time.Now(), backoff{}
		case outdated(err):
			m.fallBehind(err)
			contact, pause = time.Now(), time.Millisecond
		default:
			d, again := retry.next(m.client, err, 0)
			if !again {
				return err
			}
			if pause = min(pause, d); time.Since(contact) > m.config.SessionTimeout {
				m.lose()
			}
		}
		select {
		case <-time.After(pause):
		case <-m.nudge:
		case <-ctx.Done():
			return nil
		}
	}
}

// outdated reports whether an error tells the member to join again.
func outdated(err error) bool {
	code, _ := errors.AsType[kafkago.Error](err)
	return code == kafkago.RebalanceInProgress || code == kafkago.IllegalGeneration ||
		code == kafkago.UnknownMemberId || code == kafkago.MemberIDRequired
}

func (m *Member) fallBehind(err error) {
	unknown := errors.Is(err, kafkago.UnknownMemberId)
	if unknown || errors.Is(err, kafkago.IllegalGeneration) {
		m.lose()
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.rejoin = true
	if unknown {
		m.id = ""
	}
}

// step joins the group if that is due, and otherwise sends a heartbeat.
func (m *Member) step(ctx context.Context, broker string) error {
	m.mu.Lock()
	id, held, subscription, rejoin := m.id, m.held, m.subscription, m.rejoin
	m.rejoin = false
	m.mu.Unlock()
	if !rejoin {
		return m.heartbeat(ctx, broker, id, held.Generation)
	}
	a, err := m.join(ctx, broker, id, subscription, held)
	if err != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.rejoin = true
		return err
	}
	m.hold(a)
	return nil
}

func (m *Member) heartbeat(ctx context.Context, broker, id string, generation int32) error {
	req := &kmsg.HeartbeatRequest{Group: m.key.id, MemberID: id, Generation: generation}
	// A dead connection must leave time to try another before the session ends.
	resp, err := call[*kmsg.HeartbeatResponse](ctx, m.client, broker, req, m.config.SessionTimeout/2)
	if err != nil {
		return err
	}
	return codeError(broker, m.key, resp.ErrorCode, nil)
}

func (m *Member) join(ctx context.Context, broker, id string, s Subscription, held Assignment) (Assignment, error) {
	timeout := rebalanceTimeout + m.client.config.RequestTimeout
	joined, err := call[*kmsg.JoinGroupResponse](ctx, m.client, broker, &kmsg.JoinGroupRequest{
		Group: m.key.id, MemberID: id, ProtocolType: protocolType,
		SessionTimeoutMillis:   int32(m.config.SessionTimeout.Milliseconds()),
		RebalanceTimeoutMillis: int32(rebalanceTimeout.Milliseconds()),
		Protocols:              []kmsg.JoinGroupRequestProtocol{{Name: assignorName, Metadata: encodeSubscription(s, held)}},
	}, timeout)
	if err != nil {
		return Assignment{}, err
	}
	if joined.ErrorCode == 0 || joined.ErrorCode == int16(kafkago.MemberIDRequired) {
		m.mu.Lock()
		m.id = joined.MemberID
		m.mu.Unlock()
	}
	if err := codeError(broker, m.key, joined.ErrorCode, nil); err != nil {
		return Assignment{}, err
	}
	req := &kmsg.SyncGroupRequest{Group: m.key.id, MemberID: joined.MemberID, Generation: joined.Generation}
	if joined.LeaderID == joined.MemberID {
		req.GroupAssignment = planGroup(s.Tasks, joined.Members)
	}
	synced, err := call[*kmsg.SyncGroupResponse](ctx, m.client, broker, req, timeout)
	if err != nil {
		return Assignment{}, err
	}
	if err := codeError(broker, m.key, synced.ErrorCode, nil); err != nil {
		return Assignment{}, err
	}
	tasks, err := decodeTasks(synced.MemberAssignment)
	if err != nil {
		return Assignment{}, fmt.Errorf("%v: the leader's assignment is malformed: %w", m.key, err)
	}
	return Assignment{Tasks: tasks, Generation: joined.Generation}, nil
}

// hold makes an assignment the current one, and queues it for OnAssign.
func (m *Member) hold(a Assignment) {
	m.mu.Lock()
	repeated := a.Lost && m.held.Lost
	m.held, m.rejoin = a, m.rejoin || a.Lost
	close(m.changed)
	m.changed = make(chan struct{})
	m.mu.Unlock()
	if !repeated {
		a.Tasks = slices.Clone(a.Tasks)
		m.updates <- a
	}
}

func (m *Member) lose() { m.hold(Assignment{Generation: -1, Lost: true}) }

func (m *Member) leave(ctx context.Context) {
	id, _, _ := m.current()
	if id == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), leaveTimeout)
	defer cancel()
	req := &kmsg.LeaveGroupRequest{Group: m.key.id, Members: []kmsg.LeaveGroupRequestMember{{MemberID: id}}}
	err := askCoordinator(ctx, m.client, m.key, req, func(broker string, resp *kmsg.LeaveGroupResponse) error {
		return codeError(broker, m.key, resp.ErrorCode, nil)
	})
	if err != nil && !outdated(err) {
		m.client.config.Logger.Warn("could not leave the group; its tasks move when the session times out", "error", err)
	}
}

func (m *Member) current() (id string, held Assignment, changed <-chan struct{}) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.id, m.held, m.changed
}

// Update changes the member's subscription. That takes a rebalance, which moves no task
// unless their number changes.
func (m *Member) Update(s Subscription) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.subscription, m.rejoin = s, true
	signal(m.nudge)
}

// Confirm asks the broker whether the member's assignment is still the group's current
// one, and returns [ErrNotOwner] unless that holds the task. It waits for a rebalance to
// end. Call it before opening the task's transactional id, so that a member that was
// frozen does not fence its successor, and again afterwards, in case it froze in between.
func (m *Member) Confirm(ctx context.Context, task int32) error {
	for {
		id, held, changed := m.current()
		if !slices.Contains(held.Tasks, task) {
			return ErrNotOwner
		}
		err := m.client.retry(ctx, func() error {
			return m.client.tryCoordinator(ctx, m.key, func(broker string) error { return m.heartbeat(ctx, broker, id, held.Generation) })
		})
		if !outdated(err) {
			return err
		}
		signal(m.nudge)
		select {
		case <-changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// CommitOffsets stores the next offsets to read in the group, outside any transaction.
// During a rebalance it may return [ErrNotOwner]; commit again later.
func (m *Member) CommitOffsets(ctx context.Context, offsets map[TopicPartition]int64) error {
	id, held, _ := m.current()
	if held.Lost {
		return ErrNotOwner
	}
	err := m.client.commitOffsets(ctx, &kmsg.OffsetCommitRequest{Group: m.key.id, MemberID: id, Generation: held.Generation}, offsets)
	if outdated(err) {
		return fmt.Errorf("%w: %w", ErrNotOwner, err)
	}
	return err
}
