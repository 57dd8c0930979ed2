package sessionfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// Options say what a file does not, and override what Read would work out.
type Options struct {
	table.Options
	Columns Columns
	// Where keeps only the rows with these values, by column.
	Where map[string]string
	// Unit is that of the energy.
	Unit string
	// TimeZone is that of times without an offset. Zone, the site's, serves where nothing else says.
	TimeZone  string
	Zone      *time.Location
	DateOrder notation.Order
	// Sockets is how many cars each name in the file can take at once. Above 1, the sockets are numbered.
	Sockets int
}

// maxSockets is more than any station has.
const maxSockets = 1000

type reader struct {
	Log
	table *table.Table
	opts  Options
	order notation.Order
}

// Read finds the charging records in the content of a CSV, JSON or xlsx file. There is at least
// one. Where an option would settle a doubt, the error is a *table.OptionError.
func Read(content string, opts Options) (Log, error) {
	t, err := table.Parse(content, opts.Options)
	if err != nil {
		return Log{}, err
	}
	return FromTable(t, opts)
}

// FromTable is Read on a table that is parsed already.
func FromTable(t *table.Table, opts Options) (Log, error) {
	if err := cmp.Or(table.CheckOrder(opts.DateOrder), t.Keep(opts.Where)); err != nil {
		return Log{}, err
	}
	if opts.Sockets < 0 || opts.Sockets > maxSockets {
		return Log{}, table.Ask(OptionSockets, "a station has from 1 to %d sockets, not %d", maxSockets, opts.Sockets)
	}
	r := reader{Log: Log{Layout: t.Layout}, table: t, opts: opts}
	m, rows, err := r.read()
	if err != nil {
		return Log{}, err
	}
	r.suggest(m, rows)
	if len(r.Records) == 0 {
		return Log{}, fmt.Errorf("no row is a possible stay: %s", strings.Join(append(r.SkipReport(), r.Notes...), "; "))
	}
	return r.Log, nil
}

// read fills the log, and returns the rows before any was left out.
func (r *reader) read() (mapping, []Record, error) {
	m, err := r.mapColumns()
	if err != nil {
		return m, nil, err
	}
	rows := make([]Record, r.table.Len())
	if err := cmp.Or(r.readTimes(m, rows), r.readEnergy(m.energy, rows), r.readDeclared(rows)); err != nil {
		return m, nil, err
	}
	for i := range rows {
		rows[i].Line = r.table.Line(i)
	}
	if last := rows[len(rows)-1]; len(rows) > 1 && last.Arrival.IsZero() && last.Departure.IsZero() && !startsWithDigit(r.table.Cell(len(rows)-1, m.arrival.main.Index)) {
		r.note("line %d has no times, and is taken for a row of totals", last.Line)
		rows = rows[:len(rows)-1]
	}
	r.noteUnreadable(m.arrival, rows, func(row Record) bool { return row.Arrival.IsZero() })
	if m.duration < 0 {
		r.noteUnreadable(m.departure, rows, func(row Record) bool { return row.Departure.IsZero() })
	}
	r.settleCharger(&m, rows)
	r.sift(slices.Clone(rows), m.shared, r.opts.Sockets)
	return m, rows, nil
}

func startsWithDigit(cell string) bool { return cell != "" && '0' <= cell[0] && cell[0] <= '9' }

// noteUnreadable quotes the first cell that was meant for a time but gave none.
func (r *reader) noteUnreadable(m moment, rows []Record, lacks func(Record) bool) {
	for i, row := range rows {
		cell := r.table.Cell(i, m.main.Index)
		if m.clock >= 0 {
			cell += " " + r.table.Cell(i, m.clock)
		}
		if lacks(row) && strings.ContainsAny(cell, "0123456789") {
			r.note("line %d: %s is not a time like the others, from the year 1900 to 2200", row.Line, table.Quote(cell))
			return
		}
	}
}

func (r *reader) note(format string, args ...any) {
	r.Notes = append(r.Notes, fmt.Sprintf(format, args...))
}

func (r *reader) guess(option table.Option, format string, args ...any) {
	r.Notes = append(r.Notes, table.Guess(option, format, args...))
}

func (r *reader) chargerOf(m mapping, row int) string {
	name := notation.Label(r.table.Cell(row, m.charger))
	switch {
	case slices.Contains([]string{"", "na", "n-a", "null", "nan"}, name):
		return ""
	case m.connector >= 0:
		return notation.Label(name + "-" + r.table.Cell(row, m.connector))
	}
	return name
}

