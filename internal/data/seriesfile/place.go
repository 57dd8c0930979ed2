package seriesfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// A point is an entry at its instant, in Unix seconds.
type point struct {
	at    int64
	value float64
	entry int32
	// length is the seconds to the end that the file gives, or 0.
	length int32
}

// A trial is one way to read the entries' times, and how well they bear it out.
type trial struct {
	order notation.Order
	zone  *time.Location
	// shift is how far a stamp is set back before it meets the zone's rules. Some publishers write
	// the end of an interval on the clock that ran during it.
	shift int64

	points      []point
	newestFirst bool
	// unread times are no dates, and skipped ones fall into a clock change. Both hold entries.
	unread, skipped []int32
	// clashes are pairs of entries with one time and two values.
	clashes [][2]int32
	// repeats are entries that say again what another has said.
	repeats []int32
	// onePass holds the first entry of a repeated hour that the file has only once.
	onePass []int32
	step    int64
	// uneven counts the distances between points that are not one step.
	uneven int
}

func (t *trial) misfits() int { return len(t.unread) + len(t.skipped) + len(t.clashes) }

// place returns the entries in order of time, under the reading that fits them best.
func (r *reader) place(c *columns) ([]point, error) {
	orders := []notation.Order{r.opts.DateOrder}
	if r.opts.DateOrder == "" {
		orders = notation.Orders(c.starts)
	}
	if err := r.findZone(c, orders[0]); err != nil {
		return nil, err
	}
	r.Stamps = r.statedStamps(c)
	trials := make([]*trial, len(orders))
	for i, order := range orders {
		trials[i] = r.bestTrial(c, order)
	}
	slices.SortStableFunc(trials, compareTrials)
	best := trials[0]
	if err := r.checkFit(c, best); err != nil {
		return nil, err
	}
	if len(trials) > 1 {
		if err := r.checkOrder(c, best, trials[1]); err != nil {
			return nil, err
		}
	}
	if len(best.onePass) > 0 && best.step > 0 && best.step <= hour {
		entry := int(slices.Min(best.onePass))
		r.guess(table.OptionTimeZone, "line %d: the clocks of %s show %s twice, and the file has it once; it is read as summer time",
			r.line(c, entry), best.zone, table.Quote(r.timeText(c, entry)))
	}
	if entry := slices.IndexFunc(c.starts, func(s notation.Stamp) bool { return s.PaddedYear }); entry >= 0 {
		r.note("%s", table.PaddedYearNote(r.line(c, entry), r.timeText(c, entry), c.starts[entry], best.order))
	}
	r.DateOrder, r.Zone, r.NewestFirst, r.hasEnds = best.order, best.zone, best.newestFirst, c.ends != nil
	r.Step = time.Duration(cmp.Or(int64(r.opts.StepMinutes)*60, int64(c.periodSeconds), best.step)) * time.Second
	if r.Stamps == "" {
		r.Stamps = r.inferStamps(c, best)
	}
	return best.points, nil
}

func compareTrials(a, b *trial) int {
	if a.misfits() != b.misfits() {
		return a.misfits() - b.misfits()
	}
	// Days in a row are as even as months in a row, so only shorter steps tell.
	if min(a.step, b.step) < timeutil.Day && max(a.step, b.step) > 0 {
		return a.uneven + len(a.repeats) - b.uneven - len(b.repeats)
	}
	return 0
}

func (r *reader) findZone(c *columns, order notation.Order) (err error) {
	r.Zone, err = r.table.ZoneFor(c.heading, r.opts.TimeZone, r.opts.TimeColumn != "")
	if err != nil {
		return err
	}
	named, _ := timeutil.LoadZone(r.opts.TimeZone)
	naive := slices.IndexFunc(c.starts, func(s notation.Stamp) bool { return s.HasDate() && !s.Zoned })
	switch {
	case naive < 0:
		r.Zone = nil
	case r.Zone == nil:
		return table.Ask(table.OptionTimeZone, "line %d: %s has no offset, and the file does not name its time zone%s",
			r.line(c, naive), table.Quote(r.timeText(c, naive)), r.zoneHint(c, order))
	case r.Zone == time.UTC && named != nil && named != time.UTC && named.String() != "Etc/UTC":
		r.note("the times are titled UTC, so %s is not applied; name the time column too, to force it", r.opts.TimeZone)
	}
	return nil
}

