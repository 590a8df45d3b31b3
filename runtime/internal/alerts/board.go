package alerts

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

const (
	// Retention is how long the history is kept, and a resolved alert can be judged.
	Retention = 90 * 24 * time.Hour
	// maxEntries bounds the trail of an alert that repeats for weeks.
	maxEntries = 100
)

// Entry is one line of an alert's trail.
type Entry struct {
	Time     time.Time  `json:"time"`
	Change   Change     `json:"change"`
	Severity Severity   `json:"severity"`
	Step     string     `json:"step,omitempty"`
	Answer   *Answer    `json:"answer,omitempty"`
	To       []Delivery `json:"to,omitempty"`
}

// Mute is a silence of all of a key's alerts of one kind, short of critical ones.
type Mute struct {
	Key   string    `json:"key"`
	Kind  string    `json:"kind"`
	Until time.Time `json:"until"`
	By    string    `json:"by"`
}

type muteKey struct{ key, kind string }

// Board is the present state of a site's alerts. It is not safe for concurrent
// use, but the values that it returns never change and may be shared.
type Board struct {
	alerts map[Ref]Alert
	trails map[Ref][]Entry
	open   map[Ref]struct{}
	mutes  map[muteKey]Mute
	swept  time.Time
}

// NewBoard returns an empty board.
func NewBoard() *Board {
	return &Board{alerts: map[Ref]Alert{}, trails: map[Ref][]Entry{}, open: map[Ref]struct{}{}, mutes: map[muteKey]Mute{}}
}

// Apply takes in the next event of the history.
func (b *Board) Apply(e Event) {
	b.sweep(e.Time)
	if e.Alert == nil {
		if a := e.Answer; a.For != nil {
			b.mutes[muteKey{a.Key, a.Kind}] = Mute{a.Key, a.Kind, after(e.Time, *a.For), a.By}
		}
		return
	}
	a := *e.Alert
	b.alerts[a.Ref] = a
	trail := b.trails[a.Ref]
	if len(trail) >= maxEntries {
		trail = slices.Concat(trail[:maxEntries/2], trail[maxEntries/2+1:]) // both ends matter most
	}
	b.trails[a.Ref] = append(trail, Entry{e.Time, e.Change, a.Severity, a.Step, e.Answer, e.To})
	if delete(b.open, a.Ref); a.Open() {
		b.open[a.Ref] = struct{}{}
	}
}

// sweep forgets, once a day, what the history topic has forgotten too.
func (b *Board) sweep(now time.Time) {
	if now.Sub(b.swept) < 24*time.Hour {
		return
	}
	b.swept = now
	maps.DeleteFunc(b.mutes, func(_ muteKey, m Mute) bool { return m.Until.Before(now) })
	for ref, trail := range b.trails {
		if !b.alerts[ref].Open() && now.Sub(trail[len(trail)-1].Time) > Retention {
			delete(b.alerts, ref)
			delete(b.trails, ref)
		}
	}
}

// Get returns an alert.
func (b *Board) Get(ref Ref) (Alert, bool) {
	a, ok := b.alerts[ref]
	return a, ok
}

// Trail returns what has happened to an alert, oldest first.
func (b *Board) Trail(ref Ref) []Entry { return slices.Clip(b.trails[ref]) }

// Open returns the open alerts, oldest first.
func (b *Board) Open() []Alert {
	var open []Alert
	for ref := range b.open {
		open = append(open, b.alerts[ref])
	}
	slices.SortFunc(open, byAge)
	return open
}

// Counts returns how many open alerts are in each state.
func (b *Board) Counts() map[State]int {
	counts := map[State]int{}
	for ref := range b.open {
		counts[b.alerts[ref].State]++
	}
	return counts
}

// All returns the open and the resolved alerts, oldest first.
func (b *Board) All() []Alert { return slices.SortedFunc(maps.Values(b.alerts), byAge) }

func byAge(a, b Alert) int {
	return cmp.Or(a.Raised.Compare(b.Raised), a.Time.Compare(b.Time), cmp.Compare(a.Key, b.Key), cmp.Compare(a.ID, b.ID))
}

// Mutes returns the mutes that are in force.
func (b *Board) Mutes(now time.Time) []Mute {
	mutes := slices.DeleteFunc(slices.Collect(maps.Values(b.mutes)), func(m Mute) bool { return !m.Until.After(now) })
	slices.SortFunc(mutes, func(a, b Mute) int { return cmp.Or(cmp.Compare(a.Key, b.Key), cmp.Compare(a.Kind, b.Kind)) })
	return mutes
}

// ErrUnknown marks an id that no alert has.
var ErrUnknown = errors.New("unknown alert")

// Find returns the one alert whose id starts with prefix. The key may be empty.
func (b *Board) Find(prefix, key string) (Alert, error) {
	var found []Alert
	for ref, a := range b.alerts {
		if prefix != "" && strings.HasPrefix(ref.ID, prefix) && (key == "" || ref.Key == key) {
			found = append(found, a)
		}
	}
	switch slices.SortFunc(found, byAge); len(found) {
	case 0:
		return Alert{}, fmt.Errorf("%w %.40q", ErrUnknown, prefix)
	case 1:
		return found[0], nil
	}
	return Alert{}, fmt.Errorf("%q starts the ids of %d alerts, such as %s of %q and %s of %q; give more of it, or the key",
		prefix, len(found), found[0].ID, found[0].Key, found[1].ID, found[1].Key)
}

// Vet reports why an answer would be rejected.
func (b *Board) Vet(answer Answer) error {
	if err := answer.Check(); err != nil || answer.ID == "" {
		return err
	}
	if _, ok := b.alerts[Ref{answer.Key, answer.ID}]; !ok {
		return fmt.Errorf("%w %.40q for key %.80q", ErrUnknown, answer.ID, answer.Key)
	}
	return nil
}