func (r *reader) readEnergy(column int, rows []Record) error {
	numbers, err := r.table.Numbers(column)
	if err != nil {
		return err
	}
	if numbers.Note != "" {
		r.guess(table.OptionDecimal, "%s", numbers.Note)
	}
	titled, _ := notation.FindUnit(r.table.Heading(column))
	unit := cmp.Or(numbers.Unit, titled)
	if r.opts.Unit != "" {
		unit, err = notation.ParseUnit(r.opts.Unit)
		if err != nil {
			return table.Ask(OptionUnit, "%v", err)
		}
	}
	if unit.Dimension != notation.Energy {
		return table.Ask(OptionUnit, "column %s needs a unit of energy, kWh or Wh", table.Quote(r.table.Name(column)))
	}
	for i, v := range numbers.Values {
		rows[i].EnergyKWh = unit.ToBase(v)
	}
	return nil
}

func (r *reader) stamps(m moment) []notation.Stamp {
	stamps := make([]notation.Stamp, r.table.Len())
	for row := range stamps {
		stamps[row] = r.stamp(m, row)
	}
	return stamps
}

func (r *reader) stamp(m moment, row int) notation.Stamp {
	span, _ := m.main.Spelling.Parse(r.table.Cell(row, m.main.Index))
	if m.clock < 0 {
		return span.Start
	}
	clock, ok := notation.Written.Parse(r.table.Cell(row, m.clock))
	if !ok {
		return notation.Stamp{}
	}
	return clock.Start.On(span.Start)
}

func (r *reader) readTimes(m mapping, rows []Record) error {
	arrivals, departures := r.stamps(m.arrival), make([]notation.Stamp, len(rows))
	if m.duration < 0 {
		departures = r.stamps(m.departure)
	}
	if err := r.checkHalves(slices.Concat(arrivals, departures)); err != nil {
		return err
	}
	for i, d := range departures { // A departure without a date is the next time that the clock shows it.
		if d.HasClock && !d.HasDate() {
			departures[i] = d.On(arrivals[i])
			if d.Seconds < arrivals[i].Seconds {
				departures[i].Seconds += timeutil.Day
			}
		}
	}
	if err := r.findZone(m, slices.Concat(arrivals, departures)); err != nil {
		return err
	}
	order, err := r.findOrder(m, arrivals, departures)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(arrivals, func(s notation.Stamp) bool { return s.PaddedYear }); i >= 0 {
		r.note("%s", table.PaddedYearNote(r.table.Line(i), r.table.Cell(i, m.arrival.main.Index), arrivals[i], order))
	}
	r.order = order
	arrivalClock, departureClock := timeutil.In(r.Zone), timeutil.In(r.departureZone(m))
	for i := range rows {
		rows[i].Arrival = instant(arrivals[i], order, arrivalClock, time.Time{})
		rows[i].Departure = instant(departures[i], order, departureClock, rows[i].Arrival)
	}
	if m.duration >= 0 {
		return r.addDurations(m.duration, rows)
	}
	return nil
}

// checkHalves refuses times of a 12-hour clock whose AM or PM stands in a column of its own: it does not say of which time.
func (r *reader) checkHalves(stamps []notation.Stamp) error {
	if slices.ContainsFunc(stamps, func(s notation.Stamp) bool { return s.Zoned || s.Needs24Hours() }) {
		return nil
	}
	for i := range r.table.Columns {
		cells := r.table.Sample(i)
		if len(cells) > 0 && !slices.ContainsFunc(cells, func(cell string) bool { return !notation.IsHalfDay(cell) }) {
			return fmt.Errorf("column %s says AM or PM; write each time in one cell, as in 2:30 PM", table.Quote(r.table.Name(i)))
		}
	}
	return nil
}

// instant returns when a stamp is, or the zero time. In a repeated hour it is the first pass that is not before since.
func instant(s notation.Stamp, order notation.Order, clock *timeutil.Clock, since time.Time) time.Time {
	reading, ok := s.Reading(order)
	switch {
	case !ok:
		return time.Time{}
	case s.Zoned:
		return time.Unix(int64(reading)-int64(s.Offset), 0).UTC()
	}
	first, last, _ := clock.Instants(reading)
	if first < since.Unix() {
		first = last
	}
	return time.Unix(first, 0).UTC()
}

