package replay

import (
	"io"
	"runtime"
	"slices"

	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
	"github.com/fuseline/fuseline/schemas"
)

// A Printer writes sinks' records, one a line. It is the Emit half of an engine.Output.
type Printer struct {
	// Printed counts the records.
	Printed int64

	// only, if it is not empty, names the sinks to print.
	only    []string
	columns []string
	csv     bool

	encoders map[*graph.Sink]codec.Appender
	sink     *graph.Sink // the last one, and its encoder
	encoder  codec.Appender
	// record is the one being printed. On the stack it would escape through the interface.
	record schemas.Record

	// With [Printer.InBackground], records gather in one page while the other is printed,
	// and lines is the printing goroutine's until busy is closed.
	gathering, printing *page
	busy                chan struct{}
	lines               *lines
}

// A page holds copies of records, each with its encoder.
type page struct {
	codec.Batch
	encoders []codec.Appender
}

// lines is text on its way to a writer. It keeps the first error.
type lines struct {
	w      io.Writer
	buffer []byte
	err    error
}

func (l *lines) add(e codec.Appender, r *schemas.Record) {
	const enough = 64 << 10
	if l.buffer = append(e.Append(l.buffer, r), '\n'); len(l.buffer) >= enough {
		l.write()
	}
}

func (l *lines) write() {
	if l.err == nil && len(l.buffer) > 0 {
		_, l.err = l.w.Write(l.buffer)
	}
	l.buffer = l.buffer[:0]
}

// NewPrinter returns a printer of JSON Lines, for the named sinks or, with no names, for all.
// The sinks may be those of any plan.
func NewPrinter(w io.Writer, only []string) *Printer {
	return &Printer{lines: &lines{w: w}, only: only, encoders: map[*graph.Sink]codec.Appender{}}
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
	p.csv, p.lines.buffer = true, append(codec.AppendCSVHeader(nil, p.columns), '\n')
	return p
}

// InBackground lets another goroutine spell and write the records, if there is a core for it.
// Spelling numbers costs as much as a light pipeline does.
func (p *Printer) InBackground() {
	if runtime.GOMAXPROCS(0) > 1 {
		p.gathering, p.printing = &page{}, &page{}
	}
}

func (p *Printer) wants(sink *graph.Sink) bool {
	return len(p.only) == 0 || slices.Contains(p.only, sink.Name)
}

// Emit prints a record. Send and Flush report any error.
func (p *Printer) Emit(sink *graph.Sink, r schemas.Record) {
	if sink != p.sink {
		p.sink, p.encoder = sink, p.encoderFor(sink)
	}
	if p.encoder == nil {
		return
	}
	p.Printed++
	p.record = r
	g := p.gathering
	if g == nil {
		p.lines.add(p.encoder, &p.record)
		return
	}
	const enough = 1 << 20
	if g.Records, g.encoders = append(g.Records, g.Copy(&p.record)), append(g.encoders, p.encoder); g.Size() >= enough {
		_ = p.Send() // the error is kept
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

// Send is Flush that need not wait for the writing, so an error may come from the next call.
func (p *Printer) Send() error {
	g := p.gathering
	if g == nil {
		return p.Flush()
	}
	if err := p.wait(); err != nil || len(g.Records) == 0 {
		g.reset()
		return err
	}
	busy := make(chan struct{})
	p.gathering, p.printing, p.busy = p.printing, g, busy
	go func(l *lines) {
		defer close(busy)
		g.print(l)
	}(p.lines)
	return nil
}

func (g *page) print(l *lines) {
	for i, e := range g.encoders {
		l.add(e, &g.Records[i])
	}
	l.write()
	g.reset()
}

func (g *page) reset() {
	g.Reset()
	g.encoders = g.encoders[:0]
}

func (p *Printer) wait() error {
	if p.busy != nil {
		<-p.busy
	}
	return p.lines.err
}

// Flush writes what is buffered, and returns the first error of any write.
func (p *Printer) Flush() error {
	if _ = p.wait(); p.gathering != nil {
		p.gathering.print(p.lines)
	}
	p.lines.write()
	return p.lines.err
}
