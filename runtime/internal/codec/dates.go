package codec

import (
	"fmt"
	"strings"
	"time"
)

// scanISO reads 2024-03-01T08:00:00, with a space for the T if need be, and then any fraction and offset.
func scanISO(text []byte) (w wallTime, ok bool) {
	if len(text) < 19 || text[4] != '-' || text[7] != '-' || text[10] != 'T' && text[10] != ' ' || text[13] != ':' || text[16] != ':' {
		return w, false
	}
	pair := func(i int) int {
		if text[i]-'0' > 9 || text[i+1]-'0' > 9 {
			return -1e6
		}
		return int(text[i]-'0')*10 + int(text[i+1]-'0')
	}
	c := calendar{year: pair(0)*100 + pair(2), month: pair(5), day: pair(8), hour: pair(11), minute: pair(14), second: pair(17)}
	s := speller{text: text, pos: 19}
	s.fraction(&c)
	s.zone(&c)
	return c.wall(), s.pos == len(text) && c.valid()
}

// A calendar is a date and time as written.
type calendar struct {
	year, month, day, hour, minute, second int
	nanos, offset                          int
	zoned                                  bool
}

func (c *calendar) valid() bool {
	if c.year < 1 || c.month < 1 || c.month > 12 || c.day < 1 || uint(c.hour) > 23 || uint(c.minute) > 59 || uint(c.second) > 60 {
		return false
	}
	return c.day <= 28 || c.day <= time.Date(c.year, time.Month(c.month)+1, 0, 0, 0, 0, 0, time.UTC).Day()
}

func (c *calendar) wall() wallTime {
	t := time.Date(c.year, time.Month(c.month), c.day, c.hour, c.minute, c.second, 0, time.UTC)
	return wallTime{t.Unix() - int64(c.offset), int64(c.nanos), c.zoned}
}

// orderError says that a date could have the day or the month first. One such date
// puts all those of its file in doubt.
type orderError struct{ text string }

func (e orderError) Error() string {
	return e.text + ` may have the day or the month first; set time: order: "dmy" or "mdy"`
}

// scanSpelling reads the ordinary spellings of a date and time.
func (c *clock) scanSpelling(text []byte) (wallTime, error) {
	cal, open, ok := readCalendar(text)
	switch {
	case !ok && len(text) > 2 && (text[1] == ':' || text[2] == ':'):
		return wallTime{}, fmt.Errorf("%s has no date; if another column has it, name that with time.date", quote(text))
	case !ok:
		return wallTime{}, fmt.Errorf("%s is not a time; write it like 2024-03-01T08:00:00Z or as a number, or set time.layout", quote(text))
	case open && cal.day != cal.month:
		order, err := c.orderFor(&cal, text)
		if err != nil {
			return wallTime{}, err
		}
		if order == "mdy" {
			cal.day, cal.month = cal.month, cal.day
		}
	}
	if !cal.valid() {
		if open && c.order != "" && max(cal.day, cal.month) > 12 {
			return wallTime{}, fmt.Errorf("%s is not a date and time in the order %q", quote(text), c.order)
		}
		return wallTime{}, fmt.Errorf("%s is not a date and time that exists", quote(text))
	}
	return cal.wall(), nil
}

func (c *clock) orderFor(cal *calendar, text []byte) (string, error) {
	if c.order != "" {
		return c.order, nil
	}
	order := cal.order()
	if order == "" && c.surveying {
		return "dmy", nil
	}
	if order == "" {
		c.gather()
		order = c.order
	}
	if order == "" {
		return "", orderError{quote(text)}
	}
	if c.inFile {
		c.order = order
	}
	return order, nil
}

// order returns the only order in which a date read as day first can exist, if there is just one.
func (c *calendar) order() string {
	switch {
	case c.day > 12:
		return "dmy"
	case c.month > 12:
		return "mdy"
	}
	return ""
}

// readCalendar reads a date and perhaps a time. If the spelling leaves open whether the
// day or the month is first, it reads the day first and says so.
func readCalendar(text []byte) (c calendar, open, ok bool) {
	s := speller{text: text}
	if s.name(weekdays) > 0 {
		s.skip(", ")
	}
	if open, ok = s.date(&c); !ok {
		return c, false, false
	}
	s.skip(", Tt_")
	s.word("at ")
	if s.pos < len(text) && !s.timeOfDay(&c) {
		return c, false, false
	}
	s.zone(&c)
	return c, open, s.pos == len(text)
}

// A speller walks over the text of a date and time.
type speller struct {
	text []byte
	pos  int
}

var (
	months   = strings.Fields("january february march april may june july august september october november december")
	weekdays = strings.Fields("monday tuesday wednesday thursday friday saturday sunday")
)

