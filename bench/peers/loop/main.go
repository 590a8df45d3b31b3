// Command loop does the job of pipelines/filter.cue for lines of exactly the benchmark's
// shape. It checks nothing and keeps no time, so it is the limit for any framework.
package main

import (
	"bufio"
	"bytes"
	"cmp"
	"log"
	"math"
	"os"
	"strconv"
	"time"
)

func main() {
	file, err := os.Open(os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	lines, out := bufio.NewScanner(file), bufio.NewWriterSize(os.Stdout, 64<<10)
	lines.Buffer(make([]byte, 64<<10), 1<<20)
	var b []byte
	for lines.Scan() {
		b = filter(b[:0], lines.Bytes())
		_, _ = out.Write(b) // Flush reports the error
	}
	if err := cmp.Or(lines.Err(), out.Flush()); err != nil {
		log.Fatal(err)
	}
}

func filter(b, line []byte) []byte {
	var texts [5][]byte // key, time, x, y, z
	for i, rest := 0, line[:len(line)-1]; i < len(texts); i++ {
		texts[i], rest, _ = bytes.Cut(rest[bytes.IndexByte(rest, ':')+1:], []byte(","))
	}
	x, _ := strconv.ParseFloat(string(texts[2]), 64)
	y, _ := strconv.ParseFloat(string(texts[3]), 64)
	z, _ := strconv.ParseFloat(string(texts[4]), 64)
	sv := math.Sqrt(x*x + y*y + z*z)
	if math.Abs(sv-1) <= 0.1 {
		return b
	}
	ms, _ := strconv.ParseInt(string(texts[1]), 10, 64)
	b = append(append(b, `{"sink":"out","key":`...), texts[0]...)
	b = time.UnixMilli(ms).UTC().AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano)
	b = strconv.AppendFloat(append(b, `","x":`...), x, 'f', -1, 64)
	b = strconv.AppendFloat(append(b, `,"y":`...), y, 'f', -1, 64)
	b = strconv.AppendFloat(append(b, `,"z":`...), z, 'f', -1, 64)
	b = strconv.AppendFloat(append(b, `,"sv":`...), sv, 'f', -1, 64)
	return append(b, "}\n"...)
}
