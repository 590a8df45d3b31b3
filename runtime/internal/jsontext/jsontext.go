// Package jsontext writes JSON's strings, numbers and times, without allocating.
package jsontext

import (
	"encoding/base64"
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"
	"unicode/utf8"
)

// Close puts a bracket in place of the comma after the last item.
func Close(dst []byte, bracket byte) []byte {
	if dst[len(dst)-1] == ',' {
		dst = dst[:len(dst)-1]
	}
	return append(dst, bracket)
}

// AppendFloat writes the shortest text that reads back as x, in encoding/json's notation.
func AppendFloat(dst []byte, x float64) []byte {
	// Readings mostly have a few decimals. A decimal of 15 digits or fewer that reads
	// back as x is the only such one, so without its trailing zeros it is the shortest.
	size := math.Abs(x)
	if micros := int64(size*1e6 + 0.5); size < 1e9 && float64(micros)/1e6 == size {
		length := len(dst)
		if dst = append(dst, '-'); x < 0 { // as a move and not a branch, since signs are hard to predict
			length++
		}
		dst = dst[:length]
		if whole := micros / 1e6; whole < 10 {
			dst = append(dst, byte('0'+whole))
		} else {
			dst = strconv.AppendInt(dst, whole, 10)
		}
		return appendFraction(dst, uint32(micros%1e6)*1000)
	}
	switch {
	case math.IsNaN(x) || math.IsInf(x, 0):
		return append(dst, "null"...)
	case size >= 1e-6 && size < 1e21:
		return strconv.AppendFloat(dst, x, 'f', -1, 64)
	}
	dst = strconv.AppendFloat(dst, x, 'e', -1, 64)
	if n := len(dst); dst[n-3] == '-' && dst[n-2] == '0' { // e-07 becomes e-7
		dst = append(dst[:n-2], dst[n-1])
	}
	return dst
}

// appendFraction writes billionths as decimals, without trailing zeros.
func appendFraction(dst []byte, billionths uint32) []byte {
	if billionths == 0 {
		return dst
	}
	dst = append(dst, '.')
	for billionths != 0 {
		n := billionths / 1e6
		dst = append(dst, byte('0'+n/100), byte('0'+n/10%10), byte('0'+n%10))
		billionths = billionths % 1e6 * 1000
	}
	for dst[len(dst)-1] == '0' {
		dst = dst[:len(dst)-1]
	}
	return dst
}

// AppendString appends s as a JSON string. Bytes that are not UTF-8 become U+FFFD.
func AppendString(dst []byte, s string) []byte {
	const hex = "0123456789abcdef"
	dst = append(dst, '"')
	start := 0
	for i := 0; i < len(s); i++ {
		c := s[i]
		if c >= ' ' && c < utf8.RuneSelf && c != '"' && c != '\\' {
			continue
		}
		if r, n := utf8.DecodeRuneInString(s[i:]); n > 1 && r != '\u2028' && r != '\u2029' {
			i += n - 1
			continue
		} else if dst = append(dst, s[start:i]...); n > 1 { // some readers take these two for line ends
			dst = append(dst, '\\', 'u', '2', '0', '2', hex[r&15])
			i += n - 1
		} else {
			dst = appendEscape(dst, c)
		}
		start = i + 1
	}
	return append(append(dst, s[start:]...), '"')
}

func appendEscape(dst []byte, c byte) []byte {
	const hex = "0123456789abcdef"
	switch {
	case c >= utf8.RuneSelf:
		return append(dst, `\ufffd`...)
	case c >= ' ':
		return append(dst, '\\', c)
	case c == '\n':
		return append(dst, `\n`...)
	case c == '\t':
		return append(dst, `\t`...)
	}
	return append(dst, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
}

// A TimeWriter writes times as time.RFC3339Nano does in UTC. It keeps the text of the last minute.
type TimeWriter struct {
	minute int64
	text   []byte
}

// Append appends t, in nanoseconds since the Unix epoch, without quotes.
func (w *TimeWriter) Append(dst []byte, t int64) []byte {
	minute, within := t/60e9, t%60e9
	if within < 0 {
		minute, within = minute-1, within+60e9
	}
	if minute != w.minute || w.text == nil {
		w.minute, w.text = minute, time.Unix(minute*60, 0).UTC().AppendFormat(w.text[:0], "2006-01-02T15:04:")
	}
	second := byte(within / 1e9)
	dst = append(append(dst, w.text...), '0'+second/10, '0'+second%10)
	return append(appendFraction(dst, uint32(within%1e9)), 'Z')
}

// AppendReading writes a float of 32 or 64 bits as its sender meant it: a float32 of 0.1
// stays 0.1. What is not finite gets Python's words, so that a reject can name it.
func AppendReading(dst []byte, x float64, bits int) []byte {
	switch {
	case math.IsNaN(x):
		return append(dst, "NaN"...)
	case math.IsInf(x, 1):
		return append(dst, "Infinity"...)
	case math.IsInf(x, -1):
		return append(dst, "-Infinity"...)
	case bits == 32:
		return strconv.AppendFloat(dst, x, 'g', -1, 32)
	}
	return AppendFloat(dst, x)
}

// AppendTime writes a time as a string in a layout.
func AppendTime(dst []byte, t time.Time, layout string) []byte {
	return append(t.UTC().AppendFormat(append(dst, '"'), layout), '"')
}

// AppendBytes writes bytes as a string in base64.
func AppendBytes(dst, data []byte) []byte {
	return append(base64.StdEncoding.AppendEncode(append(dst, '"'), data), '"')
}

// MaxDepth is the deepest nesting of lists and objects in a message.
const MaxDepth = 64

// The errors for a message beyond the limits.
var (
	ErrTooDeep  = fmt.Errorf("it is nested deeper than the limit of %d levels", MaxDepth)
	errTooLarge = errors.New("it unpacks to more than the limit for a message of its size")
)

// Within reports why JSON that is being written must not grow further.
func Within(size, limit, depth int) error {
	switch {
	case depth >= MaxDepth:
		return ErrTooDeep
	case size > limit:
		return errTooLarge
	}
	return nil
}
