package notation

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/fileopts"
)

// Order is the order of day, month and year in a date of three numbers.
type Order = fileopts.DateOrder

// The date orders.
const (
	DMY = fileopts.DMY
	MDY = fileopts.MDY
	YMD = fileopts.YMD
)

// Stamp is a date, a time of day or both, as written. The zero value is neither.
type Stamp struct {
	// Seconds is the time of day. It is a whole day for 24:00.
	Seconds int32
	// Offset is the seconds east of UTC, where Zoned.
	Offset int32
	// parts are year, month and day, or where separator is set, three numbers in an unknown order.
	parts           [3]int16
	separator       byte
	HasClock, Zoned bool
	// PaddedYear is set where a year such as 2014 was written as 0014.
	PaddedYear bool
}

// Span is a cell with one stamp, or with the two ends of an interval.
type Span struct{ Start, End Stamp }

// DateStamp returns the stamp of a calendar day.
func DateStamp(year, month, day int) Stamp {
	clamp := func(v int) int16 { return int16(min(max(v, -1), 10_000)) }
	return Stamp{parts: [3]int16{clamp(year), clamp(month), clamp(day)}}
}

func instantStamp(unix int64, zoned bool) Stamp {
	year, month, day := time.Unix(unix, 0).UTC().Date()
	s := DateStamp(year, int(month), day)
	s.Seconds, s.HasClock, s.Zoned = int32(unix%timeutil.Day), true, zoned
	return s
}

// HasDate reports whether the stamp names a day.
func (s Stamp) HasDate() bool { return s.parts != [3]int16{} }

// On returns the time of day of s on the day of date.
func (s Stamp) On(date Stamp) Stamp {
	s.parts, s.separator, s.PaddedYear = date.parts, date.separator, date.PaddedYear
	if !s.Zoned {
		s.Zoned, s.Offset = date.Zoned, date.Offset
	}
	return s
}

// Reading returns what the clock showed, or false if there is no such date in that order.
func (s Stamp) Reading(order Order) (timeutil.Reading, bool) {
	year, month, day := int(s.parts[0]), int(s.parts[1]), int(s.parts[2])
	if s.separator != 0 {
		switch order {
		case DMY:
			year, day = day, year
		case MDY:
			year, month, day = day, year, month
		case YMD:
		}
		year = fullYear(year)
	}
	if year < 1900 || year > 2200 || month < 1 || month > 12 || day < 1 {
		return 0, false
	}
	midnight := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if day > 28 && midnight.Day() != day {
		return 0, false
	}
	return timeutil.Reading(midnight.Unix() + int64(s.Seconds)), true
}

func fullYear(year int) int {
	switch {
	case year < 70:
		return 2000 + year
	case year < 100:
		return 1900 + year
	}
	return year
}

// Orders returns the date orders that fit the most stamps and differ in what they make of them.
// Dates with dots are day first wherever that fits, and only those with dashes may start with a short year.
func Orders(stamps []Stamp) []Order {
	var dates []Stamp
	for _, s := range stamps {
		if s.separator != 0 && (len(dates) == 0 || dates[len(dates)-1].parts != s.parts) {
			dates = append(dates, s)
		}
	}
	if len(dates) == 0 {
		return []Order{YMD}
	}
	var best []Order
	most := -1
	for _, order := range []Order{DMY, MDY, YMD} {
		fits := 0
		for _, s := range dates {
			if _, ok := s.Reading(order); ok {
				fits++
			}
		}
		usual := dates[0].separator == '-' || dates[0].separator == '/' && order == MDY
		switch {
		case fits > most:
			best, most = []Order{order}, fits
		case fits == most && usual && !slices.ContainsFunc(best, func(o Order) bool { return agree(dates, o, order) }):
			best = append(best, order)
		}
	}
	return best
}

func agree(stamps []Stamp, a, b Order) bool {
	return !slices.ContainsFunc(stamps, func(s Stamp) bool {
		x, _ := s.Reading(a)
		y, _ := s.Reading(b)
		return x != y
	})
}
