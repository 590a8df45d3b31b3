package access

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Guard keeps other sites' pages from using a visitor's browser against the console.
type Guard struct {
	// Loopback says that only this machine can connect.
	Loopback bool
	// Hosts are the names that the console goes by, besides localhost.
	Hosts []string
}

var crossOrigin = http.NewCrossOriginProtection()

// Check reports why a request is refused, whoever makes it.
func (g Guard) Check(r *http.Request) error {
	// A foreign name that is made to resolve to this machine would count as the same origin. An address cannot be.
	host := strings.TrimSuffix((&url.URL{Host: r.Host}).Hostname(), ".")
	addr, err := netip.ParseAddr(host)
	named := func(name string) bool { return strings.EqualFold(name, host) }
	if !named("localhost") && !slices.ContainsFunc(g.Hosts, named) && (err != nil || g.Loopback && !addr.IsLoopback()) {
		return fmt.Errorf("the console does not go by the name %.80q; if it should, start the worker with --http-host", host)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	foreignRead := strings.HasPrefix(r.URL.Path, "/api/") && (site == "cross-site" || site == "same-site")
	if foreignRead || crossOrigin.Check(r) != nil {
		return errors.New("the request comes from another site's page")
	}
	return nil
}

// Protect sets the headers that keep a browser from caching, framing or sharing health data, and from running foreign code.
func Protect(h http.Header) {
	h.Set("Content-Security-Policy", "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "+
		"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'")
	h.Set("Cache-Control", "no-store")
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("Referrer-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
}
