package sessionfile

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// maxDeclaredKWh is far above any battery.
const maxDeclaredKWh = 10_000

// readDeclared reads the optional columns declaredDeparture, declaredKWh and card. An empty cell declares nothing.
func (r *reader) readDeclared(rows []Record) error {
	if column := r.named("card"); column >= 0 {
		for i := range rows {
			rows[i].Card = strings.TrimSpace(r.table.Cell(i, column))
		}
	}
	departure, energy := r.named("declareddeparture"), r.named("declaredkwh")
	r.Declares = departure >= 0 || energy >= 0
	return cmp.Or(r.readDeclaredDepartures(departure, rows), r.readDeclaredEnergy(energy, rows))
}

// named returns the column with a title, whatever its case and spacing, or -1.
func (r *reader) named(title string) int {
	return slices.IndexFunc(r.table.Names(nil), func(name string) bool { return strings.ReplaceAll(notation.Label(name), "-", "") == title })
}

func (r *reader) readDeclaredDepartures(column int, rows []Record) error {
	if column < 0 {
		return nil
	}
	times, _ := r.table.Times(column)
	zone := cmp.Or(r.Zone, r.opts.Zone)
	for i := range rows {
		cell := strings.TrimSpace(r.table.Cell(i, column))
		if cell == "" {
			continue
		}
		span, ok := times.Spelling.Parse(cell)
		if !ok {
			span, ok = notation.Written.Parse(cell)
		}
		if ok && span.Start.HasDate() && (span.Start.Zoned || zone != nil) {
			rows[i].DeclaredDeparture = instant(span.Start, r.order, timeutil.In(cmp.Or(zone, time.UTC)), rows[i].Arrival)
		}
		if rows[i].DeclaredDeparture.IsZero() {
			return r.badCell(i, column, "a date and time such as 2024-10-14T17:30+02:00")
		}
	}
	return nil
}

func (r *reader) readDeclaredEnergy(column int, rows []Record) error {
	if column < 0 {
		return nil
	}
	numbers, err := r.table.Numbers(column)
	if err != nil {
		return err
	}
	for i, kWh := range numbers.Values {
		switch {
		case math.IsNaN(kWh) && strings.TrimSpace(r.table.Cell(i, column)) == "":
		case kWh >= 0 && kWh <= maxDeclaredKWh:
			rows[i].DeclaredKWh = kWh
		default:
			return r.badCell(i, column, fmt.Sprintf("a number of kWh from 0 to %d", maxDeclaredKWh))
		}
	}
	return nil
}

func (r *reader) badCell(row, column int, want string) error {
	return fmt.Errorf("line %d: %s in column %s is neither empty nor %s", r.table.Line(row), table.Quote(r.table.Cell(row, column)), table.Quote(r.table.Name(column)), want)
}
