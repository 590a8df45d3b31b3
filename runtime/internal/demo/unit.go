// Package demo plays a simulated care unit in real time, as pipelines/sites/demo.cue lays it out.
package demo

import (
	"context"
	"fmt"
	"iter"
	"strings"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/simulate"
	"github.com/fuseline/fuseline/runtime/internal/simulate/routine"
)

const (
	// history is played first, so that the daily figures have a baseline.
	history = 12 * 24 * time.Hour
	// beat is how often readings are sent.
	beat = 50 * time.Millisecond
)

// Unit is the simulation. Its methods may be called at the same time.
type Unit struct {
	mu        sync.Mutex
	residents *routine.Unit
	walk      *simulate.Walk
	mat       *stage
	streams   []*stream
	falls     int
}

// Sender takes readings to their topics.
type Sender interface {
	Add(simulate.Reading) error
	Flush(context.Context) error
}

// New returns a unit whose residents keep the hours of a zone.
func New(seed uint64, zone *time.Location) (*Unit, error) {
	u := &Unit{}
	var err error
	start := time.Now().Add(-history).Truncate(time.Second).In(zone)
	if u.residents, err = routine.New(routine.Options{Seed: seed, Residents: routine.Residents, Start: start, Rest: 2 * time.Minute}); err != nil {
		return nil, err
	}
	if u.walk, err = simulate.NewWalk(seed, 0, map[string]string{"faults": "none", "duration": "365d", "odometry": "10"}); err != nil {
		return nil, err
	}
	u.mat = newStage("mat", seed, "bedroom-1", "scene", "walk", "chair", "two-people", "pet")
	tiles := newStage("tiles", seed, "lounge", "scene", "walk", "chair", "stand")
	tiles.options["rows"], tiles.options["cols"] = "4", "4"
	wrist := newStage("activity", seed, routine.Name(3), "activity", "walk", "carry", "sit", "drink", "stand")
	for _, readings := range []iter.Seq[simulate.Reading]{u.mat.readings, tiles.readings, wrist.readings, u.walker} {
		u.streams = append(u.streams, &stream{readings: readings})
	}
	return u, nil
}

// walker gives the walk's readings to a resident, and its tiles a source of their own.
func (u *Unit) walker(yield func(simulate.Reading) bool) {
	for r := range u.walk.Readings {
		if r.Key = routine.Name(4); r.Source == "gauge" {
			r.Source = "load"
		}
		if !yield(r) {
			return
		}
	}
}

// PlayHistory sends the residents' past days at once.
func (u *Unit) PlayHistory(ctx context.Context, out Sender) error {
	for u.residents.Now().Before(time.Now().Add(-time.Second)) {
		until := u.residents.Now().Add(6 * time.Hour)
		if now := time.Now(); until.After(now) {
			until = now
		}
		if err := u.send(ctx, out, until, nil); err != nil {
			return err
		}
	}
	u.mu.Lock()
	defer u.mu.Unlock()
	u.residents.Rest = time.Second
	// Whatever the hour, somebody is on the way to the lounge and back.
	from := u.residents.Now().Add(time.Second)
	_, err := u.residents.Inject(routine.Event{Resident: routine.Name(1), Kind: routine.Wandering, From: from, To: from.Add(time.Minute)})
	return err
}

// Play sends all readings as their time comes, until the context ends.
func (u *Unit) Play(ctx context.Context, out Sender) error {
	for _, s := range u.streams {
		defer s.start(time.Now())()
	}
	tick := time.NewTicker(beat)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case now := <-tick.C:
			if err := u.send(ctx, out, now, u.streams); err != nil {
				return err
			}
		}
	}
}

func (u *Unit) send(ctx context.Context, out Sender, until time.Time, streams []*stream) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	for r := range u.residents.Until(until) {
		// Linking a shared sensor to a resident takes a second, and the past days are played faster than that.
		if r.Source == "motion" {
			_, room, private := strings.Cut(r.Key, "-")
			if r.Key = "resident-" + room; !private {
				continue
			}
		}
		if err := out.Add(simulate.Reading(r)); err != nil {
			return err
		}
	}
	for _, s := range streams {
		if err := s.sendUntil(until, out); err != nil {
			return err
		}
	}
	return out.Flush(ctx)
}

// Fall makes the next resident in turn fall.
func (u *Unit) Fall(context.Context) (string, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	name := routine.Name(1 + (1+u.falls)%routine.Residents)
	u.falls++
	from := u.residents.Now().Add(time.Second)
	_, err := u.residents.Inject(routine.Event{Resident: name, Kind: routine.Fall, From: from, To: from.Add(time.Minute)})
	return name + " falls", err
}

// FallOnMat makes somebody without a tag fall on the mat.
func (u *Unit) FallOnMat(context.Context) (string, error) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.mat.urgent = "hard-fall"
	return fmt.Sprintf("somebody walks into %s and falls on the mat", u.mat.key), nil
}

// Fault biases a load cell under the resident who is tracked.
func (u *Unit) Fault(context.Context) (string, error) {
	return "a load cell under " + routine.Name(4) + " fails", u.walk.Inject("bias", 20*time.Second)
}