// number reads up to most digits and returns their value and count.
func (s *speller) number(most int) (n, digits int) {
	for ; digits < most && s.pos < len(s.text) && s.text[s.pos]-'0' <= 9; s.pos++ {
		n, digits = n*10+int(s.text[s.pos]-'0'), digits+1
	}
	return n, digits
}

// one moves past the next byte if it is among these, and returns it; else 0.
func (s *speller) one(among string) byte {
	if s.pos == len(s.text) || strings.IndexByte(among, s.text[s.pos]) < 0 {
		return 0
	}
	s.pos++
	return s.text[s.pos-1]
}

func (s *speller) skip(among string) {
	for s.one(among) != 0 {
	}
}

// word moves past the first of words that comes next, in any case.
func (s *speller) word(words ...string) bool {
	for _, w := range words {
		if end := s.pos + len(w); end <= len(s.text) && oneOf(s.text[s.pos:end], w) {
			s.pos = end
			return true
		}
	}
	return false
}

// name reads one of names, or its first three letters or more, and returns its number from 1; else 0.
func (s *speller) name(names []string) int {
	end := s.pos
	for end < len(s.text) && s.text[end]|0x20-'a' < 26 {
		end++
	}
	for i, name := range names {
		if n := end - s.pos; n >= 3 && n <= len(name) && oneOf(s.text[s.pos:end], name[:n]) {
			s.pos = end
			return i + 1
		}
	}
	return 0
}

func (s *speller) date(c *calendar) (open, ok bool) {
	const between = " -/.,"
	if c.month = s.name(months); c.month > 0 { // March 1st, 2024
		s.skip(between)
		c.day, _ = s.number(2)
		s.word("st", "nd", "rd", "th")
		s.skip(between)
		return false, s.year(c)
	}
	first, digits := s.number(8)
	if digits == 8 { // 20240301
		c.year, c.month, c.day = first/1e4, first/100%100, first%100
		return false, true
	}
	s.word("st", "nd", "rd", "th")
	mark := s.one(between)
	s.skip(" ")
	named := true
	if c.month = s.name(months); c.month == 0 {
		c.month, _ = s.number(2)
		named = false
	}
	if mark == 0 || s.one(between) == 0 || digits == 0 || digits == 3 || digits > 4 {
		return false, false
	}
	s.skip(" ")
	if digits == 4 { // 2024/03/01
		c.year = first
		c.day, _ = s.number(2)
		return false, true
	}
	c.day = first
	// Dates with points have the day first wherever they are used. 24-03-01 may have the year first.
	before := s.pos
	return !named && mark != '.', s.year(c) && (named || mark != '-' || s.pos-before == 4)
}

func (s *speller) year(c *calendar) bool {
	var digits int
	if c.year, digits = s.number(4); digits == 2 {
		c.year += 1900
		if c.year < 1969 { // as POSIX has it
			c.year += 100
		}
	}
	return digits == 2 || digits == 4
}

func (s *speller) timeOfDay(c *calendar) bool {
	n, digits := s.number(6)
	switch {
	case digits == 6:
		c.hour, c.minute, c.second = n/1e4, n/100%100, n%100
		s.fraction(c)
	case digits == 0 || digits > 2:
		return false
	default:
		mark := s.one(":.h")
		c.hour = n
		if c.minute, digits = s.number(2); digits != 2 {
			return false
		}
		if s.one(string(mark)) != 0 {
			if c.second, digits = s.number(2); digits != 2 {
				return false
			}
			s.fraction(c)
		}
	}
	s.word(" ", "\u202f", "\u00a0")
	if pm := s.word("pm", "p.m."); pm || s.word("am", "a.m.") {
		if c.hour < 1 || c.hour > 12 {
			return false
		}
		if c.hour %= 12; pm {
			c.hour += 12
		}
	}
	return true
}

func (s *speller) fraction(c *calendar) {
	if s.pos+1 < len(s.text) && s.text[s.pos+1]-'0' <= 9 && s.one(".,") != 0 {
		n, digits := s.number(9)
		c.nanos = n * int(powers[9-digits])
		s.skip("0123456789")
	}
}

// zone reads Z, UTC, GMT or an offset. What it cannot read it leaves.
func (s *speller) zone(c *calendar) {
	if s.pos == len(s.text)-1 && s.text[s.pos] == 'Z' {
		s.pos, c.zoned = s.pos+1, true
		return
	}
	s.skip(" ")
	c.zoned = s.word("z", "utc", "gmt")
	before := s.pos
	sign := s.one("+-")
	if sign == 0 {
		return
	}
	hours, digits := s.number(2)
	colon := s.one(":")
	minutes, more := s.number(2)
	if digits == 0 || hours > 23 || minutes > 59 || more == 1 || colon != 0 && more == 0 {
		s.pos = before
		return
	}
	if c.offset, c.zoned = hours*3600+minutes*60, true; sign == '-' {
		c.offset = -c.offset
	}
}