// zoneHint names a zone whose clock changes the entries show.
func (r *reader) zoneHint(c *columns, order notation.Order) string {
	const worthTrying = 200_000
	if len(c.starts) > worthTrying {
		return ""
	}
	plain := c.try(trial{order: order, zone: time.UTC})
	for _, region := range [][2]string{
		{"Europe/Berlin", "Central Europe, as in Europe/Berlin"}, {"Europe/London", "Britain, Ireland and Portugal"}, {"Europe/Helsinki", "Eastern Europe"},
		{"America/New_York", "North America"}, {"Australia/Sydney", "Australia or New Zealand"},
	} {
		zone, _ := timeutil.LoadZone(region[0])
		if t := c.try(trial{order: order, zone: zone}); t.misfits() == 0 && compareTrials(t, plain) < 0 {
			return "; its clock changes are those of " + region[1]
		}
	}
	return ""
}

// bestTrial reads the times in one date order, with the other conventions in which the same words are used.
func (r *reader) bestTrial(c *columns, order notation.Order) *trial {
	best := c.try(trial{order: order, zone: r.Zone})
	if best.misfits() == 0 || r.Zone == nil {
		return best
	}
	var others []trial
	if r.Stamps == fileopts.End && best.step > 0 {
		others = append(others, trial{order: order, zone: r.Zone, shift: best.step})
	}
	// CET in a title is mostly the local clock, but at times winter time all year.
	if r.opts.TimeZone == "" && !notation.Mentions(c.heading, "cest", "mesz", "eest") && notation.Mentions(c.heading, "cet", "mez", "eet") {
		_, winter := time.Date(2020, time.January, 1, 0, 0, 0, 0, r.Zone).Zone()
		others = append(others, trial{order: order, zone: timeutil.Fixed(winter)})
	}
	for _, other := range others {
		if t := c.try(other); t.misfits() == 0 {
			return t
		}
	}
	return best
}

// checkFit refuses entries that have no place, unless they are plainly no data or are to be skipped.
func (r *reader) checkFit(c *columns, t *trial) error {
	var asides, invalid tally
	for _, entry := range t.unread {
		line, text := r.line(c, int(entry)), r.timeText(c, int(entry))
		switch {
		case text == "" || !strings.ContainsAny(text, "0123456789") || int(entry)/c.perRow >= r.table.Len()-3 && (text[0] < '0' || text[0] > '9'):
			asides.add(line, text)
		case r.opts.SkipInvalid:
			invalid.add(line, text)
		default:
			return table.Ask(OptionSkipInvalid, "line %d: %s is not a time like the others", line, table.Quote(text))
		}
	}
	if len(t.clashes) > 0 {
		if err := r.explainClash(c, t); err != nil {
			return err
		}
	}
	if len(t.skipped) > 0 && !r.opts.SkipInvalid {
		entry := int(t.skipped[0])
		return table.Ask(table.OptionTimeZone, "line %d: %s has a value, but the clocks of %s skip that time. "+
			"The file may keep UTC or winter time all year; if the row is only padding, skip invalid rows",
			r.line(c, entry), table.Quote(r.timeText(c, entry)), t.zone)
	}
	for _, entry := range t.skipped {
		invalid.add(r.line(c, int(entry)), r.timeText(c, int(entry)))
	}
	for _, pair := range t.clashes {
		invalid.add(r.line(c, int(pair[1])), r.timeText(c, int(pair[1])))
	}
	if len(t.repeats) > 0 {
		entry := int(t.repeats[0])
		r.report(tally{len(t.repeats), r.line(c, entry), r.timeText(c, entry)}, "it repeats another row")
	}
	r.report(asides, "there is no time")
	r.report(invalid, "the time is unreadable, skipped by a clock change or taken")
	return nil
}

