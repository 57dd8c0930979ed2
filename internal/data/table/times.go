package table

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/notation"
)

// TimeColumn is a column of dates, times of day or both, as a sample of its cells shows it.
type TimeColumn struct {
	Index    int
	Spelling notation.Spelling
	// Dated cells name a day. Clocked ones have a time of day that is not always midnight.
	Dated, Clocked bool
	// Zoned cells all have an offset.
	Zoned bool
	// Distinct counts the different cells of the sample.
	Distinct int
}

// Times returns what kind of times a column holds, or false if most of its cells are none.
func (t *Table) Times(column int) (TimeColumn, bool) {
	sample := t.Sample(column)
	spelling, readable := notation.DetectSpelling(sample)
	if readable*2 < len(sample) || readable == 0 {
		return TimeColumn{}, false
	}
	c := TimeColumn{Index: column, Spelling: spelling, Zoned: true}
	for _, cell := range sample {
		if span, ok := spelling.Parse(cell); ok {
			c.Dated = c.Dated || span.Start.HasDate()
			c.Clocked = c.Clocked || span.Start.Seconds != 0 || span.End.HasClock
			c.Zoned = c.Zoned && span.Start.Zoned
		}
	}
	slices.Sort(sample)
	c.Distinct = len(slices.Compact(sample))
	return c, true
}

// Numeric reports whether the cells are plain numbers, which only a title or the lack of a rival makes times.
func (c TimeColumn) Numeric() bool {
	return c.Spelling != notation.Written && c.Spelling != notation.WrittenRanges
}

// ZoneFor returns the zone of the times under a heading: the one named, or else the one that the
// heading or the table states. It is nil if there is none. A heading that says UTC holds against a
// named zone unless forced, since that zone is mostly meant for other files or columns.
func (t *Table) ZoneFor(heading, named string, forced bool) (*time.Location, error) {
	stated, ok := notation.FindZone(heading)
	if named != "" {
		zone, err := timeutil.LoadZone(named)
		if err != nil {
			return nil, Ask(OptionTimeZone, "%v", err)
		}
		if forced || stated != time.UTC {
			return zone, nil
		}
	}
	if !ok {
		stated, _ = notation.FindZone(t.zoneText())
	}
	return stated, nil
}

// zoneText returns what the table as a whole says of its time zone: in a column of zones, or above the titles.
func (t *Table) zoneText() string {
	isAbout := func(text string) bool {
		return notation.Mentions(text, "zeitzone", "tz", "times", "timestamps") || strings.Contains(notation.Key(text), "timezone")
	}
	for i, c := range t.Columns {
		if isAbout(c.Title) {
			if values := t.Distinct(i); len(values) > 0 && len(values) <= 2 && kindOf(values[0]) == textCell {
				return strings.Join(values, " ")
			}
		}
	}
	if i := slices.IndexFunc(t.Preamble, isAbout); i >= 0 {
		return t.Preamble[i]
	}
	return ""
}

// PaddedYearNote tells of a cell whose stamp has a padded year.
func PaddedYearNote(line int, cell string, s notation.Stamp, order notation.Order) string {
	reading, _ := s.Reading(order)
	return fmt.Sprintf("line %d: the year in %s lacks its century, and is read as %d; so are others like it", line, Quote(cell), time.Unix(int64(reading), 0).UTC().Year())
}

// CheckOrder refuses a date order that is neither known nor empty.
func CheckOrder(order notation.Order) error {
	if !slices.Contains([]notation.Order{"", notation.DMY, notation.MDY, notation.YMD}, order) {
		return Ask(OptionDateOrder, "the date order %q is not DMY, MDY or YMD", order)
	}
	return nil
}

// AskOrder returns the error for dates that fit two orders, with one of them as an example.
func AskOrder(line int, cell string, s notation.Stamp, a, b notation.Order) error {
	_, fitsA := s.Reading(a)
	if _, fitsB := s.Reading(b); !fitsA || !fitsB {
		return Ask(OptionDateOrder, "line %d: the dates mix the orders %s and %s, and %s fits only one", line, a, b, Quote(cell))
	}
	show := func(order notation.Order) string {
		reading, _ := s.Reading(order)
		return time.Unix(int64(reading), 0).UTC().Format("2 January 2006") + " (" + string(order) + ")"
	}
	return Ask(OptionDateOrder, "line %d: the date in %s is ambiguous: it could be %s or %s, and no other row shows the order of day and month",
		line, Quote(cell), show(a), show(b))
}
