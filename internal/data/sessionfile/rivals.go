package sessionfile

import (
	"slices"

	"gamenet.dev/gamenet/internal/data/table"
)

// A column that was picked by its title is a guess. This file holds it against the others that could play its role.

// maxRivals bounds the work on a file with many like titles.
const maxRivals = 8

// rivals returns the other columns whose titles fit a role at all, the surest first.
func (r *reader) rivals(chosen int, fits func(int) bool, roles ...role) []int {
	var found []int
	for _, ro := range roles {
		for _, group := range ro.groups {
			for _, i := range r.titled(role{groups: []string{group}}, fits) {
				if i != chosen && !slices.Contains(found, i) {
					found = append(found, i)
				}
			}
		}
	}
	return found[:min(len(found), maxRivals)]
}

// nameChargers gives the rows their chargers, and returns how many there are and how many stays they leave possible.
func (r *reader) nameChargers(m mapping, rows []Record) (chargers, stays int) {
	names := map[string]bool{}
	for i := range rows {
		rows[i].Charger = r.chargerOf(m, i)
		names[rows[i].Charger] = true
	}
	delete(names, "")
	var trial Log
	trial.sift(slices.Clone(rows), m.shared, r.opts.Sockets)
	return len(names), len(trial.Records)
}

// settleCharger names the rows' chargers from the column that loses the fewest stays, alone or after the first choice.
func (r *reader) settleCharger(m *mapping, rows []Record) {
	t, first := r.table, *m
	firstChargers, firstStays := r.nameChargers(first, rows)
	if r.opts.Columns.Charger != "" {
		return
	}
	stays := firstStays
	var finer []int
	isRival := func(i int) bool {
		return r.fitsCharger(i, first.energy) && i != first.connector && !hasPhrase(t.Columns[i].Title, placeWords)
	}
	for _, i := range r.rivals(first.charger, isRival, chargerRole, socketRole) {
		paired, alone := first, first
		paired.connector = i
		alone.charger, alone.connector = i, -1
		rival := paired
		chargers, kept := r.nameChargers(paired, rows)
		// A socket's number repeats from station to station, even if this file does not show it.
		if n, k := r.nameChargers(alone, rows); len(r.titled(socketRole, func(c int) bool { return c == i })) == 0 && (n >= chargers || k > kept) {
			rival, chargers, kept = alone, n, k
		}
		if kept > stays && chargers >= firstChargers {
			*m, stays = rival, kept
		} else if chargers > firstChargers {
			finer = append(finer, i)
		}
	}
	r.nameChargers(*m, rows)
	r.Columns.Charger = t.Name(m.charger)
	switch {
	case m.charger != first.charger:
		r.guess(OptionCharger, "chargers are named by %s, as %s would leave out %d more of the rows",
			table.Quote(t.Name(m.charger)), table.Quote(t.Name(first.charger)), stays-firstStays)
	case m.connector >= 0:
		r.guess(OptionCharger, "a charger's name is followed by its %s", table.Quote(t.Name(m.connector)))
	case finer != nil:
		r.guess(OptionCharger, "chargers are named by %s, though %s tells more of them apart", table.Quote(t.Name(m.charger)), table.QuoteAll(t.Names(finer)))
	}
}

// suggest names the options that would keep rows which are left out. It changes no column, as another may mean something else.
func (r *reader) suggest(m mapping, rows []Record) {
	if r.leavesOut(Overlap) {
		r.suggestSockets(rows)
	}
	for _, c := range []struct {
		roles   []role
		chosen  int
		fits    func(int) bool
		name    func(*Columns) *string
		reasons []Reason
	}{
		{[]role{arrivalRole}, m.arrival.main.Index, r.fitsTime, func(c *Columns) *string { return &c.Arrival }, []Reason{NoArrival, Backwards}},
		{[]role{departureRole, durationRole}, m.departure.main.Index, anyColumn, func(c *Columns) *string { return &c.Departure }, []Reason{NoDeparture, Backwards}},
		{[]role{energyRole}, m.energy, r.fitsEnergy, func(c *Columns) *string { return &c.Energy }, []Reason{NoEnergy, NegativeEnergy}},
	} {
		if *c.name(&r.opts.Columns) != "" || !r.leavesOut(c.reasons...) {
			continue
		}
		for _, i := range r.rivals(c.chosen, c.fits, c.roles...) {
			other := reader{table: r.table, opts: r.opts}
			*c.name(&other.opts.Columns) = r.table.Name(i)
			if _, _, err := other.read(); err == nil && len(other.Records) > len(r.Records) {
				r.note("%s %s would keep %d more of the rows", c.roles[0].option.Flag(), table.Quote(r.table.Name(i)), len(other.Records)-len(r.Records))
				break
			}
		}
	}
}

func (r *reader) leavesOut(reasons ...Reason) bool {
	return slices.ContainsFunc(r.Skipped, func(s Skip) bool { return slices.Contains(reasons, s.Reason) })
}

func (r *reader) suggestSockets(rows []Record) {
	sockets := max(r.opts.Sockets, 1) + 1
	var trial Log
	trial.sift(slices.Clone(rows), false, sockets)
	if more := len(trial.Records) - len(r.Records); more > 0 {
		r.note("if each name in %s has several sockets, %s %d keeps %d more of the rows; if another column names the charger, give %s",
			table.Quote(r.Columns.Charger), OptionSockets.Flag(), sockets, more, OptionCharger.Flag())
	}
}
