package seriesfile

import (
	"math"
	"slices"
	"strings"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/table"
)

// This file adds up the parts of a series: several columns, the rows of several registers, or both.

// summands are what the option sum names.
type summands struct {
	columns []int
	// registers are values of the column registerColumn.
	registers      []string
	registerColumn int
}

// findSummands reads the option sum, and drops the rows of other registers.
func (r *reader) findSummands() error {
	s := &r.summands
	for _, term := range r.opts.Sum {
		columns, err := r.table.FindAll(OptionSum, term)
		name, value, isRegister := strings.Cut(term, "=")
		// A title may have an equals sign too.
		if isRegister && (err != nil || !strings.Contains(r.table.Name(columns[0]), "=")) {
			columns, err = nil, r.addRegisters(strings.TrimSpace(name), value)
		}
		if err != nil {
			return err
		}
		s.columns = append(s.columns, columns...)
	}
	for _, i := range s.columns {
		// An unused tariff may have one mark for "no value" throughout.
		if cells := r.table.Distinct(i); len(cells) > 1 && !holdsNumbers(slices.Clone(cells)) {
			return table.Ask(OptionSum, "column %s holds no numbers, but %s; to add up rows, write COLUMN=VALUE", table.Quote(r.table.Name(i)), table.Quote(cells[0]))
		}
	}
	slices.Sort(s.columns)
	slices.Sort(s.registers)
	s.columns, s.registers = slices.Compact(s.columns), slices.Compact(s.registers)
	r.SumsColumns = s.columns != nil
	if s.columns != nil && r.opts.Column != "" {
		return table.Ask(OptionSum, "one column is named for the values, and others for their sum: name them all for the sum")
	}
	if s.registers != nil {
		r.table.KeepAny(s.registerColumn, s.registers)
	}
	return nil
}

func (r *reader) addRegisters(name, value string) error {
	s := &r.summands
	column, err := r.table.Find(OptionSum, name)
	if err != nil {
		return err
	}
	if s.registers != nil && column != s.registerColumn {
		return table.Ask(OptionSum, "one column must name all the rows that add up, not both %s and %s",
			table.Quote(r.table.Name(s.registerColumn)), table.Quote(r.table.Name(column)))
	}
	values, err := r.table.FindValues(OptionSum, column, value)
	s.registers, s.registerColumn = append(s.registers, values...), column
	return err
}

// splitIntoParts gives each summed column its entries, and each entry its part.
func (r *reader) splitIntoParts(c *columns) error {
	s := &r.summands
	width := max(1, len(s.columns))
	c.partCount = width * max(1, len(s.registers))
	if s.registers != nil {
		r.note("the values are the sum of the rows for %s", table.QuoteAll(s.registers))
	}
	if width > 1 {
		if err := r.readSummedColumns(c); err != nil {
			return err
		}
	}
	if c.partCount == 1 {
		return nil
	}
	c.parts = make([]int32, len(c.starts))
	for entry := range c.parts {
		register, _ := slices.BinarySearch(s.registers, r.table.Cell(entry/c.perRow, s.registerColumn))
		c.parts[entry] = int32(register*width + entry%width)
	}
	return nil
}

// readSummedColumns turns entries of the first summed column into entries of all.
func (r *reader) readSummedColumns(c *columns) error {
	summed, unit := r.summands.columns, r.Unit
	if len(summed)*r.table.Len() > table.MaxRows {
		return table.Ask(OptionSum, "%d columns have more than %d values together, which is the limit", len(summed), table.MaxRows)
	}
	c.perRow, c.starts, c.ends, c.values = len(summed), repeatEach(c.starts, len(summed)), repeatEach(c.ends, len(summed)), repeatEach(c.values, len(summed))
	for k := 1; k < len(summed); k++ {
		values, inCells, err := r.readValues(summed[k])
		if err != nil {
			return err
		}
		if err := r.findUnit(r.table.Heading(summed[k]), inCells); err != nil {
			return err
		}
		if r.Unit != unit {
			return table.Ask(OptionSum, "columns %s and %s do not state the same unit, so they cannot be added",
				table.Quote(r.table.Name(summed[0])), table.Quote(r.table.Name(summed[k])))
		}
		for row, v := range values {
			c.values[row*len(summed)+k] = v
		}
	}
	r.Column = strings.Join(r.table.Names(summed), " + ")
	return nil
}

func repeatEach[T any](items []T, times int) (repeated []T) {
	repeated = slices.Grow(repeated, len(items)*times)
	for _, item := range items {
		for range times {
			repeated = append(repeated, item)
		}
	}
	return repeated
}

// addParts returns one point for each instant. Where the parts take turns, as tariffs do, an absent
// part adds nothing, or its last reading. Where they run side by side, the sum is unknown without it.
func (r *reader) addParts(c *columns, points []point) ([]point, error) {
	if c.parts == nil {
		return points, nil
	}
	instants := byInstant(points)
	// A part that never has a value, such as an unused tariff, is not waited for.
	used := map[int32]bool{}
	for _, p := range points {
		if !math.IsNaN(p.value) {
			used[c.part(p.entry)] = true
		}
	}
	turns := takeTurns(instants, len(used))
	holds := turns && (r.Energy == fileopts.Counter || r.Step == 0 && !r.hasEnds && r.Energy == "")
	latest, lacking := map[int32]float64{}, tally{}
	sums := make([]point, len(instants))
	for i, same := range instants {
		if !holds {
			clear(latest)
		}
		sum := point{at: same[0].at, entry: same[0].entry, length: same[0].length}
		present := 0
		for _, p := range same {
			if math.IsNaN(p.value) {
				continue
			}
			if present > 0 && p.length != sum.length {
				return nil, table.Ask(OptionSum, "lines %d and %d start together but end apart, so they cannot be added", r.line(c, int(sum.entry)), r.line(c, int(p.entry)))
			}
			latest[c.part(p.entry)], sum.entry, sum.length, present = p.value, p.entry, p.length, present+1
		}
		for part := range int32(c.partCount) { // In a fixed order, so that rounding is the same on every run.
			sum.value += latest[part]
		}
		switch {
		case present == 0:
			sum.value = math.NaN()
		case len(latest) < len(used) && (holds || !turns):
			sum.value = math.NaN()
			lacking.add(r.line(c, int(sum.entry)), r.timeText(c, int(sum.entry)))
		}
		sums[i] = sum
	}
	switch {
	case holds:
		r.note("the parts of the sum are read at different times, so each counts with its last reading")
	case turns:
		r.note("the parts of the sum take turns, so one without a value adds nothing")
	}
	r.report(lacking, "a part of the sum has no value")
	return sums, nil
}

func byInstant(points []point) (instants [][]point) {
	from := 0
	for i := range points {
		if i+1 == len(points) || points[i+1].at != points[i].at {
			instants, from = append(instants, points[from:i+1]), i+1
		}
	}
	return instants
}

// takeTurns reports whether a part is absent far more often than two are in use together.
func takeTurns(instants [][]point, parts int) bool {
	incomplete, together := 0, 0
	for _, same := range instants {
		present, nonZero := 0, 0
		for _, p := range same {
			if !math.IsNaN(p.value) {
				present++
			}
			if math.Abs(p.value) > 0 {
				nonZero++
			}
		}
		if present > 0 && present < parts {
			incomplete++
		} else if nonZero > 1 {
			together++
		}
	}
	return incomplete > 4*together
}
