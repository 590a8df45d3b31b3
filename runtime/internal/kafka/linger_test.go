package kafka_test

import (
	"context"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
)

// Left to itself, kfake fails this about every other time.
func TestAMemberThatDiesWhileJoiningLosesItsTasks(t *testing.T) {
	t.Parallel()
	cluster, ctx := kafkatest.Start(t), kafkatest.Context(t)
	client, proxy, counts := cluster.Client(), cluster.Proxy(), make(chan int, 100)
	config := kafka.MemberConfig{
		Group: cluster.Name(), Subscription: kafka.Subscription{Topics: []string{cluster.Topic(2)}, Tasks: 2},
		SessionTimeout: 3 * time.Second, HeartbeatInterval: time.Second, OnAssign: func(kafka.Assignment) {},
	}
	run := func(client *kafka.Client, config kafka.MemberConfig) {
		ctx, stop := context.WithCancel(ctx)
		done := make(chan struct{})
		go func() {
			defer close(done)
			_ = client.NewMember(config).Run(ctx) // the survivor's tasks show a failure
		}()
		t.Cleanup(func() { stop(); <-done })
	}
	next := func() int {
		select {
		case n := <-counts:
			return n
		case <-ctx.Done():
			t.Fatal("the survivor never got all tasks")
			return 0
		}
	}
	survivor := config
	survivor.OnAssign = func(a kafka.Assignment) { counts <- len(a.Tasks) }
	run(client, survivor)
	next()
	run(proxy.Client(), config)
	for ctx.Err() == nil {
		if group, err := client.DescribeGroup(ctx, config.Group); err == nil && len(group.Members) == 2 {
			break
		}
	}
	proxy.Intercept(func(kmsg.Key) kafkatest.Fate { return kafkatest.LoseRequest })
	proxy.Cut()
	for next() != 2 {
	}
	proxy.Intercept(nil)
}
