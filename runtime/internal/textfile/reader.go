package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// MaxLine is the most bytes in a line or record.
const MaxLine = 16 << 20

// ErrTooLong is the error for a line beyond [MaxLine]. Reading can go on after it.
var ErrTooLong = fmt.Errorf("the record is longer than the limit of %d MiB", MaxLine>>20)

// A Reader gives the lines of a file. What it returns is valid until its next call.
type Reader struct {
	// Waiting, if set, is called before each read of the file, which may block.
	Waiting func()
	// Guessed is the first line that was not UTF-8 and was read as Windows-1252, or 0.
	Guessed int
	// Sheet names the sheet whose rows the lines are, with commas between the cells, if
	// the file is a workbook. OtherSheets names those that are not read.
	Sheet       string
	OtherSheets []string

	in    io.Reader
	guess bool
	err   error
	// buffer[start:next] is the piece last returned, and buffer[next:] is unread. All its line ends are "\n".
	buffer      []byte
	start, next int
	afterCR     bool
	// suspect is set if the buffer may hold bytes that are not UTF-8.
	suspect bool
	// line is the number of the piece's first line, and ended counts the line ends before next.
	line, ended int
	recoded     []byte
}

// Line returns the number, from 1, of the line on which the last piece began.
func (r *Reader) Line() int { return r.line }

// fill reads more of the file and reports whether there was any. It keeps the buffer from start on.
func (r *Reader) fill() bool {
	const usual = 32 << 10
	if r.start > 0 {
		r.buffer = r.buffer[:copy(r.buffer, r.buffer[r.start:])]
		r.start, r.next = 0, r.next-r.start
		r.suspect = r.suspect && !utf8.Valid(r.buffer)
	}
	held := len(r.buffer)
	if cap(r.buffer)-held < usual/4 {
		r.buffer = slices.Grow(r.buffer, max(usual, held))
	}
	for len(r.buffer) == held && r.err == nil {
		if r.Waiting != nil {
			r.Waiting()
		}
		var n int
		n, r.err = r.in.Read(r.buffer[held:cap(r.buffer)])
		r.buffer = r.buffer[:held+r.mendLineEnds(r.buffer[held:held+n])]
	}
	r.suspect = r.suspect || r.guess && !utf8.Valid(r.buffer[held:])
	return len(r.buffer) > held
}

// mendLineEnds turns "\r\n" and "\r" into "\n", in place, and returns the new length.
func (r *Reader) mendLineEnds(block []byte) int {
	n := 0
	for rest := block; len(rest) > 0; {
		if r.afterCR && rest[0] == '\n' {
			rest = rest[1:]
		}
		i := bytes.IndexByte(rest, '\r')
		if r.afterCR = i >= 0; !r.afterCR {
			if len(rest) == len(block) {
				return len(block)
			}
			return n + copy(block[n:], rest)
		}
		rest[i] = '\n'
		n += copy(block[n:], rest[:i+1])
		rest = rest[i+1:]
	}
	return n
}

// Next returns the next line without its end, or io.EOF. With [ErrTooLong] it returns the line's first bytes.
func (r *Reader) Next() ([]byte, error) {
	r.start, r.line = r.next, r.ended+1
	if n := bytes.IndexByte(r.buffer[r.next:], '\n'); n >= 0 && n <= MaxLine && !r.suspect { // as nearly always
		r.next, r.ended = r.next+n+1, r.ended+1
		return r.buffer[r.start : r.next-1], nil
	}
	line, err := r.extend()
	if errors.Is(err, ErrTooLong) {
		return r.dropLine(), err
	}
	return line, err
}

// extend adds a line to the piece.
func (r *Reader) extend() ([]byte, error) {
	for seen := 0; ; {
		i := bytes.IndexByte(r.buffer[r.next+seen:], '\n')
		if i >= 0 && r.next+seen+i-r.start <= MaxLine {
			r.next += seen + i + 1
			r.ended++
			return r.piece(r.next - 1)
		}
		if seen = len(r.buffer) - r.next; len(r.buffer)-r.start > MaxLine {
			return nil, ErrTooLong
		}
		if !r.fill() {
			if seen == 0 || !errors.Is(r.err, io.EOF) {
				return nil, r.err
			}
			r.next = len(r.buffer)
			return r.piece(r.next)
		}
	}
}

