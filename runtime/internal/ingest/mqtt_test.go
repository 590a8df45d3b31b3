package ingest_test

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/remote/remotetest"
)

const tags = accel + `ingest: tags: {mqtt: url: %q, to: accel: topic: "ward/{key}/accel"}
`

// publish returns once the broker has acknowledged each of the lines.
func publish(t *testing.T, broker *remotetest.Server, topic, lines string, flags ...string) {
	t.Helper()
	if _, err := exec.LookPath("mosquitto_pub"); err != nil && os.Getenv(remotetest.RequireVariable) == "" {
		t.Skip("mosquitto_pub is not installed")
	}
	host, port, _ := net.SplitHostPort(broker.Addr)
	payload := []string{"-l"}
	if !strings.Contains(lines, "\n") {
		payload = []string{"-m", lines}
	}
	cmd := exec.CommandContext(kafkatest.Context(t), "mosquitto_pub", append(append(payload, "-h", host, "-p", port, "-q", "1", "-t", topic), flags...)...)
	cmd.Stdin = strings.NewReader(lines)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("mosquitto_pub: %v\n%s", err, out)
	}
}

func sample(x int) string { return fmt.Sprintf(`{"time": %d, "x": %[1]d}`, x) }

func TestTopicGivesKeyAndFields(t *testing.T) {
	t.Parallel()
	broker := remotetest.Mosquitto(t)
	f := setUp(t, tags+`
		sources: level: {schema: {value: number}, columns: ["value"], time: kafka: true}
		sources: motion: {schema: {room: string}, time: kafka: true}
		ingest: tags: to: {
			motion: {topic: "home/{flat}/{room}/{kind}/#", key: "flat-{flat}", only: kind: ["motion"]}
			level: {topic: "home/{flat}/+/{kind}/#", key: "flat-{flat}", only: kind: ["level"]}
		}`, broker.URL)
	publish(t, broker, "ward/ann/accel", sample(9), "-r")
	f.start().logs.await(t, "subscribed", 1)
	publish(t, broker, "home/2/hall/motion", "{}")
	publish(t, broker, "home/2/hall/other", "{}")
	publish(t, broker, "home/2/hall/level/a/b", "21.5", "-q", "0")
	publish(t, broker, "ward/ann/accel", "{nonsense")
	publish(t, broker, "ward/ann/accel", sample(1), "-q", "2", "-r")
	equal(t, "accel, without the message that was retained beforehand", f.values("accel", 1), []string{"key:ann,x:1"})
	equal(t, "motion", f.values("motion", 1), []string{"key:flat-2,room:hall"})
	equal(t, "level", f.values("level", 1), []string{"key:flat-2,value:21.5"})
	rejects := f.rejects(1)
	equal(t, "rejects", []any{len(rejects), rejects[0].Origin, rejects[0].Raw}, []any{1, "mqtt ward/ann/accel:1", "{nonsense"})
}

func TestSessionKeepsMessagesAndRetainedOnesComeOnce(t *testing.T) {
	t.Parallel()
	broker := remotetest.Mosquitto(t)
	f := setUp(t, tags+`ingest: tags: mqtt: retained: true`, broker.URL)
	publish(t, broker, "ward/ann/accel", sample(1), "-r")
	b := f.start()
	f.values("accel", 1)
	check(t, b.stop())
	publish(t, broker, "ward/ann/accel", sample(2))
	b = f.start()
	b.logs.await(t, "newSession=false", 1)
	publish(t, broker, "ward/ann/accel", sample(3))
	f.values("accel", 3)

	broker.Stop()
	eventually(t, "the bridge is not ready", func() bool { return b.Ready() != nil })
	broker.Start()
	eventually(t, "the bridge is ready", func() bool { return b.Ready() == nil })
	publish(t, broker, "ward/ann/accel", sample(4))
	equal(t, "records", f.values("accel", 4), []string{"key:ann,x:1", "key:ann,x:2", "key:ann,x:3", "key:ann,x:4"})
}

// Version 3.1.1 has no way to tell a broker what a client can take.
func TestOversizedAndEmptyMessagesAreRejectedAndHoldUpNothing(t *testing.T) {
	t.Parallel()
	broker := remotetest.Mosquitto(t, "allow_anonymous true", "max_inflight_messages 1")
	f := setUp(t, tags, broker.URL)
	f.start().logs.await(t, "subscribed", 1)
	publish(t, broker, "ward/ann/accel", strings.Repeat("x", codec.MaxMessage+1)+"\n")
	publish(t, broker, "ward/ann/accel", "", "-r") // this clears a retained message
	publish(t, broker, "ward/ann/accel", sample(1))
	equal(t, "records", f.values("accel", 1), []string{"key:ann,x:1"})
	equal(t, "rejects", len(f.rejects(2)), 2)
}