// explainClash finds why two entries share a time: mostly, a column tells two series apart.
func (r *reader) explainClash(c *columns, t *trial) error {
	a, b := int(t.clashes[0][0]), int(t.clashes[0][1])
	times := slices.Concat(c.axis.columns(), c.axis.others)
	best, fewest := -1, math.MaxInt
	for i := range r.table.Columns {
		if i == c.valueColumn || slices.Contains(r.summands.columns, i) || slices.Contains(times, i) || r.table.Cell(a/c.perRow, i) == r.table.Cell(b/c.perRow, i) {
			continue
		}
		n := len(r.table.Distinct(i))
		if holdsNumbers(r.table.Sample(i)) {
			if !r.isLabel(i) || n == r.table.Len() {
				continue
			}
			n += 1000 // A name is easier to pick than a number.
		}
		if n < fewest {
			best, fewest = i, n
		}
	}
	switch {
	case best >= 0 && (len(t.clashes)*10 >= len(t.points) || !r.opts.SkipInvalid):
		return r.askWhere(best)
	case r.opts.SkipInvalid:
		return nil
	case t.zone != nil && len(t.clashes)*2 < len(t.points):
		return table.Ask(table.OptionTimeZone, "lines %d and %d give two values for %s, which comes once in %s. "+
			"The file may keep another zone's clock; to take the first value, skip invalid rows",
			r.line(c, a), r.line(c, b), table.Quote(r.timeText(c, a)), t.zone)
	}
	return table.Ask(OptionSkipInvalid, "lines %d and %d give two values for %s", r.line(c, a), r.line(c, b), table.Quote(r.timeText(c, a)))
}

func (r *reader) askWhere(column int) error {
	values := r.table.Distinct(column)
	cause := fmt.Sprintf("the file holds several series, which column %s tells apart: %s. Pick one, or each that is to be added, as in %s",
		table.Quote(r.table.Name(column)), table.QuoteAll(values), table.Quote(r.table.Name(column)+"="+values[0]))
	return &table.OptionError{Option: table.OptionWhere, Or: OptionSum, Cause: cause}
}

// checkOneSeries refuses the readings of several sensors, which need never share a time.
func (r *reader) checkOneSeries(c *columns, points []point) error {
	if r.Step != 0 {
		return nil
	}
	for i, column := range r.table.Columns {
		summed := slices.Contains(r.summands.columns, i) || r.summands.registers != nil && i == r.summands.registerColumn
		if i == c.valueColumn || summed || !notation.Mentions(column.Title, "entity", "sensor", "meter", "device", "series", "channel", "topic", "name") {
			continue
		}
		changes := 0
		for k := 1; k < len(points); k++ {
			if r.table.Cell(int(points[k].entry)/c.perRow, i) != r.table.Cell(int(points[k-1].entry)/c.perRow, i) {
				changes++
			}
		}
		// One meter that replaces another makes a single change.
		if n := len(r.table.Distinct(i)); n > 1 && changes >= n {
			return r.askWhere(i)
		}
	}
	return nil
}

func (r *reader) checkOrder(c *columns, best, next *trial) error {
	entry := slices.IndexFunc(c.starts, func(s notation.Stamp) bool {
		a, _ := s.Reading(best.order)
		b, _ := s.Reading(next.order)
		return a != b
	})
	if compareTrials(best, next) == 0 {
		return table.AskOrder(r.line(c, entry), r.timeText(c, entry), c.starts[entry], best.order, next.order)
	}
	r.guess(table.OptionDateOrder, "dates are read as %s: as %s they would leave more gaps, or not fit a clock change", best.order, next.order)
	return nil
}

// statedStamps returns which end the times mark, if the file or an option says.
func (r *reader) statedStamps(c *columns) fileopts.Stamps {
	switch {
	case c.ends != nil || c.periodSeconds > 0:
		return fileopts.Start
	case r.opts.Stamps != "":
		return r.opts.Stamps
	case marksEnd(c.heading):
		return fileopts.End
	case notation.Mentions(c.heading, startWords...):
		return fileopts.Start
	case slices.ContainsFunc(c.starts, func(s notation.Stamp) bool { return s.Seconds == timeutil.Day }):
		r.guess(OptionStamps, "times are taken to end their intervals, as a day's last is 24:00")
		return fileopts.End
	}
	return ""
}

// inferStamps takes times for ends where only that makes whole days of them.
func (r *reader) inferStamps(c *columns, t *trial) fileopts.Stamps {
	if t.step == 0 || t.step > 3600 || len(t.points) < 2 {
		return fileopts.Start
	}
	first, last := c.starts[t.points[0].entry], c.starts[t.points[len(t.points)-1].entry]
	if int64(first.Seconds) != t.step {
		return fileopts.Start
	}
	// Whole days of UTC also run from 01:00 to 00:00 on a clock that is an hour ahead.
	if last.Seconds != 0 || t.points[0].at%timeutil.Day == 0 {
		r.guess(OptionStamps, "times are taken to start their intervals, although the first is one step after midnight")
		return fileopts.Start
	}
	r.guess(OptionStamps, "times are taken to end their intervals, as they run from one step after midnight to midnight")
	return fileopts.End
}
