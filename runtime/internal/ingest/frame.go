package ingest

import (
	"cmp"
	"hash/crc32"
	"math"
	"slices"
	"strconv"

	"github.com/fuseline/fuseline/runtime/internal/jsontext"
	"github.com/fuseline/fuseline/schemas"
)

// frameConfig and partConfig mirror #Frame and #FramePart.
type frameConfig struct {
	Order string
	Parts []partConfig
}

type partConfig struct {
	Mark                  []int
	Skip, From            int
	Field, Type, Checksum string
	Scale, Offset         float64
	OneOf                 []int64
}

// maxFrame is the most bytes in a frame.
const maxFrame = 4 << 10

// A frame is the layout of a binary message of fixed size.
type frame struct {
	size   int
	little bool
	tests  []part // the parts that tell a frame from garbage
	fields []part
}

type part struct {
	partConfig
	at, size int
	sum      func([]byte) uint32
}

var checksums = map[string]struct {
	size int
	sum  func([]byte) uint32
}{
	"sum8":  {1, fold(0, func(sum uint32, b byte) uint32 { return (sum + uint32(b)) & 0xff })},
	"xor8":  {1, fold(0, func(sum uint32, b byte) uint32 { return sum ^ uint32(b) })},
	"crc32": {4, crc32.ChecksumIEEE},
	"crc16-modbus": {2, fold(0xffff, func(crc uint32, b byte) uint32 {
		crc ^= uint32(b)
		for range 8 {
			crc = crc>>1 ^ crc&1*0xa001
		}
		return crc
	})},
	"crc16-ccitt-false": {2, fold(0xffff, func(crc uint32, b byte) uint32 {
		crc ^= uint32(b) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*0x11021
		}
		return crc
	})},
}

func fold(start uint32, step func(uint32, byte) uint32) func([]byte) uint32 {
	return func(data []byte) uint32 {
		sum := start
		for _, b := range data {
			sum = step(sum, b)
		}
		return sum
	}
}

func compileFrame(at place, config *frameConfig) *frame {
	f := &frame{little: config.Order == "little"}
	for i, c := range config.Parts {
		p, at := part{partConfig: c, at: f.size}, at.in("parts").in(i)
		switch {
		case count(c.Mark != nil, c.Skip > 0, c.Field != "", c.Checksum != "") != 1:
			at.fail("set exactly one of mark, skip, field and checksum")
		case c.Field == "" && (c.Type != "" || c.Scale != 0 || c.Offset != 0 || c.OneOf != nil):
			at.fail("type, scale, offset and oneOf belong to a field")
		case c.Checksum == "" && c.From != 0:
			at.in("from").fail("belongs to a checksum")
		case c.Checksum != "" && c.From >= p.at:
			at.fail("the checksum covers nothing: it is at byte %d, and starts from byte %d", p.at, c.From)
		case c.Checksum != "":
			p.size, p.sum = checksums[c.Checksum].size, checksums[c.Checksum].sum
		case c.Field != "":
			f.addField(at, &p)
		default:
			p.size = len(c.Mark) + c.Skip
		}
		if p.Mark != nil || p.sum != nil || p.OneOf != nil {
			f.tests = append(f.tests, p)
		}
		f.size += p.size
	}
	if !slices.ContainsFunc(config.Parts, func(c partConfig) bool { return c.Mark != nil || c.Checksum != "" }) {
		at.fail("needs a mark or a checksum, or one lost byte would garble every frame after it")
	}
	if f.size > maxFrame {
		at.fail("has %d bytes, and the limit is %d", f.size, maxFrame)
	}
	// Checksums cost most, so they are tried last.
	slices.SortStableFunc(f.tests, func(a, b part) int { return count(a.sum != nil) - count(b.sum != nil) })
	return f
}

func (f *frame) addField(at place, p *part) {
	p.Type, p.Scale = cmp.Or(p.Type, "u8"), cmp.Or(p.Scale, 1)
	bits, _ := strconv.Atoi(p.Type[1:]) // the schema lists the types
	p.size = bits / 8
	if slices.Contains(f.names(), p.Field) {
		at.in("field").fail("an earlier field is called %q too", p.Field)
	}
	for _, n := range p.OneOf {
		if p.Type[0] == 'f' || p.Type[0] == 'u' && n < 0 || p.integer(uint64(n)<<(64-bits)>>(64-bits)) != n {
			at.in("oneOf").fail("%d is no whole number of type %s", n, p.Type)
		}
	}
	f.fields = append(f.fields, *p)
}

