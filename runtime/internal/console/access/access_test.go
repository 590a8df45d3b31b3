package access

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// doorOn opens a copy of the fixture, whose hash is that of Python's hashlib.pbkdf2_hmac.
func doorOn(t *testing.T) *Door {
	data, err := os.ReadFile("testdata/format1.json")
	must(t, err)
	path := filepath.Join(t.TempDir(), "users.json")
	must(t, os.WriteFile(path, data, 0o600))
	d, err := NewDoor(path, slog.New(slog.DiscardHandler))
	must(t, err)
	return d
}

func TestOnlyTheRightPasswordSignsIn(t *testing.T) {
	t.Parallel()
	d := doorOn(t)
	if user, err := d.SignIn(t.Context(), "nurse", "correct horse"); err != nil || user != (User{"nurse", Carer}) {
		t.Errorf("got %v, %v", user, err)
	}
	for name, password := range map[string]string{"nurse": "wrong horse", "nobody": ""} {
		if _, err := d.SignIn(t.Context(), name, password); !errors.Is(err, ErrPassword) {
			t.Errorf("%s with %q: got %v", name, password, err)
		}
	}
}

func TestASessionEndsWithItsTimeOrItsPassword(t *testing.T) {
	d, nurse := doorOn(t), User{"nurse", Carer}
	admitted := httptest.NewRecorder()
	d.Admit(admitted, httptest.NewRequest(http.MethodGet, "https://localhost/", nil), nurse)
	cookie, err := http.ParseSetCookie(admitted.Header().Get("Set-Cookie"))
	must(t, err)
	if !cookie.HttpOnly || !cookie.Secure || cookie.SameSite != http.SameSiteStrictMode {
		t.Errorf("the cookie is %s", cookie)
	}
	holds := func(d *Door, value string) bool {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.AddCookie(&http.Cookie{Name: cookieName, Value: value})
		user, err := d.Identify(r)
		return err == nil && user == nurse
	}
	if !holds(d, cookie.Value) || !holds(doorOn(t), cookie.Value) {
		t.Error("the session does not hold here and on another worker")
	}
	parts := strings.Split(cookie.Value, ".")
	account, _ := d.account("nurse")
	past := fmt.Sprintf("%s.%d", parts[0], time.Now().Unix()-1)
	for _, value := range []string{"", "..", parts[0] + ".9" + parts[1] + "." + parts[2], past + "." + account.sign("session", past)} {
		if holds(d, value) {
			t.Errorf("the session %q holds", value)
		}
	}
	_, err = d.SignIn(t.Context(), "nurse", "correct horse")
	must(t, err)
	unchanged := d.Watch(nurse)
	must(t, EditAccounts(d.path, func(accounts Accounts) (err error) {
		accounts["nurse"], err = NewAccount(Carer, "another horse", 1)
		return err
	}))
	if _, err := d.SignIn(t.Context(), "nurse", "correct horse"); err == nil || holds(d, cookie.Value) || unchanged() {
		t.Error("the old password, its session or its stream outlasts a new password")
	}
}

func TestAFileOfUsersIsReadAsEditorsSaveItOrTheFaultIsNamed(t *testing.T) {
	data, err := os.ReadFile("testdata/format1.json")
	must(t, err)
	text, path := strings.Replace(string(data), "nurse", "zoë", 1), filepath.Join(t.TempDir(), "users.json")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	must(t, err)
	for _, saved := range []string{"\ufeff" + text, wide} {
		must(t, os.WriteFile(path, []byte(saved), 0o600))
		if accounts, err := ReadAccounts(path); err != nil || !accounts["zoë"].accepts("correct horse") {
			t.Errorf("%.12q gives %v, %v", saved, accounts, err)
		}
	}
	for _, c := range [][3]string{
		{"ë", "\xeb", "users.json:4: this is not UTF-8"},
		{`1000,`, `1000,,`, "users.json:6: this is not JSON"},
		{`1000`, `"1000"`, "rounds cannot be this string"},
		{`"cBg8`, `"!`, "users.json: a salt or hash is damaged"},
		{text, `{"name": "ward"}`, "users.json is not a file of users"},
		{text, "\n", "users.json is empty"},
	} {
		must(t, os.WriteFile(path, []byte(strings.Replace(text, c[0], c[1], 1)), 0o600))
		if _, err := ReadAccounts(path); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("got %v, want %s", err, c[2])
		}
	}
	// The empty file, as touch or mktemp leaves it, takes a first user.
	must(t, EditAccounts(path, func(accounts Accounts) (err error) {
		accounts["ann"], err = NewAccount(Admin, "another horse", 1)
		return err
	}))
	if accounts, err := ReadAccounts(path); err != nil || len(accounts) != 1 {
		t.Errorf("got %v, %v", accounts, err)
	}
}

func TestHostsThatTheConsoleGoesBy(t *testing.T) {
	local, open := Guard{Loopback: true}, Guard{Hosts: []string{"ward.example.org"}}
	for host, want := range map[string][2]bool{
		"localhost:8080":        {true, true},
		"127.0.0.1:8080":        {true, true},
		"[::1]:8080":            {true, true},
		"192.0.2.7:8080":        {false, true},
		"Ward.Example.org":      {false, true},
		"localhost.example.org": {false, false},
		"127.0.0.1.example.org": {false, false},
		"":                      {false, false},
	} {
		r := httptest.NewRequest(http.MethodGet, "/", nil)
		r.Host = host
		if got := [2]bool{local.Check(r) == nil, open.Check(r) == nil}; got != want {
			t.Errorf("%q: got %v, want %v", host, got, want)
		}
	}
}
