package notation

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// Spelling is a way of writing times that a single cell does not give away.
type Spelling uint8

// The spellings.
const (
	// Written is a date or time in digits and words, in which 06:00-07:00 ends in an offset.
	Written Spelling = iota
	// WrittenRanges is Written, but 06:00-07:00 is an interval.
	WrittenRanges
	// CompactHours is 2024010213.
	CompactHours
	// Epoch is Unix time in seconds, or in thousandths, millionths or billionths of one.
	Epoch
	// Serial is a spreadsheet's count of days.
	Serial
)

// DetectSpelling returns the spelling that reads the most cells, and how many it reads.
func DetectSpelling(cells []string) (best Spelling, most int) {
	for _, spelling := range []Spelling{Written, CompactHours, Epoch, Serial} {
		n := 0
		for _, cell := range cells {
			if _, ok := spelling.Parse(cell); ok {
				n++
			}
		}
		if n > most {
			best, most = spelling, n
		}
	}
	if best == Written && shortRanges(cells) {
		return WrittenRanges, max(most, len(cells))
	}
	return best, most
}

// shortRanges reports whether nearly all cells can be intervals of at most an hour. Offsets
// cannot keep that up, as they stay put while the clock runs.
func shortRanges(cells []string) bool {
	n := 0
	for _, cell := range cells {
		span, ok := WrittenRanges.Parse(cell)
		length := (span.End.Seconds - span.Start.Seconds + timeutil.Day) % timeutil.Day
		if ok && span.End.HasClock && length > 0 && length <= 3600 {
			n++
		}
	}
	return n > 1 && n*10 >= len(cells)*9
}

// Parse reads one cell.
func (sp Spelling) Parse(cell string) (Span, bool) {
	if cell == "" || len(cell) > longestCell {
		return Span{}, false
	}
	switch sp {
	case CompactHours:
		if len(cell) != len("2024010213") || !isDigit(cell[len(cell)-1]) {
			return Span{}, false
		}
		return Written.Parse(cell + "00")
	case Epoch, Serial:
		stamp, ok := sp.count(cell)
		return Span{Start: stamp}, ok
	default:
		p := scanner{text: plain(cell), dashRanges: sp == WrittenRanges}
		return p.span()
	}
}

// The years 1990 to 2100. Nothing else is taken for a count of seconds or days.
const (
	firstUnix = 631_152_000
	lastUnix  = 4_102_444_800
	// serialOfUnixZero is 1 January 1970 in a spreadsheet.
	serialOfUnixZero = 25569
)

// plainNumber returns 0 for a cell that is none.
func plainNumber(cell string) float64 {
	if whole, err := strconv.ParseInt(cell, 10, 64); err == nil {
		return float64(whole)
	}
	n, ok := ScanNumber(cell)
	if !ok || n.Unit != "" {
		return 0
	}
	v, _ := n.Value(cmp.Or(n.Only, Point))
	return v
}

func (sp Spelling) count(cell string) (Stamp, bool) {
	v := plainNumber(cell)
	if sp == Serial {
		v = math.Round((v - serialOfUnixZero) * timeutil.Day)
		// Four decimals of a day cannot tell seconds apart.
		if i := strings.LastIndexAny(cell, ".,"); len(cell)-i <= 5 {
			v = math.Round(v/60) * 60
		}
	}
	for i := 0; sp == Epoch && v > lastUnix && i < 3; i++ {
		v /= 1000
	}
	if v < firstUnix || v > lastUnix {
		return Stamp{}, false
	}
	return instantStamp(int64(v+1e-4), sp == Epoch), true
}
