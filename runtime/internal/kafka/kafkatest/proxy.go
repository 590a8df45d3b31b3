package kafkatest

import (
	"encoding/binary"
	"io"
	"net"
	"strconv"
	"sync"

	"github.com/twmb/franz-go/pkg/kmsg"
)

// Fate is what a [Proxy] does with a request.
type Fate int

const (
	// Pass forwards the request and its response.
	Pass Fate = iota
	// LoseRequest cuts the connection before the broker sees the request.
	LoseRequest
	// LoseResponse lets the broker act, then cuts the connection in place of the response.
	LoseResponse
)

// Proxy stands between clients and a plaintext cluster. It puts its own addresses in
// place of those that the brokers advertise, so all traffic of a client that starts at
// the proxy passes through it, from any process. Producers must ask for acknowledgements.
type Proxy struct {
	// Cluster is the cluster as seen through the proxy.
	*Cluster

	wg        sync.WaitGroup
	mu        sync.Mutex
	listeners map[string]net.Listener // by the broker's address
	conns     map[net.Conn]bool
	fate      func(kmsg.Key) Fate
	closed    bool
}

// Proxy starts a proxy on loopback that lasts as long as the test.
func (c *Cluster) Proxy() *Proxy {
	c.t.Helper()
	p := &Proxy{Cluster: &Cluster{Real: c.Real, t: c.t}, listeners: map[string]net.Listener{}, conns: map[net.Conn]bool{}}
	c.t.Cleanup(p.close)
	for _, broker := range c.Brokers {
		front, err := p.front(broker)
		c.must(err)
		p.Brokers = append(p.Brokers, front.String())
	}
	return p
}

// Intercept has fate decide about each request from now on; nil lets all pass. Calls of
// fate do not overlap, and must not use the proxy.
func (p *Proxy) Intercept(fate func(kmsg.Key) Fate) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fate = fate
}

// Cut closes all present connections.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for conn := range p.conns {
		conn.Close()
	}
}

func (p *Proxy) close() {
	p.mu.Lock()
	p.closed = true
	for _, l := range p.listeners {
		l.Close()
	}
	p.mu.Unlock()
	p.Cut()
	p.wg.Wait()
}

// front returns the proxy's address for a broker, and starts listening there if need be.
func (p *Proxy) front(broker string) (*net.TCPAddr, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.closed {
		return nil, net.ErrClosed
	}
	if p.listeners[broker] == nil {
		l, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		p.listeners[broker] = l
		p.wg.Go(func() {
			for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
				p.wg.Go(func() { p.serve(conn, broker) })
			}
		})
	}
	return p.listeners[broker].Addr().(*net.TCPAddr), nil
}

// track notes a connection for Cut, and returns a function that closes and forgets it.
func (p *Proxy) track(conn net.Conn) (release func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.conns[conn] = true; p.closed {
		conn.Close()
	}
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		conn.Close()
		delete(p.conns, conn)
	}
}

func (p *Proxy) decide(key kmsg.Key) Fate {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fate == nil {
		return Pass
	}
	return p.fate(key)
}

func (p *Proxy) serve(client net.Conn, address string) {
	defer p.track(client)()
	broker, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer p.track(broker)()
	for {
		request, err := readFrame(client)
		if err != nil {
			return
		}
		key, version := kmsg.Key(binary.BigEndian.Uint16(request)), int16(binary.BigEndian.Uint16(request[2:]))
		fate := p.decide(key)
		if fate == LoseRequest || writeFrame(broker, request) != nil {
			return
		}
		response, err := readFrame(broker)
		if err != nil || fate == LoseResponse {
			return
		}
		if key == kmsg.Metadata || key == kmsg.FindCoordinator {
			response, err = p.redirect(key, version, response)
		}
		if err != nil || writeFrame(client, response) != nil {
			return
		}
	}
}

// redirect replaces the brokers' addresses in a response with the proxy's.
func (p *Proxy) redirect(key kmsg.Key, version int16, frame []byte) ([]byte, error) {
	resp := key.Response()
	resp.SetVersion(version)
	header := 4 // the correlation id
	if resp.IsFlexible() {
		header++ // and an empty list of tags
	}
	err := resp.ReadFrom(frame[header:])
	replace := func(host *string, port *int32) {
		if err != nil || *port <= 0 {
			return
		}
		var front *net.TCPAddr
		if front, err = p.front(net.JoinHostPort(*host, strconv.Itoa(int(*port)))); err == nil {
			*host, *port = front.IP.String(), int32(front.Port)
		}
	}
	switch resp := resp.(type) {
	case *kmsg.MetadataResponse:
		for i := range resp.Brokers {
			replace(&resp.Brokers[i].Host, &resp.Brokers[i].Port)
		}
	case *kmsg.FindCoordinatorResponse:
		replace(&resp.Host, &resp.Port)
		for i := range resp.Coordinators {
			replace(&resp.Coordinators[i].Host, &resp.Coordinators[i].Port)
		}
	}
	return resp.AppendTo(frame[:header:header]), err
}

func readFrame(conn net.Conn) ([]byte, error) {
	var size uint32
	if err := binary.Read(conn, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	if size < 4 || size > 1<<28 {
		return nil, io.ErrUnexpectedEOF
	}
	frame := make([]byte, size)
	_, err := io.ReadFull(conn, frame)
	return frame, err
}

func writeFrame(conn net.Conn, frame []byte) error {
	buffers := net.Buffers{binary.BigEndian.AppendUint32(nil, uint32(len(frame))), frame}
	_, err := buffers.WriteTo(conn)
	return err
}
