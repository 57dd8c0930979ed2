package seriesfile

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// Words in titles, in the languages that publishers use most.
var (
	startWords  = strings.Fields("start starts starting begin beginning from von ab beginn début debut fra från van inicio inizio alku")
	endWords    = strings.Fields("end ends ending ended to until till bis ende fin fine til slut slutt tot eind einde he loppu")
	timeWords   = strings.Fields("time times timestamp timestamps date datetime dt ts t x epoch unix utc zeit zeitstempel datum day index")
	hourWords   = strings.Fields("hour hours hr he h stunde heure hora ora uur timme time godzina")
	periodWords = strings.Fields("period periode periodo interval slot sp quarter viertelstunde isp ptu mtu")
	// Times with these words say when a row was written, not what it is about.
	asideWords = strings.Fields("created creation published publish publication modified exported issued retrieved")

	// A title in one case has no gaps, as in INTERVALENDTIME.
	gluedEnd = regexp.MustCompile(`(?i)end(?:time|date)|(?:interval|period|hour)end`)

	dayParts = [][]string{
		{"year", "yyyy", "jahr", "année", "año", "anno"}, {"month", "monat", "mois", "mes", "mese"}, {"day", "tag", "jour", "día", "dia", "giorno"},
	}
)

// An axis is the columns that together say when a row is.
type axis struct {
	// main holds whole times, or else days. With parts instead, the day is in three columns.
	main  table.TimeColumn
	parts []int
	// end holds whole times. clock and endClock hold times of day.
	end, clock, endClock *table.TimeColumn
	// period numbers the hours or shorter periods of each day, and minute adds to an hour. They are -1 if absent.
	period, minute int
	// half says AM or PM. It is -1 unless the times need it.
	half int
	// others are columns of times that play no part.
	others []int
}

// columns returns the columns that the axis reads.
func (a *axis) columns() []int {
	used := slices.Clone(a.parts)
	if a.parts == nil {
		used = append(used, a.main.Index)
	}
	for _, c := range []*table.TimeColumn{a.clock, a.end, a.endClock} {
		if c != nil {
			used = append(used, c.Index)
		}
	}
	return slices.DeleteFunc(append(used, a.period, a.minute, a.half), func(i int) bool { return i < 0 })
}

func (r *reader) findAxis() (*axis, error) {
	a := &axis{period: -1, minute: -1, half: -1}
	dated, clocks := r.timeColumns()
	for _, c := range slices.Concat(dated, clocks) {
		a.others = append(a.others, c.Index)
	}
	var err error
	a.parts = r.dayPartColumns()
	switch {
	case r.opts.TimeColumn != "":
		a.main, err = r.namedTimeColumn()
	case len(dated) > 0:
		a.main, err = r.bestTimeColumn(dated)
	case a.parts == nil:
		err = table.Ask(OptionTimeColumn, "no column holds dates: line %d starts with %s", r.table.Line(0), table.Quote(r.table.Cell(0, 0)))
	}
	if err != nil {
		return nil, err
	}
	if a.main.Dated {
		a.others, a.parts = append(a.others, a.parts...), nil
	}
	if a.main.Clocked {
		a.end = r.endOf(a.main, dated)
		return a, nil
	}
	if len(clocks) > 0 {
		slices.SortStableFunc(clocks, func(x, y table.TimeColumn) int { return r.rank(y) - r.rank(x) })
		a.clock, a.endClock = &clocks[0], r.endOf(clocks[0], clocks)
		return a, nil
	}
	r.findPeriods(a)
	return a, nil
}

// timeColumns returns the columns that name days, and those that hold only times of day.
func (r *reader) timeColumns() (dated, clocks []table.TimeColumn) {
	var untitled []table.TimeColumn
	for i := range r.table.Columns {
		c, ok := r.table.Times(i)
		heading := r.table.Heading(i)
		switch {
		case !ok:
		case !c.Dated:
			clocks = append(clocks, c)
		case !c.Numeric() || notation.Mentions(heading, slices.Concat(timeWords, startWords, endWords)...) && !hasUnit(heading):
			dated = append(dated, c)
		case c.Spelling != notation.Serial || i == 0:
			untitled = append(untitled, c)
		}
	}
	if dated == nil {
		dated = untitled
	}
	return dated, clocks
}

