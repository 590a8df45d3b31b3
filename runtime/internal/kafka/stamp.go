package kafka

import (
	"bufio"
	"net"
	"sync"
	"time"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// kfake ignores a topic's message.timestamp.type, and spoils the checksum of a batch that
// arrives with the LogAppendTime bit set. So batches are stamped as they come in and
// stored under stampedBit, which Kafka does not use; the real bit takes its place as they
// go out.
const stampedBit = 0x4000

// stamp gives a produced batch its time of arrival. A damaged one stays damaged, for
// kfake to refuse.
func stamp(batch []byte, now time.Time) {
	if len(batch) >= batchHeaderBytes && be.Uint32(batch[atCRC:]) == checksum(batch) {
		be.PutUint64(batch[atFirstTimestamp:], uint64(now.UnixMilli()))
		be.PutUint64(batch[atMaxTimestamp:], uint64(now.UnixMilli()))
		swapAttribute(batch, logAppendTimeBit, stampedBit)
	}
}

func swapAttribute(batch []byte, from, to uint16) {
	be.PutUint16(batch[atAttributes:], be.Uint16(batch[atAttributes:])&^from|to)
	be.PutUint32(batch[atCRC:], checksum(batch))
}

// stampConn sets the LogAppendTime bit of stamped batches in fetch responses.
type stampConn struct {
	net.Conn
	reader  *bufio.Reader
	unread  int      // what is left of the current request
	fetches sync.Map // correlation id → version, of unanswered fetch requests
}

func newStampConn(conn net.Conn) *stampConn {
	return &stampConn{Conn: conn, reader: bufio.NewReader(conn)}
}

func (c *stampConn) Read(p []byte) (int, error) {
	if c.unread <= 0 {
		head, err := c.reader.Peek(12) // size, request key, version, correlation id
		if err != nil {
			return 0, err
		}
		c.unread = 4 + int(be.Uint32(head))
		if c.unread < len(head) || c.unread > maxRequestBytes {
			return 0, errMalformed // not Kafka: perhaps TLS or HTTP
		}
		if kmsg.Key(be.Uint16(head[4:])) == kmsg.Fetch {
			c.fetches.Store(be.Uint32(head[8:]), int16(be.Uint16(head[6:])))
		}
	}
	n, err := c.reader.Read(p[:min(len(p), c.unread)])
	c.unread -= n
	return n, err
}

// maxRequestBytes is Kafka's default socket.request.max.bytes.
const maxRequestBytes = 100 << 20

// Write relies on kfake writing each response whole, from a buffer that it has no further use for.
func (c *stampConn) Write(frame []byte) (int, error) {
	if version, isFetch := c.fetches.LoadAndDelete(be.Uint32(frame[4:])); isFetch {
		resp, body := kmsg.FetchResponse{Version: version.(int16)}, frame[8:]
		if resp.IsFlexible() {
			body = body[1:] // the header's empty list of tags
		}
		if err := resp.ReadFrom(body); err != nil {
			return 0, err
		}
		for _, t := range resp.Topics {
			for _, p := range t.Partitions {
				revealStamps(p.RecordBatches)
			}
		}
	}
	return c.Conn.Write(frame)
}

func revealStamps(batches []byte) {
	for len(batches) >= batchHeaderBytes {
		size := atLeaderEpoch + int64(be.Uint32(batches[atLength:]))
		if size < batchHeaderBytes || size > int64(len(batches)) {
			return
		}
		if b := batches[:size]; be.Uint16(b[atAttributes:])&stampedBit != 0 && be.Uint32(b[atCRC:]) == checksum(b) {
			swapAttribute(b, stampedBit, logAppendTimeBit)
		}
		batches = batches[size:]
	}
}
