package notify

import (
	"github.com/prometheus/client_golang/prometheus"

	"github.com/fuseline/fuseline/runtime/internal/alerts"
)

type metrics struct {
	events, attempts   *prometheus.CounterVec
	rejected, unrouted prometheus.Counter
	byState            *prometheus.GaugeVec
}

var (
	waitingDesc = prometheus.NewDesc("fuseline_notify_waiting_messages", "Messages that a receiver has yet to accept.", []string{"receiver"}, nil)
	deadDesc    = prometheus.NewDesc("fuseline_notify_dead_letters", "Messages that have been set aside.", []string{"receiver"}, nil)
)

func newMetrics() metrics {
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: "fuseline_" + name, Help: help}
	}
	return metrics{
		events:   prometheus.NewCounterVec(counter("alert_events_total", "Events written to the history."), []string{"change"}),
		attempts: prometheus.NewCounterVec(counter("notify_attempts_total", "Attempts that were delivered, failed, or left a dead letter."), []string{"receiver", "outcome"}),
		rejected: prometheus.NewCounter(counter("alert_rejects_total", "Answers and alerts sent to the rejects topic.")),
		unrouted: prometheus.NewCounter(counter("alert_unrouted_total", "Pages of severity alert or critical that no route matched.")),
		byState:  prometheus.NewGaugeVec(prometheus.GaugeOpts{Name: "fuseline_open_alerts", Help: "Alerts that are not resolved."}, []string{"state"}),
	}
}

func (m metrics) countOpen(counts map[alerts.State]int) {
	for _, state := range []alerts.State{alerts.Firing, alerts.Acknowledged, alerts.Silenced} {
		m.byState.WithLabelValues(string(state)).Set(float64(counts[state]))
	}
}

type backlog struct{ waiting, dead int }

func (sh *shift) backlog() map[string]backlog {
	backlogs := map[string]backlog{}
	current, _ := sh.settings()
	for name := range current.Receivers {
		backlogs[name] = backlog{}
	}
	sh.mu.Lock()
	for name, r := range sh.senders {
		backlogs[name] = backlog{waiting: r.waiting()}
	}
	sh.mu.Unlock()
	for _, letter := range sh.ledger.DeadLetters() {
		b := backlogs[letter.Receiver]
		b.dead++
		backlogs[letter.Receiver] = b
	}
	return backlogs
}

// Describe implements [prometheus.Collector]. What there is depends on who is on duty, so it describes nothing.
func (s *Service) Describe(chan<- *prometheus.Desc) {}

// Collect implements [prometheus.Collector]. Only the worker on duty has the gauges.
func (s *Service) Collect(out chan<- prometheus.Metric) {
	for _, c := range []prometheus.Collector{s.events, s.attempts, s.rejected, s.unrouted} {
		c.Collect(out)
	}
	if sh := s.shift.Load(); sh != nil {
		s.byState.Collect(out)
		for name, b := range sh.backlog() {
			out <- prometheus.MustNewConstMetric(waitingDesc, prometheus.GaugeValue, float64(b.waiting), name)
			out <- prometheus.MustNewConstMetric(deadDesc, prometheus.GaugeValue, float64(b.dead), name)
		}
	}
}
