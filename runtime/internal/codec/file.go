package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// FileOptions say what a file cannot say about itself.
type FileOptions struct {
	// Key is the key of records that name none.
	Key string
	// Reopen, if set, opens the same content again, to settle a doubtful value by later ones.
	Reopen func() (io.ReadCloser, error)
	// Waiting, if set, is called before each read, which may block.
	Waiting func()
}

// A File reads the records of a file in any of the forms of docs/formats.md.
type File struct {
	decoder *Decoder
	lines   *textfile.Reader
	reopen  func() (io.ReadCloser, error)
	message Message

	started bool
	// objects is set for JSON that is not one object a line.
	objects bool
	// header is the header's line, if the file is a table with one.
	header []byte
	// held are lines that were read to find the file's form, and are still to be decoded.
	held []heldLine
	line int
	// picked counts the lines that gave a record or a reject.
	picked int
	notes  []string
}

type heldLine struct {
	text   []byte
	number int
	err    error
}

// A Reject is the error for one record that cannot be used. Reading goes on after it.
type Reject struct{ Reason error }

func (r Reject) Error() string { return r.Reason.Error() }

func (r Reject) Unwrap() error { return r.Reason }

// Open starts to read a file of the decoder's source. The decoder and all the files
// opened with it must be used from one goroutine at a time.
func (d *Decoder) Open(r io.Reader, options FileOptions) (*File, error) {
	lines, err := textfile.Open(r, d.textOptions())
	if err != nil {
		return nil, err
	}
	lines.Waiting = options.Waiting
	f := &File{decoder: d.forFile(), lines: lines, reopen: options.Reopen, message: Message{Key: []byte(options.Key)}}
	f.gatherEvidence()
	return f, nil
}

func (s *source) textOptions() textfile.Options {
	return textfile.Options{Encoding: s.Encoding, Sheet: s.Sheet}
}

func (d *Decoder) forFile() *Decoder {
	own := newDecoder(d.source, d.strings)
	own.sampler = &sampler{start: d.clock.start, rate: d.Rate}
	return own
}

// Line returns the number of the line that Next last read or failed at, or 0 if no one line is at fault.
func (f *File) Line() int { return f.line }

// Notes lists what was assumed or passed over. It is complete once Next has returned io.EOF.
func (f *File) Notes() []string {
	notes := f.notes
	if n := f.lines.Guessed; n > 0 {
		notes = append(notes, fmt.Sprintf("line %d is not UTF-8 and was read as Windows-1252; if it is in another code page, set the source's encoding", n))
	}
	if others := f.lines.OtherSheets; len(others) > 0 {
		notes = append(notes, f.sheetNote())
	}
	switch prefix := f.decoder.text.prefix; {
	case f.picked > 0:
	case prefix != "":
		notes = append(notes, fmt.Sprintf("no line starts with %q", prefix))
	default:
		notes = append(notes, "it holds no records")
	}
	return notes
}

func (f *File) sheetNote() string {
	return fmt.Sprintf("sheet %q was read; to read another (%s), set the source's sheet", f.lines.Sheet, strings.Join(f.lines.OtherSheets, ", "))
}

// Next appends the records of the next line that has any to b, and returns that line,
// which is valid until the next call. The error is io.EOF at the end, a [Reject] for
// a line that cannot be used, and anything else if the file cannot be read further.
func (f *File) Next(b *Batch) ([]byte, error) {
	if !f.started {
		f.started = true
		if err := f.findForm(); err != nil {
			return nil, err
		}
	}
	for before := len(b.Records); ; {
		text, err := f.read()
		if err == nil {
			text, err = f.decode(b, text)
		} else if !errors.Is(err, textfile.ErrTooLong) {
			return nil, err
		}
		switch samples := f.decoder.sampler; {
		case err == nil && len(b.Records) > before:
			f.picked++
			samples.timed = samples.timed || f.decoder.draft.timed
			return text, nil
		case err == nil || f.harmless(text):
		case errors.As(err, new(orderError)):
			return nil, err
		default:
			f.picked++
			f.countRejected()
			return text, Reject{err}
		}
	}
}

func (f *File) read() (text []byte, err error) {
	switch {
	case len(f.held) > 0:
		h := f.held[0]
		f.held, f.line = f.held[1:], h.number
		return h.text, h.err
	case f.objects:
		text, err = f.lines.NextObject(f.decoder.onTopics == "senml")
	default:
		text, err = f.lines.Next()
	}
	f.line = f.lines.Line()
	return text, err
}

// decode decodes a line, together with the next ones if it ends inside quotes.
func (f *File) decode(b *Batch, line []byte) ([]byte, error) {
	d := f.decoder
	d.draft.Key = ""
	text := textfile.TrimBOM(line) // files that were joined have one each
	start := skipSpace(text, 0)
	switch {
	case start == len(text):
		return line, nil
	case d.onTopics == "senml" && text[start] == '[' && f.header == nil:
		return line, d.decode(b, &f.message, &d.senml, text)
	case d.text.layout == nil, text[start] == '{' && f.header == nil && d.Format != "csv":
		return line, d.decode(b, &f.message, &d.json, text)
	}
	err := d.decode(b, &f.message, (*rowPayload)(&d.text), text)
	if err != nil && errors.Is(err, textfile.ErrOpenQuote) && f.header != nil && f.line == f.lines.Line() {
		var joined bool
		if line, joined = f.lines.Join(&d.text.splitter, d.text.separator); joined {
			err = d.decode(b, &f.message, (*rowPayload)(&d.text), line)
		}
	}
	return line, err
}

// harmless reports whether a line that gave no record was never meant to: a comment, the
// header again where files were joined, or the end-of-file mark of old Windows programs.
func (f *File) harmless(line []byte) bool {
	line = bytes.TrimSpace(textfile.TrimBOM(line))
	switch text := &f.decoder.text; {
	case string(line) == "\x1a":
		return true
	case f.header == nil:
		return textfile.Comment(line)
	default:
		return bytes.Equal(line, f.header) || isComment(line, text.layout, text.separator)
	}
}

// countRejected gives a rejected line its place in time, so that it does not shift the samples after it.
func (f *File) countRejected() {
	if d := f.decoder; d.Rate > 0 {
		key := d.draft.Key
		if key == "" && d.sampler.count > 0 {
			key = d.sampler.key
		} else if key == "" {
			key = string(f.message.Key)
		}
		_, _ = d.sampler.next(key) // the next good record meets the same limit
	}
}
