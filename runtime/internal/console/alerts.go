package console

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/schemas"
)

// catchUp reads the erasures and the alerts up to now, and returns the job that follows them.
// They have a reader of their own, so that neither a busy sink nor a full disk delays an alert.
func (c *Console) catchUp(ctx context.Context) (func(context.Context) error, error) {
	s := c.worker.Site
	if err := errors.Join(alerts.Ensure(ctx, s), c.ensureErasures(ctx)); err != nil {
		return nil, err
	}
	topics := []string{c.erasuresTopic(), alerts.HistoryTopic(s)}
	take := func(topic string, rec *kafka.Record) error {
		if topic == c.erasuresTopic() {
			c.takeErasure(rec)
		} else {
			c.takeEvent(rec)
		}
		return nil
	}
	from := map[kafka.TopicPartition]int64{}
	for _, topic := range topics {
		var err error
		tp := kafka.TopicPartition{Topic: topic}
		if from[tp], err = alerts.ReadSince(ctx, s.Client, tp, 0, func(rec *kafka.Record) error { return take(topic, rec) }); err != nil {
			return nil, err
		}
	}
	return func(ctx context.Context) error {
		return c.worker.FollowTopics(ctx, func(*graph.Plan) []string { return topics }, from,
			func(res *kafka.Result, rec *kafka.Record) error { return take(res.Topic, rec) })
	}, nil
}

// takeEvent shows an alert's new state. An open alert is shown even if its key has been erased.
func (c *Console) takeEvent(rec *kafka.Record) {
	e, err := alerts.ParseEvent(rec.Value)
	if errors.Is(err, alerts.ErrNewerFormat) {
		c.alertsFailed.Store(true)
	}
	if err != nil || e.Alert == nil {
		return
	}
	c.boardMu.Lock()
	was, _ := c.board.Get(e.Alert.Ref)
	c.board.Apply(e)
	c.boardMu.Unlock()
	show := func() { c.hub.publish(subject{onAlert, e.Alert.Key, e.Alert.ID}, encode(e.Alert), e.Alert.Open()) }
	if e.Alert.Open() || was.Open() {
		show()
	} else {
		c.erasures.unless(e.Alert.Key, e.Alert.Raised, show)
	}
}

// answer sends what somebody says of an alert, under their own name.
func (c *Console) answer(_ http.ResponseWriter, r *http.Request, user access.User) (any, error) {
	var body struct {
		Key, ID, Note string
		Action        alerts.Action
		For           *schemas.Duration
	}
	if err := decode(r, &body); err != nil {
		return nil, err
	}
	answer := alerts.Answer{Format: alerts.Format, Key: body.Key, ID: body.ID, Action: body.Action, For: body.For, Note: body.Note, By: user.Name}
	c.boardMu.Lock()
	err := c.board.Vet(answer)
	c.boardMu.Unlock()
	if errors.Is(err, alerts.ErrUnknown) {
		return nil, failure(http.StatusNotFound, "%v", err)
	} else if err != nil {
		return nil, failure(http.StatusBadRequest, "%v", err)
	}
	ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second) // a nurse must soon learn that it failed
	defer cancel()
	token, err := alerts.Send(ctx, c.worker.Site, answer)
	return map[string]string{"token": token}, err
}
