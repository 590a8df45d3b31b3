package console

import (
	"cmp"
	"maps"
	"slices"
	"sync"
)

const (
	maxWatchers = 256
	// maxRecords bounds the latest records that are held, for a site whose keys come and go.
	maxRecords = 20_000
	// maxPending is how many changes a watcher may fall behind before it has to start again.
	maxPending = 4 * maxRecords
)

// The events of the stream, in the order in which those that wait together are sent.
const (
	onSite = iota
	onErased
	onAlert
	onHealth
	onRecord
)

var eventNames = [...]string{onSite: "site", onErased: "erased", onAlert: "alert", onHealth: "health", onRecord: "record"}

// subject is what an event is about. A later event on a subject replaces an earlier one.
type subject struct {
	event     int
	key, name string
}

type event struct {
	subject
	order uint64
	data  []byte
}

// hub holds the site's present state, and hands its changes to watchers. A watcher
// has no queue, only the latest event of each subject that it has yet to take. So one
// that stalls blocks nobody, and holds no more than a copy of the state.
type hub struct {
	mu       sync.Mutex
	order    uint64
	state    map[subject]*event
	records  int
	watchers map[*watcher]struct{}
	closed   bool
	// joined gets a value when a watcher has come.
	joined chan struct{}
}

type watcher struct {
	pending map[subject]*event
	// wake is closed when the watcher is dropped.
	wake chan struct{}
}

func newHub() *hub {
	return &hub{state: map[subject]*event{}, watchers: map[*watcher]struct{}{}, joined: make(chan struct{}, 1)}
}

// publish sends an event. If it lasts, later watchers get it too; if not, it ends its subject.
func (h *hub) publish(s subject, data []byte, lasts bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.order++
	e := &event{s, h.order, data}
	if h.drop(s); lasts {
		if h.state[s] = e; s.event == onRecord {
			h.records++
		}
	}
	if h.records > maxRecords {
		h.evict()
	}
	for w := range h.watchers {
		if w.pending[s] = e; len(w.pending) > maxPending {
			h.dismiss(w)
		} else {
			signal(w.wake)
		}
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (h *hub) drop(s subject) {
	if h.state[s] != nil && s.event == onRecord {
		h.records--
	}
	delete(h.state, s)
}

// evict forgets the oldest tenth of the records.
func (h *hub) evict() {
	for _, e := range inOrder(h.state) {
		if e.event == onRecord && h.records > maxRecords*9/10 {
			h.drop(e.subject)
		}
	}
}

// forget removes subjects from the state, and from what has yet to be sent.
func (h *hub) forget(match func(subject) bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for s := range h.state {
		if match(s) {
			h.drop(s)
		}
	}
	for w := range h.watchers {
		maps.DeleteFunc(w.pending, func(s subject, _ *event) bool { return match(s) })
	}
}

// current returns the lasting events of a kind.
func (h *hub) current(kind int) []*event {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(inOrder(h.state), func(e *event) bool { return e.event != kind })
}

// join returns a watcher that has the whole state pending, or nil if there is no room.
func (h *hub) join() *watcher {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.closed || len(h.watchers) >= maxWatchers {
		return nil
	}
	w := &watcher{maps.Clone(h.state), make(chan struct{}, 1)}
	h.watchers[w] = struct{}{}
	signal(h.joined)
	return w
}

func (h *hub) take(w *watcher) []*event {
	h.mu.Lock()
	pending := w.pending
	w.pending = map[subject]*event{}
	h.mu.Unlock()
	return inOrder(pending)
}

func inOrder(events map[subject]*event) []*event {
	return slices.SortedFunc(maps.Values(events), func(a, b *event) int { return cmp.Or(a.event-b.event, cmp.Compare(a.order, b.order)) })
}

func (h *hub) leave(w *watcher) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.dismiss(w)
}

func (h *hub) dismiss(w *watcher) {
	if _, ok := h.watchers[w]; ok {
		delete(h.watchers, w)
		close(w.wake)
		w.pending = nil
	}
}

func (h *hub) watched() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return len(h.watchers) > 0
}

func (h *hub) close() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.closed = true
	for w := range h.watchers {
		h.dismiss(w)
	}
}
