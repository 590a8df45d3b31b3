package notify

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/pace"
)

const (
	// maxBackoff is short, since a page that waits is a person who waits.
	maxBackoff = 15 * time.Second
	// maxRetryAfter bounds what a receiver may ask for, for the same reason.
	maxRetryAfter = 10 * time.Minute
	// breather follows every failure, so that a long queue does not hammer a receiver that is down.
	breather = 100 * time.Millisecond
	// strangerFor is how long a message waits for its receiver to appear: a worker may be a version behind.
	strangerFor = 5 * time.Second
	// maxListed keeps a Progress within a Kafka record.
	maxListed = 20_000
	// farewell is how long a stopping sender may take to note how far it has come.
	farewell = 3 * time.Second
)

var errNoReceiver = errors.New("the pipeline no longer has this receiver")

// parcel is a message on its way.
type parcel struct {
	Message
	offset       int64 // in the history, or -1 for a dead letter
	attempts     int
	first, retry time.Time
}

// sender delivers one receiver's messages. Those of one alert keep their order, but
// a message that keeps failing holds up no other alert.
type sender struct {
	*Service
	name        string
	wake, dirty chan struct{}

	// Only run uses these.
	receiver     *Receiver
	driver       driver
	hold, resent time.Time

	mu       sync.Mutex
	queue    []*parcel
	restored Progress
	progress Progress
	// letters holds what the ledger has yet to hear: dead letters, and nil for those that have been delivered.
	letters map[string]*entry
	// open holds the open alerts that the receiver has been paged for.
	open map[alerts.Ref]*alerts.Alert
}

