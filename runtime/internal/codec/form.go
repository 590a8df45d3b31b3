package codec

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// exportMark starts a file that `replay --export` wrote. Its records are in canonical form.
const exportMark = `{"fuseline":"export"`

// findForm reads the top of the file until it knows its form: JSON, a table with a
// header, or rows in the order of the columns setting. It reads no further than the
// first record, as a stream may not send the second for a long time.
func (f *File) findForm() error {
	if bytes.HasPrefix(f.lines.PeekLine(), []byte(exportMark)) {
		skipLines(f.lines, 1)
		f.decoder = NewRecordDecoder(f.decoder.fields).forFile()
		return nil
	}
	d := f.decoder
	skipLines(f.lines, d.Skip)
	if f.lines.Sheet != "" {
		d.text.separator = ','
	}
	var best header
	for seen := 0; seen < textfile.MaxPreamble; {
		if best.layout == nil && d.Format != "csv" && f.startJSON() {
			return nil
		}
		text, err := f.lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil && !errors.Is(err, textfile.ErrTooLong) {
			return err
		}
		if separator := textfile.DeclaredSeparator(text); separator != 0 {
			d.text.separator = separator
			continue
		}
		if len(bytes.TrimSpace(text)) == 0 {
			continue
		}
		h := f.readHeader(text)
		if best.layout != nil && h.layout == nil && !isComment(text, best.layout, best.separator) {
			f.held = []heldLine{{bytes.Clone(text), f.lines.Line(), err}}
			f.useHeader(best)
			return nil
		}
		// A title may name the columns too, so the last header before the data counts.
		if h.layout != nil || best.layout == nil && h.matched > best.matched {
			best = h
		}
		if h.layout != nil || textfile.Comment(text) && !f.isRow(text) {
			continue
		}
		seen++
		f.held = append(f.held, heldLine{bytes.Clone(text), f.lines.Line(), err})
		if len(text) > 1<<20 || f.isRow(text) {
			break
		}
	}
	return f.settleForm(best)
}

// startJSON reports whether the next line starts JSON, and if so prepares to read it.
func (f *File) startJSON() bool {
	line := bytes.TrimSpace(f.lines.PeekLine())
	if !startsJSON(line) && !bytes.HasPrefix(line, []byte("{")) {
		return false
	}
	f.objects = line[0] == '[' || len(line) == 1
	if f.objects || f.decoder.Prefix == "" {
		f.decoder.text.layout = nil
	}
	return true
}

// settleForm decides the form of a file in which no record followed a header.
func (f *File) settleForm(best header) error {
	d := f.decoder
	switch {
	case best.layout != nil:
		f.held = nil
		f.useHeader(best)
	case d.Format == "json", len(f.held) == 0:
	case d.named != nil && best.matched < min(2, len(d.named.columns)):
		f.useColumns()
	default:
		if f.line = best.line; best.matched == 0 {
			f.line, best.err = f.held[0].number, d.noHeader(f.held[0].text)
		}
		if len(f.lines.OtherSheets) > 0 {
			return fmt.Errorf("%w; %s", best.err, f.sheetNote())
		}
		return best.err
	}
	return nil
}

// isRow reports whether a line is a record in the order of the columns setting.
func (f *File) isRow(line []byte) bool {
	if f.decoder.named == nil {
		return false
	}
	if _, ours := f.decoder.text.pick(line); f.decoder.Prefix != "" {
		return ours
	}
	var b Batch
	scout := f.scout()
	return scout.decode(&b, &f.message, (*rowPayload)(&scout.text), line) == nil && len(b.Records) > 0
}

func (f *File) useHeader(h header) {
	d := f.decoder
	f.header = h.text
	d.text.layout, d.text.prefix = h.layout, ""
	d.clock.spreadsheet = true
	d.sampler.timed = slices.ContainsFunc(h.layout.columns, func(c column) bool { return c.time })
	f.useSeparator(h.separator)
}

// useColumns takes the separator from the first record, and drops the titles above it.
func (f *File) useColumns() {
	d, first := f.decoder, f.held[len(f.held)-1]
	if !f.isRow(first.text) {
		return
	}
	if d.text.separator == 0 {
		row, _ := d.text.pick(first.text)
		d.text.separator = guessSeparator(row)
	}
	f.useSeparator(d.text.separator)
	cells, _ := d.text.splitter.Split(first.text, d.text.separator)
	width := len(cells)
	f.held = slices.DeleteFunc(f.held, func(h heldLine) bool {
		cells, _ := d.text.splitter.Split(h.text, d.text.separator)
		title := d.Prefix == "" && h.err == nil && len(cells) != width && !bytes.ContainsAny(bytes.TrimSpace(h.text)[:1], "0123456789+-.")
		if title {
			f.notes = append(f.notes, fmt.Sprintf("line %d was taken for a title", h.number))
		}
		return title
	})
}

func (f *File) useSeparator(separator byte) {
	d := f.decoder
	d.text.separator = separator
	d.numbers.semicolons = separator == ';'
	d.numbers.wary = d.numbers.wary || separator != ',' && !d.numbers.stated
}

// isComment reports whether a line under a header is a comment. As wide as the header,
// it is a row that starts with something like #N/A.
func isComment(line []byte, header *layout, separator byte) bool {
	if line = bytes.TrimSpace(line); !bytes.HasPrefix(line, []byte("#")) || bytes.HasPrefix(line, []byte("# ")) {
		return textfile.Comment(line)
	}
	cells, _ := new(textfile.Splitter).Split(line, separator)
	return len(cells) < header.width
}
