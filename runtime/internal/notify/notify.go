// Package notify carries committed alerts to people.
//
// One of a site's workers is on duty at a time. Its desk (desk.go) turns alerts and
// answers into the history, exactly once. A sender for each receiver (sender.go)
// delivers the events addressed to it, at least once, and notes in the ledger
// (ledger.go) how far it has come. Nothing here can hold up detection.
package notify

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/pace"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// Options configure a [Service]. All but SessionTimeout are required.
type Options struct {
	Site site.Site
	// Current returns the version in force, and a channel that is closed when it may have changed.
	Current func() (*graph.Plan, <-chan struct{})
	// Ready reports why this worker is not detecting.
	Ready func() error
	Log   *slog.Logger
	// SessionTimeout is how long the duty stays with a silent worker; see [kafka.MemberConfig].
	SessionTimeout time.Duration
}

// Service is one worker's part in notification. It is a Prometheus collector.
type Service struct {
	Options
	metrics
	member *kafka.Member
	cached atomic.Pointer[settings]
	shift  atomic.Pointer[shift]
}

// New returns a service that does nothing until it is run.
func New(options Options) *Service { return &Service{Options: options, metrics: newMetrics()} }

func group(s site.Site) string { return s.Group() + ".notify" }

// OnDuty reports whether any worker is at the site's notifications.
func OnDuty(ctx context.Context, s site.Site) (bool, error) {
	g, err := s.Client.DescribeGroup(ctx, group(s))
	return len(g.Members) > 0, err
}

// settings returns those of the version in force.
func (s *Service) settings() (*settings, <-chan struct{}) {
	plan, changed := s.Current()
	current := s.cached.Load()
	if current == nil || current.plan != plan {
		current, _ = settingsOf(plan) // a version that fails Check is never in force
		s.cached.Store(current)
	}
	return current, changed
}

// Run stands by, and is on duty whenever the group says so, until the context ends. It rides out every failure.
func (s *Service) Run(ctx context.Context) {
	var stopShift func()
	assign := func(a kafka.Assignment) {
		if mine := len(a.Tasks) > 0; !mine && stopShift != nil {
			stopShift()
			stopShift = nil
		} else if mine && stopShift == nil && ctx.Err() == nil {
			stopShift = background(ctx, func(ctx context.Context) { s.persist(ctx, s.work) })
		}
	}
	var mu sync.Mutex
	s.persist(ctx, func(ctx context.Context) error {
		if err := alerts.Ensure(ctx, s.Site); err != nil {
			return err
		}
		onAssign := func(a kafka.Assignment) {
			mu.Lock()
			defer mu.Unlock()
			assign(a)
		}
		s.member = s.Site.Client.NewMember(kafka.MemberConfig{
			Group: group(s.Site), SessionTimeout: s.SessionTimeout, OnAssign: onAssign,
			Subscription: kafka.Subscription{Topics: []string{alerts.HistoryTopic(s.Site)}, Tasks: 1},
		})
		// The shift ends before the member leaves, so that its successor finds its last positions.
		membership, leave := context.WithCancel(context.WithoutCancel(ctx))
		end := func() {
			onAssign(kafka.Assignment{})
			leave()
		}
		defer end()
		defer context.AfterFunc(ctx, end)()
		return s.member.Run(membership)
	})
}

