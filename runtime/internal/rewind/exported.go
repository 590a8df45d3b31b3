package rewind

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/segmentio/encoding/json"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/feed"
)

// Exported is a set of files that one [Export] wrote.
type Exported struct {
	readers []*exportReader
}

type exportReader struct {
	exportHeader
	feed.Feed // names the file in rejects
	file      *os.File
	lines     *bufio.Scanner
	number    int64
	next      *envelope
}

// OpenExported opens files by their source. It returns nil, and no error, unless they are all exports of one range.
func OpenExported(paths map[string]string) (*Exported, error) {
	x := &Exported{}
	for source, path := range paths {
		r := openExport(path)
		if r != nil {
			r.Source, x.readers = source, append(x.readers, r)
		}
		if r == nil || r.Edges != x.readers[0].Edges {
			x.close()
			return nil, nil
		}
		if r.Format > exportFormat {
			x.close()
			return nil, fmt.Errorf("%s has format %d, and this Fuseline reads format %d; upgrade it", path, r.Format, exportFormat)
		}
	}
	if len(x.readers) == 0 {
		return nil, nil
	}
	return x, nil
}

// openExport leaves it to the ordinary reader to say what is wrong with a file.
func openExport(path string) *exportReader {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := os.Open(path)
	if err != nil {
		return nil
	}
	var text io.Reader = file
	if strings.HasSuffix(path, ".gz") {
		text, err = gzip.NewReader(file)
	}
	r := &exportReader{Feed: feed.Feed{Name: path}, file: file, number: 1}
	if err == nil {
		buffered := bufio.NewReader(text)
		first, _ := buffered.ReadSlice('\n') // a header is short
		_ = json.Unmarshal(first, &r.exportHeader)
		r.lines = bufio.NewScanner(buffered)
		r.lines.Buffer(nil, math.MaxInt32/8)
	}
	if r.Fuseline != "export" {
		file.Close()
		return nil
	}
	return r
}

func (x *Exported) close() {
	for _, r := range x.readers {
		r.file.Close()
	}
}

// advance reads the next line that has an envelope. It leaves next nil at the end.
func (r *exportReader) advance(out engine.Output) error {
	for r.next = nil; r.next == nil && r.lines.Scan(); {
		r.number++
		var line exportLine
		if json.Unmarshal(r.lines.Bytes(), &line) == nil && line.Kafka != nil {
			r.next = line.Kafka
		} else if len(bytes.TrimSpace(r.lines.Bytes())) > 0 {
			out.Reject(r.reject(r.lines.Bytes(), `a line of an export needs its "_kafka" member`))
		}
	}
	if err := r.lines.Err(); err != nil {
		return fmt.Errorf("%s:%d: %w", r.Name, r.number+1, err)
	}
	return nil
}

func (r *exportReader) reject(raw []byte, reason string) engine.Reject {
	return engine.Reject{Source: r.Source, Origin: engine.Origin{Name: r.Name, Offset: r.number}, Raw: raw, Cause: engine.Malformed, Reason: reason}
}

// Replay runs a plan over the files as over the range that they came from, and closes them.
func (x *Exported) Replay(ctx context.Context, plan *graph.Plan, out engine.Output, options Options) (engine.Stats, error) {
	defer x.close()
	p, err := newPlayer(ctx, plan, feed.Share{}, out, x.readers[0].Edges, options)
	if err != nil {
		return engine.Stats{}, err
	}
	for _, r := range x.readers {
		p.err = cmp.Or(p.err, r.advance(p))
	}
	for r := x.first(); r != nil && p.arrive(r.next.Arrival, r.next.Warm); r = x.first() {
		if r.next.Rejected != "" {
			p.pump.Advance(r.next.Arrival)
			p.Reject(r.reject(r.next.Raw, r.next.Rejected))
		} else {
			m := feed.Message{Feed: &r.Feed, Arrival: r.next.Arrival, Read: r.next.Read}
			m.Value, m.Offset = r.lines.Bytes(), r.number
			p.pump.TakeRecord(r.Source, &m)
		}
		p.err = cmp.Or(p.err, r.advance(p))
	}
	return p.end(p.err)
}

func (x *Exported) first() (first *exportReader) {
	for _, r := range x.readers {
		if r.next != nil && (first == nil || cmp.Or(cmp.Compare(r.next.Order, first.next.Order), strings.Compare(r.Source, first.Source)) < 0) {
			first = r
		}
	}
	return first
}
