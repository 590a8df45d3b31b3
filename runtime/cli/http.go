package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/console"
)

// httpFlags say where a worker answers HTTP.
type httpFlags struct {
	addr      string
	cert, key string
	// actions are shown as buttons on the console.
	actions []console.Action
	// listening, if it is set, hears the console's URL once the port is open.
	listening func(url string)
}

func (f *httpFlags) register(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.addr, "http", "", "serve /healthz, /readyz and /metrics on `HOST:PORT`; without a host, on loopback")
	cmd.Flags().StringVar(&f.cert, "http-cert", "", "serve HTTPS with the certificate in this PEM `FILE`")
	cmd.Flags().StringVar(&f.key, "http-key", "", "the certificate's key, in a PEM `FILE`")
	cmd.MarkFlagsRequiredTogether("http-cert", "http-key")
}

// server answers from the start, so that a worker that is waiting for Kafka counts as alive.
type server struct {
	http     http.Server
	mux      *http.ServeMux
	registry *prometheus.Registry
	check    atomic.Pointer[func() error]
	// loopback says that only this machine can connect.
	loopback bool
	listener net.Listener
	start    func()
}

// listen starts the server, if an address was given. It must be closed.
func (f *httpFlags) listen(log *slog.Logger) (*server, error) {
	s, err := f.bind(log)
	if err == nil {
		s.start()
	}
	return s, err
}

// bind is listen that holds requests back until start is called, so that routes can be added first.
func (f *httpFlags) bind(log *slog.Logger) (*server, error) {
	s := &server{mux: http.NewServeMux(), registry: prometheus.NewRegistry(), start: func() {}}
	if f.addr == "" {
		return s, nil
	}
	name, port, err := net.SplitHostPort(f.addr)
	if err != nil {
		return nil, usagef("--http %s: want HOST:PORT, such as 127.0.0.1:8080", f.addr)
	}
	scheme, serve := "http://", s.http.Serve
	if f.cert != "" {
		cert, err := tls.LoadX509KeyPair(f.cert, f.key)
		if err != nil {
			return nil, usagef("--http-cert %s, --http-key %s: %v", f.cert, f.key, err)
		}
		s.http.TLSConfig = &tls.Config{Certificates: []tls.Certificate{cert}, MinVersion: tls.VersionTLS12}
		scheme, serve = "https://", func(l net.Listener) error { return s.http.ServeTLS(l, "", "") }
	}
	listener, err := net.Listen("tcp", net.JoinHostPort(cmp.Or(name, "127.0.0.1"), port))
	if err != nil {
		return nil, fmt.Errorf("--http: %w", err)
	}
	s.listener, s.loopback = listener, listener.Addr().(*net.TCPAddr).IP.IsLoopback()
	s.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	s.mux.Handle("GET /metrics", promhttp.HandlerFor(s.registry, promhttp.HandlerOpts{}))
	s.mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	s.mux.HandleFunc("GET /readyz", s.ready)
	s.http.Handler, s.http.ReadHeaderTimeout, s.http.IdleTimeout = s.mux, 10*time.Second, 2*time.Minute
	s.http.ErrorLog = slog.NewLogLogger(log.Handler(), slog.LevelDebug)
	s.start = func() {
		log.Info("serving", "http", scheme+listener.Addr().String())
		if f.listening != nil {
			f.listening(scheme + listener.Addr().String())
		}
		go func() { _ = serve(listener) }() // it ends with Close
	}
	return s, nil
}

func (s *server) ready(w http.ResponseWriter, _ *http.Request) {
	if check := s.check.Load(); check == nil {
		http.Error(w, "waiting for Kafka", http.StatusServiceUnavailable)
	} else if err := (*check)(); err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
	} else {
		fmt.Fprintln(w, "ready")
	}
}

// readyWhen makes /readyz answer as check does.
func (s *server) readyWhen(check func() error) { s.check.Store(&check) }

// serve is the service that shows a worker.
func (s *server) serve(_ context.Context, h *host) error {
	s.readyWhen(h.Ready)
	return s.registry.Register(h.Metrics())
}

func (s *server) close() {
	if _ = s.http.Close(); s.listener != nil {
		_ = s.listener.Close() // in case it was never started
	}
}
