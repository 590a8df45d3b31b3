package kafka_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// worker is a running member with the assignments that it has been given.
type worker struct {
	*kafka.Member
	f           *fixture
	assignments chan kafka.Assignment
	stop        func()
}

func (f *fixture) join(config kafka.MemberConfig) *worker {
	w := &worker{f: f, assignments: make(chan kafka.Assignment, 100)}
	config.OnAssign = func(a kafka.Assignment) { w.assignments <- a }
	w.Member = f.client.NewMember(config)
	ctx, cancel := context.WithCancel(f.ctx)
	done := make(chan error)
	go func() { done <- w.Run(ctx) }()
	w.stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			f.t.Error(err)
		}
	})
	f.t.Cleanup(w.stop)
	return w
}

func (w *worker) next() kafka.Assignment {
	w.f.t.Helper()
	select {
	case a := <-w.assignments:
		return a
	case <-w.f.ctx.Done():
		w.f.t.Fatal("timed out waiting for an assignment")
		return kafka.Assignment{}
	}
}

// gets waits for an assignment of n tasks. No assignment on the way may be a loss.
func (w *worker) gets(n int) []int32 {
	w.f.t.Helper()
	for {
		if a := w.next(); a.Lost {
			w.f.t.Fatal("the member was dropped")
		} else if len(a.Tasks) == n {
			return a.Tasks
		}
	}
}

func (f *fixture) group(tasks int32) kafka.MemberConfig {
	return kafka.MemberConfig{
		Group: f.Name(), HeartbeatInterval: 30 * time.Millisecond,
		Subscription: kafka.Subscription{Topics: []string{f.Topic(tasks), f.Topic(tasks)}, Tasks: tasks},
	}
}

func within(t *testing.T, part, whole []int32) {
	t.Helper()
	if slices.ContainsFunc(part, func(task int32) bool { return !slices.Contains(whole, task) }) {
		t.Fatalf("tasks moved needlessly: %v are not all among %v", part, whole)
	}
}

func TestTasksAreSharedAndStayPut(t *testing.T) {
	f := setUp(t)
	config := f.group(6)
	a := f.join(config)
	all := a.gets(6)
	b := f.join(config)
	a3, b3 := a.gets(3), b.gets(3)
	c := f.join(config)
	a2, b2, c2 := a.gets(2), b.gets(2), c.gets(2)
	within(t, a2, a3)
	within(t, b2, b3)
	equal(t, "all tasks", slices.Sorted(slices.Values(slices.Concat(a2, b2, c2))), all)

	check(t, a.Confirm(f.ctx, a2[0]))
	if err := a.Confirm(f.ctx, b2[0]); !errors.Is(err, kafka.ErrNotOwner) {
		t.Errorf("confirming another member's task gave %v", err)
	}
	a.stop()
	group, err := f.client.DescribeGroup(f.ctx, config.Group)
	check(t, err)
	equal(t, "members just after one has left", len(group.Members), 2)
	within(t, b2, b.gets(3))
	within(t, c2, c.gets(3))
}

func TestGroupShowsMembersAndOffsets(t *testing.T) {
	f := setUp(t)
	config := f.group(2)
	group, err := f.client.DescribeGroup(f.ctx, config.Group)
	check(t, err)
	equal(t, "members of an unknown group", len(group.Members), 0)

	first, second := kafka.TopicPartition{Topic: config.Topics[0]}, kafka.TopicPartition{Topic: config.Topics[0], Partition: 1}
	third := kafka.TopicPartition{Topic: config.Topics[1]}
	check(t, f.client.CommitOffsets(f.ctx, config.Group, map[kafka.TopicPartition]int64{first: 3}))
	w := f.join(config)
	w.gets(2)
	config.UserData = []byte("version 2")
	w.Update(config.Subscription)
	w.gets(2)
	check(t, w.CommitOffsets(f.ctx, map[kafka.TopicPartition]int64{second: 5}))
	check(t, f.open(f.Name(), config.Group).Commit(f.ctx, f.batch(third, "x"), map[kafka.TopicPartition]int64{third: 7}))

	group, err = f.client.DescribeGroup(f.ctx, config.Group)
	check(t, err)
	equal(t, "members", len(group.Members), 1)
	m := group.Members[0]
	equal(t, "member", m, kafka.GroupMember{ID: m.ID, Host: m.Host, ClientID: "fuseline", Topics: config.Topics, UserData: config.UserData, Tasks: []int32{0, 1}})
	f.eventually("all offsets are committed", func() bool {
		offsets, err := f.client.CommittedOffsets(f.ctx, config.Group, first, second, third)
		check(t, err)
		return offsets[first] == 3 && offsets[second] == 5 && offsets[third] == 7
	})
}

func TestMemberThatIsCutOffLosesItsTasksAndReturns(t *testing.T) {
	f := setUp(t)
	config, proxy := f.group(2), f.Proxy()
	steady := f.join(config)
	steady.gets(2)
	config.SessionTimeout = 2 * time.Second
	cut := on(t, proxy.Cluster).join(config)
	cut.gets(1)
	steady.gets(1)

	proxy.Intercept(func(kmsg.Key) kafkatest.Fate { return kafkatest.LoseRequest })
	steady.gets(2)
	equal(t, "assignment of the member that is cut off", cut.next(), kafka.Assignment{Generation: -1, Lost: true})
	proxy.Intercept(nil)
	cut.gets(1)
}

func TestWokenZombieIsNotConfirmed(t *testing.T) {
	f := setUp(t)
	config := f.group(1)
	frozen := config
	frozen.SessionTimeout, frozen.HeartbeatInterval = time.Second, time.Hour
	zombie := f.join(frozen)
	zombie.gets(1)
	f.join(config).gets(1)
	equal(t, "assignments that the zombie has heard of", len(zombie.assignments), 0)
	if err := zombie.Confirm(f.ctx, 0); !errors.Is(err, kafka.ErrNotOwner) {
		t.Fatalf("got %v, want ErrNotOwner", err)
	}
	equal(t, "lost", zombie.next().Lost, true)
}

func TestConfirmWaitsForARebalance(t *testing.T) {
	f := setUp(t)
	config := f.group(2)
	slow := config
	slow.HeartbeatInterval = time.Hour
	first := f.join(slow)
	first.gets(2)
	f.join(config)
	f.eventually("the rebalance has begun", func() bool {
		group, err := f.client.DescribeGroup(f.ctx, config.Group)
		check(t, err)
		return group.State == "PreparingRebalance"
	})
	if err := first.Confirm(f.ctx, 1); !errors.Is(err, kafka.ErrNotOwner) {
		t.Errorf("confirming the task that moves gave %v", err)
	}
	check(t, first.Confirm(f.ctx, 0))
}
