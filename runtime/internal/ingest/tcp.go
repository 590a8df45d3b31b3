package ingest

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"

	"github.com/fuseline/fuseline/runtime/internal/pace"
)

// serveTCP reads streams until the context ends. Under pressure it stops reading,
// which TCP passes on to the senders.
func (b *Bridge) serveTCP(ctx context.Context, in *input) {
	var wg sync.WaitGroup
	defer wg.Wait()
	context.AfterFunc(ctx, func() { in.socket.Close() })
	for ctx.Err() == nil {
		conn, err := in.socket.Accept()
		if err == nil {
			wg.Go(func() { b.readStream(ctx, in, conn) })
		} else if ctx.Err() == nil {
			b.warn("cannot accept a connection", in, "cause", err)
			pace.Sleep(ctx, 100*time.Millisecond)
		}
	}
}

func (b *Bridge) readStream(ctx context.Context, in *input, conn net.Conn) {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	peer := conn.RemoteAddr().String()
	sender, origin := labels{peerLabel: hostOf(peer)}, "tcp "+peer
	var offset int64
	err := scan(conn, in.cutter(), func(piece []byte, garbage error) error {
		m := &message{input: in, origin: origin, offset: offset, labels: sender, garbage: garbage}
		switch offset += int64(len(piece)); {
		case garbage != nil:
			m.data = bytes.Clone(piece)
		case in.frame != nil:
			m.labels = labels{peerLabel: sender[peerLabel]}
			m.data = in.frame.read(piece, m.labels)
		case blank(piece):
			return nil
		default:
			m.data = bytes.Clone(bytes.TrimRight(piece, "\r\n"))
		}
		// What has been read is still written while the bridge stops.
		return in.queue.put(b.writing, m)
	})
	if ctx.Err() == nil && !errors.Is(err, io.EOF) {
		b.warn("a connection broke", in, "peer", peer, "cause", err)
	}
}

// cutter returns the cutter for a new stream.
func (in *input) cutter() cutter {
	if in.frame != nil {
		return in.frame.cut
	}
	l := new(lines)
	for _, r := range in.routes {
		if r.settings.Prefix == "" {
			return new(lines).cut
		}
		l.prefixes = append(l.prefixes, []byte(r.settings.Prefix))
	}
	return l.cut
}
