package alerts

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	_ "github.com/fuseline/fuseline/operators/core"
	"github.com/fuseline/fuseline/runtime/pipetest"
	"github.com/fuseline/fuseline/schemas"
)

const ladder = `
escalation: [{kinds: ["fall"], steps: [{name: "ask", prompt: "Are you OK?"}, {name: "nurse", after: "30s"}, {name: "contact", after: "5m"}]%s}]
receivers: [string]: webhook: url: "http://127.0.0.1:1"
receivers: speaker: {routes: [{steps: ["ask"]}], updates: false}
receivers: nurse: routes: [{steps: ["nurse"]}, {severity: "critical"}]
receivers: family: routes: [{steps: ["contact"]}]
`

var start = time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC)

func rulesOf(t *testing.T, section string) *Rules {
	t.Helper()
	rules, err := RulesOf(pipetest.Plan(t, `
		name: "ward"
		timezone: "Europe/Paris"
		sources: a: schema: x: number
		nodes: hit: {op: "alert", from: "a", when: "x > 1", kind: "fall", severity: "alert"}
		sinks: alerts: from: "hit"
		alerts: {`+section+"}"))
	if err != nil {
		t.Fatal(err)
	}
	return rules
}

// story drives a cycle on a clock of seconds.
type story struct {
	*Cycle
	t   *testing.T
	now time.Time
}

func newStory(t *testing.T, options string) *story {
	return &story{&Cycle{Board: NewBoard(), Rules: rulesOf(t, fmt.Sprintf(ladder, options))}, t, start}
}

func (s *story) at(second float64) *story {
	s.now = start.Add(time.Duration(second * float64(time.Second)))
	for due, ok := s.Due(); ok && !due.After(s.now); due, ok = s.Due() {
		s.Advance(due)
	}
	return s
}

func report(key, id string, severity Severity, state State) Report {
	return Report{Ref: Ref{key, id}, Sink: "alerts", Kind: "fall", Severity: severity, State: state, Message: "Fall", Time: start}
}

func (s *story) raise(id string, severity Severity) {
	s.Report(report("ana", id, severity, Firing), s.now)
}
func (s *story) end(id string) { s.Report(report("ana", id, Urgent, Resolved), s.now) }

func (s *story) answer(a Answer) {
	s.t.Helper()
	a.Key, a.By = "ana", "Bo"
	if err := s.Answer(a, s.now); err != nil {
		s.t.Fatal(err)
	}
}

func seconds(n int) *schemas.Duration { return new(schemas.Duration(time.Duration(n) * time.Second)) }

// want compares the events since the last call, as "SECOND ID CHANGE STATE", then the receivers, with ! for a page.
func (s *story) want(lines ...string) {
	s.t.Helper()
	var got []string
	for _, e := range s.Take() {
		line := fmt.Sprint(e.Time.Sub(start).Seconds(), " mute")
		if a := e.Alert; a != nil {
			line = fmt.Sprint(e.Time.Sub(start).Seconds(), " ", a.ID, " ", e.Change, " ", a.State)
		}
		for _, to := range e.To {
			line += " " + to.Receiver + map[bool]string{true: "!"}[to.Page]
		}
		got = append(got, line)
	}
	if diff := cmp.Diff(lines, got); diff != "" {
		s.t.Errorf("events (-want +got):\n%s", diff)
	}
}

func TestEscalatesInStepsWhileNobodyAnswers(t *testing.T) {
	s := newStory(t, `, repeat: "10m"`)
	s.raise("a", Urgent)
	if a := s.Open()[0]; a.Step != "ask" || a.Prompt != "Are you OK?" {
		t.Errorf("the first step is %q, %q", a.Step, a.Prompt)
	}
	s.at(29.999).want("0 a raised firing speaker!")
	s.at(30).want("30 a escalated firing nurse!")
	s.at(329).want()
	s.at(930).want("330 a escalated firing family! nurse", "930 a reminded firing family! nurse")
	s.end("a")
	s.at(9999).want("930 a resolved resolved family nurse")
}

func TestNoAnswerSwallowsASecondFall(t *testing.T) {
	for _, answer := range []Answer{{Action: Acknowledge}, {Action: Confirm}, {Action: Dismiss}, {Action: Resolve}, {Action: Silence, For: seconds(3600)}} {
		s := newStory(t, "")
		s.raise("a", Urgent)
		answer.ID = "a"
		s.at(10).answer(answer)
		s.Take()
		s.at(100).raise("b", Urgent)
		s.at(101).answer(answer) // as from a slow pager
		s.at(130).want("100 b raised firing speaker!", fmt.Sprint("101 a ", s.Trail(Ref{"ana", "a"})[1].Change, " ", s.All()[0].State), "130 b escalated firing nurse!")
	}
}

