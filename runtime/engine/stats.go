package engine

import "github.com/fuseline/fuseline/operators"

// Stats are an engine's counts since it was made.
type Stats struct {
	Read     int64 // source records offered
	Emitted  int64 // records sent to sinks
	Rejected int64 // by the engine; unreadable records never reach it
	Expired  int64 // keys
	Keys     int   // held now
	Waiting  int   // records that are waiting for stragglers now
	Nodes    []NodeStats
}

// NodeStats are one node's counts.
type NodeStats struct {
	Name    string
	In, Out int64
	// Behind counts the records that came after the node's clock had passed them.
	Behind int64
	// Nanos estimates the time spent in the node; see [Options.Stopwatch].
	Nanos    int64
	Counters []operators.Counter
}

// Stats returns a copy of the counts.
func (e *Engine) Stats() Stats {
	stats := e.stats
	stats.Keys = len(e.keys)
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
