package cli

import (
	"cmp"
	"context"
	"log/slog"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/fuseline/fuseline/runtime/internal/console"
	"github.com/fuseline/fuseline/runtime/internal/console/access"
	"github.com/fuseline/fuseline/runtime/internal/console/history"
	"github.com/fuseline/fuseline/runtime/internal/site"
	"github.com/fuseline/fuseline/schemas"
)

const (
	defaultRetention = "365d"
	needsUsers       = "The console shows health data, so on an address other than loopback it needs users. " +
		"Add one with `fuseline users add NAME --role admin --users users.json`, and start the worker with --users users.json."
)

// consoleFlags set up the console that a worker serves on --http.
type consoleFlags struct {
	users, history, retention string
	hosts                     []string
}

func (f *consoleFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Lookup("http").Usage = "serve the console, /healthz, /readyz and /metrics on `HOST:PORT`; without a host, on loopback"
	flags.StringVar(&f.users, "users", "", "let only the users in this `FILE` into the console; see the users command")
	flags.StringSliceVar(&f.hosts, "http-host", nil, "a further `NAME` by which browsers reach the console; it needs --users")
	flags.StringVar(&f.history, "history", "", "keep the console's history in this SQLite `FILE` (default: in memory)")
	flags.StringVar(&f.retention, "retention", "", "keep the console's history for this `DURATION` (default "+defaultRetention+")")
}

// open puts the console on a server. It returns the service that feeds it, and a function to call when that has ended.
func (f *consoleFlags) open(ctx context.Context, flags *httpFlags, s *server, of site.Site, log *slog.Logger) (service, func(), error) {
	idle, nothing := func(context.Context, *host) error { return nil }, func() {}
	refuse := func(status int, why string) (service, func(), error) {
		s.mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { http.Error(w, why, status) })
		return idle, nothing, nil
	}
	retention, err := schemas.ParseDuration(cmp.Or(f.retention, defaultRetention))
	switch {
	case err != nil || time.Duration(retention) < time.Minute:
		return nil, nil, usagef("--retention %s: want a minute or more, such as 90d", f.retention)
	case flags.addr == "" && f.users+f.history+f.retention+flags.cert != "":
		return nil, nil, usagef("--users, --history, --retention and --http-cert need --http")
	case f.users == "" && len(f.hosts) > 0:
		return nil, nil, usagef("--http-host lets other machines in, so it needs --users")
	case flags.addr == "" || of.Shadow:
		return refuse(http.StatusNotFound, "A shadow has no console.")
	case f.users == "" && !s.loopback:
		log.Warn("the console is off; health and metrics are served", "fix", needsUsers)
		return refuse(http.StatusForbidden, needsUsers)
	case flags.cert == "" && !s.loopback:
		log.Warn("the console's passwords and health data cross the network unencrypted", "fix", "add --http-cert and --http-key, or put a TLS proxy in front")
	}
	options := console.Options{Guard: access.Guard{Loopback: s.loopback, Hosts: f.hosts}, Retention: time.Duration(retention), Actions: flags.actions}
	if name, _, _ := net.SplitHostPort(flags.addr); name != "" {
		options.Guard.Hosts = append(options.Guard.Hosts, name)
	}
	if name, err := os.Hostname(); err == nil && !s.loopback {
		options.Guard.Hosts = append(options.Guard.Hosts, name)
	}
	if f.users != "" {
		if options.Door, err = access.NewDoor(f.users, log); err != nil {
			return nil, nil, usagef("--users: %v", err)
		}
	}
	if options.Store, err = history.Open(ctx, f.history, of.Name); err != nil {
		return nil, nil, usagef("--history: %v", err)
	}
	c := console.New(options)
	s.mux.Handle("/", c)
	run := func(ctx context.Context, h *host) error {
		c.Run(ctx, h.Worker)
		return nil
	}
	return run, func() { _ = options.Store.Close() }, nil // all that it holds is committed
}