func TestGettingWorsePagesWhateverWasAnswered(t *testing.T) {
	for _, answer := range []Answer{{Action: Acknowledge}, {Action: Dismiss}, {Action: Resolve}, {Action: Silence, For: seconds(3600)}} {
		s := newStory(t, "")
		s.raise("a", Urgent)
		answer.ID = "a"
		s.at(5).answer(answer)
		s.Take()
		s.at(10).raise("a", Urgent) // no news
		s.raise("a", Critical)
		s.at(40).want("10 a worsened firing nurse! speaker!", "40 a escalated firing nurse!")
	}
}

func TestGettingWorseDoesNotPutAStepOff(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.at(20).raise("a", Critical)
	s.at(30).want("0 a raised firing speaker!", "20 a worsened firing nurse! speaker!", "30 a escalated firing nurse!")
}

func TestVerdictsOutliveTheAlertAndCanBeChanged(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.at(1).end("a")
	for _, action := range []Action{Dismiss, Confirm} {
		s.at(86400).answer(Answer{ID: "a", Action: action})
		if a := s.All()[0]; a.State != Resolved || *a.Verdict != (action == Confirm) || a.By != "Bo" {
			t.Errorf("after %s: %+v", action, a)
		}
	}
}

func TestASilenceEndsInAPage(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.at(40).Take()
	s.answer(Answer{ID: "a", Action: Silence, For: seconds(600)})
	s.at(639).want("40 a silenced silenced nurse")
	s.at(940).want("640 a reminded firing nurse!", "940 a escalated firing family! nurse")

	s.answer(Answer{ID: "a", Action: Silence, For: seconds(600)})
	s.at(950).Take()
	s.answer(Answer{ID: "a", Action: Silence, For: seconds(0)})
	s.at(950).want("950 a silenced silenced family nurse", "950 a reminded firing family! nurse")
}

func TestAMuteHoldsBackOneResidentsKindButNothingCritical(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.at(1).answer(Answer{Kind: "fall", Action: Silence, For: seconds(20)})
	s.at(2).raise("b", Urgent)
	s.Report(report("cy", "c", Urgent, Firing), s.now)
	s.at(3).raise("d", Critical)
	s.at(21).want("0 a raised firing speaker!", "1 mute", "1 a silenced silenced", "2 b raised silenced", "2 c raised firing speaker!",
		"3 d raised firing nurse! speaker!", "21 a reminded firing speaker!", "21 b reminded firing speaker!")
}

func TestALatchedAlertWaitsForAPerson(t *testing.T) {
	s := newStory(t, ", latch: true")
	s.raise("a", Urgent)
	s.at(5).end("a")
	s.at(40).answer(Answer{ID: "a", Action: Acknowledge})
	s.at(999).want("0 a raised firing speaker!", "5 a cleared firing", "30 a escalated firing nurse!", "40 a acknowledged resolved nurse")
}

func TestAForgottenAcknowledgementPagesAgain(t *testing.T) {
	s := newStory(t, `, remind: "10m"`)
	s.raise("a", Urgent)
	s.at(40).answer(Answer{ID: "a", Action: Acknowledge})
	s.at(639).Take()
	s.at(640).want("640 a reminded firing nurse!")
}

func TestAfterAnOutageEachStepStillHasItsTime(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.Take()
	s.Advance(start.Add(time.Hour))
	s.at(3899).want("3600 a escalated firing nurse!")
}

func TestASwapKeepsTheStepAndAppliesTheNewWait(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.at(40).Take()
	s.Rules = rulesOf(t, strings.Replace(fmt.Sprintf(ladder, ""), "5m", "1m", 1))
	s.at(999).want("90 a escalated firing family! nurse")
}

func TestAnAnswerForAnotherResidentChangesNothing(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.Take()
	for _, ref := range []Ref{{"cy", "a"}, {"ana", "b"}} {
		if err := s.Answer(Answer{Key: ref.Key, ID: ref.ID, Action: Resolve, By: "Bo"}, start); !errors.Is(err, ErrUnknown) {
			t.Errorf("%v: got %v", ref, err)
		}
	}
	s.at(30).want("30 a escalated firing nurse!")
}

func TestAnAnswerSentTwiceCountsOnce(t *testing.T) {
	s := newStory(t, "")
	s.raise("a", Urgent)
	s.answer(Answer{ID: "a", Action: Acknowledge, Token: "t"})
	s.raise("a", Critical)
	s.Take()
	s.answer(Answer{ID: "a", Action: Acknowledge, Token: "t"})
	s.want()
}

