package textfile

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding/unicode"
	"pgregory.net/rapid"
)

func readTable(t *testing.T, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trials.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	table, err := ReadTable(path, "label")
	if err != nil {
		return strings.TrimPrefix(err.Error(), path)
	}
	var rows []string
	for _, row := range table.Rows {
		rows = append(rows, row.Cells[table.Column("accel")]+"="+row.Cells[table.Column("label")])
	}
	return strings.Join(rows, " ")
}

func TestTableIsReadAsPeopleSaveIt(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("accel\tlabel\r\nzoé.csv\tfall\r\nb.csv\t\r\n")
	for _, content := range []string{
		"accel,label\nzoé.csv,fall\nb.csv\n",
		"\ufeffsep=;\r\nAccel; LABEL ;;\r\n\"zoé.csv\" ; fall;;\r\n;;;\r\nb.csv;\r\n",
		"Trials by label\n# accel,label\n\n,label,note,accel\r0,fall,\"two\nlines\",zo\xe9.csv\r1,,,b.csv",
		"accel   label\nzoé.csv fall\nb.csv \"\"\n",
		utf16,
	} {
		if got := readTable(t, content); got != "zoé.csv=fall b.csv=" {
			t.Errorf("%q: %s", content, got)
		}
	}
}

func TestMistakeInATableNamesItsPlace(t *testing.T) {
	for content, want := range map[string]string{
		"accel;class\na;b\n":      ": no header has the columns label (the first line has accel, class)",
		"accel,label,Label\n":     `: columns 2 and 3 are both named "Label"; rename or remove one`,
		"accel,label\n\na,b,c\n":  ":3: the row has 3 cells and the header 2; put quotes around text that holds the separator",
		"accel,label\n\"a,b\nc,d": ":2: a quote is opened and not closed",
	} {
		if got := readTable(t, content); got != want {
			t.Errorf("%q:\n got %s\nwant %s", content, got, want)
		}
	}
}

func TestSplitReadsWhatEncodingCSVWrites(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := rapid.SliceOfN(rapid.StringMatching(`([a",;é]([a ",;\n]*[a",;é])?)?`), 2, 8).Draw(t, "cells")
		var row bytes.Buffer
		w := csv.NewWriter(&row)
		w.Comma = rapid.SampledFrom([]rune{',', ';', '\t'}).Draw(t, "separator")
		if err := w.WriteAll([][]string{want}); err != nil {
			t.Fatal(err)
		}
		cells, err := new(Splitter).Split(bytes.TrimSuffix(row.Bytes(), []byte("\n")), byte(w.Comma))
		if err != nil || !slices.Equal(toStrings(cells), want) {
			t.Fatalf("%q gave %q, %v", row.String(), cells, err)
		}
	})
}

func TestLinesKeepTheirNumbersAcrossReads(t *testing.T) {
	var text strings.Builder
	for i := 1; i <= 3000; i++ {
		fmt.Fprint(&text, i, strings.Repeat(" ", i*i%997), []string{"\n", "\r\n", "\r"}[i%3])
	}
	r, err := Open(strings.NewReader(text.String()), Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i := 1; i <= 3000; i++ {
		if line, err := r.Next(); err != nil || string(bytes.TrimRight(line, " ")) != fmt.Sprint(i) || r.Line() != i {
			t.Fatalf("line %d is %.10q, numbered %d: %v", i, line, r.Line(), err)
		}
	}
	if _, err := r.Next(); !errors.Is(err, io.EOF) {
		t.Error(err)
	}
}

func TestDataThatUnpacksWithoutEndIsRefusedInBoundedMemory(t *testing.T) {
	var member bytes.Buffer
	w := gzip.NewWriter(&member)
	_, _ = w.Write(bytes.Repeat([]byte("0"), 4<<20))
	w.Close()
	r, err := Open(bytes.NewReader(bytes.Repeat(member.Bytes(), 1000)), Options{})
	for err == nil || errors.Is(err, ErrTooLong) {
		_, err = r.Next()
	}
	if !strings.Contains(err.Error(), "unpacks to over 256 MiB") || cap(r.buffer) > 3*MaxLine {
		t.Errorf("%v, with a buffer of %d MiB", err, cap(r.buffer)>>20)
	}
}