func hasUnit(heading string) bool {
	_, ok := notation.FindUnit(heading)
	return ok
}

func (r *reader) namedTimeColumn() (table.TimeColumn, error) {
	i, err := r.table.Find(OptionTimeColumn, r.opts.TimeColumn)
	if err != nil {
		return table.TimeColumn{}, err
	}
	c, ok := r.table.Times(i)
	if !ok || !c.Dated {
		return c, table.Ask(OptionTimeColumn, "column %s holds no dates: line %d has %s",
			table.Quote(r.table.Name(i)), r.table.Line(0), table.Quote(r.table.Cell(0, i)))
	}
	return c, nil
}

// rank orders columns of times by how surely they place a row.
func (r *reader) rank(c table.TimeColumn) int {
	heading := r.table.Heading(c.Index)
	zone, titled := notation.FindZone(heading)
	rank := 0
	for _, good := range []bool{
		!notation.Mentions(heading, asideWords...), c.Clocked, c.Zoned || zone == time.UTC, titled,
		!marksEnd(heading), notation.Mentions(heading, startWords...),
	} {
		rank *= 2
		if good {
			rank++
		}
	}
	return rank
}

func marksEnd(heading string) bool {
	return (notation.Mentions(heading, endWords...) || gluedEnd.MatchString(heading)) && !notation.Mentions(heading, startWords...)
}

func (r *reader) bestTimeColumn(dated []table.TimeColumn) (table.TimeColumn, error) {
	// A time that many rows share, such as that of a forecast's run, is not theirs.
	varied := slices.MaxFunc(dated, func(a, b table.TimeColumn) int { return a.Distinct - b.Distinct }).Distinct
	dated = slices.DeleteFunc(slices.Clone(dated), func(c table.TimeColumn) bool { return c.Distinct*2 < varied })
	slices.SortStableFunc(dated, func(a, b table.TimeColumn) int { return r.rank(b) - r.rank(a) })
	best := dated[0]
	for _, rival := range dated[1:] {
		if r.rank(rival) != r.rank(best) || !rival.Clocked {
			break
		}
		switch lead := r.lead(best, rival); {
		case lead == 0:
		case r.table.Heading(best.Index) == "" && r.table.Heading(rival.Index) == "" && len(dated) == 2: // The two ends.
			if lead < 0 {
				best = rival
			}
		default:
			return best, table.Ask(OptionTimeColumn, "two columns could hold the times, %s and %s",
				table.Quote(r.table.Name(best.Index)), table.Quote(r.table.Name(rival.Index)))
		}
	}
	return best, nil
}

// lead returns by how many seconds b is ahead of a in the first row that has both.
func (r *reader) lead(a, b table.TimeColumn) int64 {
	for row := range r.table.Len() {
		x, okA := a.Spelling.Parse(r.table.Cell(row, a.Index))
		y, okB := b.Spelling.Parse(r.table.Cell(row, b.Index))
		if okA && okB {
			order := notation.Orders([]notation.Stamp{x.Start, y.Start})[0]
			from, _ := x.Start.Reading(order)
			to, _ := y.Start.Reading(order)
			return int64(to-from) - int64(y.Start.Offset-x.Start.Offset)
		}
	}
	return 0
}

// endOf returns the column that ends the intervals which start begins, on the same clock.
func (r *reader) endOf(start table.TimeColumn, candidates []table.TimeColumn) *table.TimeColumn {
	heading := r.table.Heading(start.Index)
	zone, _ := notation.FindZone(heading)
	for _, c := range candidates {
		other := r.table.Heading(c.Index)
		otherZone, titled := notation.FindZone(other)
		if c.Index == start.Index || c.Zoned != start.Zoned || titled && otherZone.String() != zone.String() || marksEnd(heading) {
			continue
		}
		if marksEnd(other) || heading == "" && other == "" && c.Dated && r.lead(start, c) > 0 {
			return &c
		}
	}
	return nil
}

