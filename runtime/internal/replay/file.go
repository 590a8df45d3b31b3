package replay

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// A file is an input on its way through the reading goroutine.
type file struct {
	Input
	name    string
	source  int
	decoder *codec.Decoder
	// regular is set for a file on disk, as against a pipe.
	regular bool

	records *codec.File
	closer  io.Closer
	// started is set once it has given a record.
	started bool
}

// stat checks that the file is there, and returns its size if it is regular.
func (f *file) stat() (int64, error) {
	if f.Path == Stdin {
		return 0, nil
	}
	info, err := os.Stat(f.Path)
	if err != nil {
		return 0, f.failure(err)
	}
	if info.IsDir() {
		return 0, fmt.Errorf("%s is a folder; name its files with a glob, such as %s", f.Path, filepath.Join(f.Path, "*.csv"))
	}
	f.regular = info.Mode().IsRegular()
	return info.Size(), nil
}

// failure names the file, and the line if one is at fault.
func (f *file) failure(err error) error {
	if path := new(fs.PathError); errors.As(err, &path) {
		return fmt.Errorf("%s: %w", f.name, path.Err)
	}
	if f.records != nil && f.records.Line() > 0 {
		return fmt.Errorf("%s:%d: %w", f.name, f.records.Line(), err)
	}
	return fmt.Errorf("%s: %w", f.name, err)
}

// manyFiles is the number of inputs beyond which files are not kept open between reads.
const manyFiles = 128

func (r *reader) open(f *file) (err error) {
	options := codec.FileOptions{Key: cmp.Or(f.Key, DefaultKey), Waiting: r.send}
	if f.regular {
		options.Waiting, options.Reopen = nil, func() (io.ReadCloser, error) { return os.Open(f.Path) }
	}
	var in io.Reader
	switch {
	case f.Path == Stdin:
		in = cmp.Or[io.Reader](r.options.Stdin, os.Stdin)
	case f.regular && len(r.files) > manyFiles:
		in = &parked{path: f.Path}
	default:
		opened, err := os.Open(f.Path)
		if err != nil {
			return f.failure(err)
		}
		in, f.closer = opened, opened
	}
	if f.records, err = f.decoder.Open(counted{in, &r.done}, options); err != nil {
		return f.failure(err)
	}
	return nil
}

// read appends the records of the file's next usable line to b, and passes on the
// rejects before it. It returns that line, or nil at the end of the file. With no b
// it uses the chunk's batch; a pipe needs one, as waiting for it hands the chunk over.
func (r *reader) read(f *file, b *codec.Batch) ([]byte, error) {
	for f.records != nil && !r.stopped {
		into := b
		if b == nil {
			into = &r.chunk.batch
		}
		raw, err := f.records.Next(into)
		if err == nil {
			if !f.started {
				r.checkKey(f, into.Records[len(into.Records)-1].Key)
			}
			return raw, nil
		}
		switch reject, rejected := errors.AsType[codec.Reject](err); {
		case errors.Is(err, io.EOF):
			for _, note := range f.records.Notes() {
				r.note("%s: %s", f.name, note)
			}
			f.close()
		case rejected:
			origin := engine.Origin{Name: f.name, Offset: int64(f.records.Line())}
			r.add(Item{Input: engine.Input{Source: f.source, Raw: r.chunk.keep(raw), Origin: origin}, Unreadable: reject.Reason})
		default:
			return nil, f.failure(err)
		}
	}
	return nil, nil
}

// checkKey warns of two files that get one key from their names, as p1/walk.csv and p2/walk.csv do.
func (r *reader) checkKey(f *file, key string) {
	if f.started = true; key != f.Key || key != KeyOf(f.Path) {
		return
	}
	named := Input{Source: f.Source, Key: key}
	if other, ok := r.named[named]; ok {
		r.note("%s: its name gives it the key %q, like %s, so the two are read as one", f.name, key, other)
	}
	r.named[named] = f.name
}

func (f *file) close() {
	if f.closer != nil {
		f.closer.Close()
	}
	f.records, f.closer = nil, nil
}

// A parked file is opened for each read, so that any number can be read at once.
type parked struct {
	path   string
	offset int64
}

func (p *parked) Read(b []byte) (int, error) {
	f, err := os.Open(p.path)
	if err != nil {
		return 0, err
	}
	defer f.Close()
	n, err := f.ReadAt(b, p.offset)
	p.offset += int64(n)
	return n, err
}

type counted struct {
	r io.Reader
	n *atomic.Int64
}

func (c counted) Read(b []byte) (int, error) {
	n, err := c.r.Read(b)
	c.n.Add(int64(n))
	return n, err
}