func newSender(s *Service, name string, p Progress) *sender {
	p.Receiver = name
	return &sender{
		Service: s, name: name, wake: make(chan struct{}, 1), dirty: make(chan struct{}, 1),
		restored: p, progress: p, letters: map[string]*entry{}, open: map[alerts.Ref]*alerts.Alert{},
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (r *sender) touch() { signal(r.dirty) }

// offer takes the next event of the history that is addressed to the receiver.
func (r *sender) offer(e alerts.Event, to alerts.Delivery, offset int64) {
	if e.Alert == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if delete(r.open, e.Alert.Ref); e.Alert.Open() {
		r.open[e.Alert.Ref] = e.Alert
	}
	if r.restored.owes(offset) {
		e.ID, e.To = messageID(e.ID, r.name), nil
		r.queue = append(r.queue, &parcel{Message: Message{Event: e, Pipeline: r.Site.Name, Delivery: to}, offset: offset})
		r.progress.Next = max(r.progress.Next, offset+1)
		signal(r.wake)
	}
}

func (r *sender) offerAgain(letter DeadLetter) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.ContainsFunc(r.queue, func(p *parcel) bool { return p.offset < 0 && p.ID == letter.ID }) {
		r.queue = append(r.queue, &parcel{Message: letter.Message, offset: -1})
		signal(r.wake)
	}
}

func (r *sender) run(ctx context.Context) {
	defer r.adopt(nil)
	for ctx.Err() == nil {
		current, changed := r.settings()
		r.adopt(current.Receivers[r.name])
		now := time.Now()
		p, wake := r.next(now)
		if p != nil {
			r.attempt(ctx, p)
			continue
		}
		if am, ok := r.driver.(*alertmanager); ok {
			due := latest(r.resent.Add(time.Duration(am.Resend)), r.hold)
			if !due.After(now) {
				r.refresh(ctx, am)
				continue
			}
			if due.Before(wake) {
				wake = due
			}
		}
		select {
		case <-r.wake:
		case <-changed:
		case <-time.After(wake.Sub(now)):
		case <-ctx.Done():
		}
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// adopt takes a version's settings. If the destination is new, what waits is tried at once.
func (r *sender) adopt(receiver *Receiver) {
	old := r.receiver
	if r.receiver = receiver; old == receiver || old != nil && receiver != nil && reflect.DeepEqual(old.Destination, receiver.Destination) {
		return
	}
	if r.driver != nil {
		r.driver.close()
	}
	if r.driver, r.hold, r.resent = nil, (time.Time{}), (time.Time{}); receiver != nil {
		r.driver = receiver.driver()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range r.queue {
		p.first, p.retry = time.Time{}, time.Time{}
	}
}

// next picks the message to try now, or else says when to look again.
func (r *sender) next(now time.Time) (best *parcel, wake time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	wake = now.Add(time.Hour)
	met := map[alerts.Ref]bool{}
	for _, p := range r.queue {
		if met[p.Alert.Ref] {
			continue
		}
		met[p.Alert.Ref] = true
		if at := latest(p.retry, r.hold); at.After(now) {
			if at.Before(wake) {
				wake = at
			}
		} else if best == nil || cmp.Or(p.urgency()-best.urgency(), best.attempts-p.attempts) > 0 {
			best = p
		}
	}
	return best, wake
}

func (p *parcel) urgency() int {
	if !p.Page {
		return -1
	}
	return p.Alert.Severity.Rank()
}

func (r *sender) attempt(ctx context.Context, p *parcel) {
	started, err, patience := time.Now(), errNoReceiver, strangerFor
	if r.receiver != nil {
		err, patience = r.receiver.within(ctx, func(ctx context.Context) error { return r.driver.send(ctx, p.Message) }), time.Duration(r.receiver.GiveUp)
	}
	if err != nil && ctx.Err() != nil {
		return // the next shift sends it
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if p.attempts++; p.first.IsZero() {
		p.first = started
	}
	if err == nil {
		r.delivered(p)
		return
	}
	failure, _ := errors.AsType[*httpError](err)
	if !errors.Is(err, errRefused) && r.receiver != nil {
		r.hold = time.Now().Add(max(breather, failure.wait()))
	}
	if errors.Is(err, errRefused) || time.Since(p.first) >= patience {
		r.Log.Error("message set aside as a dead letter", "receiver", r.name, "message", p.ID, "attempts", p.attempts, "cause", err)
		r.letters[p.letterKey()] = &entry{Dead: &DeadLetter{Message: p.Message, Reason: err.Error(), Attempts: p.attempts, Died: time.Now().UTC()}}
		r.settle(p, "dead")
		return
	}
	p.retry = time.Now().Add(pace.Backoff{First: 250 * time.Millisecond, Longest: maxBackoff}.After(p.attempts))
	r.attempts.WithLabelValues(r.name, "failed").Inc()
	if r.progress.Failure == "" {
		r.Log.Error("cannot deliver; trying again", "receiver", r.name, "message", p.ID, "cause", err)
	}
	if r.progress.Failure != err.Error() {
		r.progress.Failure = err.Error()
		r.touch()
	}
}

func (r *sender) delivered(p *parcel) {
	if r.progress.Failure != "" {
		r.Log.Info("delivering again", "receiver", r.name, "waiting", len(r.queue)-1)
	}
	if p.attempts > 1 { // it is back, so the others need not sit out their waits
		for _, other := range r.queue {
			other.retry = time.Time{}
		}
	}
	if p.offset < 0 {
		r.letters[p.letterKey()] = nil
	}
	r.progress.Delivered, r.progress.Failure = time.Now().UTC(), ""
	r.settle(p, "delivered")
}

func (r *sender) settle(p *parcel, outcome string) {
	r.queue = slices.DeleteFunc(r.queue, func(other *parcel) bool { return other == p })
	r.attempts.WithLabelValues(r.name, outcome).Inc()
	r.touch()
}

// refresh sends an Alertmanager the open alerts again, but for those with news on the way.
func (r *sender) refresh(ctx context.Context, am *alertmanager) {
	r.mu.Lock()
	open := maps.Clone(r.open)
	for _, p := range r.queue {
		delete(open, p.Alert.Ref)
	}
	r.mu.Unlock()
	r.resent = time.Now()
	err := r.receiver.within(ctx, func(ctx context.Context) error {
		return am.refresh(ctx, r.Site.Name, slices.Collect(maps.Values(open)))
	})
	if err != nil && ctx.Err() == nil {
		r.attempts.WithLabelValues(r.name, "failed").Inc()
		r.Log.Error("cannot send the open alerts again", "receiver", r.name, "cause", err)
	}
}

// keepBooks writes to the ledger on a goroutine of its own, so that a slow broker delays no page.
func (r *sender) keepBooks(ctx context.Context) error {
	last, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(farewell, cancel) })()
	producer, batch := r.Site.Client.NewProducer(), r.Site.Client.NewBatch()
	for ended := false; !ended; {
		select {
		case <-r.dirty:
		case <-ctx.Done():
			ended = true
		}
		letters, progress := r.books()
		var errs []error
		for key, letter := range letters { // before the progress that passes over them
			errs = append(errs, appendEntry(batch, r.Site, key, letter))
		}
		errs = append(errs, appendEntry(batch, r.Site, "receiver/"+r.name, &entry{Progress: &progress}))
		if err := errors.Join(errs...); err != nil {
			return err
		}
		if err := producer.Send(last, batch); err != nil {
			return err
		}
	}
	return nil
}

func (r *sender) books() (map[string]*entry, Progress) {
	r.mu.Lock()
	defer r.mu.Unlock()
	letters, progress := r.letters, r.progress
	r.letters, progress.Pending = map[string]*entry{}, nil
	for _, p := range r.queue {
		if p.offset < 0 {
			continue
		}
		if len(progress.Pending) == maxListed {
			progress.Next = p.offset
			break
		}
		progress.Pending = append(progress.Pending, p.offset)
	}
	return letters, progress
}

func (r *sender) waiting() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.queue)
}
