package worker

import (
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/site"
)

// metrics shows the tasks' latest statuses to Prometheus.
type metrics struct {
	w        *Worker
	commits  prometheus.Histogram
	restarts prometheus.Counter
}

func newMetrics(w *Worker) *metrics {
	return &metrics{
		w: w,
		commits: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "fuseline_commit_seconds", Help: "Time from the start of a commit to its end.", Buckets: prometheus.ExponentialBuckets(0.001, 2, 15),
		}),
		restarts: prometheus.NewCounter(prometheus.CounterOpts{Name: "fuseline_task_restarts_total", Help: "Tasks that failed and were restored."}),
	}
}

// Metrics returns the worker's Prometheus collector.
func (w *Worker) Metrics() prometheus.Collector { return w.metrics }

// Describe implements [prometheus.Collector]. The labels change with the version, so it describes nothing.
func (m *metrics) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector].
func (m *metrics) Collect(out chan<- prometheus.Metric) {
	m.commits.Collect(out)
	m.restarts.Collect(out)
	m.w.mu.Lock()
	defer m.w.mu.Unlock()
	for _, h := range m.w.tasks {
		if status := h.status.Load(); status != nil {
			collect(out, status)
		}
	}
}

func collect(out chan<- prometheus.Metric, s *site.Status) {
	put := func(kind prometheus.ValueType, name, help string, value float64, pairs ...string) {
		labels := prometheus.Labels{"task": strconv.Itoa(int(s.Task))}
		for i := 0; i < len(pairs); i += 2 {
			labels[pairs[i]] = pairs[i+1]
		}
		out <- prometheus.MustNewConstMetric(prometheus.NewDesc("fuseline_"+name, help, nil, labels), kind, value)
	}
	const counter, gauge = prometheus.CounterValue, prometheus.GaugeValue
	put(gauge, "version_info", "The version that the task runs.", 1, "version", s.Version)
	put(gauge, "lag_records", "Offsets not yet read.", float64(s.Lag))
	put(gauge, "keys", "Keys held.", float64(s.Engine.Keys))
	put(gauge, "waiting_records", "Records that are waiting for stragglers.", float64(s.Engine.Waiting))
	put(gauge, "state_bytes", "Size of the keys' state at the last checkpoint.", float64(s.StateBytes))
	put(counter, "expired_keys_total", "Idle keys dropped.", float64(s.Engine.Expired))
	put(counter, "emitted_records_total", "Records written to sinks.", float64(s.Engine.Emitted))
	put(counter, "relayed_records_total", "Source records that were not in their key's partition.", float64(s.Relayed))
	for source, n := range s.Sources {
		put(counter, "source_records_total", "Records read.", float64(n), "source", source)
	}
	for _, cause := range []engine.Cause{engine.Malformed, engine.Late, engine.Future, engine.Overflow, engine.Failed, site.Gap} {
		put(counter, "rejected_records_total", "Records sent to the rejects topic.", float64(s.Rejects[cause]), "cause", string(cause))
	}
	for _, n := range s.Engine.Nodes {
		put(counter, "node_in_records_total", "Records that a node took.", float64(n.In), "node", n.Name)
		put(counter, "node_out_records_total", "Records that a node gave.", float64(n.Out), "node", n.Name)
		put(counter, "node_behind_records_total", "Records that came after the node's clock had passed them.", float64(n.Behind), "node", n.Name)
		put(counter, "node_seconds_total", "Time spent in a node, estimated from samples.", time.Duration(n.Nanos).Seconds(), "node", n.Name)
		for _, c := range n.Counters {
			put(counter, "node_events_total", "What a node tolerated and counted.", float64(c.N), "node", n.Name, "event", c.Name)
		}
	}
}
