// Package rejects reads the records that a pipeline could not use, sums them up by
// reason, and sends them again.
package rejects

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// An Entry is a reject as it was stored.
type Entry struct {
	site.Reject
	// Time is when it was rejected. A file does not say.
	Time time.Time `json:"time,omitzero"`
	// Resent is set once it has been sent again.
	Resent bool `json:"resent,omitempty"`
	// id is its place on the topic. The time is part of it, as a topic may be created anew.
	id string
}

const format = 1

func (e *Entry) check() error {
	switch {
	case e.Format > format:
		return fmt.Errorf("the reject has format %d, and this Fuseline reads format %d; upgrade it", e.Format, format)
	case e.Format < 1 || e.Cause == "":
		return errors.New("this is not a reject")
	}
	return nil
}

// ReadFile calls use for each reject in a file that --rejects wrote.
func ReadFile(path string, use func(*Entry) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	for line, decoder := 1, json.NewDecoder(textfile.Unmarked(file)); ; line++ {
		var e Entry
		if err = decoder.Decode(&e); errors.Is(err, io.EOF) {
			return nil
		} else if err == nil {
			err = e.check()
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", path, line, err)
		}
		if err := use(&e); err != nil {
			return err
		}
	}
}

// resentTopic has a record for each reject that was sent again, with its id as the key.
func resentTopic(s site.Site) string { return s.Group() + ".resent" }

// ReadTopic calls use for each reject of a site, oldest first.
func ReadTopic(ctx context.Context, s site.Site, use func(*Entry) error) error {
	topics, err := s.Client.DescribeTopics(ctx, s.RejectsTopic(), resentTopic(s))
	if err != nil {
		return err
	}
	if _, ok := topics[s.RejectsTopic()]; !ok {
		return fmt.Errorf("there is no topic %s; has the pipeline %q run on these brokers?", s.RejectsTopic(), s.Name)
	}
	resent := map[string]bool{}
	if _, ok := topics[resentTopic(s)]; ok {
		_, err = s.Client.ReadAll(ctx, kafka.TopicPartition{Topic: resentTopic(s)}, func(rec *kafka.Record) error {
			resent[string(rec.Key)] = true
			return nil
		})
		if err != nil {
			return err
		}
	}
	_, err = s.Client.ReadAll(ctx, kafka.TopicPartition{Topic: s.RejectsTopic()}, func(rec *kafka.Record) error {
		var e Entry
		if err := json.Unmarshal(rec.Value, &e.Reject); e.Format > format {
			return fmt.Errorf("%s:%d: %w", s.RejectsTopic(), rec.Offset, e.check())
		} else if err != nil || e.check() != nil { // a stray record must not hide the others
			e.Reject = site.Reject{Format: format, Origin: fmt.Sprintf("%s/0:%d", s.RejectsTopic(), rec.Offset), Cause: "foreign", Reason: "this is not a reject"}
		}
		e.Time, e.id = time.UnixMilli(rec.Timestamp).UTC(), fmt.Sprintf("%d@%d", rec.Offset, rec.Timestamp)
		e.Resent = resent[e.id]
		return use(&e)
	})
	return err
}
