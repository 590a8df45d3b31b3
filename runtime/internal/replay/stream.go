// Package replay reads files as a pipeline's sources, merged by event time.
//
// [Run] passes them through an engine. [Each] gives the merged records themselves. A
// goroutine of its own reads and decodes them ahead of the caller.
package replay

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// Options say how inputs are read. The functions are called on the caller's goroutine.
type Options struct {
	// Sort takes files in any order of time. It reads them all before it gives a record.
	Sort bool
	// Stdin is read for the path "-". The default is os.Stdin.
	Stdin io.Reader
	// Note hears of what was assumed or passed over.
	Note func(text string)
	// Progress hears how many of the files' bytes have been read. With a pipe, total is -1.
	Progress func(done, total int64)
	// Flush is called now and then, before records are awaited from a pipe, and after the
	// last. An error from it ends the stream.
	Flush func() error

	paced      bool // asks for the items' Place even where there is nothing to merge
	sortMemory int  // if not 0, in place of the constant
}

// An Item is a record, or a line that gave none.
type Item struct {
	engine.Input
	// Place is the time by which the record was merged: its own, unless that is ahead
	// of the records after it.
	Place int64
	// Unreadable, if set, is why the line gave no record. Only Source, Raw and Origin are then set.
	Unreadable error
}

// Reject returns an unreadable item as a reject.
func (it *Item) Reject(plan *graph.Plan) engine.Reject {
	return engine.Reject{Source: plan.Sources[it.Source].Name, Origin: it.Origin, Raw: it.Raw, Cause: engine.Malformed, Reason: it.Unreadable.Error()}
}

// A chunk is a run of items with the memory that they point into. A few of them go
// round between the two goroutines.
type chunk struct {
	items []Item
	batch codec.Batch
	raw   []byte
	notes []string
}

const (
	chunks     = 4
	chunkItems = 1024
	chunkBytes = 256 << 10
	flushEvery = 16 // chunks, of files on disk
)

func (c *chunk) keep(raw []byte) []byte {
	c.raw = append(c.raw, raw...)
	return c.raw[len(c.raw)-len(raw):]
}

// A stream gives the records of its inputs in order of event time. Ties go by the
// source's name, then by the order of the inputs and of their lines.
type stream struct {
	ctx    context.Context
	cancel context.CancelFunc
	reader *reader
	held   *chunk
	used   int // chunks so far
	// total is the size of the files, or -1 if one is a pipe.
	total int64
}

// A reader is the side of a stream that runs ahead.
type reader struct {
	ctx     context.Context
	plan    *graph.Plan
	options Options
	files   []*file
	named   map[Input]string

	chunk        *chunk
	full, unused chan *chunk
	// sent counts the chunks, and stopped is set once nobody takes them.
	sent    int
	stopped bool
	done    atomic.Int64
	// err may be read once full is closed.
	err error
}

// open starts to read the inputs as sources of plan.
func open(ctx context.Context, plan *graph.Plan, inputs []Input, options Options) (*stream, error) {
	r := &reader{plan: plan, options: options, named: map[Input]string{}, chunk: &chunk{}, full: make(chan *chunk, chunks), unused: make(chan *chunk, chunks)}
	s := &stream{reader: r}
	decoders := make([]*codec.Decoder, len(plan.Sources))
	for _, in := range inputs {
		source, err := plan.Source(in.Source)
		if err == nil && decoders[source.Index] == nil {
			decoders[source.Index], err = codec.NewDecoder(source.Fields, source.Settings, plan.Zone)
		}
		if err != nil {
			return nil, err
		}
		f := &file{Input: in, name: in.Name(), source: source.Index, decoder: decoders[source.Index]}
		size, err := f.stat()
		if err != nil {
			return nil, err
		}
		if r.files = append(r.files, f); f.regular && s.total >= 0 {
			s.total += size
		} else {
			s.total = -1
		}
	}
	slices.SortStableFunc(r.files, func(a, b *file) int { return a.source - b.source })
	for range chunks - 1 {
		r.unused <- &chunk{}
	}
	s.ctx, s.cancel = context.WithCancel(ctx)
	r.ctx = s.ctx
	go r.run()
	return s, nil
}

// next returns the next chunk, which is valid until the next call, or nil after the last.
func (s *stream) next() (*chunk, error) {
	r := s.reader
	if s.held != nil {
		r.unused <- s.held
		if s.held, s.used = nil, s.used+1; s.total < 0 || s.used%flushEvery == 0 {
			if err := s.flush(); err != nil {
				return nil, err
			}
		}
	}
	select {
	case s.held = <-r.full:
	case <-s.ctx.Done():
	}
	switch {
	case s.ctx.Err() != nil:
		return nil, context.Cause(s.ctx)
	case s.held == nil:
		return nil, cmp.Or(s.flush(), r.err)
	}
	if r.options.Progress != nil {
		r.options.Progress(r.done.Load(), s.total)
	}
	for _, note := range s.held.notes {
		r.options.Note(note)
	}
	return s.held, nil
}

func (s *stream) flush() error {
	if flush := s.reader.options.Flush; flush != nil {
		return flush()
	}
	return nil
}

// close stops reading and closes the files. A read from a pipe cannot be broken off,
// so with one among the inputs it does not wait for that.
func (s *stream) close() {
	if s.cancel(); s.total >= 0 {
		for range s.reader.full {
		}
	}
}

func (r *reader) run() {
	defer close(r.full)
	if r.options.Sort {
		r.err = r.sort()
	} else {
		r.err = r.merge()
	}
	r.send()
	for _, f := range r.files {
		f.close()
	}
}

// add appends an item whose memory is the chunk's.
func (r *reader) add(item Item) {
	r.chunk.items = append(r.chunk.items, item)
	r.sendIfFull()
}

func (r *reader) sendIfFull() {
	if c := r.chunk; len(c.items) >= chunkItems || len(c.raw) >= chunkBytes {
		r.handOver()
	}
}

func (r *reader) note(format string, args ...any) {
	if r.options.Note != nil {
		r.chunk.notes = append(r.chunk.notes, fmt.Sprintf(format, args...))
	}
}

// send hands the chunk over if there is anything in it.
func (r *reader) send() {
	if len(r.chunk.items)+len(r.chunk.notes) > 0 {
		r.handOver()
	}
}

func (r *reader) handOver() {
	if r.stopped = r.ctx.Err() != nil; !r.stopped {
		r.full <- r.chunk // there is room for every chunk
		select {
		case r.chunk = <-r.unused:
		case <-r.ctx.Done():
			r.chunk, r.stopped = &chunk{}, true
		}
	}
	c := r.chunk
	c.items, c.raw, c.notes = c.items[:0], c.raw[:0], nil
	c.batch.Reset()
	r.sent++
}
