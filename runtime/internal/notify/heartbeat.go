package notify

import (
	"context"
	"fmt"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// settling is how long a missing beat goes unlogged while the tasks start.
const settling = 3 * time.Second

// mark is where the source topics ended at a time.
type mark struct {
	at   time.Time
	ends map[kafka.TopicPartition]kafka.Bounds
}

// pulse is what the heartbeat remembers from one beat to the next.
type pulse struct {
	began   time.Time
	marks   []mark
	trouble string
}

// beat sends the heartbeat of the version in force. A beat is never retried: a late one would vouch for a moment that has passed.
func (sh *shift) beat(ctx context.Context) {
	p := pulse{began: time.Now()}
	for ctx.Err() == nil {
		current, changed := sh.settings()
		stop := func() {}
		if current.Heartbeat != nil {
			stop = background(ctx, func(ctx context.Context) { sh.beatFor(ctx, current, &p) })
		}
		select {
		case <-changed:
		case <-ctx.Done():
		}
		stop()
	}
}

func (sh *shift) beatFor(ctx context.Context, current *settings, p *pulse) {
	h := current.Heartbeat
	d := h.driver()
	defer d.close()
	for wait := time.Duration(0); pace.Sleep(ctx, wait); {
		wait = time.Duration(h.Every)
		err := sh.detecting(ctx, current, p)
		if err != nil {
			wait = min(wait, time.Second) // a worker that is starting should not cost a whole beat
		} else {
			m := newMessage(sh.Site.Name, "heartbeat", onHeartbeat)
			m.Health = &Health{Version: current.plan.Version, lasts: lease * wait}
			for _, b := range sh.backlog() {
				m.Health.Waiting, m.Health.DeadLetters = m.Health.Waiting+b.waiting, m.Health.DeadLetters+b.dead
			}
			err = h.within(ctx, func(ctx context.Context) error { return d.send(ctx, m) })
		}
		switch {
		case ctx.Err() != nil:
		case err == nil && p.trouble != "":
			sh.Log.Info("the heartbeat goes on")
			p.trouble = ""
		case err != nil && err.Error() != p.trouble && time.Since(p.began) > settling:
			sh.Log.Warn("no heartbeat", "cause", err)
			p.trouble = err.Error()
		}
	}
}

// detecting reports why a fall might now go unnoticed. It judges by the offsets that
// the tasks have committed, which covers those of every worker.
func (sh *shift) detecting(ctx context.Context, current *settings, p *pulse) error {
	lag := time.Duration(current.Heartbeat.Lag)
	if err := sh.Ready(); err != nil {
		return err
	}
	if time.Since(time.UnixMilli(sh.desk.readUpTo.Load())) > lag {
		return fmt.Errorf("alerts and answers have not been read to their end for %s", lag)
	}
	client := sh.Site.Client
	partitions, err := client.Partitions(ctx, site.SourceTopics(current.plan)...)
	if err != nil {
		return err
	}
	now := time.Now()
	ends, err := client.Bounds(ctx, partitions...)
	if err != nil {
		return err
	}
	committed, err := client.CommittedOffsets(ctx, sh.Site.Group(), partitions...)
	if err != nil {
		return err
	}
	for p.marks = append(p.marks, mark{now, ends}); len(p.marks) > 1 && now.Sub(p.marks[1].at) >= lag; {
		p.marks = p.marks[1:]
	}
	// A shift's first mark counts at once, or a worker that keeps restarting would beat without ever catching up.
	for _, tp := range partitions {
		if max(committed[tp], ends[tp].Earliest) < p.marks[0].ends[tp].HighWatermark {
			return fmt.Errorf("detection is behind on %s", tp)
		}
	}
	return nil
}
