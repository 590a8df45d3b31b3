// Package textfile reads files as people save them, and gives their lines as UTF-8:
// compressed or not, in any encoding, with any line ending, or as a workbook.
package textfile

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

// Options settle what a file does not say about itself.
type Options struct {
	// Encoding is that of a file without a byte-order mark. By default it is UTF-8,
	// and Windows-1252 for lines that are not.
	Encoding string
	// Sheet names the sheet of a workbook.
	Sheet string
}

const bom = "\xef\xbb\xbf"

// TrimBOM returns text without its UTF-8 byte-order mark.
func TrimBOM(text []byte) []byte {
	if len(text) >= len(bom) && string(text[:len(bom)]) == bom {
		return text[len(bom):]
	}
	return text
}

// Unmarked reads a small text, such as a secret, without its byte-order mark, and as UTF-8 if
// the mark is that of UTF-16. Unlike [Open] it guesses nothing, so any other bytes stay as they are.
func Unmarked(r io.Reader) io.Reader {
	return transform.NewReader(r, unicode.BOMOverride(transform.Nop))
}

// ReadFile returns a whole file, [Unmarked].
func ReadFile(path string) ([]byte, error) {
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(Unmarked(bytes.NewReader(data)))
}

// CheckEncoding reports why name is not that of an encoding.
func CheckEncoding(name string) error {
	_, err := encodingNamed(cmp.Or(name, "utf-8"))
	return err
}

func encodingNamed(name string) (encoding.Encoding, error) {
	e, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf(`unknown encoding %q; use a name such as "utf-8", "windows-1250", "macintosh" or "shift_jis"`, name)
	}
	return e, nil
}

// Open starts to read r. It tells compression and encoding from the first bytes.
func Open(r io.Reader, options Options) (*Reader, error) {
	in := bufio.NewReaderSize(r, 4096)
	if strings.HasPrefix(head(in), "\x1f\x8b") {
		packed := &counter{r: in}
		unpacked, err := gzip.NewReader(bufio.NewReaderSize(packed, 4096))
		if err != nil {
			return nil, damaged(err)
		}
		in = bufio.NewReaderSize(&inflated{r: unpacked, packed: &packed.n}, 64)
	}
	start := head(in)
	if start == "PK\x03\x04" {
		return openWorkbook(in, options.Sheet)
	}
	for magic, kind := range foreign {
		if strings.HasPrefix(start, magic) {
			return nil, errors.New("this is " + kind)
		}
	}
	e := markedEncoding(start)
	if e == nil && options.Encoding != "" {
		var err error
		if e, err = encodingNamed(options.Encoding); err != nil {
			return nil, err
		}
	}
	if strings.HasPrefix(start, bom) {
		_, _ = in.Discard(len(bom)) // they are in the buffer
	}
	if e == nil || e == unicode.UTF8 {
		return &Reader{in: in, guess: e == nil}, nil
	}
	return &Reader{in: transform.NewReader(in, e.NewDecoder())}, nil
}

// head returns the first few bytes. An error comes again with the next read.
func head(in *bufio.Reader) string {
	start, _ := in.Peek(4)
	return string(start)
}

// foreign gives the first bytes of files that are not read, and what to do with them.
var foreign = map[string]string{
	"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV without a password",
	"\x28\xb5\x2f\xfd": "compressed with zstd; pipe it in with zstdcat, or use gzip",
	"\xfd7zX":          "compressed with xz; pipe it in with xzcat, or use gzip",
	"BZh9":             "compressed with bzip2; pipe it in with bzcat, or use gzip",
	"Obj\x01":          "an Avro container; export it as JSON Lines, or send its records to a topic",
	"PAR1":             "a Parquet file; export it as CSV or JSON Lines",
	"\x1f\x8b":         "compressed twice; unpack it once with gunzip",
}

// markedEncoding tells an encoding from a byte-order mark, or from the zeros that UTF-16 puts beside ASCII.
func markedEncoding(start string) encoding.Encoding {
	switch {
	case strings.HasPrefix(start, bom):
		return unicode.UTF8
	case start == "\xff\xfe\x00\x00", start == "\x00\x00\xfe\xff":
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case strings.HasPrefix(start, "\xff\xfe"), len(start) == 4 && start[0] != 0 && start[1] == 0 && start[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case strings.HasPrefix(start, "\xfe\xff"), len(start) == 4 && start[0] == 0 && start[1] != 0 && start[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

type counter struct {
	r io.Reader
	n int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.r.Read(p)
	c.n += int64(n)
	return n, err
}

// Compressed data may grow to any size, but beyond freeInflation only to MaxInflation times its own.
const (
	MaxInflation  = 400
	freeInflation = 256 << 20
)

// inflated is decompressed data that is refused once it outgrows any real recording's.
type inflated struct {
	r      io.Reader
	packed *int64
	n      int64
}

func (f *inflated) Read(p []byte) (int, error) {
	if f.n > freeInflation && f.n > MaxInflation**f.packed {
		return 0, fmt.Errorf("it unpacks to over %d MiB and over %d times its size, which is the limit; if it is genuine, unpack it first", freeInflation>>20, MaxInflation)
	}
	n, err := f.r.Read(p)
	f.n += int64(n)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error {
	return fmt.Errorf("the compressed data is damaged or cut short: %w", err)
}