func (r *reader) dayPartColumns() []int {
	if r.Layout.HeaderLine == 0 && len(r.table.Columns) > 3 && yearFirst.MatchString(r.table.Cell(0, 0)+" "+r.table.Cell(0, 1)+" "+r.table.Cell(0, 2)) {
		return []int{0, 1, 2}
	}
	var columns []int
	for _, words := range dayParts {
		i := slices.IndexFunc(r.table.Columns, func(c table.Column) bool { return slices.Contains(words, notation.Key(c.Title)) })
		if i < 0 {
			return nil
		}
		columns = append(columns, i)
	}
	return columns
}

var (
	yearFirst    = regexp.MustCompile(`^(?:19|20)\d\d \d\d? \d\d?$`)
	periodNumber = regexp.MustCompile(`^(?i:he|h|hr|hour|stunde|hora|ora|sp|p|q|period)?[ _]?(\d{1,3})[AB*X]?$`)
)

func parsePeriod(cell string) (int, bool) {
	m := periodNumber.FindStringSubmatch(cell)
	if m == nil {
		return 0, false
	}
	n, err := strconv.Atoi(m[1])
	return n, err == nil
}

// findPeriods looks for the numbers that split each day: hours, or settlement periods.
func (r *reader) findPeriods(a *axis) {
	numbered := func(words ...string) int {
		for i, c := range r.table.Columns {
			if _, wide := parsePeriod(c.Title); wide || !notation.Mentions(c.Title, words...) || hasUnit(c.Title) {
				continue
			}
			if most(r.table.Sample(i), func(cell string) bool { _, ok := parsePeriod(cell); return ok }) {
				return i
			}
		}
		return -1
	}
	hour, period := numbered(hourWords...), numbered(periodWords...)
	a.period = hour
	if hour < 0 {
		a.period = period
		if period < 0 {
			a.period = r.countingColumn(a)
		}
		return
	}
	a.minute = numbered("minute", "minutes", "min")
	if a.minute < 0 && period != hour {
		a.minute = period
	}
}

// countingColumn returns the column that counts the first day's rows from 0 or 1, whatever its title, or -1.
func (r *reader) countingColumn(a *axis) int {
	const rows = 23
	day := a.main.Index
	if a.parts != nil {
		day = a.parts[2]
	}
	if r.table.Len() < rows || r.table.Cell(0, day) != r.table.Cell(rows-1, day) {
		return -1
	}
	for i := range r.table.Columns {
		first, counts := parsePeriod(r.table.Cell(0, i))
		for row := 1; row < rows && counts; row++ {
			n, _ := parsePeriod(r.table.Cell(row, i))
			counts = first <= 1 && n == first+row
		}
		if counts && len(r.table.Distinct(i)) <= 300 { // More would be the rows' own numbers.
			return i
		}
	}
	return -1
}

// periodLength returns the seconds of a day's periods, from the highest of their numbers.
func (r *reader) periodLength(heading string, highest int) (int, error) {
	if r.opts.StepMinutes > 0 {
		return r.opts.StepMinutes * 60, nil
	}
	for _, perHour := range []int{1, 2, 4, 6, 12} {
		if highest >= 23*perHour-1 && highest <= 25*perHour {
			return 3600 / perHour, nil
		}
	}
	if highest <= 25 && notation.Mentions(heading, hourWords...) {
		return 3600, nil
	}
	return 0, table.Ask(OptionStepMinutes, "the periods of a day are numbered up to %d, not 24, 48, 96 or 288, so their length is unknown", highest)
}

// most reports whether more than half of the cells pass.
func most(cells []string, pass func(string) bool) bool {
	passed := 0
	for _, cell := range cells {
		if pass(cell) {
			passed++
		}
	}
	return passed*2 > len(cells)
}
