package kafka

import (
	"errors"
	"net"
	"sync"
	"time"
)

// lingerListener hides from the embedded broker, for longer than a rebalance lasts, that
// a client has gone. kfake starts a member's session when it answers the member's join.
// For a member that is killed while it waits it may start none, and that member would
// keep its tasks for good.
type lingerListener struct {
	net.Listener
	closed chan struct{}
	once   sync.Once
}

func linger(l net.Listener) net.Listener {
	return &lingerListener{Listener: l, closed: make(chan struct{})}
}

func (l *lingerListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return lingerConn{conn, l.closed}, nil
}

func (l *lingerListener) Close() error {
	l.once.Do(func() { close(l.closed) })
	return l.Listener.Close()
}

type lingerConn struct {
	net.Conn
	closed <-chan struct{}
}

func (c lingerConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if err != nil && !errors.Is(err, net.ErrClosed) {
		select {
		case <-c.closed:
		case <-time.After(rebalanceTimeout + time.Second):
		}
	}
	return n, err
}