func (f *frame) names() (names []string) {
	for _, p := range f.fields {
		names = append(names, p.Field)
	}
	return names
}

// raw reads a part's bytes as an unsigned number.
func (f *frame) raw(p *part, data []byte) (n uint64) {
	for i := range p.size {
		if f.little {
			i = p.size - 1 - i
		}
		n = n<<8 | uint64(data[p.at+i])
	}
	return n
}

func (p *part) integer(raw uint64) int64 {
	if spare := 64 - 8*p.size; p.Type[0] == 'i' {
		return int64(raw<<spare) >> spare
	}
	return int64(raw)
}

// begins reports whether data starts with a frame, as far as it goes.
func (f *frame) begins(data []byte) bool {
	for i := range f.tests {
		switch p := &f.tests[i]; {
		case p.Mark != nil:
			for j, b := range p.Mark {
				if p.at+j < len(data) && int(data[p.at+j]) != b {
					return false
				}
			}
		case p.at+p.size > len(data):
		case p.sum != nil && f.raw(p, data) != uint64(p.sum(data[p.From:p.at])),
			p.sum == nil && !slices.Contains(p.OneOf, p.integer(f.raw(p, data))):
			return false
		}
	}
	return true
}

// cut is a [cutter]. It moves on by one byte at a time until a frame fits.
func (f *frame) cut(data []byte, last bool) (int, error) {
	skip := 0
	for skip < len(data) && (!f.begins(data[skip:]) || f.eclipsed(data[skip:])) {
		skip++
	}
	switch {
	case skip > 0:
		return skip, errNoFrame
	case len(data) >= f.size:
		return f.size, nil
	case last:
		return len(data), errCutShort
	}
	return 0, nil
}

// eclipsed reports whether the frame that data starts with is better explained as
// garbage. The stump of a frame and the start of the next can look like a frame, which
// would swallow the real one. They give themselves away by what follows: no frame does,
// while one follows the real frame. It never waits for that, as an alarm may be the last frame.
func (f *frame) eclipsed(data []byte) bool {
	if len(data) <= f.size || f.begins(data[f.size:]) {
		return false
	}
	for at := 1; at < f.size && at+f.size <= len(data); at++ {
		if f.begins(data[at:]) && f.begins(data[at+f.size:]) {
			return true
		}
	}
	return false
}

// read adds a frame's fields to found, and returns them as a JSON object.
func (f *frame) read(data []byte, found labels) []byte {
	object := []byte{'{'}
	for i := range f.fields {
		p := &f.fields[i]
		text, finite := p.text(f.raw(p, data))
		if found[p.Field] = text; !finite {
			text = "null"
		}
		if i > 0 {
			object = append(object, ',')
		}
		object = append(append(jsontext.AppendString(object, p.Field), ':'), text...)
	}
	return append(object, '}')
}

func (p *part) text(raw uint64) (text string, finite bool) {
	plain := p.Scale == 1 && p.Offset == 0
	var x float64
	switch {
	case p.Type == "f32":
		// By way of its shortest decimal, so that 0.1 stays 0.1.
		x, _ = strconv.ParseFloat(strconv.FormatFloat(float64(math.Float32frombits(uint32(raw))), 'g', -1, 32), 64)
	case p.Type == "f64":
		x = math.Float64frombits(raw)
	case p.Type[0] == 'u' && plain:
		return strconv.FormatUint(raw, 10), true
	case p.Type[0] == 'u':
		x = float64(raw)
	case plain:
		return strconv.FormatInt(p.integer(raw), 10), true
	default:
		x = float64(p.integer(raw))
	}
	if plain {
		return strconv.FormatFloat(x, 'g', -1, 64), schemas.Finite(x)
	}
	// Fifteen digits leave out the rounding error of the scaling.
	x = x*p.Scale + p.Offset
	return strconv.FormatFloat(x, 'g', 15, 64), schemas.Finite(x)
}
