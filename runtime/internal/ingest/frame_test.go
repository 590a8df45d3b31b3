package ingest

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/google/go-cmp/cmp"

	"github.com/fuseline/fuseline/runtime/graph"
)

func frameOf(t testing.TB, declaration string) *frame {
	t.Helper()
	plan, err := graph.Parse("site.cue", `
		import "github.com/fuseline/fuseline/pipelines/homecare"
		_homecare: homecare.#Frame
		name: "site"
		sources: s: schema: {}
		ingest: i: {tcp: {listen: "127.0.0.1:0", frame: `+declaration+`}, to: s: key: "k"}`, graph.Options{Checks: []graph.Check{Check}})
	if err != nil {
		t.Fatal(err)
	}
	inputs, _ := compile(plan)
	return inputs[0].frame
}

// chunks gives a stream in reads of at most size bytes.
type chunks struct {
	io.Reader
	size int
}

func (c chunks) Read(p []byte) (int, error) { return c.Reader.Read(p[:min(len(p), c.size)]) }

// pieces scans a stream, and checks that no byte of it goes missing.
func pieces(t testing.TB, stream []byte, size int, cut cutter) (messages, garbage []string) {
	var all []byte
	err := scan(chunks{bytes.NewReader(stream), size}, cut, func(piece []byte, bad error) error {
		if all = append(all, piece...); bad != nil {
			garbage = append(garbage, string(piece))
		} else {
			messages = append(messages, string(piece))
		}
		return nil
	})
	if !errors.Is(err, io.EOF) || !bytes.Equal(all, stream) {
		t.Fatalf("the pieces of %q add up to %q; error %v", stream, all, err)
	}
	return messages, garbage
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Fatalf("%s (-want +got):\n%s", what, diff)
	}
}

func TestChecksumsGiveTheirCatalogueValues(t *testing.T) {
	for name, want := range map[string]uint32{"sum8": 0xdd, "xor8": 0x31, "crc16-modbus": 0x4b37, "crc16-ccitt-false": 0x29b1, "crc32": 0xcbf43926} {
		same(t, name, checksums[name].sum([]byte("123456789")), want)
	}
}

const everyType = `{order: "little", parts: [
	{mark: [0xa5, 0x5a]}, {field: "kind", oneOf: [1, 2]}, {skip: 1},
	{field: "a", type: "i16", scale: 0.1, offset: -40}, {field: "b", type: "i24"}, {field: "c", type: "u32"},
	{field: "d", type: "f32"}, {field: "e", type: "f64"}, {field: "f", type: "u64"},
	{checksum: "crc16-modbus", from: 2},
]}`

// Made with Python's struct.pack and a table-driven CRC.
const everyTypeFrame = "\xa5\x5a\x02\x00\xfd\xff\xfe\xff\xff\x00\x28\x6b\xee\xcd\xcc\xcc\x3d\x00\x00\x00\x00\x00\x00\x04\xc0\xff\xff\xff\xff\xff\xff\xff\xff\x5f\xfb"

func TestFieldsAreReadByType(t *testing.T) {
	f := frameOf(t, everyType)
	frames, garbage := pieces(t, []byte(everyTypeFrame+strings.Replace(everyTypeFrame, "\xcd", "\xce", 1)), 64, f.cut)
	same(t, "frames and bytes of garbage", []int{len(frames), len(strings.Join(garbage, ""))}, []int{1, f.size})
	same(t, "fields", string(f.read([]byte(frames[0]), labels{})),
		`{"kind":2,"a":-40.3,"b":-2,"c":4000000000,"d":0.1,"e":-2.5,"f":18446744073709551615}`)
	homecare := frameOf(t, "_homecare")
	same(t, "Homecare's", string(homecare.read([]byte("\x02\x05\x07\xc4\x0b\xb8\xaa\x03"), labels{})), `{"beacon":5,"tag":7,"rssi":-60,"volts":3,"emergency":170}`)
}

func TestStumpOfAFrameDoesNotSwallowTheNext(t *testing.T) {
	// The stump and the alarm's first three bytes have the marks of a frame, as the tag's number is 3.
	const stump, alarm, next = "\x02\x05\x07\xc4\x0b", "\x02\x05\x03\xc4\x0b\xb8\xaa\x03", "\x02\x06\x07\xc4\x0b\xb8\x00\x03"
	f := frameOf(t, "_homecare")
	for _, want := range [][]string{{alarm}, {alarm, next}} {
		frames, garbage := pieces(t, []byte(stump+strings.Join(want, "")), 64, f.cut)
		same(t, "frames", frames, want)
		same(t, "garbage", garbage, []string{stump})
	}
}

func TestFramesAreFoundAmidGarbage(t *testing.T) {
	f, random := frameOf(t, "_homecare"), rand.New(rand.NewPCG(1, 2))
	var stream []byte
	sent := map[string]int{}
	const frames = 20_000
	for i := range frames {
		frame := []byte{2, byte(random.IntN(16)), byte(random.IntN(16)), byte(-40 - random.IntN(50)), 11, byte(random.IntN(256)), 0, 3}
		switch i % 20 { // a tenth of the frames come after damage
		case 0:
			stream = append(stream, frame[:1+random.IntN(7)]...)
		case 10:
			for range 1 + random.IntN(20) {
				stream = append(stream, byte(random.IntN(256)))
			}
		}
		stream = append(stream, frame...)
		sent[string(frame)]++
	}
	found, _ := pieces(t, stream, 1460, f.cut)
	right := 0
	for _, frame := range found {
		if sent[frame]--; sent[frame] >= 0 {
			right++
		}
	}
	t.Logf("of %d frames, %d were lost and %d made up", frames, frames-right, len(found)-right)
	if frames-right > 2 || len(found)-right > 2 {
		t.Fail()
	}
}

