package console

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

const (
	// rejectsRead is how many of the topic's last offsets are looked at.
	rejectsRead  = 5000
	rejectsShown = 5
	rawShown     = 400
)

type rejectGroup struct {
	Source string        `json:"source"`
	Cause  engine.Cause  `json:"cause"`
	Count  int           `json:"count"`
	Last   time.Time     `json:"last"`
	Latest []site.Reject `json:"latest"`
}

// rejects groups the latest rejects by source and cause, the commonest first.
func (c *Console) rejects(_ http.ResponseWriter, r *http.Request, _ access.User) (any, error) {
	s := c.worker.Site
	tp := kafka.TopicPartition{Topic: s.RejectsTopic()}
	bounds, err := s.Client.Bounds(r.Context(), tp)
	if err != nil {
		return nil, err
	}
	groups := []*rejectGroup{}
	from := max(bounds[tp].Earliest, bounds[tp].LastStable-rejectsRead)
	err = s.Client.ReadRange(r.Context(), tp, from, bounds[tp].LastStable, func(rec *kafka.Record) error {
		var reject site.Reject
		if json.Unmarshal(rec.Value, &reject) != nil {
			return nil
		}
		at := time.UnixMilli(rec.Timestamp).UTC()
		c.erasures.unless(reject.Key, at, func() {
			i := slices.IndexFunc(groups, func(g *rejectGroup) bool { return g.Source == reject.Source && g.Cause == reject.Cause })
			if i < 0 {
				i, groups = len(groups), append(groups, &rejectGroup{Source: reject.Source, Cause: reject.Cause})
			}
			if len(reject.Raw)+len(reject.RawBase64) > rawShown {
				reject.Raw, reject.RawBase64 = reject.Raw[:min(len(reject.Raw), rawShown)], reject.RawBase64[:min(len(reject.RawBase64), rawShown)]
				reject.Truncated = true
			}
			g := groups[i]
			g.Count, g.Last, g.Latest = g.Count+1, at, append([]site.Reject{reject}, g.Latest[:min(len(g.Latest), rejectsShown-1)]...)
		})
		return nil
	})
	slices.SortStableFunc(groups, func(a, b *rejectGroup) int { return cmp.Compare(b.Count, a.Count) })
	return map[string]any{"groups": groups, "complete": from == bounds[tp].Earliest}, err
}
