package notation

import (
	"math"
	"strconv"
	"strings"
	"unicode"
)

// Mark is a decimal mark. The other of the two then groups thousands.
type Mark byte

// The decimal marks.
const (
	Point Mark = '.'
	Comma Mark = ','
)

// Other returns the mark that groups thousands.
func (m Mark) Other() Mark { return Point + Comma - m }

// longestCell bounds the work on a cell that cannot be a number or a time.
const longestCell = 100

// Number is a cell that is a number with at least one of the decimal marks.
type Number struct {
	// Unit is the text around the digits, such as "kW" or "€".
	Unit string
	// Only is the one decimal mark with which the cell can be read, or 0 if both will do.
	Only Mark

	mantissa, exponent string
	negative           bool
}

// ScanNumber accepts forms such as -12.5, 1.022,27, 1 234,5, 1'234.5, 1.2E+03, (12.5), 12.5- and 12 kW.
func ScanNumber(cell string) (Number, bool) {
	if cell == "" || len(cell) > longestCell {
		return Number{}, false
	}
	var n Number
	text := n.takeSign(plain(cell))
	from := 0
	for from < len(text) && !isDigit(text[from]) && text[from] != '.' && text[from] != ',' && text[from] != '-' {
		from++
	}
	prefix := text[:from]
	text = text[from:]
	if from > 0 && !n.negative {
		text = n.takeSign(text)
	}
	to := 0
	for to < len(text) && (isDigit(text[to]) || text[to] == '.' || text[to] == ',' || isSpacer(text[to])) {
		to++
	}
	n.mantissa = strings.TrimRight(text[:to], " ")
	suffix := n.takeExponent(text[to:])
	if prefix != "" || suffix != "" {
		n.Unit = strings.TrimSpace(prefix + suffix)
		if !isUnit(n.Unit) {
			return Number{}, false
		}
	}
	switch point, comma := wellFormed(n.mantissa, Point), wellFormed(n.mantissa, Comma); {
	case !point && !comma:
		return Number{}, false
	case !comma:
		n.Only = Point
	case !point:
		n.Only = Comma
	}
	return n, true
}

func (n *Number) takeSign(text string) string {
	switch last := len(text) - 1; {
	case last < 1:
		return text
	case text[0] == '+':
		return text[1:]
	case text[0] == '-':
		text = text[1:]
	case text[last] == '-':
		text = text[:last]
	case text[0] == '(' && text[last] == ')':
		text = text[1:last]
	default:
		return text
	}
	n.negative = true
	return strings.TrimSpace(text)
}

func (n *Number) takeExponent(text string) string {
	if len(text) < 2 || text[0] != 'e' && text[0] != 'E' {
		return text
	}
	from := 1
	if text[1] == '+' || text[1] == '-' {
		from++
	}
	to := from
	for to < len(text) && isDigit(text[to]) {
		to++
	}
	if to == from {
		return text
	}
	n.exponent = text[:to]
	return text[to:]
}

func isUnit(text string) bool {
	if text == "" || strings.ContainsFunc(text, func(r rune) bool { return unicode.IsDigit(r) || strings.ContainsRune("-<>~()", r) }) {
		return false
	}
	if word := strings.ToLower(text); currency(word) != "" || len(word) > 1 && hundredths[word] != "" {
		return true
	}
	_, err := ParseUnit(text)
	return err == nil
}

func isSpacer(c byte) bool { return c == ' ' || c == '\'' }

// wellFormed reports whether text has at most one decimal mark, and before it only groups of three.
func wellFormed(text string, mark Mark) bool {
	run, grouped, i := 0, false, 0
	for ; i < len(text) && text[i] != byte(mark); i++ {
		if isDigit(text[i]) {
			run++
			continue
		}
		if run == 0 || run > 3 || grouped && run != 3 || text[0] == '0' {
			return false
		}
		run, grouped = 0, true
	}
	if grouped && run != 3 {
		return false
	}
	for i++; i < len(text); i++ {
		if !isDigit(text[i]) {
			return false
		}
		run++
	}
	return run > 0
}

// Doubt returns the mark in a number such as 1.234, whose value depends on what that mark means, or 0.
func (n Number) Doubt() Mark {
	if n.Only == 0 {
		if i := strings.IndexAny(n.mantissa, ".,"); i >= 0 {
			return Mark(n.mantissa[i])
		}
	}
	return 0
}

// Value returns the number with the given decimal mark, or false if it has no finite one.
func (n Number) Value(mark Mark) (float64, bool) {
	if n.Only == mark.Other() {
		return 0, false
	}
	digits := make([]byte, 0, 32)
	for i := range len(n.mantissa) {
		switch c := n.mantissa[i]; {
		case isDigit(c):
			digits = append(digits, c)
		case c == byte(mark):
			digits = append(digits, '.')
		}
	}
	v, err := strconv.ParseFloat(string(append(digits, n.exponent...)), 64)
	if err != nil || math.IsInf(v, 0) {
		return 0, false
	}
	if n.negative && v != 0 {
		v = -v
	}
	return v, true
}