func FuzzFrames(f *testing.F) {
	layouts := []*frame{frameOf(f, "_homecare"), frameOf(f, everyType), frameOf(f, `parts: [{field: "x", type: "f32", scale: 1e300}, {checksum: "xor8"}]`)}
	f.Add([]byte("\x02\x05\x07\xc4\x0b\x02\x05\x03\xc4\x0b\xb8\xaa\x03\x02"), uint8(2))
	f.Add([]byte("\xa5"+everyTypeFrame+"\xa5\x5a\x01"), uint8(0))
	f.Add([]byte("\x7f\xc0\x00\x00\xbf\x7f\x00\x00\x00\x7f"), uint8(200))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		for _, layout := range layouts {
			frames, _ := pieces(t, stream, int(size)+1, layout.cut)
			for _, frame := range frames {
				if len(frame) != layout.size || !layout.begins([]byte(frame)) || !json.Valid(layout.read([]byte(frame), labels{})) {
					t.Fatalf("%q was taken for a frame", frame)
				}
			}
			// A clean stream gives its frames, however they overlap and are cut into reads.
			again, garbage := pieces(t, []byte(strings.Join(frames, "")), int(size)/2+1, layout.cut)
			if !slices.Equal(again, frames) || garbage != nil {
				t.Fatalf("the frames %q came back as %q", frames, again)
			}
		}
		cutter := func() cutter { return (&lines{prefixes: [][]byte{[]byte("Gauge"), []byte("Lsm")}}).cut }
		whole, _ := pieces(t, stream, len(stream)+1, cutter())
		if split, _ := pieces(t, stream, int(size)+1, cutter()); !slices.Equal(whole, split) {
			t.Fatalf("lines %q, but in small reads %q", whole, split)
		}
	})
}

func TestLinesAreFoundAmidGarbage(t *testing.T) {
	long := strings.Repeat("x", 2*maxLine) + " Lsm 0\n"
	stream := "Gauge 1\r\n\xff\x00Lsm 2\rGauge Lsm\n" + long + "{\"a\": \"Lsm\"}\nGauge 12"
	got, garbage := pieces(t, []byte(stream), 1000, (&lines{prefixes: [][]byte{[]byte("Gauge"), []byte("Lsm")}}).cut)
	same(t, "lines", got, []string{"Gauge 1\r", "\n", "Lsm 2\r", "Gauge Lsm\n", "{\"a\": \"Lsm\"}\n"})
	same(t, "garbage", strings.Join(garbage, "") == "\xff\x00"+long+"Gauge 12", true)

	// JSON shows that it is whole without a line end.
	err := scan(iotest.DataErrReader(strings.NewReader(`{"a": 1}`)), new(lines).cut, func(piece []byte, bad error) error {
		got = []string{string(piece)}
		return bad
	})
	same(t, "last line", append(got, err.Error()), []string{`{"a": 1}`, "EOF"})
}

// The cases follow section 4.7 of MQTT 3.1.1.
func TestPatternsMatchAsMQTTFiltersDo(t *testing.T) {
	topics := []string{"a", "a/", "/a", "a/b", "A/b", "a/b/c", "a//c"}
	want := map[string][]string{
		"#":       topics,
		"a/#":     {"a", "a/", "a/b", "a/b/c", "a//c"},
		"a/+":     {"a/", "a/b"},
		"+":       {"a"},
		"+/+":     {"a/", "/a", "a/b", "A/b"},
		"/+":      {"/a"},
		"a/{x}/c": {"a/b/c", "a//c"},
		"a/b/#":   {"a/b", "a/b/c"},
	}
	for filter, matched := range want {
		p, err := parsePattern(filter)
		same(t, filter, err, nil)
		same(t, filter, slices.DeleteFunc(slices.Clone(topics), func(topic string) bool { return !p.match(strings.Split(topic, "/"), labels{}) }), matched)
		for other, its := range want {
			shared := slices.ContainsFunc(its, func(topic string) bool { return slices.Contains(matched, topic) })
			same(t, filter+" overlaps "+other, p.overlaps(strings.Split(other, "/")), shared)
		}
	}
	for _, filter := range []string{"a#", "a/#/b", "a+", "a/x{y}", "{x}/{x}", "{x}{y}", "a\x00", "$share/g/a"} {
		if _, err := parsePattern(filter); err == nil {
			t.Errorf("%q was accepted", filter)
		}
	}
}

func TestRecordWithoutATimeIsARepeatOnlySoon(t *testing.T) {
	r, first := newRepeats(), fingerprint{1}
	r.add(first, "t", "k", 0)
	same(t, "just before the time is up", r.has(first, "t", "k", int64(soonTime)-1, soonMessages), true)
	same(t, "when it is up", r.has(first, "t", "k", int64(soonTime), soonMessages), false)
	for i := range soonMessages {
		same(t, "before the count is up", r.has(first, "t", "k", 0, soonMessages), true)
		r.add(fingerprint{2, byte(i)}, "t", "k", 0)
	}
	same(t, "when it is up", r.has(first, "t", "k", 0, soonMessages), false)
	for i := range 2 * remembered {
		if i < remembered && !r.has(first, "t", "k", 1e18, 0) {
			t.Fatalf("a record with a time was forgotten after %d more", i)
		}
		r.add(fingerprint{3, byte(i), byte(i >> 8), byte(i >> 16)}, "t", "k", 0)
	}
	same(t, "much later", r.has(first, "t", "k", 0, 0), false)
}
