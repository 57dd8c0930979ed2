package notation

import (
	"slices"
	"strings"
	"unicode/utf8"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// scanner reads written dates and times. A method that finds nothing of its kind consumes nothing.
type scanner struct {
	text       string
	at         int
	dashRanges bool
}

func (p *scanner) span() (span Span, ok bool) {
	span.Start, ok = p.stamp(false)
	if !ok {
		return Span{}, false
	}
	if p.skip(" "); p.at == len(p.text) {
		return span, true
	}
	if !p.take('-') && !p.take('/') && !p.take('~') && !p.takeWord("to", "bis", "til") {
		return Span{}, false
	}
	p.skip(" ")
	span.End, ok = p.stamp(true)
	if !ok || p.at < len(p.text) {
		return Span{}, false
	}
	return span, true
}

func (p *scanner) stamp(isEnd bool) (s Stamp, ok bool) {
	from := p.at
	if !p.date(&s) {
		s, p.at = Stamp{}, from
	}
	if afterDate := p.at; !s.HasClock {
		if s.HasDate() {
			p.skip(" ,_:Tt")
			if p.takeWord("at", "um", "kl", "klo") {
				p.skip(". ")
			}
		}
		if !p.clock(&s, s.HasDate() || isEnd) {
			p.at = afterDate
		}
	}
	if s.HasClock {
		p.take('*') // The second pass of a repeated hour.
		p.zone(&s)
	}
	return s, s.HasDate() || s.HasClock
}

func (p *scanner) date(s *Stamp) bool {
	if !isDigit(p.peek()) {
		p.weekday()
		if month := p.month(); month > 0 {
			p.skip(" .-")
			day, _ := p.digits()
			p.takeWord("st", "nd", "rd", "th")
			return p.year(s, month, day)
		}
	}
	first, width := p.digits()
	switch width {
	case 1, 2:
		return p.dayFirst(s, first)
	case 4:
		return p.yearFirst(s, first)
	case 8:
		*s = DateStamp(first/10_000, first/100%100, first%100)
	case 12, 14:
		p.at -= width - 8
		*s = DateStamp(first/10_000, first/100%100, first%100)
		if !p.clock(s, true) {
			return false
		}
	default:
		return false
	}
	_, ok := s.Reading(YMD) // Or it is just a long number.
	return ok
}

func (p *scanner) yearFirst(s *Stamp, year int) bool {
	if !p.take('-') && !p.take('/') && !p.take('.') && !p.takeText("年") {
		return false
	}
	month, width := p.digits()
	if width == 0 {
		month = p.month()
	}
	if width > 2 || !p.take('-') && !p.take('/') && !p.take('.') && !p.takeText("月") {
		return false
	}
	day, width := p.digits()
	_ = p.take('.') || p.takeText("日")
	*s = DateStamp(year, month, day)
	if year > 1 && year < 100 { // Programs write the year 1 for "no date".
		*s = DateStamp(fullYear(year), month, day)
		s.PaddedYear = true
	}
	return width == 1 || width == 2
}

// dayFirst reads the rest of a date that starts with a short number, which may yet be its month.
func (p *scanner) dayFirst(s *Stamp, first int) bool {
	separator := p.peek()
	if separator == ':' {
		return false
	}
	p.takeWord("st", "nd", "rd", "th")
	p.skip(" ./-")
	if month := p.month(); month > 0 {
		return p.year(s, month, first)
	}
	second, width := p.digits()
	if width < 1 || width > 2 || !strings.ContainsRune("./-", rune(separator)) || !p.take(separator) {
		return false
	}
	p.skip(" ")
	third, width := p.digits()
	p.take('.')
	*s = DateStamp(first, second, third)
	s.separator, s.PaddedYear = separator, width == 4 && third < 100
	return width == 2 || width == 4
}

func (p *scanner) year(s *Stamp, month, day int) bool {
	p.skip(" ,./-")
	year, width := p.digits()
	*s = DateStamp(fullYear(year), month, day)
	return width == 4 || width == 2 && p.peek() != ':'
}

// monthPrefixes start the months' names in English, German, French, Spanish, Italian, Dutch and the Nordic languages.
var monthPrefixes = [12][]string{
	{"jan", "jän", "ene", "gen"}, {"feb", "fév", "fev"}, {"mar", "mär", "mrz", "maa", "mrt"}, {"apr", "avr", "abr"},
	{"may", "mai", "maj", "mei", "mag"}, {"jun", "juin", "giu"}, {"jul", "juil", "lug"}, {"aug", "aoû", "ago"},
	{"sep", "set"}, {"oct", "okt", "ott"}, {"nov"}, {"dec", "dez", "déc", "des", "dic"},
}

func (p *scanner) month() int {
	if word := strings.ToLower(p.word()); word != "" && len(word) <= len("septiembre") {
		for i, prefixes := range monthPrefixes {
			if slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(word, prefix) }) {
				p.at += len(p.word())
				return i + 1
			}
		}
	}
	return 0
}

var weekdays = strings.Fields(`mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
	mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag`)

func (p *scanner) weekday() {
	if p.takeWord(weekdays...) {
		p.skip(" ,.")
	}
}

