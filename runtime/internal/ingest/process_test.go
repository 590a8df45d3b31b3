package ingest_test

import (
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/remote/remotetest"
)

// A process is fuseline, run as users run it.
type process struct {
	*logs
	cmd *exec.Cmd
}

func launch(t *testing.T, args ...string) *process {
	p := &process{newLogs(t), exec.Command(os.Args[0], args...)}
	p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = append(os.Environ(), asProgram+"=1"), p, p
	check(t, p.cmd.Start())
	t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended
	_ = p.cmd.Wait()
}

// address waits for the process to log where it listens.
func (p *process) address(t *testing.T, kind string) string {
	pattern := regexp.MustCompile(kind + `=(\S+)`)
	eventually(t, "it listens", func() bool { return pattern.MatchString(p.String()) })
	return pattern.FindStringSubmatch(p.String())[1]
}

// fall returns lines of the samples numbered from up to to, at 50 Hz, of someone who falls at the 2000th.
func fall(start time.Time, from, to int) string {
	var lines strings.Builder
	for i := from; i < to; i++ {
		x, z := 0, 1
		switch {
		case i > 2000:
			x, z = 1, 0
		case i == 2000:
			x, z = 4, 0
		case i >= 1990:
			z = 0
		}
		fmt.Fprintf(&lines, `{"seq": %d, "time": %d, "x": %d, "y": 0, "z": %d}`+"\n", i%256, start.UnixMilli()+int64(20*i), x, z)
	}
	return lines.String()
}

// survive publishes a fall while the bridge and Kafka are killed by turns. Each sample that
// the MQTT broker acknowledged must be in the topic, once and in order, and the fall must be found.
func survive(t *testing.T, cluster *kafkatest.Cluster, killKafka, restartKafka func()) {
	const rounds, each, topic = 4, 600, "homecare-mqtt.accel"
	broker, start := remotetest.Mosquitto(t, "allow_anonymous true", "max_queued_messages 0"), time.Now().Add(-time.Minute)
	args := []string{"pipelines/sites/homecare-mqtt.cue", "-t", "url=" + broker.URL, "--brokers", cluster.Addr()}
	bridge := launch(t, append([]string{"ingest"}, args...)...)
	bridge.await(t, "subscribed", 1)
	for round := range rounds {
		published := make(chan struct{})
		go func() {
			defer close(published)
			publish(t, broker, "ward/ann/accel", fall(start, round*each, (round+1)*each))
		}()
		cluster.ReadN(topic, round*each+1)
		if round%2 == 1 {
			killKafka()
		}
		if round != 1 {
			bridge.kill()
			bridge = launch(t, append([]string{"ingest"}, args...)...)
		}
		if <-published; round%2 == 1 {
			restartKafka()
		}
	}
	last := start.UnixMilli() + 20*(rounds*each-1)
	timeOf := func(r *kgo.Record) int64 {
		var sample struct{ Time time.Time }
		check(t, json.Unmarshal(r.Value, &sample))
		return sample.Time.UnixMilli()
	}
	records := cluster.ReadUntil(topic, func(read []*kgo.Record) bool { return len(read) > 0 && timeOf(read[len(read)-1]) == last })
	for i, r := range records {
		equal(t, fmt.Sprint("the sample in place ", i), (timeOf(r)-start.UnixMilli())/20, int64(i))
	}
	launch(t, append([]string{"run", "--no-ingest"}, args...)...)
	contains(t, string(cluster.ReadN("homecare-mqtt.alerts", 1)[0].Value), `"key":"ann"`, `"kind":"fall"`, `"state":"firing"`)
	check(t, bridge.cmd.Process.Signal(syscall.SIGTERM))
	check(t, bridge.cmd.Wait())
}

func TestFallSurvivesKillsOfTheBridgeAndTheEmbeddedBroker(t *testing.T) {
	t.Parallel()
	address, dir := remotetest.FreeAddr(t), t.TempDir()
	var kafka *process
	start := func() {
		kafka = launch(t, "broker", "--listen", address, "--data", dir)
		kafka.await(t, "listening", 1)
	}
	start()
	survive(t, kafkatest.At(t, address), func() { kafka.kill() }, start)
}

func TestFallSurvivesKillsOfTheBridgeAndApacheKafka(t *testing.T) {
	cluster := kafkatest.StartOwn(t, 1)
	survive(t, cluster.Cluster, func() { cluster.Kill(1) }, func() { cluster.Restart(1) })
}

