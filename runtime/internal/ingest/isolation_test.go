package ingest_test

import (
	"net"
	"sync/atomic"
	"testing"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/twmb/franz-go/pkg/kerr"
	"github.com/twmb/franz-go/pkg/kfake"
	"github.com/twmb/franz-go/pkg/kmsg"

	"github.com/fuseline/fuseline/runtime/internal/kafka/kafkatest"
	"github.com/fuseline/fuseline/runtime/internal/remote/remotetest"
)

func TestARefusedTopicHoldsUpOnlyItsOwnInput(t *testing.T) {
	t.Parallel()
	broker, err := kfake.NewCluster(kfake.NumBrokers(1))
	check(t, err)
	t.Cleanup(broker.Close)
	f := setUp(t, accel+web+`
		sources: door: schema: open: bool
		ingest: {web: to: accel: {}, doors: {tcp: listen: "127.0.0.1:0", to: door: {}}}`)
	f.Cluster = kafkatest.At(t, broker.ListenAddrs()...)
	b := f.start()
	var allowed atomic.Bool
	broker.ControlKey(int16(kmsg.Produce), func(req kmsg.Request) (kmsg.Response, error, bool) {
		broker.KeepControl()
		resp, topic := req.ResponseKind().(*kmsg.ProduceResponse), req.(*kmsg.ProduceRequest).Topics[0].Topic
		resp.Topics = []kmsg.ProduceResponseTopic{{Topic: topic, Partitions: []kmsg.ProduceResponseTopicPartition{{ErrorCode: kerr.TopicAuthorizationFailed.Code}}}}
		return resp, nil, topic == f.plan.Name+".door" && !allowed.Load()
	})
	stream(t, b.Addr("doors"), `{"key": "ann", "time": 1, "open": true}`+"\n")
	b.logs.await(t, "Topic Authorization Failed", 1)
	eventually(t, "the bridge is not ready", func() bool { return b.Ready() != nil })
	contains(t, b.post("/accel/ann", sample(1)), `200 {"accepted":1`)
	contains(t, b.Ready().Error(), `input "doors"`)
	allowed.Store(true)
	equal(t, "door", f.values("door", 1), []string{"key:ann,open:true"})
}

func TestARefusedSubscriptionLeavesTheOthersAlone(t *testing.T) {
	t.Parallel()
	socket, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer socket.Close()
	f := setUp(t, tags+`
		sources: door: schema: open: bool
		ingest: tags: to: door: topic: "ward/{key}/door"`, "mqtt://"+socket.Addr().String())
	b := f.start()
	conn, err := socket.Accept()
	check(t, err)
	defer conn.Close()
	expect[*packets.ConnectPacket](t, conn)
	check(t, packets.NewControlPacket(packets.Connack).Write(conn))
	answer := func(door byte) []string {
		subscribe := expect[*packets.SubscribePacket](t, conn)
		suback := &packets.SubackPacket{FixedHeader: packets.FixedHeader{MessageType: packets.Suback}, MessageID: subscribe.MessageID}
		for _, filter := range subscribe.Topics {
			suback.ReturnCodes = append(suback.ReturnCodes, map[string]byte{"ward/+/accel": 1, "ward/+/door": door}[filter])
		}
		check(t, suback.Write(conn))
		return subscribe.Topics
	}
	answer(0x80)
	b.logs.await(t, `refuses the subscription to \"ward/+/door\"`, 1)
	contains(t, b.Ready().Error(), "ward/+/door")
	equal(t, "asked for again, on the same connection", answer(1), []string{"ward/+/door"})
	eventually(t, "the bridge is ready", func() bool { return b.Ready() == nil })
}

func TestALostSessionIsReported(t *testing.T) {
	t.Parallel()
	broker := remotetest.Mosquitto(t)
	b := setUp(t, tags, broker.URL).start()
	b.logs.await(t, "subscribed", 1)
	broker.Stop() // it keeps nothing on disk
	broker.Start()
	b.logs.await(t, `level=ERROR msg="the MQTT broker has lost the session`, 1)
}
