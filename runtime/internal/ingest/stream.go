package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
)

// A cutter says how many bytes at the start of data are one message, or with an error
// how many are garbage. It returns 0 to wait for more, unless these are the last.
type cutter func(data []byte, last bool) (int, error)

// maxLine is the most bytes in a line of a stream.
const maxLine = 1 << 20

var (
	errNoFrame  = errors.New("these bytes are no frame")
	errCutShort = errors.New("the connection ended in the middle of a message")
	errLongLine = errors.New("a line is longer than 1 MiB")
	errNoLine   = errors.New("these bytes came before a line's prefix")
)

// scan gives use each piece of a stream until that ends or use fails. The pieces add up to
// the stream, and are valid only during the call.
func scan(r io.Reader, cut cutter, use func(piece []byte, garbage error) error) error {
	buffer := make([]byte, 0, 16<<10)
	for {
		buffer = slices.Grow(buffer, 4<<10)
		n, ended := r.Read(buffer[len(buffer):cap(buffer)])
		rest := buffer[:len(buffer)+n]
		for len(rest) > 0 {
			size, garbage := cut(rest, ended != nil)
			if size == 0 {
				break
			}
			if err := use(rest[:size], garbage); err != nil {
				return err
			}
			rest = rest[size:]
		}
		if ended != nil {
			return ended
		}
		if len(rest) == len(buffer)+n {
			buffer = rest
		} else {
			buffer = append(buffer[:0], rest...)
		}
	}
}

// lines cuts one stream at its line ends.
type lines struct {
	// prefixes are those that every line starts with, if all of the sources have one.
	prefixes [][]byte
	searched int  // bytes that are known to hold no line end
	overlong bool // the start of this line has been given up
}

func (l *lines) cut(data []byte, last bool) (int, error) {
	end := bytes.IndexAny(data[l.searched:], "\r\n")
	if end < 0 && len(data) <= maxLine && !last {
		l.searched = len(data)
		return 0, nil
	}
	size, overlong := len(data), l.overlong
	if end >= 0 {
		size = l.searched + end + 1
	}
	l.searched, l.overlong = 0, end < 0
	switch line := data[:size]; {
	case overlong || size > maxLine:
		return size, errLongLine
	case end < 0 && !blank(line) && (!isObject(line) || !json.Valid(line)):
		return size, errCutShort // "1212" may have become "12"
	case !isObject(line):
		if at := l.start(line); !blank(line[:at]) {
			return at, errNoLine
		}
	}
	return size, nil
}

// start finds the first prefix in a line, or returns 0.
func (l *lines) start(line []byte) int {
	first := len(line)
	for _, prefix := range l.prefixes {
		if at := bytes.Index(line[:first], prefix); at >= 0 {
			first = at
		}
	}
	return first % len(line)
}

func blank(text []byte) bool { return len(bytes.Trim(text, " \t\r\n\ufeff")) == 0 }

func isObject(line []byte) bool { return bytes.HasPrefix(bytes.TrimSpace(line), []byte("{")) }