func TestFrameRaisesItsAlertInsideRun(t *testing.T) {
	t.Parallel()
	run := launch(t, "run", "pipelines/sites/beacons-tcp.cue", "-t", "listen=127.0.0.1:0", "--http", "127.0.0.1:0")
	stream(t, run.address(t, "tcp"), "noise\x02\x05\x07\xc4\x0b\xb8\xaa\x03")
	run.await(t, `"state":"firing"`, 1)
	contains(t, run.String(), `"key":"resident-1"`, `"kind":"fall"`)
	contains(t, request(t, http.MethodGet, run.address(t, "http")+"/metrics", ""),
		`fuseline_ingest_total{input="beacons",outcome="accepted"} 2`, `fuseline_ingest_total{input="beacons",outcome="rejected"} 1`)
}

func TestBusyPortHoldsUpNoOtherInputInsideRun(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer taken.Close()
	path := filepath.Join(t.TempDir(), "site.cue")
	check(t, os.WriteFile(path, fmt.Appendf(nil, accel+`
		name: "site"
		ingest: [input=string]: to: accel: key: input
		ingest: {busy: tcp: listen: %q, free: tcp: listen: "127.0.0.1:0"}
		sinks: out: from: "accel"`, taken.Addr()), 0o600))
	run := launch(t, "run", path, "--http", "127.0.0.1:0")
	stream(t, run.address(t, "input=free tcp"), sample(1)+"\n")
	run.await(t, `"key":"free"`, 1)
	contains(t, request(t, http.MethodGet, run.address(t, "http")+"/metrics", ""), `fuseline_ingest_up{input="busy"} 0`, `fuseline_ingest_up{input="free"} 1`)
	contains(t, request(t, http.MethodGet, run.address(t, "http")+"/readyz", ""), "503", `input "busy"`)
	taken.Close()
	stream(t, run.address(t, "input=busy tcp"), sample(1)+"\n")
	run.await(t, `"key":"busy"`, 1)
	equal(t, "readiness", request(t, http.MethodGet, run.address(t, "http")+"/readyz", ""), "200 ready")
}

func TestInputsFollowTheVersionInForce(t *testing.T) {
	t.Parallel()
	cluster, path, address := kafkatest.Start(t), filepath.Join(t.TempDir(), "site.cue"), remotetest.FreeAddr(t)
	name := cluster.Name()
	write := func(path, listen string, threshold, scale int) {
		check(t, os.WriteFile(path, fmt.Appendf(nil, accel+`
			name: %q
			ingest: lines: {tcp: listen: %q, to: accel: key: "ann"}
			sources: accel: fields: x: scale: %d
			nodes: high: {op: "filter", from: "accel", where: "x > %d"}
			sinks: high: from: "high"`, name, listen, scale, threshold), 0o600))
	}
	swap := func(threshold, scale int) {
		write(path, address, threshold, scale)
		check(t, launch(t, "swap", path, "--brokers", cluster.Addr()).cmd.Wait())
	}
	write(path, address, 0, 1)
	run := launch(t, "run", path, "--brokers", cluster.Addr())
	conn, err := net.Dial("tcp", run.address(t, "tcp"))
	check(t, err)
	defer conn.Close()

	busy := launch(t, "ingest", path, "--brokers", cluster.Addr())
	contains(t, fmt.Sprint(busy.cmd.Wait(), busy), "exit status 1", `input "lines"`, "--no-ingest")
	other := filepath.Join(t.TempDir(), "other.cue")
	write(other, "127.0.0.1:0", 0, 1)
	bridge := launch(t, "ingest", other, "--brokers", cluster.Addr(), "--http", "127.0.0.1:0")
	ready := bridge.address(t, "http") + "/readyz"
	eventually(t, "the bridge is ready", func() bool { return request(t, http.MethodGet, ready, "") == "200 ready" })

	swap(1, 1) // the connection stays
	fmt.Fprintln(conn, sample(3))
	contains(t, string(cluster.ReadN(name+".accel", 1)[0].Value), `"x":3`)
	equal(t, "warnings", strings.Count(bridge.String(), "WARN"), 0)

	swap(1, 2)
	run.await(t, "msg=listening", 2)
	stream(t, address, sample(4)+"\n")
	contains(t, string(cluster.ReadN(name+".accel", 2)[1].Value), `"x":8`)
	bridge.await(t, "sources=[accel]", 1)
}
