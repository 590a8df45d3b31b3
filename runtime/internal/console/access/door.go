package access

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	cookieName = "fuseline-session"
	// sessionLife outlasts a shift. An open page renews its session.
	sessionLife = 14 * time.Hour
	// afterFailure bounds both the rate of guesses and their share of the processor.
	afterFailure = 500 * time.Millisecond
	maxWaiting   = 16
)

// The ways in which a request fails to name a user.
var (
	ErrSignIn   = errors.New("sign in first")
	ErrPassword = errors.New("the name or the password is wrong")
	ErrBusy     = errors.New("too many people are signing in; try again in a moment")
)

// Door knows the users of a file, which it reads again whenever it has changed.
type Door struct {
	path string
	log  *slog.Logger
	// Passwords are checked one at a time, so that the worker keeps its processors.
	queue, turn chan struct{}

	mu       sync.Mutex
	read     os.FileInfo
	accounts Accounts
	// proven holds a digest of each user's accepted password, so that a script pays for the check once.
	proven map[string]string
}

// NewDoor reads a file of users.
func NewDoor(path string, log *slog.Logger) (*Door, error) {
	d := &Door{path: path, log: log, queue: make(chan struct{}, maxWaiting), turn: make(chan struct{}, 1), proven: map[string]string{}}
	_, err := ReadAccounts(path)
	return d, err
}

// account finds a user. A file that has become unreadable lets nobody in.
func (d *Door) account(name string) (Account, bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	now, err := os.Stat(d.path)
	if err != nil {
		return Account{}, false
	}
	if d.read == nil || !os.SameFile(now, d.read) || !now.ModTime().Equal(d.read.ModTime()) || now.Mode() != d.read.Mode() {
		d.read = now
		if d.accounts, err = ReadAccounts(d.path); err != nil {
			d.log.Error("nobody can use the console", "cause", err)
		}
	}
	a, ok := d.accounts[name]
	return a, ok
}

// sign is keyed by the password's hash. So a session holds on every worker that has
// the file, and through restarts, until the password is changed.
func (a Account) sign(purpose, text string) string {
	mac := hmac.New(sha256.New, a.Hash)
	fmt.Fprintf(mac, "%s\x00%s", purpose, text)
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// SignIn checks a password.
func (d *Door) SignIn(ctx context.Context, name, password string) (User, error) {
	a, known := d.account(name)
	if !known {
		a.Rounds = Rounds // the time taken must not tell which names exist
	}
	select {
	case d.queue <- struct{}{}:
		defer func() { <-d.queue }()
	default:
		return User{}, ErrBusy
	}
	select {
	case d.turn <- struct{}{}:
		defer func() { <-d.turn }()
	case <-ctx.Done():
		return User{}, ErrBusy
	}
	digest := a.sign("password", password)
	if known && hmac.Equal([]byte(d.proven[name]), []byte(digest)) {
		return User{name, a.Role}, nil
	}
	if !known {
		a.hash(password)
	} else if a.accepts(password) {
		d.proven[name] = digest
		return User{name, a.Role}, nil
	}
	d.log.Warn("failed sign-in to the console", "known", known)
	time.Sleep(afterFailure)
	return User{}, ErrPassword
}

// Identify returns the user of a request's session, or of its basic authentication.
func (d *Door) Identify(r *http.Request) (User, error) {
	if name, password, ok := r.BasicAuth(); ok {
		return d.SignIn(r.Context(), name, password)
	}
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return User{}, ErrSignIn
	}
	parts := strings.Split(cookie.Value, ".")
	if len(parts) != 3 {
		return User{}, ErrSignIn
	}
	name, _ := base64.RawURLEncoding.DecodeString(parts[0]) // the signature covers both
	expires, _ := strconv.ParseInt(parts[1], 10, 64)
	a, known := d.account(string(name))
	if !known || time.Now().Unix() > expires || !hmac.Equal([]byte(parts[2]), []byte(a.sign("session", parts[0]+"."+parts[1]))) {
		return User{}, ErrSignIn
	}
	return User{string(name), a.Role}, nil
}

// Watch returns a function that reports whether a user's account is still as it is now.
func (d *Door) Watch(u User) func() bool {
	was, _ := d.account(u.Name)
	return func() bool {
		a, known := d.account(u.Name)
		return known && a.Role == u.Role && hmac.Equal(a.Hash, was.Hash)
	}
}

// Admit starts or renews a session.
func (d *Door) Admit(w http.ResponseWriter, r *http.Request, u User) {
	a, _ := d.account(u.Name)
	claim := fmt.Sprintf("%s.%d", base64.RawURLEncoding.EncodeToString([]byte(u.Name)), time.Now().Add(sessionLife).Unix())
	setCookie(w, r, claim+"."+a.sign("session", claim), int(sessionLife.Seconds()))
}

// Dismiss makes the browser forget its session.
func Dismiss(w http.ResponseWriter, r *http.Request) { setCookie(w, r, "", -1) }

func setCookie(w http.ResponseWriter, r *http.Request, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteStrictMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}
