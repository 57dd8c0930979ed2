package seriesfile

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// columns are a file's entries, each a time and a value as written. An entry is a row, or in a
// table with a column for each time of day, a cell.
type columns struct {
	axis *axis
	// An entry without a time has the zero stamp, and one without a value NaN. ends may be nil.
	starts, ends []notation.Stamp
	values       []float64
	perRow       int
	valueColumn  int
	// heading is the text that may say the times' zone, and which end they mark.
	heading string
	// periodSeconds is set where times come from numbered periods.
	periodSeconds int
	// parts says which of the partCount parts of a sum each entry belongs to. It is nil if there is one.
	parts     []int32
	partCount int
}

func (c *columns) part(entry int32) int32 {
	if c.parts == nil {
		return 0
	}
	return c.parts[entry]
}

func (r *reader) line(c *columns, entry int) int { return r.table.Line(entry / c.perRow) }

// timeText returns the cells that say when an entry is.
func (r *reader) timeText(c *columns, entry int) string {
	var cells []string
	for _, i := range c.axis.columns() {
		cells = append(cells, r.table.Cell(entry/c.perRow, i))
	}
	return strings.TrimSpace(strings.Join(cells, " "))
}

func (r *reader) columns() (*columns, error) {
	a, err := r.findAxis()
	if err != nil {
		return nil, err
	}
	c, err := r.readColumns(a)
	if err != nil {
		return nil, err
	}
	if err := r.applyHalves(c); err != nil {
		return nil, err
	}
	return c, r.splitIntoParts(c)
}

func (r *reader) readColumns(a *axis) (c *columns, err error) {
	c = &columns{axis: a, perRow: 1}
	var names []string
	for _, i := range a.columns() {
		names = append(names, r.table.Name(i))
		if (a.end == nil || i != a.end.Index) && (a.endClock == nil || i != a.endClock.Index) {
			c.heading += " " + r.table.Heading(i)
		}
	}
	r.TimeColumn = strings.Join(names, ", ")
	r.readDays(c)
	if wide := r.wideColumns(a); wide != nil {
		return c, r.readWide(c, wide)
	}
	c.valueColumn, err = r.valueColumn(a)
	if err != nil {
		return nil, err
	}
	r.Column = r.table.Name(c.valueColumn)
	var inCells notation.Unit
	c.values, inCells, err = r.readValues(c.valueColumn)
	if err != nil {
		return nil, err
	}
	if err := r.findUnit(r.table.Heading(c.valueColumn), inCells); err != nil {
		return nil, err
	}
	switch {
	case a.clock != nil:
		r.readClocks(c)
	case a.period >= 0:
		return c, r.readPeriods(c)
	}
	return c, nil
}

// readDays reads the main column, and the ends that go with it.
func (r *reader) readDays(c *columns) {
	a, t := c.axis, r.table
	c.starts = make([]notation.Stamp, t.Len())
	for row := range c.starts {
		if a.parts != nil {
			number := func(part int) int { n, _ := strconv.Atoi(t.Cell(row, a.parts[part])); return n }
			c.starts[row] = notation.DateStamp(number(0), number(1), number(2))
			continue
		}
		cell := t.Cell(row, a.main.Index)
		if cell == "" && row > 0 && (a.clock != nil || a.period >= 0) { // A day may be named only in its first row.
			c.starts[row] = c.starts[row-1]
			continue
		}
		span, _ := a.main.Spelling.Parse(cell)
		if a.end != nil {
			end, _ := a.end.Spelling.Parse(t.Cell(row, a.end.Index))
			span.End = end.Start
		}
		c.set(row, span)
	}
}

func (c *columns) set(entry int, span notation.Span) {
	c.starts[entry] = span.Start
	if !span.End.HasClock && !span.End.HasDate() {
		return
	}
	if !span.End.HasDate() {
		span.End = span.End.On(span.Start)
		if span.End.Seconds <= span.Start.Seconds {
			span.End.Seconds += timeutil.Day
		}
	}
	if c.ends == nil {
		c.ends = make([]notation.Stamp, len(c.starts))
	}
	c.ends[entry] = span.End
}

func (r *reader) readClocks(c *columns) {
	a := c.axis
	c.ends = nil // Those of whole days.
	for row, day := range c.starts {
		span, ok := notation.Written.Parse(r.table.Cell(row, a.clock.Index))
		if !ok {
			c.starts[row] = notation.Stamp{}
			continue
		}
		if a.endClock != nil {
			end, _ := notation.Written.Parse(r.table.Cell(row, a.endClock.Index))
			span.End = end.Start
		}
		span.Start = span.Start.On(day)
		c.set(row, span)
	}
}

