package ingest

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/net/netutil"

	"github.com/fuseline/fuseline/runtime/internal/remote"
)

// maxConnections is the most senders that one input serves at a time. Others wait.
const maxConnections = 4096

// listener mirrors #Listener.
type listener struct {
	Listen string
	TLS    *remote.TLS
}

func (l listener) anyPort() bool { return strings.HasSuffix(l.Listen, ":0") }

func (l listener) check(at place) {
	host, port, _ := net.SplitHostPort(l.Listen)
	if _, err := strconv.ParseUint(port, 10, 16); err != nil || host == "" {
		at.in("listen").fail(`%q is not HOST:PORT; write "127.0.0.1:5000" for this machine alone, or "0.0.0.0:5000" for the network`, l.Listen)
	}
	switch {
	case l.TLS == nil:
	case l.TLS.Cert == nil && l.TLS.Key == nil:
		at.in("tls").fail("a server needs cert and key")
	case l.TLS.ServerName != "":
		at.in("tls").in("serverName").fail("is for clients; a server's name is in its certificate")
	default:
		at.in("tls").check(l.TLS.Check())
	}
}

func (l listener) open() (net.Listener, error) {
	config, err := l.TLS.Config()
	if err != nil {
		return nil, err
	}
	socket, err := net.Listen("tcp", l.Listen)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%w; note that `fuseline run` serves the inputs too, unless it has --no-ingest", err)
	} else if err != nil {
		return nil, err
	}
	if socket = netutil.LimitListener(socket, maxConnections); l.TLS == nil {
		return socket, nil
	}
	if config.ClientCAs = config.RootCAs; config.ClientCAs != nil {
		config.ClientAuth = tls.RequireAndVerifyClientCert
	}
	return tls.NewListener(socket, config), nil
}

// hostOf returns the IP address in a host:port.
func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address) // it comes from a socket
	return host
}
