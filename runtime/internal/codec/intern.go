package codec

import (
	"fmt"
	"unicode/utf8"

	"github.com/fuseline/fuseline/internal/named"
)

// An interner keeps one copy of the strings that recur, so that reading them allocates nothing.
type interner struct{ table named.Table[string] }

const (
	maxInterned       = 1 << 16
	maxInternedLength = 128
)

func (t *interner) intern(text []byte) (string, error) {
	if s := t.table.Get(view(text)); len(s) == len(text) {
		return s, nil
	}
	if !utf8.Valid(text) {
		return "", fmt.Errorf("%s is not UTF-8; for a file, name its code page with the source's encoding setting", quote(text))
	}
	s := string(text)
	if len(s) <= maxInternedLength {
		if t.table.Len() >= maxInterned {
			*t = interner{}
		}
		t.table.Set(s, s)
	}
	return s, nil
}
