// Package access decides who may use the console, and from where.
package access

import (
	"bytes"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// Role is what a user may do. Each includes the ones before it.
type Role string

// The roles.
const (
	Viewer Role = "viewer"
	Carer  Role = "carer"
	Admin  Role = "admin"
)

var roles = []Role{Viewer, Carer, Admin}

// Includes reports whether the role may do what another may.
func (r Role) Includes(other Role) bool { return slices.Index(roles, r) >= slices.Index(roles, other) }

// User is who made a request.
type User struct {
	Name string `json:"name"`
	Role Role   `json:"role"`
}

const (
	usersFormat = 1
	// Rounds is the work of checking a new password, as OWASP advises for PBKDF2 with SHA-256.
	Rounds      = 600_000
	minPassword = 8
)

// Account is a user's entry in the file.
type Account struct {
	Role   Role   `json:"role"`
	Rounds int    `json:"rounds"`
	Salt   []byte `json:"salt"`
	Hash   []byte `json:"hash"`
}

// NewAccount hashes a password.
func NewAccount(role Role, password string, rounds int) (Account, error) {
	if utf8.RuneCountInString(password) < minPassword {
		return Account{}, fmt.Errorf("the password needs at least %d characters", minPassword)
	}
	a := Account{Role: role, Rounds: rounds, Salt: []byte(rand.Text())}
	a.Hash = a.hash(password)
	return a, nil
}

func (a Account) hash(password string) []byte {
	hash, _ := pbkdf2.Key(sha256.New, password, a.Salt, a.Rounds, sha256.Size) // without a hash, nothing matches
	return hash
}

func (a Account) accepts(password string) bool {
	return len(a.Hash) > 0 && subtle.ConstantTimeCompare(a.hash(password), a.Hash) == 1
}

// Check reports what is wrong with a user's name or role.
func (u User) Check() error {
	switch {
	case u.Name == "" || len(u.Name) > 80 || strings.ContainsFunc(u.Name, func(r rune) bool { return r == ':' || !unicode.IsPrint(r) }):
		return fmt.Errorf("user %.80q: a name is 1 to 80 bytes of text without a colon", u.Name)
	case !slices.Contains(roles, u.Role):
		return fmt.Errorf("user %q: the role is %q; want viewer, carer or admin", u.Name, u.Role)
	}
	return nil
}

// Accounts are a file's users, by name.
type Accounts map[string]Account

type usersFile struct {
	Format int      `json:"format"`
	Users  Accounts `json:"users"`
}

var errEmpty = errors.New("is empty; `fuseline users add` puts a user in it")

func lineAt(data []byte, offset int64) int {
	return 1 + bytes.Count(data[:min(max(offset, 0), int64(len(data)))], []byte("\n"))
}

// ReadAccounts reads a file of users.
func ReadAccounts(path string) (Accounts, error) {
	data, err := textfile.ReadFile(path)
	if err != nil {
		return nil, err
	}
	if len(bytes.TrimSpace(data)) == 0 {
		return nil, fmt.Errorf("%s %w", path, errEmpty)
	}
	// The decoder would put a stand-in for such a byte, and so rename a user.
	if i := bytes.IndexRune(data, utf8.RuneError); !utf8.Valid(data) {
		return nil, fmt.Errorf("%s:%d: this is not UTF-8 text; save the file as UTF-8", path, lineAt(data, int64(i)))
	}
	var (
		file   usersFile
		syntax *json.SyntaxError
		typed  *json.UnmarshalTypeError
	)
	switch err := json.Unmarshal(data, &file); {
	case file.Format > usersFormat:
		return nil, fmt.Errorf("%s has format %d, and this Fuseline reads up to %d; upgrade it", path, file.Format, usersFormat)
	case errors.As(err, &syntax):
		return nil, fmt.Errorf("%s:%d: this is not JSON: %w", path, lineAt(data, syntax.Offset-1), err)
	case errors.As(err, &typed) && typed.Field != "":
		return nil, fmt.Errorf("%s:%d: %s cannot be this %s; `fuseline users add` writes the entries", path, lineAt(data, typed.Offset-1), typed.Field, typed.Value)
	case err != nil && file.Format > 0:
		return nil, fmt.Errorf("%s: a salt or hash is damaged: %w", path, err)
	case err != nil || file.Format < 1 || file.Users == nil:
		return nil, fmt.Errorf("%s is not a file of users; `fuseline users add` makes one", path)
	}
	for name, a := range file.Users {
		if err := (User{name, a.Role}).Check(); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		// The hash signs the user's sessions, so an empty one would let anybody in.
		if len(a.Hash) != sha256.Size || a.Rounds < 1 {
			return nil, fmt.Errorf("%s: user %q has no password; remove the entry, and use `fuseline users add`", path, name)
		}
	}
	return file.Users, nil
}

// EditAccounts changes a file of users, or creates it. A running console never sees half of it.
func EditAccounts(path string, edit func(Accounts) error) error {
	accounts, err := ReadAccounts(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, errEmpty) {
		accounts = Accounts{}
	} else if err != nil {
		return err
	}
	if err := edit(accounts); err != nil {
		return err
	}
	data, _ := json.MarshalIndent(usersFile{usersFormat, accounts}, "", "\t") // it is plain data
	file, err := os.CreateTemp(filepath.Dir(path), ".users-*")
	if err != nil {
		return err
	}
	defer os.Remove(file.Name())
	_, err = file.Write(append(data, '\n'))
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	return os.Rename(file.Name(), path)
}
