// Package timeutil compares instants, and converts between them and what a local clock shows.
// Unlike time.Date, it says when a clock change skips or repeats a reading.
package timeutil

import (
	"math"
	"time"
)

// Day is the length of a day on a clock face, in seconds.
const Day = 24 * 60 * 60

// Reading is what a local clock shows, in seconds since it showed 1970-01-01 00:00.
type Reading int64

// String formats the reading as 2006-01-02 15:04.
func (r Reading) String() string {
	return time.Unix(int64(r), 0).UTC().Format("2006-01-02 15:04")
}

// Clock is the clock of one time zone. It remembers the offset last used, so nearby conversions
// are cheap, and is not safe for concurrent use.
type Clock struct {
	zone             *time.Location
	from, to, offset int64
}

// In returns the clock of a zone. A nil zone is UTC.
func In(zone *time.Location) *Clock {
	if zone == nil {
		zone = time.UTC
	}
	return &Clock{zone: zone}
}

// Read returns what the clock shows at an instant in Unix seconds.
func (c *Clock) Read(unix int64) Reading {
	return Reading(unix + c.offsetAt(unix))
}

// Instants returns when the clock shows r, in Unix seconds. First and last differ in the repeated
// hour. In the skipped hour exists is false, and both are when an unchanged clock would show r.
func (c *Clock) Instants(r Reading) (first, last int64, exists bool) {
	shown := int64(r)
	before, after := shown-c.offsetAt(shown-Day), shown-c.offsetAt(shown+Day)
	if before == after {
		return before, before, true
	}
	switch beforeFits, afterFits := c.Read(before) == r, c.Read(after) == r; {
	case beforeFits && afterFits:
		return before, after, true
	case afterFits:
		return after, after, true
	default:
		return before, before, beforeFits
	}
}

func (c *Clock) offsetAt(unix int64) int64 {
	if unix < c.from || unix >= c.to {
		t := time.Unix(unix, 0).In(c.zone)
		_, offset := t.Zone()
		c.from, c.to, c.offset = math.MinInt64, math.MaxInt64, int64(offset)
		start, end := t.ZoneBounds()
		if !start.IsZero() {
			c.from = start.Unix()
		}
		if !end.IsZero() {
			c.to = end.Unix()
		}
	}
	return c.offset
}
