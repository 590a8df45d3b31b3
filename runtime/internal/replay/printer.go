package replay

import (
	"io"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/schemas"
)

// A Printer writes sinks' records, one a line. It is the Emit half of an engine.Output.
type Printer struct {
	w      io.Writer
	buffer []byte
	err    error
	// only, if it is not empty, names the sinks to print.
	only    []string
	columns []string
	csv     bool

	encoders map[*graph.Sink]codec.Appender
	sink     *graph.Sink // the last one, and its encoder
	encoder  codec.Appender
	// record is the one being printed. On the stack it would escape through the interface.
	record schemas.Record
	// Printed counts the records.
	Printed int64
}

// NewPrinter returns a printer of JSON Lines, for the named sinks or, with no names, for all.
// The sinks may be those of any plan.
func NewPrinter(w io.Writer, only []string) *Printer {
	return &Printer{w: w, only: only, encoders: map[*graph.Sink]codec.Appender{}}
}

// NewCSVPrinter returns a printer of one table, with a column for every field that plan's sinks have.
func NewCSVPrinter(w io.Writer, only []string, plan *graph.Plan) *Printer {
	p := NewPrinter(w, only)
	for _, sink := range plan.Sinks {
		for _, f := range sink.Fields {
			if p.wants(sink) && !slices.Contains(p.columns, f.Name) {
				p.columns = append(p.columns, f.Name)
			}
		}
	}
	p.csv, p.buffer = true, append(codec.AppendCSVHeader(nil, p.columns), '\n')
	return p
}

func (p *Printer) wants(sink *graph.Sink) bool {
	return len(p.only) == 0 || slices.Contains(p.only, sink.Name)
}

// Emit prints a record. Flush reports any error.
func (p *Printer) Emit(sink *graph.Sink, r schemas.Record) {
	const enough = 64 << 10
	if sink != p.sink {
		p.sink, p.encoder = sink, p.encoderFor(sink)
	}
	if p.encoder == nil {
		return
	}
	p.Printed++
	p.record = r
	if p.buffer = append(p.encoder.Append(p.buffer, &p.record), '\n'); len(p.buffer) >= enough {
		_ = p.Flush() // the error is kept
	}
}

func (p *Printer) encoderFor(sink *graph.Sink) codec.Appender {
	e, ok := p.encoders[sink]
	switch {
	case ok || !p.wants(sink):
		return e
	case p.csv:
		e = codec.NewCSVEncoder(sink.Name, sink.Fields, p.columns)
	default:
		e = codec.NewEncoder(sink.Name, sink.Fields)
	}
	p.encoders[sink] = e
	return e
}

// Flush writes what is buffered, and returns the first error of any write.
func (p *Printer) Flush() error {
	if p.err == nil && len(p.buffer) > 0 {
		_, p.err = p.w.Write(p.buffer)
	}
	p.buffer = p.buffer[:0]
	return p.err
}
