package alerts

import (
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

func TestFormatOneStillReadsAndWrites(t *testing.T) {
	text, err := os.ReadFile("testdata/history-1.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	board := NewBoard()
	for line := range strings.Lines(string(text)) {
		e, err := ParseEvent([]byte(line))
		if err != nil || encode(e) != strings.TrimSpace(line) {
			t.Fatalf("%v:\n got %s\nwant %s", err, encode(e), line)
		}
		board.Apply(e)
	}
	if a := board.Open()[0]; a.State != Silenced || a.Field("room") != "hall" || len(board.Trail(a.Ref)) != 2 {
		t.Errorf("got %+v", a)
	}
	if during, after := board.Mutes(start.Add(2*time.Hour)), board.Mutes(start.Add(3*time.Hour)); len(during) != 1 || len(after) != 0 {
		t.Errorf("mutes: %v, then %v", during, after)
	}
	if _, err := ParseEvent([]byte(`{"format":2,"alert":"other"}`)); !errors.Is(err, ErrNewerFormat) {
		t.Errorf("a later format: %v", err)
	}
}

func TestBadAnswersSayWhy(t *testing.T) {
	for value, want := range map[string]string{
		``:                                      "not a JSON object",
		`null`:                                  "not a JSON object",
		`[1]`:                                   "not a JSON object",
		`{"id":`:                                "not a JSON object",
		`{"id":7,"action":"resolve","by":"Bo"}`: `field "id" cannot be a JSON number`,
		`{"id":"a","action":"acknowlege","by":"Bo"}`:                                  `did you mean "acknowledge"`,
		`{"id":"a","action":"resolve","by":" "}`:                                      `no "by"`,
		`{"action":"resolve","kind":"fall","by":"Bo"}`:                                `no "id"`,
		`{"id":"a","action":"silence","by":"Bo"}`:                                     `needs "for"`,
		`{"id":"a","action":"silence","for":"31d","by":"Bo"}`:                         "up to 30 days",
		`{"id":"a","action":"silence","for":"-1s","by":"Bo"}`:                         "up to 30 days",
		`{"id":"a","action":"silence","for":600,"by":"Bo"}`:                           `field "for" cannot be a JSON number`,
		`{"id":"a","action":"silence","for":"soon","by":"Bo"}`:                        "not a duration",
		`{"action":"silence","for":"1h","by":"Bo"}`:                                   `or a "kind"`,
		`{"id":"a","action":"resolve","for":"1h","by":"Bo"}`:                          "only a silence",
		`{"format":2,"id":"a","action":"resolve","by":"Bo"}`:                          "newer Fuseline",
		`{"id":"a","action":"resolve","by":"` + strings.Repeat("x", maxText+1) + `"}`: "longer than",
	} {
		if _, err := parseAnswer([]byte("ana"), []byte(value)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.80s: got %v, want %q", value, err, want)
		}
	}
}

func TestTheInboxLosesNothing(t *testing.T) {
	s := site.Site{Name: "ward"}
	in, c := NewInbox(s), &Cycle{Board: NewBoard(), Rules: rulesOf(t, "")}
	add := func(topic string, at time.Time, value string) {
		tp := kafka.TopicPartition{Topic: topic}
		in.Add(tp, &kafka.Record{Offset: in.Next[tp], Timestamp: at.UnixMilli(), Key: []byte("ana"), Value: []byte(value)})
	}
	const head = `{"sink":"alerts","key":"ana","time":"2026-03-02T12:00:00Z"`
	add(AnswersTopic(s), start.Add(-time.Second), `{"id":"a","action":"acknowledge","by":"a broker whose clock is behind"}`)
	add(AnswersTopic(s), start, `{"id":"nothing","action":"acknowledge","by":"Bo"}`)
	add("ward.alerts", start, head+`,"id":"a","kind":"fall","severity":"alert","message":"m","state":"firing"}`)
	add("ward.alerts", start, head+`,"room":"another edge of the sink"}`)
	add("ward.alerts", start, `garbage`)
	add("ward.alerts", start.AddDate(100, 0, 0), head+`,"id":"b","kind":"fall","severity":"urgent","message":"m","state":"firing","cells":"`+strings.Repeat("0", 1<<20)+`"}`)

	rejects := in.Drain(c, nil)
	if len(rejects) != 2 || rejects[0].Origin.String() != "ward.alerts/0:2" || rejects[1].Origin.String() != "ward.answers/0:1" {
		t.Errorf("rejects: %+v", rejects)
	}
	a, _ := c.Get(Ref{"ana", "a"})
	b, _ := c.Get(Ref{"ana", "b"})
	if a.State != Acknowledged || b.Severity != Critical || b.Raised.After(time.Now()) || len(encode(b)) > maxReport {
		t.Errorf("got %+v\nand %.500s", a, encode(b))
	}
}