func (r *reader) findZone(m mapping, stamps []notation.Stamp) (err error) {
	naive := slices.IndexFunc(stamps, func(s notation.Stamp) bool { return s.HasDate() && !s.Zoned })
	if naive < 0 {
		return nil
	}
	column := m.arrival.main.Index
	r.Zone, err = r.table.ZoneFor(r.table.Heading(column), r.opts.TimeZone, r.opts.Columns.Arrival != "")
	if err != nil || r.Zone != nil {
		return err
	}
	r.Zone = r.opts.Zone
	if r.Zone == nil {
		return table.Ask(table.OptionTimeZone, "line %d has a time without an offset, and the file does not name its time zone", r.table.Line(naive%r.table.Len()))
	}
	r.note("times without an offset are read on the site's clock, %s", r.Zone)
	return nil
}

// departureZone returns the zone of the arrivals, unless the departures' title names one.
func (r *reader) departureZone(m mapping) *time.Location {
	heading := r.table.Heading(m.departure.main.Index)
	if _, titled := notation.FindZone(heading); !titled {
		return r.Zone
	}
	zone, _ := r.table.ZoneFor(heading, r.opts.TimeZone, r.opts.Columns.Arrival != "") // findZone reports a faulty option.
	return zone
}

// findOrder settles the order of day and month, if need be by stays overnight: in the wrong order they last a month.
func (r *reader) findOrder(m mapping, arrivals, departures []notation.Stamp) (notation.Order, error) {
	if r.opts.DateOrder != "" {
		return r.opts.DateOrder, nil
	}
	orders := notation.Orders(slices.Concat(arrivals, departures))
	if len(orders) == 1 {
		return orders[0], nil
	}
	odd := map[notation.Order]int{}
	for _, order := range orders {
		for i := range arrivals {
			from, hasFrom := arrivals[i].Reading(order)
			if to, hasTo := departures[i].Reading(order); hasFrom && hasTo && (to < from || to-from > 20*timeutil.Day) {
				odd[order]++
			}
		}
	}
	slices.SortStableFunc(orders, func(a, b notation.Order) int { return odd[a] - odd[b] })
	if odd[orders[0]] < odd[orders[1]] {
		r.guess(table.OptionDateOrder, "dates are read as %s: as %s, stays overnight would last for weeks", orders[0], orders[1])
		return orders[0], nil
	}
	row := max(0, slices.IndexFunc(arrivals, func(s notation.Stamp) bool {
		a, _ := s.Reading(orders[0])
		b, _ := s.Reading(orders[1])
		return a != b
	}))
	return "", table.AskOrder(r.table.Line(row), r.table.Cell(row, m.arrival.main.Index), arrivals[row], orders[0], orders[1])
}

// addDurations sets the departures from a column of h:mm:ss, or of numbers whose title has their unit.
func (r *reader) addDurations(column int, rows []Record) error {
	const longest = 366 * 24 * 3600
	numbers, err := r.table.Numbers(column)
	if err != nil {
		return err
	}
	heading := r.table.Heading(column)
	unit := durationUnit(heading)
	minutesFirst := (unit == time.Minute || notation.Mentions(heading, "mm")) && unit != time.Hour && !notation.Mentions(heading, "hh")
	for i, v := range numbers.Values {
		seconds := v * unit.Seconds()
		if math.IsNaN(v) {
			seconds = clockSeconds(r.table.Cell(i, column), minutesFirst)
		} else if unit == 0 {
			return table.Ask(OptionDeparture, "the title %s does not say whether it counts hours, minutes or seconds", table.Quote(r.table.Name(column)))
		}
		if math.Abs(seconds) < longest && !rows[i].Arrival.IsZero() {
			rows[i].Departure = rows[i].Arrival.Add(time.Duration(math.Round(seconds)) * time.Second)
		}
	}
	return nil
}

func durationUnit(heading string) time.Duration {
	switch {
	case notation.Mentions(heading, "h", "hr", "hrs", "hours", "std", "stunden"):
		return time.Hour
	case notation.Mentions(heading, "min", "mins", "minutes", "minuten"):
		return time.Minute
	case notation.Mentions(heading, "s", "sec", "secs", "seconds", "sekunden"):
		return time.Second
	}
	return 0
}

// clockSeconds reads 1h10m0s, h:mm:ss and h:mm, or with minutesFirst m:ss. It returns NaN for other text.
func clockSeconds(cell string, minutesFirst bool) float64 {
	if d, err := time.ParseDuration(strings.ReplaceAll(cell, " ", "")); err == nil {
		return d.Seconds()
	}
	parts := strings.SplitN(cell, ":", 3)
	seconds, unit := 0.0, 3600.0
	if minutesFirst && len(parts) == 2 {
		unit = 60
	}
	for _, part := range parts {
		n, err := strconv.Atoi(part)
		if err != nil || len(parts) < 2 {
			return math.NaN()
		}
		seconds, unit = seconds+float64(n)*unit, unit/60
	}
	return seconds
}