func TestHoursFollowTheWallClock(t *testing.T) {
	paris, _ := time.LoadLocation("Europe/Paris")
	night, saturday := Route{Hours: "22:00-06:00"}, Route{Hours: "22:00-06:00", Days: []string{"sat"}}
	for _, c := range []struct {
		route Route
		utc   string
		want  bool
	}{
		{night, "2026-03-28 20:59", false}, {night, "2026-03-28 21:00", true}, // the night of seven hours
		{night, "2026-03-29 03:59", true}, {night, "2026-03-29 04:00", false},
		{night, "2026-10-24 19:59", false}, {night, "2026-10-24 20:00", true}, // and that of nine
		{night, "2026-10-25 04:59", true}, {night, "2026-10-25 05:00", false},
		{saturday, "2026-10-24 01:00", false}, {saturday, "2026-10-24 21:00", true}, {saturday, "2026-10-25 01:00", true}, {saturday, "2026-10-25 22:00", false},
		{Route{Hours: "08:00-24:00"}, "2026-01-05 22:59", true}, {Route{Hours: "08:00-24:00"}, "2026-01-05 23:00", false},
	} {
		at, _ := time.Parse("2006-01-02 15:04", c.utc)
		if got := c.route.onDuty(at.In(paris)); got != c.want {
			t.Errorf("%+v at %s UTC: got %t", c.route, c.utc, got)
		}
	}
}

func TestWhoWasPagedHearsTheEndAfterTheirHours(t *testing.T) {
	s := newStory(t, "")
	s.Rules = rulesOf(t, `
		receivers: [string]: webhook: url: "http://127.0.0.1:1"
		receivers: early: routes: [{hours: "06:00-13:01"}]
		receivers: late: routes: [{hours: "13:01-06:00", kinds: ["fall"], severity: "alert"}]`)
	s.at(59).raise("a", Urgent)
	s.at(60).raise("b", Urgent)
	s.raise("c", Warning)
	s.end("a")
	s.want("59 a raised firing early!", "60 b raised firing late!", "60 c raised firing", "60 a resolved resolved early")
}

// A restart rebuilds the board from the stored events. Neither that nor the other residents may change what a resident gets.
func TestRestartsAndNeighboursChangeNothing(t *testing.T) {
	rules := rulesOf(t, fmt.Sprintf(ladder, `, latch: true, remind: "2m", repeat: "3m"`))
	rapid.Check(t, func(r *rapid.T) {
		crowded, alone := &story{Cycle: &Cycle{Board: NewBoard(), Rules: rules}}, &story{Cycle: &Cycle{Board: NewBoard(), Rules: rules}}
		var stored, got, want []string
		second := 0
		for range rapid.IntRange(1, 40).Draw(r, "inputs") {
			second += rapid.IntRange(0, 90).Draw(r, "pause")
			key, id := rapid.SampledFrom([]string{"ana", "cy"}).Draw(r, "key"), rapid.SampledFrom([]string{"a", "b", ""}).Draw(r, "id")
			what := rapid.SampledFrom(append([]string{"alert", "critical", "end"}, actions...)).Draw(r, "what")
			answer := Answer{Key: key, ID: id, Kind: "fall", Action: Action(what), By: "Bo"}
			if answer.Action == Silence {
				answer.For = seconds(rapid.IntRange(0, 200).Draw(r, "for"))
			}
			for _, s := range []*story{crowded, alone} {
				switch s.at(float64(second)); {
				case s == alone && key != "ana":
				case slices.Contains(actions, what):
					_ = s.Answer(answer, s.now) // some are for unknown alerts
				case what == "end":
					s.Report(report(key, id, Urgent, Resolved), s.now)
				default:
					s.Report(report(key, id, Severity(what), Firing), s.now)
				}
				s.at(float64(second))
			}
			for _, e := range crowded.Take() {
				if stored = append(stored, encode(e)); e.Key() == "ana" {
					got = append(got, encode(e))
				}
			}
			for _, e := range alone.Take() {
				want = append(want, encode(e))
			}
			if rapid.Bool().Draw(r, "restart") {
				crowded.Board = NewBoard()
				for _, line := range stored {
					e, _ := ParseEvent([]byte(line))
					crowded.Apply(e)
				}
			}
		}
		if diff := cmp.Diff(want, got); diff != "" {
			r.Fatal(diff)
		}
	})
}

func encode(v any) string {
	text, _ := json.Marshal(v)
	return string(text)
}
