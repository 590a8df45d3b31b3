package rewind

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/fuseline/fuseline/runtime/engine"
	"github.com/fuseline/fuseline/runtime/graph"
	"github.com/fuseline/fuseline/runtime/internal/codec"
)

const exportFormat = 1

// exportHeader is the first line of an exported file.
type exportHeader struct {
	Fuseline string `json:"fuseline"` // "export"
	Format   int    `json:"format"`
	Source   string `json:"source"`
	Edges
}

// envelope is what an exported line has beside its record: all that the engine knew of it on the topic.
type envelope struct {
	// Order counts the records of all sources.
	Order   int64 `json:"order"`
	Arrival int64 `json:"arrival"`
	Read    int64 `json:"read,omitempty"`
	Warm    bool  `json:"warm,omitempty"`
	// Rejected is why the message, whose bytes are Raw, gave no record.
	Rejected string `json:"rejected,omitempty"`
	Raw      []byte `json:"raw,omitempty"`
}

type exportLine struct {
	Kafka *envelope `json:"_kafka"`
}

// Export writes the records of a replay to a folder, as SOURCE.jsonl. They replay
// the same, since each line says when its record arrived.
type Export struct {
	Dir string
	// Paths holds each source's file, once the replay has begun.
	Paths map[string]string

	files map[string]*exportFile
	order int64
	line  []byte
}

type exportFile struct {
	*bufio.Writer
	file    *os.File
	encoder *codec.Encoder
}

func (x *Export) open(plan *graph.Plan, edges Edges) error {
	if err := os.MkdirAll(x.Dir, 0o750); err != nil {
		return err
	}
	x.Paths, x.files = map[string]string{}, map[string]*exportFile{}
	for _, source := range plan.Sources {
		x.Paths[source.Name] = filepath.Join(x.Dir, source.Name+".jsonl")
		if _, err := os.Stat(x.Paths[source.Name]); !errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%s is there already; export to another folder", x.Paths[source.Name])
		}
	}
	for _, source := range plan.Sources {
		file, err := os.OpenFile(x.Paths[source.Name], os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) // this is health data
		if err != nil {
			return cmp.Or(err, x.close())
		}
		f := &exportFile{bufio.NewWriter(file), file, codec.NewRecordEncoder(source.Fields)}
		x.files[source.Name] = f
		_ = json.NewEncoder(f).Encode(exportHeader{"export", exportFormat, source.Name, edges}) // close reports it
	}
	return nil
}

func (x *Export) record(source string, in *engine.Input, warm bool) {
	x.line = x.files[source].encoder.Append(x.line[:0], &in.Record)
	x.write(source, append(x.line[:len(x.line)-1], ','), envelope{Arrival: in.Arrival, Read: in.Read, Warm: warm})
}

func (x *Export) reject(r engine.Reject, arrival int64, warm bool) {
	x.write(r.Source, []byte("{"), envelope{Arrival: arrival, Warm: warm, Rejected: r.Reason, Raw: r.Raw})
}

// write completes the start of a JSON object with the envelope.
func (x *Export) write(source string, start []byte, e envelope) {
	x.order++
	e.Order = x.order
	rest, _ := json.Marshal(exportLine{&e}) // it is plain data
	_, _ = x.files[source].Write(append(append(start, rest[1:]...), '\n'))
}

func (x *Export) close() (err error) {
	for _, f := range x.files {
		err = cmp.Or(err, f.Flush(), f.file.Close())
	}
	return err
}
