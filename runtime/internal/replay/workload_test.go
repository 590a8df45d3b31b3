package replay

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"testing"
	"time"
)

const mapAndFilter = `
sources: accel: schema: {x: number, y: number, z: number}
nodes: {
	sv:    {op: "map", from: "accel", set: sv: "sqrt(x*x + y*y + z*z)"}
	moved: {op: "filter", from: "sv", where: "abs(sv - 1) > 0.1"}
}
sinks: out: from: "moved"`

// accelFile writes JSON Lines of 100 keys at 50 Hz. About a third pass the filter.
func accelFile(t testing.TB, records int) string {
	var text bytes.Buffer
	random := rand.New(rand.NewPCG(1, 2))
	noise := func() float64 { return random.NormFloat64() / 10 }
	for i := range records {
		fmt.Fprintf(&text, `{"key":"resident-%d","time":%d,"x":%.4f,"y":%.4f,"z":%.4f}`+"\n", i%100, 1700000000000+int64(i)/100*20, noise(), noise(), 1+noise())
	}
	return write(t, t.TempDir(), "accel.jsonl", text.String())
}

// byHand does the work of mapAndFilter for lines of exactly this shape. It checks
// nothing and keeps no time, so it is the limit of what a framework can reach.
func byHand(t testing.TB, path string, w io.Writer) {
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	lines, out := bufio.NewScanner(file), bufio.NewWriterSize(w, 64<<10)
	lines.Buffer(make([]byte, 64<<10), 1<<20)
	defer out.Flush()
	for lines.Scan() {
		var values [5][]byte
		for i, rest := 0, lines.Bytes()[:len(lines.Bytes())-1]; i < len(values); i++ {
			values[i], rest, _ = bytes.Cut(rest[bytes.IndexByte(rest, ':')+1:], []byte(","))
		}
		ms, _ := strconv.ParseInt(string(values[1]), 10, 64)
		x, _ := strconv.ParseFloat(string(values[2]), 64)
		y, _ := strconv.ParseFloat(string(values[3]), 64)
		z, _ := strconv.ParseFloat(string(values[4]), 64)
		sv := math.Sqrt(float64(x*x) + float64(y*y) + float64(z*z))
		if math.Abs(sv-1) <= 0.1 {
			continue
		}
		b := append(append(out.AvailableBuffer(), `{"sink":"out","key":`...), values[0]...)
		b = time.UnixMilli(ms).UTC().AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano)
		b = strconv.AppendFloat(append(b, `","x":`...), x+0, 'f', -1, 64)
		b = strconv.AppendFloat(append(b, `,"y":`...), y+0, 'f', -1, 64)
		b = strconv.AppendFloat(append(b, `,"z":`...), z+0, 'f', -1, 64)
		b = strconv.AppendFloat(append(b, `,"sv":`...), sv, 'f', -1, 64)
		_, _ = out.Write(append(b, "}\n"...))
	}
}
