package notify

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/net/http/httpguts"

	"github.com/fuseline/fuseline/runtime/internal/remote"
)

// server is #HTTPServer.
type server struct {
	URL, Username              string
	SecretURL, Token, Password *remote.Secret
	Headers                    map[string]string
	TLS                        *remote.TLS
}

func (s *server) check() error {
	switch {
	case (s.URL == "") == (s.SecretURL == nil):
		return errors.New("set exactly one of url and secretURL")
	case s.Token != nil && s.Username != "":
		return errors.New("set token or username, not both")
	case s.Password != nil && s.Username == "":
		return errors.New("a password needs a username")
	}
	for name, value := range s.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return fmt.Errorf("header %q cannot be sent: its name or value holds a character that HTTP forbids", name)
		}
		if strings.EqualFold(name, "Authorization") {
			return errors.New("an Authorization header would put a secret in the pipeline; set token, or username and password")
		}
	}
	if s.URL != "" {
		if _, err := remote.ParseURL(s.URL, "https", "http"); err != nil {
			return err
		}
	}
	return cmp.Or(s.SecretURL.Check("secretURL"), s.Token.Check("token"), s.Password.Check("password"), s.TLS.Check())
}

// request reads the secrets, and returns them too, so that they can be kept out of errors.
func (s *server) request(ctx context.Context, path string, body []byte) (*http.Request, []string, error) {
	address, errURL := s.SecretURL.Read()
	token, errToken := s.Token.Read()
	password, errPassword := s.Password.Read()
	if err := cmp.Or(errURL, errToken, errPassword); err != nil {
		return nil, nil, err
	}
	u, err := remote.ParseURL(cmp.Or(address, s.URL), "https", "http")
	if err != nil {
		return nil, nil, err
	}
	secrets := []string{token, password}
	if address != "" && len(u.RequestURI()) > 1 {
		secrets = append(secrets, u.RequestURI())
	}
	if !strings.HasSuffix(u.Path, path) {
		u = u.JoinPath(path)
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, u.String(), bytes.NewReader(body))
	if err != nil {
		return nil, nil, errors.New("the URL is not valid")
	}
	req.Header.Set("Content-Type", "application/json")
	req.Header.Set("User-Agent", "fuseline")
	for name, value := range s.Headers {
		req.Header.Set(name, value)
	}
	if req.Host = cmp.Or(req.Header.Get("Host"), req.Host); token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	} else if s.Username != "" {
		req.SetBasicAuth(s.Username, password)
	}
	return req, secrets, nil
}

func (s *server) readSecrets() error {
	_, _, errRequest := s.request(context.Background(), "", nil)
	_, errTLS := s.TLS.Config()
	return cmp.Or(errRequest, errTLS)
}

// poster posts to a server.
type poster struct {
	*server
	client *http.Client
}

func (p *poster) close() {
	if p.client != nil {
		p.client.CloseIdleConnections()
		p.client = nil
	}
}

func (p *poster) post(ctx context.Context, path string, header map[string]string, body []byte) error {
	req, secrets, err := p.request(ctx, path, body)
	if err != nil {
		return err
	}
	for name, value := range header {
		req.Header.Set(name, value)
	}
	if p.client == nil {
		transport := http.DefaultTransport.(*http.Transport).Clone()
		if transport.TLSClientConfig, err = p.TLS.Config(); err != nil {
			return err
		}
		// A redirect would be followed with a GET, often to a login page whose 200 would pass for delivery.
		p.client = &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	}
	res, err := p.client.Do(req)
	if err != nil {
		p.close() // so that the next attempt reads the certificates again
		if withURL, ok := errors.AsType[*url.Error](err); ok {
			err = withURL.Err
		}
		return err
	}
	defer res.Body.Close()
	said, _ := io.ReadAll(io.LimitReader(res.Body, 64<<10)) // the status is the answer
	if res.StatusCode/100 == 2 {
		return nil
	}
	failure := &httpError{status: res.StatusCode, retryAfter: parseRetryAfter(res.Header.Get("Retry-After"))}
	if failure.Is(errRefused) {
		failure.said = excerpt(string(said), secrets)
	}
	return failure
}

func excerpt(text string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[secret]")
		}
	}
	return fmt.Sprintf("%.200s", strings.Join(strings.Fields(text), " "))
}

// httpError is an answer other than success.
type httpError struct {
	status     int
	said       string
	retryAfter time.Duration
}

func (e *httpError) Error() string {
	text := strings.TrimSpace(fmt.Sprint("HTTP ", e.status, " ", http.StatusText(e.status)))
	if e.said != "" {
		text += fmt.Sprintf(": %q", e.said)
	}
	return text
}

// Is counts as refused only what blames the message. 401, 403 and 404 blame the settings, which can be mended.
func (e *httpError) Is(target error) bool {
	return target == errRefused && slices.Contains([]int{
		http.StatusBadRequest, http.StatusGone, http.StatusRequestEntityTooLarge, http.StatusUnsupportedMediaType, http.StatusUnprocessableEntity,
	}, e.status)
}

// wait is how long the server asked to be left alone. The error may be nil.
func (e *httpError) wait() time.Duration {
	if e == nil {
		return 0
	}
	return e.retryAfter
}

// parseRetryAfter takes both of the header's forms: seconds, and a date.
func parseRetryAfter(text string) time.Duration {
	if seconds, err := strconv.ParseUint(strings.TrimSpace(text), 10, 64); err == nil {
		return time.Duration(min(seconds, uint64(maxRetryAfter/time.Second))) * time.Second
	}
	if date, err := http.ParseTime(text); err == nil {
		return max(0, min(time.Until(date), maxRetryAfter))
	}
	return 0
}
