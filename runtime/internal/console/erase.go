package console

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
)

// erasure is a record of the erasures topic, which never expires. Every console obeys
// it, also one that starts later and finds the resident's records in the other topics.
type erasure struct {
	Format int `json:"format"`
	// Digest is the SHA-256 of the key, so that the record does not spell out whom it erased.
	Digest string `json:"digest"`
	By     string `json:"by"`
}

func digestOf(key string) string {
	sum := sha256.Sum256([]byte(key))
	return hex.EncodeToString(sum[:])
}

// erasures knows up to when each key has been erased. What comes later is kept: a key may be used again.
type erasures struct {
	mu    sync.RWMutex
	until map[string]time.Time
}

// unless calls use, unless the key's data of that time has been erased. No erasure begins during the call.
func (e *erasures) unless(key string, at time.Time, use func()) {
	e.mu.RLock()
	defer e.mu.RUnlock()
	if len(e.until) == 0 || at.After(e.until[digestOf(key)]) {
		use()
	}
}

func (e *erasures) of(key string) time.Time {
	e.mu.RLock()
	defer e.mu.RUnlock()
	return e.until[digestOf(key)]
}

func (e *erasures) add(digest string, until time.Time) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.until == nil {
		e.until = map[string]time.Time{}
	}
	if until.After(e.until[digest]) {
		e.until[digest] = until
	}
}

func (c *Console) erasuresTopic() string { return c.worker.Site.Group() + ".erasures" }

func (c *Console) ensureErasures(ctx context.Context) error {
	_, err := c.worker.Site.Client.EnsureTopics(ctx, kafka.TopicSpec{
		Name: c.erasuresTopic(), Partitions: 1, Configs: map[string]string{"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"},
	})
	return err
}

// takeErasure hides a key at once, and leaves the store to [Console.prune].
func (c *Console) takeErasure(rec *kafka.Record) {
	var e erasure
	if json.Unmarshal(rec.Value, &e) != nil || e.Digest == "" {
		return
	}
	c.erasures.add(e.Digest, time.UnixMilli(rec.Timestamp))
	var key string
	c.hub.forget(func(s subject) bool {
		match := s.event == onRecord && digestOf(s.key) == e.Digest
		if match {
			key = s.key
		}
		return match
	})
	if key != "" {
		c.hub.publish(subject{event: onErased, key: key}, encode(map[string]string{"key": key}), false)
	}
	signal(c.erased)
}

// purge removes from the store what has been erased.
func (c *Console) purge(ctx context.Context) error {
	c.storeMu.Lock()
	defer c.storeMu.Unlock()
	keys, err := c.Store.Keys(ctx)
	for _, key := range keys {
		if until := c.erasures.of(key); !until.IsZero() && err == nil {
			err = c.Store.Erase(ctx, key, until)
		}
	}
	return err
}

// erase answers once this console's history is rid of the key.
func (c *Console) erase(_ http.ResponseWriter, r *http.Request, user access.User) (any, error) {
	var body struct{ Key string }
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	if body.Key == "" {
		return nil, failure(http.StatusBadRequest, `"key" is missing`)
	}
	if slices.ContainsFunc(c.hub.current(onAlert), func(e *event) bool { return e.key == body.Key }) {
		return nil, failure(http.StatusConflict, "%.80q has open alerts; close them first", body.Key)
	}
	ctx, client, before := r.Context(), c.worker.Site.Client, c.erasures.of(body.Key)
	batch := client.NewBatch()
	if err := batch.Append(kafka.TopicPartition{Topic: c.erasuresTopic()}, nil, encode(erasure{1, digestOf(body.Key), user.Name})); err != nil {
		return nil, err
	}
	if err := client.NewProducer().Send(ctx, batch); err != nil {
		return nil, err
	}
	for !c.erasures.of(body.Key).After(before) { // the broker's clock says when
		if !pace.Sleep(ctx, 10*time.Millisecond) {
			return nil, ctx.Err()
		}
	}
	c.worker.Log.Info("a key's history was erased", "by", user.Name)
	return map[string]time.Time{"until": c.erasures.of(body.Key).UTC()}, c.purge(ctx)
}
