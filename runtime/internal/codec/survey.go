package codec

import (
	"errors"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// evidence lets one value of a file be read by what the others show: 01/02/2024 by a
// 13/02/2024 further down, 1,002 by a 0,5. Messages are each read on their own, as
// a task may start at any of them.
type evidence struct {
	inFile bool
	// surveying is set in the reader that looks for such a value. It passes over doubtful ones.
	surveying bool
	survey    func()
}

// gather looks through the file, once.
func (e *evidence) gather() {
	if survey := e.survey; survey != nil {
		e.survey = nil
		survey()
	}
}

// gatherEvidence lets the file's decoder call for a survey when it meets a doubtful value.
func (f *File) gatherEvidence() {
	d := f.decoder
	d.numbers.evidence = evidence{inFile: true, survey: func() {
		// Any number with more or fewer than three decimals shows the mark, so it comes early or never.
		const lines = 100_000
		if scout := f.survey(lines, func(scout *Decoder) bool { return scout.numbers.mark != 0 }); scout.numbers.mark != 0 {
			d.numbers.mark, d.numbers.wary = scout.numbers.mark, scout.numbers.wary
		}
	}}
	d.clock.evidence = evidence{inFile: true, survey: func() {
		const lines = 1 << 62
		d.clock.order = f.survey(lines, func(scout *Decoder) bool { return scout.clock.order != "" }).clock.order
	}}
}

// survey decodes the file with a second decoder until found says so, and returns that
// decoder. A stream that cannot be opened again is read as far as it has arrived.
func (f *File) survey(lines int, found func(*Decoder) bool) *Decoder {
	scout := &File{decoder: f.scout(), lines: f.lines.Ahead(), message: f.message, started: true, objects: f.objects, header: f.header}
	if f.reopen != nil {
		if r, err := f.reopen(); err == nil {
			defer r.Close()
			if again, err := textfile.Open(r, f.decoder.textOptions()); err == nil {
				scout.lines = again
				skipLines(again, f.line-1)
			}
		}
	}
	var b Batch
	for ; lines > 0 && !found(scout.decoder); lines-- {
		b.Reset()
		if _, err := scout.Next(&b); err != nil && !errors.As(err, new(Reject)) {
			break
		}
	}
	return scout.decoder
}

// scout returns a decoder that reads rows as the file's does, and leaves no trace in it.
func (f *File) scout() *Decoder {
	d := f.decoder.forFile()
	d.text.layout, d.text.separator, d.text.prefix = f.decoder.text.layout, f.decoder.text.separator, f.decoder.text.prefix
	d.numbers.wary = true
	d.numbers.evidence = evidence{inFile: true, surveying: true}
	d.clock.evidence = d.numbers.evidence
	return d
}

func skipLines(r *textfile.Reader, n int) {
	for range n {
		if _, err := r.Next(); err != nil && !errors.Is(err, textfile.ErrTooLong) {
			return
		}
	}
}
