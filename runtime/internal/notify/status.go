package notify

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/alerts"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// Status is how a receiver is doing.
type Status struct {
	Receiver string `json:"receiver"`
	// Kind is empty for a receiver that has been removed.
	Kind      string    `json:"kind,omitempty"`
	Waiting   int       `json:"waiting"`
	Dead      int       `json:"dead"`
	Delivered time.Time `json:"delivered,omitzero"`
	Failure   string    `json:"failure,omitempty"`
}

// Statuses reads from the topics how a plan's receivers are doing, and any removed one that is still owed something.
func Statuses(ctx context.Context, s site.Site, plan *graph.Plan) ([]Status, error) {
	receivers, err := Receivers(plan)
	ledger, history := NewLedger(s), alerts.NewHistory(s)
	if err = cmp.Or(err, ledger.Update(ctx)); err != nil {
		return nil, err
	}
	progress, statuses := ledger.Progress(), map[string]*Status{}
	of := func(name string) *Status {
		if statuses[name] == nil {
			statuses[name] = &Status{Receiver: name, Delivered: progress[name].Delivered, Failure: progress[name].Failure}
		}
		return statuses[name]
	}
	for name, r := range receivers {
		of(name).Kind = r.Kind()
	}
	for _, letter := range ledger.DeadLetters() {
		of(letter.Receiver).Dead++
	}
	history.Board, history.OnEvent = nil, func(e alerts.Event, offset int64) {
		for _, to := range e.To {
			if progress[to.Receiver].owes(offset) {
				of(to.Receiver).Waiting++
			}
		}
	}
	err = history.Update(ctx)
	var list []Status
	for _, name := range slices.Sorted(maps.Keys(statuses)) {
		list = append(list, *statuses[name])
	}
	return list, err
}
