package codec

import (
	"fmt"
	"unicode/utf8"
)

// An interner keeps one copy of the strings that recur, so that reading them allocates nothing.
type interner struct {
	table map[string]string
	// recent holds the last string for each cheap hash. It spares most look-ups in the table.
	recent *[1 << 10]string
}

const (
	maxInterned       = 1 << 16
	maxInternedLength = 128
)

func (t *interner) intern(text []byte) (s string, err error) {
	// Names differ at their ends, as in resident-17.
	var tail uint64
	if n := len(text); n >= 8 {
		tail = little.Uint64(text[n-8:])
	} else {
		for _, c := range text {
			tail = tail<<8 | uint64(c)
		}
	}
	if t.recent == nil { // many of a worker's decoders never get a message
		t.recent = new([1 << 10]string)
	}
	recent := &t.recent[tail*0x9e3779b97f4a7c15>>54]
	if *recent == string(text) {
		return *recent, nil
	}
	if s, err = t.lookUp(text); len(s) <= maxInternedLength {
		*recent = s
	}
	return s, err
}

func (t *interner) lookUp(text []byte) (string, error) {
	if s, ok := t.table[string(text)]; ok {
		return s, nil
	}
	if !utf8.Valid(text) {
		return "", fmt.Errorf("%s is not UTF-8; for a file, name its code page with the source's encoding setting", quote(text))
	}
	s := string(text)
	if len(s) <= maxInternedLength {
		if t.table == nil || len(t.table) >= maxInterned {
			t.table = map[string]string{}
		}
		t.table[s] = s
	}
	return s, nil
}
