package console_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/kafka"
)

const residents = 200

// BenchmarkAlertOnScreen times an alert from its record's timestamp on the sink's topic, which
// precedes its commit, to the frame after the one that shows it. 200 residents send 10 readings a
// second and change rooms every second, and 20 floors send 4 frames a second. Stalled browsers
// open the stream and never read it. The heap is the server's, with the embedded broker's topics.
func BenchmarkAlertOnScreen(b *testing.B) {
	path := chromium(b)
	for _, stalled := range []int{0, 100} {
		b.Run(fmt.Sprint("stalled=", stalled), func(b *testing.B) {
			r := newRig(b)
			s := r.start(setup{})
			p := s.browse(path, "carer")
			defer r.bustle()()
			p.sees(".map", fmt.Sprint("resident-", residents-1))
			p.eval(`window.seen = {}; new MutationObserver(() => {
				for (const {dataset: {id}} of document.querySelectorAll('.alarm')) {
					if (!(id in seen)) { seen[id] = 0; requestAnimationFrame(() => setTimeout(() => { seen[id] = Date.now() })) }
				}
			}).observe(document.body, {childList: true, subtree: true}); 0`, nil)
			for range stalled {
				s.stall()
			}
			var seen map[string]int64
			for n := 0; b.Loop(); n++ {
				r.tag(fmt.Sprint("faller-", n), "hall", 5)
				r.eventually("the alert is shown", func() bool {
					p.eval(`Object.fromEntries(Object.entries(seen).filter(([, at]) => at))`, &seen)
					return len(seen) > n
				})
			}
			var delays []float64
			for _, rec := range r.Read(r.site.Name + ".alerts") {
				var alert struct{ ID string }
				r.must(json.Unmarshal(rec.Value, &alert))
				delays = append(delays, float64(seen[alert.ID]-rec.Timestamp.UnixMilli()))
			}
			slices.Sort(delays)
			var memory runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&memory)
			b.ReportMetric(delays[len(delays)/2], "median-ms")
			b.ReportMetric(delays[len(delays)-1], "max-ms")
			b.ReportMetric(float64(memory.HeapAlloc)/1e6, "heap-MB")
		})
	}
}

// stall opens a stream that is never read.
func (s *server) stall() {
	conn, err := net.Dial("tcp", s.addr)
	s.must(err)
	s.t.Cleanup(func() { _ = conn.Close() })
	s.must(conn.(*net.TCPConn).SetReadBuffer(1))
	s.must(s.request("viewer", "GET /api/events", nil).Write(conn))
}

// bustle sends a unit's everyday readings until it is stopped.
func (r *rig) bustle() (stop func()) {
	ctx, cancel := context.WithCancel(r.ctx)
	done := make(chan struct{})
	cells := slices.Repeat([][]float64{make([]float64, 32)}, 16)
	cells[8] = slices.Repeat([]float64{1.25}, 32)
	frame, _ := json.Marshal(cells)
	go func() {
		defer close(done)
		producer, batch, tick := r.site.Client.NewProducer(), r.site.Client.NewBatch(), time.NewTicker(50*time.Millisecond)
		defer tick.Stop()
		add := func(source, key, fields string) {
			value := fmt.Appendf(nil, `{"time":%d,%s}`, time.Now().UnixMilli(), fields)
			_ = batch.Append(kafka.TopicPartition{Topic: r.site.Name + "." + source, Partition: kafka.Partition(key, 2)}, []byte(key), value)
		}
		for n := 0; producer.Send(ctx, batch) == nil && ctx.Err() == nil; n++ {
			<-tick.C
			for i := n % 2; i < residents; i += 2 {
				add("tag", fmt.Sprint("resident-", i), fmt.Sprintf(`"room":"room-%d","g":1`, (i+n/20)%50))
			}
			for i := n % 5; i < 20; i += 5 {
				add("mat", fmt.Sprint("room-", i), `"cells":`+string(frame))
			}
		}
	}()
	return func() {
		cancel()
		<-done
	}
}
