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
	if r.summands.columns != nil {
		return r.summands.columns[0], nil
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
	cause := fmt.Sprintf("%d columns could hold the values: %s", len(likely), table.QuoteAll(r.table.Names(likely)))
	return 0, &table.OptionError{Option: OptionColumn, Or: OptionSum, Cause: cause}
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