// clock reads a time of day. Forms that could be plain numbers, as 13, 13.30 and 1330, need to be expected.
func (p *scanner) clock(s *Stamp, expected bool) bool {
	hour, width := p.digits()
	var minute, second int
	sure := expected
	switch {
	case width == 4:
		hour, minute = hour/100, hour%100
	case width == 6:
		hour, minute, second = hour/10_000, hour/100%100, hour%100
	case width != 1 && width != 2:
		return false
	case p.passMark() || p.peek() == ':' || p.peek() == 'h' || p.peek() == '.' && expected:
		var ok bool
		minute, second, ok = p.minutes()
		if !ok {
			return false
		}
		sure = true
	default:
		sure = sure || strings.HasPrefix(strings.TrimLeft(p.text[p.at:], " "), "-") && len(p.text)-p.at > 1
	}
	if half, ok := p.halfOfDay(); ok {
		if hour > 12 {
			return false
		}
		hour, sure = hour%12+half, true
	}
	seconds := hour*3600 + minute*60 + second
	if !sure || minute > 59 || second > 60 || seconds > timeutil.Day {
		return false
	}
	s.Seconds, s.HasClock = int32(seconds), true
	return true
}

// passMark reads the letter in 2A:00 and 2B:00, the passes of a repeated hour. Their order says the same.
func (p *scanner) passMark() bool {
	rest := p.text[p.at:]
	return (strings.HasPrefix(rest, "A:") || strings.HasPrefix(rest, "B:")) && p.take(rest[0])
}

func (p *scanner) minutes() (minute, second int, ok bool) {
	separator := p.peek()
	p.at++
	minute, width := p.digits()
	if width != 2 || !p.take(separator) {
		return minute, 0, width == 2
	}
	second, width = p.digits()
	if p.take('.') || p.take(',') {
		// A spreadsheet's arithmetic leaves 00:14:59.999 for 00:15.
		if second == 59 && strings.HasPrefix(p.text[p.at:], "99") {
			second++
		}
		p.skip("0123456789")
	}
	return minute, second, width == 2
}

// halfOfDay reads AM or PM, and returns the hour at which that half starts.
func (p *scanner) halfOfDay() (hour int, ok bool) {
	from := p.at
	p.skip(" ")
	switch {
	case p.takeWord("am") || p.takeText("a.m."):
		return 0, true
	case p.takeWord("pm") || p.takeText("p.m."):
		return 12, true
	case !p.takeWord("uhr", "h"):
		p.at = from
	}
	return 0, false
}

// zone reads Z, +01:00, CET, (CEST), GMT+1 and the like.
func (p *scanner) zone(s *Stamp) {
	from := p.at
	p.skip(" (")
	if word := p.word(); word != "" {
		offset, known := abbreviations[strings.ToUpper(word)]
		if !known && !slices.Contains(unclearAbbreviations, word) {
			p.at = from
			return
		}
		p.at += len(word)
		s.Zoned, s.Offset = known, offset
		if offset == 0 {
			p.offset(s)
		}
	} else if p.peek() == '-' && (p.dashRanges || !s.HasDate()) || !p.offset(s) {
		p.at = from
		return
	}
	p.take(')')
	// An offset says all that a name after it could.
	if rest := strings.TrimLeft(p.text[p.at:], " "); s.Zoned && rest != "" && !strings.ContainsAny(rest, "0123456789") {
		p.at = len(p.text)
	}
}

func (p *scanner) offset(s *Stamp) bool {
	from, sign := p.at, 1
	if p.take('-') {
		sign = -1
	} else if !p.take('+') {
		return false
	}
	hours, width := p.digits()
	minutes := 0
	if width == 4 {
		hours, minutes = hours/100, hours%100
	} else if p.take(':') {
		minutes, _ = p.digits()
	}
	if width == 0 || hours > 14 || minutes > 59 || strings.ContainsRune(".-:", rune(p.peek())) {
		p.at = from
		return false
	}
	s.Zoned, s.Offset = true, int32(sign*(hours*3600+minutes*60))
	return true
}

func (p *scanner) peek() byte {
	if p.at < len(p.text) {
		return p.text[p.at]
	}
	return 0
}

func (p *scanner) take(c byte) bool {
	if p.at < len(p.text) && p.text[p.at] == c {
		p.at++
		return true
	}
	return false
}

func (p *scanner) takeText(text string) bool {
	if strings.HasPrefix(p.text[p.at:], text) {
		p.at += len(text)
		return true
	}
	return false
}

func (p *scanner) skip(set string) {
	for p.at < len(p.text) && strings.IndexByte(set, p.text[p.at]) >= 0 {
		p.at++
	}
}

// digits reads a run of digits, and returns the value of the first eight.
func (p *scanner) digits() (value, width int) {
	for ; p.at < len(p.text) && isDigit(p.text[p.at]); p.at++ {
		width++
		if width <= 8 {
			value = value*10 + int(p.text[p.at]-'0')
		}
	}
	return value, width
}

// word returns the letters ahead, without consuming them.
func (p *scanner) word() string {
	to := p.at
	for to < len(p.text) && (p.text[to] >= utf8.RuneSelf || 'a' <= p.text[to]|0x20 && p.text[to]|0x20 <= 'z') {
		to++
	}
	return p.text[p.at:to]
}

func (p *scanner) takeWord(words ...string) bool {
	word := p.word()
	if word == "" || !slices.ContainsFunc(words, func(w string) bool { return strings.EqualFold(w, word) }) {
		return false
	}
	p.at += len(word)
	return true
}
