package codec

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"unsafe"
)

// A decimal is a number as it is written: ±digits × 10^exp.
type decimal struct {
	digits uint64
	exp    int
	neg    bool
	// cut is set if digits holds only the first 19 significant digits.
	cut bool
}

// scanDecimal reads the number at b[i:] and returns where it ends: at i if there is none.
// Comparing without a sign spares the checks of bounds.
func scanDecimal(b []byte, i int) (d decimal, end int) {
	start := i
	if uint(i) < uint(len(b)) {
		// A reading's sign is a coin toss, which a branch would get wrong half the time.
		d.neg = b[i] == '-'
		i += int(bit(d.neg) | bit(b[i] == '+'))
	}
	first, digits := i, uint64(0)
	for ; uint(i) < uint(len(b)) && b[i]-'0' <= 9; i++ {
		digits = digits*10 + uint64(b[i]-'0')
	}
	count := i - first
	if uint(i) < uint(len(b)) && b[i] == '.' {
		i++
		point := i
		for ; uint(i) < uint(len(b)) && b[i]-'0' <= 9; i++ {
			digits = digits*10 + uint64(b[i]-'0')
		}
		d.exp, count = point-i, count+i-point
	}
	if count == 0 {
		return d, start
	}
	if d.digits = digits; count > 19 {
		d = d.rescan(b[first:i])
	}
	if uint(i) < uint(len(b)) && b[i]|0x20 == 'e' {
		var exp int
		exp, i = scanExponent(b, i)
		d.exp += exp
	}
	return d, i
}

// rescan reads digits that may have overflowed.
func (d decimal) rescan(text []byte) decimal {
	d.digits = 0
	for _, c := range text {
		switch {
		case c == '.':
		case d.digits < 1e18:
			d.digits = d.digits*10 + uint64(c-'0')
		default:
			d.exp++
			d.cut = d.cut || c != '0'
		}
	}
	return d
}

func scanExponent(b []byte, at int) (exp, end int) {
	i, sign := at+1, 1
	if i < len(b) && (b[i] == '-' || b[i] == '+') {
		if b[i] == '-' {
			sign = -1
		}
		i++
	}
	first := i
	for ; i < len(b) && b[i]-'0' <= 9; i++ {
		exp = min(exp*10+int(b[i]-'0'), 1e8)
	}
	if i == first {
		return 0, at
	}
	return sign * exp, i
}

// The powers of ten that a float holds exactly.
var powers = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11,
	1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22}

