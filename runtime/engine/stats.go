package engine

import "github.com/fuseline/fuseline/operators"

// Stats are an engine's counts since it was made.
type Stats struct {
	Read     int64       `json:"read"`     // source records offered
	Emitted  int64       `json:"emitted"`  // records sent to sinks
	Rejected int64       `json:"rejected"` // by the engine; unreadable records never reach it
	Expired  int64       `json:"expired"`  // keys
	Keys     int         `json:"keys"`     // held now
	Waiting  int         `json:"waiting"`  // records that are waiting for stragglers now
	Nodes    []NodeStats `json:"nodes"`
}

// NodeStats are one node's counts.
type NodeStats struct {
	Name string `json:"name"`
	In   int64  `json:"in"`
	Out  int64  `json:"out"`
	// Behind counts the records that came after the node's clock had passed them.
	Behind int64 `json:"behind"`
	// Nanos estimates the time spent in the node; see [Options.Stopwatch].
	Nanos    int64               `json:"nanos"`
	Counters []operators.Counter `json:"counters"`
}

// Stats returns a copy of the counts.
func (e *Engine) Stats() Stats {
	stats := e.stats
	stats.Keys = e.keys.Len()
	for _, n := range e.nodes {
		ns := n.stats
		ns.Name = n.Name
		for _, c := range n.counters {
			ns.Counters = append(ns.Counters, *c)
		}
		stats.Nodes = append(stats.Nodes, ns)
	}
	return stats
}
