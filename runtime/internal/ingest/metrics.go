package ingest

import "github.com/prometheus/client_golang/prometheus"

// Metrics counts what the inputs take in. Bridges that follow one another can share it.
type Metrics struct{ *prometheus.CounterVec }

// NewMetrics returns counters that are yet to be registered.
func NewMetrics() Metrics {
	return Metrics{prometheus.NewCounterVec(prometheus.CounterOpts{
		Name: "fuseline_ingest_total",
		Help: "Records that were accepted or dropped as repeated, and messages that were rejected or ignored.",
	}, []string{"input", "outcome"})}
}

func (c Metrics) count(m *message) {
	r := m.receipt
	ignored := count(!m.recall && r.Accepted+r.Repeated+r.Rejected == 0)
	for i, n := range [...]int{r.Accepted, r.Repeated, r.Rejected, ignored} {
		if n > 0 || m.recall { // an input recalls when it starts, which shows its counters as zero
			c.WithLabelValues(m.input.name, [...]string{"accepted", "repeated", "rejected", "ignored"}[i]).Add(float64(n))
		}
	}
}
