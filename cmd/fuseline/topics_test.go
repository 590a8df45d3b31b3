package main

import (
	"bufio"
	"context"
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/twmb/franz-go/pkg/kgo"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// Scripts reach topics through a client that is not the product's.
func init() {
	scriptCommands["startbroker"], scriptCommands["produce"], scriptCommands["consume"] = startBroker, produce, consume
}

// startBroker runs the embedded broker until the script ends, and sets $BROKERS.
func startBroker(ts *testscript.TestScript, _ bool, _ []string) {
	cmd := exec.Command("fuseline", "broker", "--listen", "127.0.0.1:0")
	out, err := cmd.StdoutPipe()
	ts.Check(err)
	ts.Check(cmd.Start())
	ts.Defer(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	address, err := bufio.NewReader(out).ReadString('\n')
	ts.Check(err)
	ts.Setenv("BROKERS", strings.TrimSpace(address))
}

func withPeer(ts *testscript.TestScript, use func(context.Context, *kgo.Client), options ...kgo.Opt) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
	defer cancel()
	client, err := kgo.NewClient(append(options, kgo.SeedBrokers(ts.Getenv("BROKERS")))...)
	ts.Check(err)
	defer client.Close()
	use(ctx, client)
}

// produce sends each line of a file to a topic, which it creates if need be: produce TOPIC FILE [KEY]
func produce(ts *testscript.TestScript, _ bool, args []string) {
	var records []*kgo.Record
	for line := range strings.Lines(ts.ReadFile(args[1])) {
		r := &kgo.Record{Topic: args[0], Value: []byte(strings.TrimSuffix(line, "\n"))}
		if len(args) > 2 {
			r.Key = []byte(args[2])
		}
		records = append(records, r)
	}
	withPeer(ts, func(ctx context.Context, client *kgo.Client) {
		create := kmsg.NewPtrCreateTopicsRequest()
		create.Topics = []kmsg.CreateTopicsRequestTopic{{Topic: args[0], NumPartitions: 1, ReplicationFactor: 1,
			Configs: []kmsg.CreateTopicsRequestTopicConfig{{Name: "message.timestamp.type", Value: new("LogAppendTime")}}}}
		_, err := create.RequestWith(ctx, client) // the reply says if it exists already
		ts.Check(err)
		ts.Check(client.ProduceSync(ctx, records...).FirstErr())
	})
}

// consume waits for at least N committed records and prints each as "PARTITION KEY VALUE": consume TOPIC N
func consume(ts *testscript.TestScript, _ bool, args []string) {
	want, err := strconv.Atoi(args[1])
	ts.Check(err)
	withPeer(ts, func(ctx context.Context, client *kgo.Client) {
		for got := 0; got < want; {
			for _, r := range client.PollFetches(ctx).Records() {
				fmt.Fprintf(ts.Stdout(), "%d %s %s\n", r.Partition, r.Key, r.Value)
				got++
			}
			if ctx.Err() != nil {
				ts.Fatalf("topic %s has %d records, want %d", args[0], got, want)
			}
		}
	}, kgo.ConsumeTopics(args[0]), kgo.FetchIsolationLevel(kgo.ReadCommitted()), kgo.MetadataMinAge(50*time.Millisecond))
}