func (r *reader) readPeriods(c *columns) error {
	a := c.axis
	read := func(column int) []int {
		numbers := make([]int, r.table.Len())
		for row := range numbers {
			var ok bool
			numbers[row], ok = parsePeriod(r.table.Cell(row, column))
			if !ok {
				numbers[row], c.starts[row] = 1, notation.Stamp{}
			}
		}
		return numbers
	}
	numbers := read(a.period)
	if a.minute < 0 {
		return r.applyPeriods(c, numbers, r.table.Heading(a.period))
	}
	within := read(a.minute)
	if notation.Mentions(r.table.Heading(a.minute), "minute", "minutes", "min") {
		return r.applyMinutes(c, numbers, within)
	}
	// The intervals of each hour, or of each day, are numbered from 1.
	parts, first := max(1, slices.Max(within)), r.firstNumber(numbers, r.table.Heading(a.period))
	if parts > 12 {
		return r.applyPeriods(c, within, "")
	}
	for row, hour := range numbers {
		c.starts[row].Seconds, c.starts[row].HasClock = int32((hour-first)*3600+(within[row]-1)*3600/parts), true
	}
	c.periodSeconds, c.ends = 3600/parts, nil
	return nil
}

// firstNumber returns the number of a day's first period.
func (r *reader) firstNumber(numbers []int, heading string) int {
	if r.opts.Stamps == fileopts.End || r.opts.Stamps == "" && (marksEnd(heading) || slices.Min(numbers) > 0) {
		return 1
	}
	return 0
}

// applyPeriods gives each entry the start of its numbered period.
func (r *reader) applyPeriods(c *columns, numbers []int, heading string) (err error) {
	highest, first := slices.Max(numbers), r.firstNumber(numbers, heading)
	c.periodSeconds, err = r.periodLength(heading, highest)
	if err != nil {
		return err
	}
	if first == 1 && r.opts.Stamps == "" && !marksEnd(heading) && highest*c.periodSeconds < timeutil.Day && slices.Min(numbers) > 1 {
		return table.Ask(OptionStamps, "the periods run from %d to %d, so a day's first could be 0 (Start) or 1 (End)", slices.Min(numbers), highest)
	}
	r.note("a day's periods are %d minutes long, and number %d starts at midnight; %s and %s override that",
		c.periodSeconds/60, first, OptionStepMinutes.Flag(), OptionStamps.Flag())
	for i, n := range numbers {
		c.starts[i].Seconds, c.starts[i].HasClock = int32(min((n-first)*c.periodSeconds, 2*timeutil.Day)), true
	}
	c.ends = nil
	return nil
}

// wideColumns returns the columns that are titled with times of day or their numbers, if the table has a row for each day.
func (r *reader) wideColumns(a *axis) []int {
	const fewest, widest = 12, 300
	if a.main.Clocked || a.clock != nil || a.period >= 0 || r.opts.Column != "" || r.summands.columns != nil {
		return nil
	}
	var wide []int
	for i, c := range r.table.Columns {
		_, numbered := parsePeriod(c.Title)
		if span, ok := notation.Written.Parse(c.Title); numbered || ok && !span.Start.HasDate() {
			wide = append(wide, i)
		}
	}
	if len(wide) < fewest || len(wide) > widest || len(wide)*r.table.Len() > table.MaxRows {
		return nil
	}
	return wide
}

func (r *reader) readWide(c *columns, wide []int) error {
	days := c.starts
	c.perRow, c.valueColumn, c.ends = len(wide), wide[0], nil
	c.starts, c.values = make([]notation.Stamp, len(days)*len(wide)), make([]float64, len(days)*len(wide))
	r.Wide, r.Column = true, r.table.Name(wide[0])+" to "+r.table.Name(wide[len(wide)-1])
	var numbers []int
	var unit notation.Unit
	for k, column := range wide {
		values, inCells, err := r.readValues(column)
		if err != nil {
			return err
		}
		unit = cmp.Or(unit, inCells)
		title := r.table.Columns[column].Title
		span, isClock := notation.Written.Parse(title)
		if n, ok := parsePeriod(title); ok && !isClock {
			numbers = append(numbers, n)
		}
		// Titles that run from 00:30 to 00:00 end at the next midnight.
		if k == len(wide)-1 && isClock && span.Start.Seconds == 0 {
			span.Start.Seconds = timeutil.Day
		}
		for row, day := range days {
			c.values[row*len(wide)+k] = values[row]
			c.set(row*len(wide)+k, notation.Span{Start: span.Start.On(day), End: span.End})
		}
	}
	if len(numbers) == len(wide) {
		if err := r.applyPeriods(c, slices.Repeat(numbers, len(days)), ""); err != nil {
			return err
		}
	}
	return r.findUnit(r.table.Heading(wide[0]), unit)
}

func (r *reader) readValues(column int) ([]float64, notation.Unit, error) {
	numbers, err := r.table.Numbers(column)
	if err != nil {
		return nil, notation.Unit{}, err
	}
	if r.Decimal == 0 && numbers.Note != "" {
		r.guess(table.OptionDecimal, "%s", numbers.Note)
	}
	r.Decimal = cmp.Or(r.Decimal, numbers.Decimal)
	var unread tally
	for row, v := range numbers.Values {
		if math.IsNaN(v) {
			if cell := r.table.Cell(row, column); cell != "" && cell != "-" {
				unread.add(r.table.Line(row), cell)
			}
		}
	}
	r.report(unread, "the value is not a number")
	return numbers.Values, numbers.Unit, nil
}