func TestSecondBridgeStandsBy(t *testing.T) {
	t.Parallel()
	broker := remotetest.Mosquitto(t)
	f := setUp(t, tags, broker.URL)
	first := f.start()
	eventually(t, "the first has its turn", func() bool {
		group, err := f.Client().DescribeGroup(t.Context(), f.plan.Name+".ingest.tags")
		return err == nil && len(group.Members) == 1 && len(group.Members[0].Tasks) == 1
	})
	first.logs.await(t, "subscribed", 1)
	second := f.start()
	second.logs.await(t, "standing by", 1)
	check(t, second.Ready())
	publish(t, broker, "ward/ann/accel", sample(1))
	f.values("accel", 1)
	check(t, first.stop())
	publish(t, broker, "ward/ann/accel", sample(2))
	equal(t, "records", f.values("accel", 2), []string{"key:ann,x:1", "key:ann,x:2"})
}

func TestLoginOverTLS(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("mosquitto_passwd"); err != nil && os.Getenv(remotetest.RequireVariable) == "" {
		t.Skip("mosquitto_passwd is not installed")
	}
	cert, key := certificate(t)
	users, password := filepath.Join(t.TempDir(), "users"), filepath.Join(t.TempDir(), "password")
	check(t, exec.Command("mosquitto_passwd", "-c", "-b", users, "ward", "right").Run())
	check(t, os.WriteFile(password, []byte("mistyped\n"), 0o600))
	broker := remotetest.Mosquitto(t, "certfile "+cert, "keyfile "+key, "password_file "+users)
	f := setUp(t, tags+`ingest: tags: mqtt: {username: "ward", password: file: %q, tls: ca: file: %q}`, "mqtts://"+broker.Addr, password, cert)
	b := f.start()
	b.logs.await(t, "not Authorized", 1)
	check(t, os.WriteFile(password, []byte("right\n"), 0o600))
	b.logs.await(t, "subscribed", 1)
	publish(t, broker, "ward/ann/accel", sample(1), "--cafile", cert, "-u", "ward", "-P", "right")
	equal(t, "records", f.values("accel", 1), []string{"key:ann,x:1"})
}

func expect[P packets.ControlPacket](t *testing.T, conn net.Conn) P {
	t.Helper()
	packet, err := packets.ReadPacket(conn)
	check(t, err)
	if _, ping := packet.(*packets.PingreqPacket); ping {
		check(t, packets.NewControlPacket(packets.Pingresp).Write(conn))
		return expect[P](t, conn)
	}
	p, ok := packet.(P)
	if !ok {
		t.Fatalf("got %v, want a %T", packet, p)
	}
	return p
}

// The test plays the broker, to see the packets themselves.
func TestAcknowledgementsFollowKafkaAndKeepTheirOrder(t *testing.T) {
	t.Parallel()
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer socket.Close()
	f := setUp(t, tags, "mqtt://"+socket.Addr().String())
	proxy := f.Proxy()
	b := f.startOn(proxy.Cluster)
	accept := func(granted byte) net.Conn {
		conn, err := socket.Accept()
		check(t, err)
		t.Cleanup(func() { conn.Close() })
		connect := expect[*packets.ConnectPacket](t, conn)
		equal(t, "connect", []any{connect.CleanSession, connect.ClientIdentifier}, []any{false, "fuseline-" + f.plan.Name + "-tags"})
		check(t, packets.NewControlPacket(packets.Connack).Write(conn))
		subscribe := expect[*packets.SubscribePacket](t, conn)
		equal(t, "subscribe", []any{subscribe.Topics, subscribe.Qoss}, []any{[]string{"ward/+/accel"}, []byte{1}})
		check(t, (&packets.SubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Suback}, MessageID: subscribe.MessageID, ReturnCodes: []byte{granted}}).Write(conn))
		return conn
	}
	accept(0x80)
	b.logs.await(t, `refuses the subscription to \"ward/+/accel\"`, 1)
	// A code that only version 5 has, "not authorized", is not taken for a grant either.
	if packet, err := packets.ReadPacket(accept(0x87)); err == nil {
		t.Fatalf("the connection goes on with %v", packet)
	}
	conn := accept(1)

	var attempts atomic.Int32
	proxy.Intercept(func(key kmsg.Key) kafkatest.Fate {
		if key != kmsg.Produce {
			return kafkatest.Pass
		}
		attempts.Add(1)
		return kafkatest.LoseRequest
	})
	// One that is fine, one to reject, one of an earlier subscription, and one more.
	messages := [][2]string{{"ward/ann/accel", sample(1)}, {"ward/ann/accel", "?"}, {"old", "{}"}, {"ward/ann/accel", sample(2)}}
	for i, m := range messages {
		p := &packets.PublishPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Publish, Qos: 1}, MessageID: uint16(i + 1), TopicName: m[0], Payload: []byte(m[1])}
		check(t, p.Write(conn))
	}
	eventually(t, "Kafka has failed three times", func() bool { return attempts.Load() >= 3 })
	check(t, conn.SetReadDeadline(time.Now().Add(20*time.Millisecond)))
	if packet, err := packets.ReadPacket(conn); !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Fatalf("before Kafka had the records: %v, error %v", packet, err)
	}
	check(t, conn.SetReadDeadline(time.Time{}))
	proxy.Intercept(nil)
	for i := range messages {
		equal(t, "acknowledged", int(expect[*packets.PubackPacket](t, conn).MessageID), i+1)
	}
	equal(t, "records and rejects", []int{len(f.values("accel", 0)), len(f.rejects(0))}, []int{2, 1})
	check(t, b.stop())
	expect[*packets.DisconnectPacket](t, conn)
}
