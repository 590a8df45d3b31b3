package console

import (
	"bufio"
	"fmt"
	"net/http"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/pace"
)

const (
	// beatEvery is how often a stream shows that it is alive. The page gives up after three beats.
	beatEvery = 2 * time.Second
	// stallAfter is how long a browser may leave its stream unread.
	stallAfter = 10 * time.Second
	// gather is the least time between two writes, so that a commit's records go out together.
	gather = 20 * time.Millisecond
)

// stream sends the present state, a beat, and then each change, as server-sent events.
func (c *Console) stream(w http.ResponseWriter, r *http.Request, user access.User) (any, error) {
	watcher := c.hub.join()
	if watcher == nil {
		return nil, failure(http.StatusServiceUnavailable, "the console has as many streams as it can serve")
	}
	defer c.hub.leave(watcher)
	allowed := func() bool { return true }
	if c.Door != nil {
		allowed = c.Door.Watch(user)
	}
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("X-Accel-Buffering", "no") // or nginx holds alerts back
	control, out := http.NewResponseController(w), bufio.NewWriterSize(w, 16<<10)
	beats := time.NewTicker(beatEvery)
	defer beats.Stop()
	for beat, open := true, true; open; {
		_ = control.SetWriteDeadline(time.Now().Add(stallAfter)) // the server's own writers all have deadlines
		for _, e := range c.hub.take(watcher) {
			fmt.Fprintf(out, "event: %s\ndata: %s\n\n", eventNames[e.event], e.data)
		}
		if beat {
			fmt.Fprintf(out, "event: beat\ndata: {\"time\":%q}\n\n", time.Now().UTC().Format(time.RFC3339Nano))
		}
		if out.Flush() != nil || control.Flush() != nil || !pace.Sleep(r.Context(), gather) {
			break
		}
		select {
		case _, open = <-watcher.wake:
			beat = false
		case <-beats.C:
			beat, open = true, allowed()
		case <-r.Context().Done():
			open = false
		}
	}
	return written{}, nil
}
