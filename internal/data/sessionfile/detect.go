package sessionfile

import (
	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// Detect reports whether a table holds charging records rather than a time series: by its titles,
// and where those could be a meter's too, by stays of many lengths. It is sure unless some sign points the other way.
func Detect(t *table.Table) (records, sure bool) {
	r := reader{table: t}
	has := func(ro role) bool { return len(r.titled(ro, anyColumn)) > 0 }
	surest := func(ro role) role { return role{groups: ro.groups[:1]} }
	if has(surest(arrivalRole)) && has(surest(departureRole)) {
		return true, true
	}
	places := r.titled(role{groups: []string{placeWords}}, anyColumn)
	chargers := r.titled(chargerRole, anyColumn)
	namesChargers := len(chargers) > 0 && (len(places) == 0 || chargers[0] != places[0])
	var m mapping
	if r.mapTimes(&m) != nil {
		if has(surest(chargerRole)) && has(arrivalRole) {
			return true, false
		}
		couldBeRecords := r.hasUnevenTimes() || namesChargers && has(energyRole)
		return false, !couldBeRecords
	}
	uneven := r.lengthsVary(m)
	_, unmapped := r.mapColumns()
	switch {
	case uneven:
		return len(chargers) > 0 && has(energyRole) || has(surest(chargerRole)), namesChargers
	case m.duration >= 0 && unmapped == nil, unmapped != nil && has(surest(chargerRole)):
		return true, false
	}
	return false, !namesChargers
}

// lengthsVary reports whether the rows have more lengths than a meter's intervals would.
func (r *reader) lengthsVary(m mapping) bool {
	if m.duration >= 0 {
		return r.many(len(r.table.Distinct(m.duration)))
	}
	return r.timesVary(m.arrival, m.departure)
}

func (r *reader) timesVary(from, to moment) bool {
	const day, enoughRows = timeutil.Day, 10_000
	lengths := map[int32]bool{}
	for row := 0; row < min(r.table.Len(), enoughRows) && !r.many(len(lengths)); row++ {
		if a, b := r.stamp(from, row), r.stamp(to, row); a != (notation.Stamp{}) && b != (notation.Stamp{}) {
			lengths[(b.Seconds-a.Seconds+day)%day] = true
		}
	}
	return r.many(len(lengths))
}

func (r *reader) many(lengths int) bool { return lengths > min(r.table.Len()/2, 8) }

// hasUnevenTimes reports whether the first two columns of times, whatever their titles, could be the ends of stays.
func (r *reader) hasUnevenTimes() bool {
	var times []moment
	for i := range r.table.Columns {
		if c, ok := r.table.Times(i); ok && c.Clocked && c.Spelling != notation.Serial {
			times = append(times, moment{c, -1})
		}
	}
	return len(times) >= 2 && r.table.Len() > 1 && r.timesVary(times[0], times[1])
}