// dropLine moves past a line without holding it, and returns its first bytes.
func (r *Reader) dropLine() []byte {
	r.recoded = append(r.recoded[:0], r.buffer[r.start:r.start+256]...)
	for {
		if i := bytes.IndexByte(r.buffer[r.next:], '\n'); i >= 0 {
			r.next += i + 1
			r.ended++
			return r.recoded
		}
		if r.start, r.next = len(r.buffer), len(r.buffer); !r.fill() {
			return r.recoded
		}
	}
}

// piece returns buffer[start:end] as UTF-8.
func (r *Reader) piece(end int) ([]byte, error) {
	text := r.buffer[r.start:end]
	if !r.suspect || utf8.Valid(text) {
		return text, nil
	}
	// Western words have an accent here and there. Runs of them are another alphabet,
	// which is left as it is, to be rejected if a field is read from it.
	run := 0
	r.recoded = r.recoded[:0]
	for i, size := 0, 0; i < len(text); i += size {
		// What is UTF-8 stays so: one stray byte must not garble the names beside it.
		var letter rune
		if letter, size = utf8.DecodeRune(text[i:]); size == 1 {
			letter = charmap.Windows1252.DecodeByte(text[i])
		}
		if run += size; text[i] < utf8.RuneSelf {
			run = 0
		}
		if run > 2 || letter == utf8.RuneError {
			return text, nil
		}
		r.recoded = utf8.AppendRune(r.recoded, letter)
	}
	if r.Guessed == 0 {
		r.Guessed = r.line
	}
	return r.recoded, nil
}

// Join completes a row whose line ended inside quotes, by adding lines until it splits.
// If that fails within a hundred lines the quote is a stray one: Join then returns the
// first line alone and false, and the other lines are read again.
func (r *Reader) Join(s *Splitter, separator byte) ([]byte, bool) {
	const most = 100
	length, ended := r.next-r.start, r.ended
	for range most {
		row, err := r.extend()
		if err == nil {
			if _, err = s.Split(row, separator); err == nil {
				return row, true
			}
		}
		if !errors.Is(err, ErrOpenQuote) {
			break
		}
	}
	r.next, r.ended = r.start+length, ended
	line, _ := r.piece(r.next)
	return bytes.TrimSuffix(line, []byte("\n")), false
}

// PeekLine returns the next line, or the start of a long one, and leaves it unread.
func (r *Reader) PeekLine() []byte {
	const enough = 4096
	r.start = r.next
	for len(r.buffer)-r.next < enough && bytes.IndexByte(r.buffer[r.next:], '\n') < 0 && r.fill() {
	}
	line, _, _ := bytes.Cut(r.buffer[r.next:], []byte("\n"))
	return line
}

// Ahead returns a reader of the whole lines that are in memory and unread, and of the last one read.
func (r *Reader) Ahead() *Reader {
	text := r.buffer[r.start:]
	return &Reader{in: bytes.NewReader(text[:bytes.LastIndexByte(text, '\n')+1])}
}

// NextObject returns the next object of a JSON array or of indented JSON, however it is
// spread over lines. Anything else between the objects is returned too, to be rejected.
// With arrays set, it returns a whole array at a time.
func (r *Reader) NextObject(arrays bool) ([]byte, error) {
	if !r.skipBetweenObjects(arrays) {
		return nil, r.err
	}
	r.start, r.line = r.next, r.ended+1
	depth, quoted, escaped := 0, false, false
	for r.next < len(r.buffer) || r.fill() {
		if r.next-r.start > MaxLine {
			// Its end is unknown, so nothing after it can be trusted.
			return nil, errors.New(ErrTooLong.Error())
		}
		c := r.buffer[r.next]
		if depth == 0 && !quoted && r.next > r.start && (c == ',' || c == '\n' || c == ']') {
			return r.piece(r.next)
		}
		r.next++
		switch {
		case c == '\n':
			r.ended++
			quoted, escaped = false, false
		case escaped:
			escaped = false
		case quoted:
			quoted, escaped = c != '"', c == '\\'
		case c == '"':
			quoted = true
		case c == '{' || c == '[':
			depth++
		case c == '}' || c == ']':
			if depth--; depth <= 0 {
				return r.piece(r.next)
			}
		}
	}
	if !errors.Is(r.err, io.EOF) {
		return nil, r.err
	}
	return r.piece(r.next)
}

func (r *Reader) skipBetweenObjects(arrays bool) bool {
	for ; ; r.next++ {
		if r.start = r.next; r.next == len(r.buffer) && !r.fill() {
			return false
		}
		switch r.buffer[r.next] {
		case '\n':
			r.ended++
		case ' ', '\t', ',', ']':
		case '[':
			if arrays {
				return true
			}
		default:
			return true
		}
	}
}
