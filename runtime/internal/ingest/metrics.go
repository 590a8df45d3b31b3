package ingest

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
)

// Metrics counts what the inputs take in. Bridges that follow one another can share it.
type Metrics struct {
	total *prometheus.CounterVec
	up    *prometheus.GaugeVec
}

// NewMetrics registers the metrics.
func NewMetrics(registry prometheus.Registerer) Metrics {
	factory := promauto.With(registry)
	return Metrics{
		factory.NewCounterVec(prometheus.CounterOpts{
			Name: "fuseline_ingest_total",
			Help: "Records that were accepted or dropped as repeated, and messages that were rejected or ignored.",
		}, []string{"input", "outcome"}),
		factory.NewGaugeVec(prometheus.GaugeOpts{
			Name: "fuseline_ingest_up",
			Help: "1 if the input is listening, subscribed or standing by.",
		}, []string{"input"}),
	}
}

func (c Metrics) count(m *message) {
	r := m.receipt
	ignored := count(!m.recall && r.Accepted+r.Repeated+r.Rejected == 0)
	for i, n := range [...]int{r.Accepted, r.Repeated, r.Rejected, ignored} {
		if n > 0 || m.recall { // an input recalls when it starts, which shows its counters as zero
			c.total.WithLabelValues(m.input.name, [...]string{"accepted", "repeated", "rejected", "ignored"}[i]).Add(float64(n))
		}
	}
}