// float returns the float nearest to d, which was scanned from text. Where the digits
// and the power of ten are both exact floats, one division rounds correctly.
func (d decimal) float(text []byte) float64 {
	if d.digits >= 1<<53 || uint(-d.exp) >= uint(len(powers)) {
		// The only error left is overflow, and the infinity that it gives is rejected later.
		x, _ := strconv.ParseFloat(view(text), 64)
		return x
	}
	x := float64(int64(d.digits)) / powers[-d.exp]
	return math.Float64frombits(math.Float64bits(x) | bit(d.neg)<<63)
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

// shifted returns d × 10^places rounded to an integer, whether nothing was rounded
// away, and whether it fits.
func (d decimal) shifted(places int) (n int64, whole, fits bool) {
	digits, whole := d.digits, !d.cut
	switch exp := d.exp + places; {
	case digits == 0:
	case exp > 18:
		return 0, whole, false
	case exp > 0:
		scale := uint64(powers[exp])
		if float64(digits)*powers[exp] > 1e19 {
			return 0, whole, false
		}
		digits *= scale
	case exp < -19:
		digits, whole = 0, false
	case exp < 0:
		scale := uint64(powers[-exp])
		rest := digits % scale
		if digits, whole = digits/scale, whole && rest == 0; rest >= scale/2 {
			digits++
		}
	}
	if d.neg {
		return -int64(digits), whole, digits <= 1<<63
	}
	return int64(digits), whole, digits <= math.MaxInt64
}

// view returns text as a string that must not outlive it.
func view(text []byte) string { return unsafe.String(unsafe.SliceData(text), len(text)) }

// A notation reads numbers as people write them: with a decimal point or comma, and
// perhaps with grouped thousands.
type notation struct {
	// mark is the decimal mark, if it is stated or the file has shown it.
	mark   byte
	stated bool
	// wary is set while a point might be grouping thousands.
	wary bool
	// semicolons between cells suggest that commas are decimal.
	semicolons bool
	evidence
	buffer []byte
}

func (n *notation) state(mark byte) { n.mark, n.stated, n.wary = mark, true, mark == ',' }

// scan reads text as a number. It also returns the number's plain spelling.
func (n *notation) scan(text []byte) (decimal, []byte, error) {
	d, end := scanDecimal(text, 0)
	if end == len(text) && end > 0 && (!n.wary || bytes.IndexByte(text, '.') < 0) {
		return d, text, nil
	}
	plain, shown, err := n.rewrite(text)
	if err != nil {
		return d, nil, err
	}
	if d, end = scanDecimal(plain, 0); end < len(plain) || end == 0 {
		return d, nil, notNumber(text)
	}
	if n.mark == 0 && shown != 0 && n.inFile {
		n.mark, n.wary = shown, shown == ','
	}
	return d, plain, nil
}

// notNumber is the error for text that is no number in any notation.
type notNumber string

func (e notNumber) Error() string { return quote([]byte(e)) + " is not a number" }

// rewrite spells a number with a decimal point and no grouping. It also returns the
// decimal mark, if the number leaves no doubt about it.
func (n *notation) rewrite(text []byte) (plain []byte, shown byte, err error) {
	plain = ungroup(n.buffer[:0], text)
	n.buffer = plain
	mark, doubtful := markOf(plain)
	if mark == 0 {
		return plain, 0, nil
	}
	if !doubtful {
		shown = mark
	} else if mark, err = n.settle(text, plain, mark); err != nil {
		return nil, 0, err
	}
	other := otherMark(mark)
	whole, _, _ := bytes.Cut(plain, []byte{mark})
	if bytes.IndexByte(plain, other) >= 0 && (!grouped(whole, other) || bytes.IndexByte(plain[len(whole):], other) >= 0) {
		return nil, 0, notNumber(text)
	}
	out := plain[:0]
	for _, c := range plain {
		if c == mark {
			out = append(out, '.')
		} else if c != other {
			out = append(out, c)
		}
	}
	return out, shown, nil
}

// settle finds the decimal mark for a number such as 1,002 or 1.002.685, in which
// the mark seen might be grouping thousands.
func (n *notation) settle(text, plain []byte, seen byte) (byte, error) {
	if n.stated {
		return n.mark, nil
	}
	if n.surveying {
		return seen, nil
	}
	if n.mark == 0 {
		n.gather()
	}
	if bytes.Count(plain, []byte{seen}) > 1 {
		return 0, fmt.Errorf("%s has grouped thousands, or is a decimal that a spreadsheet has garbled; if they are thousands, set decimal: \"%c\"", quote(text), otherMark(seen))
	}
	if n.mark == seen || n.mark == 0 && (seen == '.' || n.semicolons) {
		return seen, nil
	}
	return 0, fmt.Errorf(`in %s, "%c" may mark decimals or thousands; set decimal: "%[2]c" or decimal: "%c"`, quote(text), seen, otherMark(seen))
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// markOf returns the last point or comma of a number, and whether it could just as well be grouping thousands.
func markOf(number []byte) (mark byte, doubtful bool) {
	last := bytes.LastIndexAny(number, ".,")
	if last < 0 {
		return 0, false
	}
	return number[last], grouped(number, number[last])
}

// grouped reports whether text is an integer in groups of three, such as -12,345.
func grouped(text []byte, by byte) bool {
	text = bytes.TrimLeft(text, "+-")
	if len(text) < 5 || len(text)%4 == 0 || text[0] == '0' {
		return false
	}
	for i, c := range text {
		if between := (len(text)-i)%4 == 0; between && c != by || !between && c-'0' > 9 {
			return false
		}
	}
	return true
}

// ungroup appends text with a plain minus sign, and without the spaces or apostrophes that group its thousands.
func ungroup(dst, text []byte) []byte {
	for _, r := range view(text) {
		switch r {
		case '\u2212':
			dst = append(dst, '-')
		case ' ', '\u00a0', '\u202f', '\u2009', '\'', '\u2019':
			dst = append(dst, ' ')
		default:
			dst = append(dst, byte(min(r, 0x7f)))
		}
	}
	whole := dst
	if i := bytes.IndexAny(dst, ".,"); i >= 0 {
		whole = dst[:i]
	}
	if !grouped(whole, ' ') {
		return dst
	}
	out := dst[:0]
	for i, c := range dst {
		if c != ' ' || i >= len(whole) {
			out = append(out, c)
		}
	}
	return out
}
