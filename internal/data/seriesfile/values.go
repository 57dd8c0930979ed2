package seriesfile

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// Columns whose title ends in one of these words label a row, and do not measure anything.
var labelWords = strings.Fields("id ptid no nr number index row code flag status quality version year month day week weekday hour minute period interval resolution duration")

func (r *reader) valueColumn(a *axis) (int, error) {
	if r.opts.Column != "" {
		return r.table.Find(OptionColumn, r.opts.Column)
	}
	times := slices.Concat(a.columns(), a.others)
	var numeric, likely []int
	for i := range r.table.Columns {
		if slices.Contains(times, i) || !holdsNumbers(r.table.Sample(i)) {
			continue
		}
		numeric = append(numeric, i)
		if !r.isLabel(i) {
			likely = append(likely, i)
		}
	}
	if likely == nil {
		likely = numeric
	}
	if want, err := notation.ParseUnit(r.opts.Unit); err == nil && len(likely) > 1 {
		fitting := slices.DeleteFunc(slices.Clone(likely), func(i int) bool {
			unit, ok := notation.FindUnit(r.table.Heading(i))
			return ok && unit != want
		})
		if len(fitting) > 0 {
			likely = fitting
		}
	}
	switch len(likely) {
	case 0:
		return 0, fmt.Errorf("no column beside the times holds numbers, among %s: %w", table.QuoteAll(r.table.Names(nil)), table.ErrNoRows)
	case 1:
		return likely[0], nil
	}
	return 0, table.Ask(OptionColumn, "%d columns could hold the values: %s", len(likely), table.QuoteAll(r.table.Names(likely)))
}

// holdsNumbers reports whether the cells that have a digit are mostly numbers. The others mark missing values.
func holdsNumbers(cells []string) bool {
	cells = slices.DeleteFunc(cells, func(cell string) bool { return !strings.ContainsAny(cell, "0123456789") })
	return most(cells, func(cell string) bool { _, ok := notation.ScanNumber(cell); return ok })
}

func (r *reader) isLabel(column int) bool {
	heading := r.table.Heading(column)
	if words := notation.Words(heading); len(words) > 0 && !notation.Mentions(heading, "unnamed") {
		return slices.Contains(labelWords, words[len(words)-1]) && !hasUnit(heading) && !slices.Contains(words, "per")
	}
	// An untitled column that counts the rows.
	first, err := strconv.Atoi(r.table.Cell(0, column))
	last, _ := strconv.Atoi(r.table.Cell(r.table.Len()-1, column))
	return err == nil && first <= 1 && last-first == r.table.Len()-1
}

// findUnit takes the unit from the option, the cells, the heading, a column of units or the lines above the table.
func (r *reader) findUnit(heading string, stated notation.Unit) (err error) {
	if stated.Name == "" {
		stated, _ = notation.FindUnit(heading)
	}
	if stated.Name == "" {
		stated, err = r.unitColumn()
		if err != nil {
			return err
		}
	}
	if stated.Name == "" {
		stated = r.unitAbove()
	}
	r.Unit = stated
	if r.opts.Unit != "" {
		r.Unit, _ = notation.ParseUnit(r.opts.Unit)
		if stated.Name != "" && (stated.Dimension != r.Unit.Dimension || stated.ToBase(1) != r.Unit.ToBase(1)) {
			r.note("the file says %s, but the values are taken as %s", stated.Name, r.Unit.Name)
		}
	}
	return nil
}

func (r *reader) unitColumn() (notation.Unit, error) {
	var found []notation.Unit
	for i := range r.table.Columns {
		if !most(r.table.Sample(i), func(cell string) bool { _, err := notation.ParseUnit(cell); return err == nil && len(cell) > 1 }) &&
			!notation.Mentions(r.table.Columns[i].Title, "unit", "units", "uom", "einheit") {
			continue
		}
		var units []notation.Unit
		for _, text := range r.table.Distinct(i) {
			if unit, err := notation.ParseUnit(text); err == nil && !slices.Contains(units, unit) {
				units = append(units, unit)
			}
		}
		if len(units) > 1 {
			return notation.Unit{}, table.Ask(table.OptionWhere, "column %s mixes the units %s and %s", table.Quote(r.table.Name(i)), units[0].Name, units[1].Name)
		}
		found = append(found, units...)
	}
	if len(found) != 1 { // With two, nothing says which is that of the values.
		return notation.Unit{}, nil
	}
	return found[0], nil
}

// unitAbove returns the unit that the lines above the table name, if they name just one.
func (r *reader) unitAbove() notation.Unit {
	var found notation.Unit
	for _, line := range r.table.Preamble {
		unit, ok := notation.FindUnit(line)
		// "Roof, 30 kW" gives a size, not the unit of the values.
		if words := notation.Words(line); !ok || unit.Dimension != notation.Price && !notation.Mentions(line, "unit", "units", "einheit", "in") &&
			!strings.ContainsAny(line, "[(") && len(words) > 1 {
			continue
		}
		if found.Name != "" && found != unit {
			return notation.Unit{}
		}
		found = unit
	}
	if found.Name != "" && r.opts.Unit == "" && r.Layout.Format != "json" {
		r.note("the unit %s is taken from the lines above the table", found.Name)
	}
	return found
}
