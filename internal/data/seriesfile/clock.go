package seriesfile

import (
	"cmp"
	"fmt"
	"slices"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// This file puts together times of day whose minute, or AM or PM, has a column of its own.

// applyMinutes gives each entry its time of day. The hours are a clock's, unless they are numbered from 1.
func (r *reader) applyMinutes(c *columns, hours, minutes []int) error {
	var hasHour0, pastMidnight, closesWith0 bool
	seen := map[int]bool{}
	step := 60
	for row, h := range hours {
		if !c.starts[row].HasDate() {
			continue
		}
		m := minutes[row]
		seen[m], step = true, gcd(step, m)
		hasHour0, pastMidnight = hasHour0 || h == 0, pastMidnight || h >= 24 && m > 0
		if m == 0 && row > 0 && row+1 < len(hours) { // As in 15, 30, 45, 0, and only then the next hour.
			closesWith0 = closesWith0 || min(hours[row-1], hours[row+1]) == h && max(hours[row-1], hours[row+1]) == h+1
		}
	}
	a, stamps := c.axis, r.opts.Stamps
	numbered := !hasHour0 && (step < 60 || seen[60]) && (pastMidnight || marksEnd(r.table.Heading(a.period)))
	switch {
	case !numbered:
	case seen[60] || closesWith0:
		stamps = fileopts.End
	case stamps == "" && marksEnd(r.table.Heading(a.minute)):
		stamps = fileopts.End
	case stamps == "" && seen[0] && pastMidnight:
		stamps = fileopts.Start
	case stamps == "":
		return table.Ask(OptionStamps, "columns %s and %s could give the start of each interval (Start) or its end (End)",
			table.Quote(r.table.Name(a.period)), table.Quote(r.table.Name(a.minute)))
	}
	// Ends such as 9:00, 9:15 and 9:30 are on the clock, whatever the title of their hour.
	if !numbered || stamps == fileopts.End && seen[0] && !closesWith0 && !pastMidnight {
		for row, h := range hours {
			c.starts[row].Seconds, c.starts[row].HasClock = int32(h*hour+minutes[row]*60), true
		}
		return nil
	}
	r.note("hour 1 is taken to start at midnight")
	step = cmp.Or(r.opts.StepMinutes, step)
	for row, h := range hours {
		m := minutes[row]
		if stamps == fileopts.End {
			m = cmp.Or(m, 60) - step
		}
		c.starts[row].Seconds, c.starts[row].HasClock = int32((h-1)*hour+m*60), true
	}
	c.periodSeconds, c.ends = step*60, nil
	return nil
}

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// applyHalves moves the times of a 12-hour clock into the half of the day that another column names.
func (r *reader) applyHalves(c *columns) error {
	if !slices.ContainsFunc(c.starts, func(s notation.Stamp) bool { return s.HasClock && !s.Zoned }) ||
		slices.ContainsFunc(c.starts, notation.Stamp.Needs24Hours) {
		return nil
	}
	for i := range r.table.Columns {
		if !most(r.table.Sample(i), notation.IsHalfDay) {
			continue
		}
		if c.axis.half >= 0 || c.ends != nil || c.periodSeconds > 0 {
			return fmt.Errorf("column %s says AM or PM, which is read only beside a single time of day; write each time in one cell, as in 2:30 PM",
				table.Quote(r.table.Name(i)))
		}
		c.axis.half = i
	}
	if c.axis.half < 0 {
		return nil
	}
	r.note("AM and PM are taken from column %s", table.Quote(r.table.Name(c.axis.half)))
	for entry, s := range c.starts {
		if start, ok := notation.HalfDay(r.table.Cell(entry/c.perRow, c.axis.half)); ok {
			c.starts[entry].Seconds = start + s.Seconds%(12*hour)
		} else {
			c.starts[entry] = notation.Stamp{}
		}
	}
	return nil
}
