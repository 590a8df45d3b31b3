package starter

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/fuseline/fuseline/runtime/internal/confluent"
	"github.com/fuseline/fuseline/runtime/internal/kafka"
	"github.com/fuseline/fuseline/runtime/internal/textfile"
)

// The limits on what is looked at.
const (
	mostRecords = 1000
	mostBytes   = 8 << 20
	mostColumns = 500
)

// A Sample is the first records of a file, or the last of a topic, column by column.
type Sample struct {
	columns []*column
	// records counts the messages or rows, and samples the items of the list at samplesPath.
	records, samples int
	samplesPath      string
	// headerless is set for rows whose columns have no names.
	headerless, senml bool
	// For a topic: its name, the format of its messages if that must be stated, and whether all have a Kafka key.
	topic, format string
	keyed         bool
}

// A column is a table's, or a path in JSON.
type column struct {
	name string
	// cells are its single values as text. Lists are only counted.
	cells   []string
	present int
	// list is its type in CUE if it holds lists.
	list     string
	unit     string
	nested   bool
	inSample bool
}

func (s *Sample) column(name string) *column {
	if i := slices.IndexFunc(s.columns, func(c *column) bool { return c.name == name }); i >= 0 {
		return s.columns[i]
	}
	c := &column{name: name}
	if len(s.columns) < mostColumns {
		s.columns = append(s.columns, c)
	}
	return c
}

func (c *column) add(cell string) {
	if cell != "" {
		c.cells, c.present = append(c.cells, cell), c.present+1
	}
}

// FromFile samples a file in any form that a source reads.
func FromFile(file io.Reader) (*Sample, error) {
	r, err := textfile.Open(file, textfile.Options{})
	if err != nil {
		return nil, err
	}
	for line := bytes.TrimSpace(r.PeekLine()); len(line) == 0 || textfile.Comment(line) && !bytes.HasPrefix(line, []byte("# ")); line = bytes.TrimSpace(r.PeekLine()) {
		if _, err := r.Next(); err != nil {
			return nil, errEmpty
		}
	}
	next, isJSON := r.Next, looksLikeJSON(r.PeekLine())
	if isJSON {
		next = func() ([]byte, error) { return r.NextObject(false) }
	}
	var pieces [][]byte
	for size := 0; len(pieces) < mostRecords && size < mostBytes; {
		piece, err := next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		pieces, size = append(pieces, bytes.Clone(piece)), size+len(piece)
	}
	s := &Sample{}
	return s, s.read(pieces, true)
}

var errEmpty = errors.New("it holds no records to learn from")

func looksLikeJSON(text []byte) bool {
	text = bytes.TrimSpace(text)
	return bytes.HasPrefix(text, []byte("{")) || bytes.HasPrefix(text, []byte("[")) && (len(text) == 1 || looksLikeJSON(text[1:]))
}

func (s *Sample) read(pieces [][]byte, mayHaveHeader bool) error {
	for _, piece := range pieces {
		if looksLikeJSON(piece) {
			s.addJSON(piece)
		}
	}
	if s.records == 0 {
		s.addTable(pieces, mayHaveHeader)
	}
	if len(s.columns) == 0 {
		return errEmpty
	}
	return nil
}

// FromTopic samples the last messages of each partition.
func FromTopic(ctx context.Context, client *kafka.Client, topic string) (*Sample, error) {
	if found, err := client.DescribeTopics(ctx, topic); err != nil {
		return nil, err
	} else if len(found) == 0 {
		return nil, errors.New("there is no such topic")
	}
	partitions, err := client.Partitions(ctx, topic)
	if err != nil {
		return nil, err
	}
	bounds, err := client.Bounds(ctx, partitions...)
	if err != nil {
		return nil, err
	}
	s, size := &Sample{topic: topic, keyed: true}, 0
	var messages [][]byte
	keep := func(rec *kafka.Record) (err error) {
		value := confluent.FromEnv().Join(rec.Header(confluent.IDHeader), rec.Value)
		message := value
		switch {
		case len(message) == 0 || size > mostBytes:
			return nil
		case confluent.Framed(message):
			if message, err = confluent.FromEnv().AppendJSON(nil, message); err != nil {
				return err
			}
			s.format = confluent.FromEnv().Format(value)
		case !utf8.Valid(message):
			return fmt.Errorf("the message at offset %d is binary, and has no schema in a registry to learn from", rec.Offset)
		}
		messages, size, s.keyed = append(messages, message), size+len(message), s.keyed && len(rec.Key) > 0
		return nil
	}
	for _, tp := range partitions {
		b := bounds[tp]
		if err := client.ReadRange(ctx, tp, max(b.Earliest, b.HighWatermark-int64(mostRecords/len(partitions))-10), b.HighWatermark, keep); err != nil {
			return nil, err
		}
	}
	return s, s.read(messages, false)
}