// background runs fn, and returns a function that stops it and waits.
func background(ctx context.Context, fn func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { fn(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}

// persist calls fn again whenever it fails.
func (s *Service) persist(ctx context.Context, fn func(context.Context) error) {
	wait := pace.Backoff{First: 250 * time.Millisecond, Longest: 5 * time.Second}
	for {
		started := time.Now()
		err := fn(ctx)
		if ctx.Err() != nil {
			return
		}
		if time.Since(started) > time.Minute {
			wait.Reset()
		}
		s.Log.Error("notification has stopped and will be restored", "cause", err)
		if !wait.Sleep(ctx) {
			return
		}
	}
}

// shift is one unbroken spell of duty.
type shift struct {
	*Service
	desk   *desk
	ledger *Ledger

	mu      sync.Mutex
	senders map[string]*sender
	// progress is the ledger's at the start of the shift.
	progress map[string]Progress
	// start runs a sender. It is nil until the past has been read.
	start func(*sender)
}

// work takes the duty over and does it until something fails: on any doubt, the topics decide.
func (s *Service) work(ctx context.Context) error {
	transactor, err := s.fence(ctx)
	if err != nil {
		return err
	}
	ledger, history := NewLedger(s.Site), alerts.NewHistory(s.Site)
	sh := &shift{Service: s, ledger: ledger, senders: map[string]*sender{}}
	if err := sh.restore(ctx, history); err != nil {
		return err
	}
	sh.desk = newDesk(s, transactor, history.Board, ledger.desk)
	history.Board = nil // it is the desk's from here on
	s.Log.Info("on duty for alerts", "open", len(sh.desk.cycle.Open()), "dead_letters", len(ledger.dead))
	s.shift.Store(sh)
	defer s.shift.Store(nil)

	running, ctx := errgroup.WithContext(ctx)
	sh.start = func(r *sender) {
		running.Go(func() error { r.run(ctx); return nil })
		running.Go(func() error { return r.keepBooks(ctx) })
	}
	for _, r := range sh.senders {
		sh.start(r)
	}
	running.Go(func() error { return sh.desk.run(ctx) })
	running.Go(func() error { return history.Follow(ctx, nil) })
	running.Go(func() error { return ledger.follow(ctx) })
	running.Go(func() error { sh.beat(ctx); return nil })
	running.Go(func() error { sh.vetSecrets(ctx); return nil })
	return running.Wait()
}

// fence makes sure that no former desk can write to the history again.
func (s *Service) fence(ctx context.Context) (*kafka.Transactor, error) {
	if err := s.member.Confirm(ctx, 0); err != nil {
		return nil, err
	}
	transactor, err := s.Site.Client.OpenTransactor(ctx, group(s.Site), group(s.Site))
	if err != nil {
		return nil, err
	}
	return transactor, s.member.Confirm(ctx, 0)
}

func (sh *shift) restore(ctx context.Context, history *alerts.History) error {
	ledger := sh.ledger
	if err := errors.Join(ledger.Update(ctx), alerts.Ensure(ctx, sh.Site)); err != nil {
		return err
	}
	ends, err := sh.Site.Ends(ctx, []string{alerts.HistoryTopic(sh.Site)})
	if err != nil {
		return err
	}
	sh.progress = ledger.Progress()
	for name, p := range sh.progress {
		// Were the position kept, new events below it would count as delivered.
		if p.Next > ends[kafka.TopicPartition{Topic: alerts.HistoryTopic(sh.Site)}] {
			sh.Log.Error("the history topic was cut or created anew, and is delivered from its start", "receiver", name)
			sh.progress[name] = Progress{}
			sh.sender(name).touch()
		}
	}
	history.OnEvent = func(e alerts.Event, offset int64) {
		for _, to := range e.To {
			sh.sender(to.Receiver).offer(e, to, offset)
		}
	}
	if err := history.Update(ctx); err != nil {
		return fmt.Errorf("reading the history: %w", err)
	}
	ledger.onAgain = func(letter DeadLetter) { sh.sender(letter.Receiver).offerAgain(letter) }
	for _, letter := range ledger.DeadLetters() {
		if letter.Again {
			ledger.onAgain(letter)
		}
	}
	return nil
}

// sender returns a receiver's sender. There is one for every name that the history
// addresses, so that what was meant for a receiver that has been removed is set aside.
func (sh *shift) sender(name string) *sender {
	sh.mu.Lock()
	defer sh.mu.Unlock()
	r := sh.senders[name]
	if r == nil {
		r = newSender(sh.Service, name, sh.progress[name])
		if sh.senders[name] = r; sh.start != nil {
			sh.start(r)
		}
	}
	return r
}

// vetSecrets tells of a missing secret now, and not at the first fall.
func (sh *shift) vetSecrets(ctx context.Context) {
	for {
		current, changed := sh.settings()
		for name, r := range current.Receivers {
			if err := r.readSecrets(); err != nil {
				sh.Log.Error("receiver cannot be paged", "receiver", name, "cause", err)
			}
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		}
	}
}
