package replay

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

// sortMemory is how many bytes of records are sorted at a time. More than that goes
// to a temporary file as sorted runs, which are then merged.
const sortMemory = 16 << 20

// An entry is a record as a run holds it: five numbers (time, file, line and two
// lengths), then the record in canonical form and the line that it came from.
const entryHead = 5 * 8

type sorter struct {
	*reader
	memory int
	// entries are those of the run being gathered. The ranks of order are their offsets.
	entries []byte
	order   []turn
	spill   *os.File
	runs    []*io.SectionReader
	spilled int64
}

func (r *reader) sort() error {
	s := &sorter{reader: r, memory: cmp.Or(r.options.sortMemory, sortMemory)}
	defer func() {
		if s.spill != nil {
			s.spill.Close()
			os.Remove(s.spill.Name())
		}
	}()
	for i, f := range r.files {
		if err := s.gather(i, f); err != nil {
			return err
		}
	}
	if s.spill == nil {
		var run bytes.Buffer
		run.Grow(len(s.entries))
		s.writeRun(&run)
		s.runs = append(s.runs, io.NewSectionReader(bytes.NewReader(run.Bytes()), 0, int64(run.Len())))
	} else if err := s.spillRun(); err != nil {
		return err
	}
	s.entries, s.order = nil, nil
	return s.mergeRuns()
}

func (s *sorter) gather(index int, f *file) error {
	if err := s.open(f); err != nil {
		return err
	}
	encoder := codec.NewRecordEncoder(s.plan.Sources[f.source].Fields)
	var b codec.Batch
	var record []byte
	for {
		b.Reset()
		raw, err := s.read(f, &b)
		if raw == nil {
			return err
		}
		raw = codec.Excerpt(raw, len(b.Records))
		for i := range b.Records {
			record = encoder.Append(record[:0], &b.Records[i])
			s.order = append(s.order, turn{b.Records[i].Time, len(s.entries)})
			for _, n := range [...]int64{b.Records[i].Time, int64(index), int64(f.records.Line()), int64(len(record)), int64(len(raw))} {
				s.entries = binary.LittleEndian.AppendUint64(s.entries, uint64(n))
			}
			if s.entries = append(append(s.entries, record...), raw...); len(s.entries) >= s.memory {
				if err := s.spillRun(); err != nil {
					return err
				}
			}
		}
	}
}

func headField(entry []byte, i int) int64 { return int64(binary.LittleEndian.Uint64(entry[8*i:])) }

func entrySize(entry []byte) int { return entryHead + int(headField(entry, 3)+headField(entry, 4)) }

// writeRun writes the gathered entries in order. w keeps any error for later.
func (s *sorter) writeRun(w io.Writer) {
	slices.SortFunc(s.order, func(a, b turn) int { return cmp.Or(cmp.Compare(a.time, b.time), a.rank-b.rank) })
	for _, t := range s.order {
		entry := s.entries[t.rank:]
		_, _ = w.Write(entry[:entrySize(entry)])
	}
}

func (s *sorter) spillRun() (err error) {
	if s.spill == nil {
		if s.spill, err = os.CreateTemp("", "fuseline-sort-"); err != nil {
			return noRoom(err)
		}
		os.Remove(s.spill.Name()) // where the system allows it, nothing is left behind even by a kill
	}
	w := bufio.NewWriterSize(s.spill, 256<<10)
	s.writeRun(w)
	if err := w.Flush(); err != nil {
		return noRoom(err)
	}
	s.runs = append(s.runs, io.NewSectionReader(s.spill, s.spilled, int64(len(s.entries))))
	s.spilled += int64(len(s.entries))
	s.entries, s.order = s.entries[:0], s.order[:0]
	s.handOver() // for the sake of progress, and to hear of an interruption
	return nil
}

func noRoom(err error) error {
	return fmt.Errorf("--sort cannot write its temporary file: %w; set TMPDIR to a folder with room", err)
}

func (s *sorter) mergeRuns() error {
	runs, entries := make([]*bufio.Reader, len(s.runs)), make([][]byte, len(s.runs))
	for i, run := range s.runs {
		runs[i] = bufio.NewReaderSize(run, min(max(s.memory/len(runs), 4096), 64<<10))
	}
	decoders := make([]*codec.Decoder, len(s.plan.Sources))
	for i, source := range s.plan.Sources {
		decoders[i] = codec.NewRecordDecoder(source.Fields)
	}
	var last, beforeLast Item
	var message codec.Message
	err := s.interleave(len(runs), func(rank int) (int64, bool, error) {
		head, err := runs[rank].Peek(entryHead)
		if errors.Is(err, io.EOF) {
			return 0, false, nil
		} else if err != nil {
			return 0, false, err
		}
		entries[rank] = slices.Grow(entries[rank][:0], entrySize(head))[:entrySize(head)]
		_, err = io.ReadFull(runs[rank], entries[rank])
		return headField(entries[rank], 0), true, err
	}, func(t turn) error {
		entry, out := entries[t.rank], s.chunk
		f, split := s.files[headField(entry, 1)], entryHead+headField(entry, 3)
		item := Item{Input: engine.Input{Source: f.source, Raw: out.keep(entry[split:]), Origin: engine.Origin{Name: f.name, Offset: headField(entry, 2)}}, Place: t.time}
		message.Data = entry[entryHead:split]
		if item.Unreadable = decoders[f.source].Decode(&out.batch, &message); item.Unreadable == nil {
			item.Record = out.batch.Records[len(out.batch.Records)-1]
		}
		s.add(item)
		beforeLast, last = last, item
		return nil
	})
	// Sorted, a record from the future has none after it to be judged by.
	const day = int64(24 * time.Hour)
	if days := (last.Place - beforeLast.Place) / day; days >= 30 && beforeLast.Origin.Name != "" {
		s.note("%s: this record is %d days after every other; if its clock was wrong, remove it", last.Origin, days)
	}
	return err
}
