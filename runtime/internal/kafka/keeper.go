package kafka

import (
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"
)

// keeper sees each produce request to the embedded broker first, while kfake stands
// still. It stamps the batches, and cleans the logs when that is due and safe.
type keeper struct {
	cluster   *kfake.Cluster
	interval  time.Duration
	cleaned   time.Time
	compacted map[string]bool // the compacted topics that have been written to
}

func (k *keeper) hook() {
	// kfake holds on to each connection's last request for as long as a hook lives, so
	// the hook hands over to a new one now and then.
	const lifetime = 1000
	calls := 0
	k.cluster.ControlKey(int16(kmsg.Produce), func(req kmsg.Request) (kmsg.Response, error, bool) {
		if calls++; calls == lifetime {
			k.cluster.DropControl()
			k.hook()
		}
		if time.Since(k.cleaned) >= k.interval && k.settled() {
			k.cluster.Compact()
			k.cleaned = time.Now()
		}
		for _, t := range req.(*kmsg.ProduceRequest).Topics {
			k.receive(t)
		}
		return nil, nil, false
	})
}

func (k *keeper) receive(t kmsg.ProduceRequestTopic) {
	info := k.cluster.TopicInfo(t.Topic)
	if info == nil {
		if info = k.cluster.TopicIDInfo(t.TopicID); info == nil {
			return
		}
	}
	if policy := info.Configs["cleanup.policy"]; policy != nil && strings.Contains(*policy, "compact") {
		k.compacted[info.Topic] = true
	}
	if kind := info.Configs[timestampType]; kind != nil && *kind == "LogAppendTime" {
		for _, p := range t.Partitions {
			stamp(p.Records, time.Now())
		}
	}
}

// settled reports whether no compacted topic has an open transaction. kfake would let an
// uncommitted record replace a committed one, and an abort would then leave neither.
func (k *keeper) settled() bool {
	for topic := range k.compacted {
		for _, p := range k.cluster.PartitionInfos(topic) {
			if p.LastStableOffset < p.HighWatermark {
				return false
			}
		}
	}
	return true
}
