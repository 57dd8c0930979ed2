package sessionfile

import (
	"strings"

	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/table"
)

// A role is known by words in a title, with no regard to spacing. Earlier groups are surer.
type role struct {
	option table.Option
	what   string
	groups []string
}

var (
	arrivalRole = role{OptionArrival, "the arrival", []string{
		"arrival arrived plugin pluggedin connect connection connected connectiontime ankunft arrivée",
		"start started starttime startdate begin beginn startzeit from von début",
	}}
	departureRole = role{OptionDeparture, "the departure", []string{
		"departure departed plugout unplug unplugged disconnect disconnection disconnected disconnecttime abfahrt départ",
		"end ended endtime enddate stop stopped finish ende endzeit to bis fin",
	}}
	durationRole = role{OptionDeparture, "the length of the stay", []string{"totalduration connectedtime pluginduration standzeit", durationWords}}
	energyRole   = role{OptionEnergy, "the energy", []string{"delivered kwhdelivered charged consumed geladen", "energy energykwh energie kwh wh consumption verbrauch"}}
	chargerRole  = role{OptionCharger, "the charger", []string{
		"charger chargerid chargepoint chargingpoint chargebox cp cpid wallbox ladepunkt borne",
		"station stationid ladestation", "evse", "space bay", "connector port outlet", placeWords,
	}}
	connectorRole = role{groups: []string{"connector connectorid portnumber outlet socket"}}
)

const (
	durationWords = "duration dauer durée"
	// placeWords name something with several chargers.
	placeWords = "garage site location standort"
)

// A column with one of these words is about a wish or about something else, and is taken only by name.
var asideWords = strings.Fields("estimated expected planned requested desired type kind model vendor status address price cost fee soc")

// mapping says which columns are read. Absent ones are -1.
type mapping struct {
	arrival, departure                   moment
	duration, energy, charger, connector int
	// shared is set where the charger column names a place.
	shared bool
}

// A moment is a column of times, or one of days with another for the time of day.
type moment struct {
	main  table.TimeColumn
	clock int
}

func anyColumn(int) bool { return true }

// Detect reports whether a table holds charging records rather than a time series: by its titles,
// and where those could be a meter's too, by stays of many lengths.
func Detect(t *table.Table) bool {
	r := reader{table: t}
	has := func(ro role) bool { return len(r.titled(ro, anyColumn)) > 0 }
	surest := func(ro role) role { return role{groups: ro.groups[:1]} }
	if has(surest(arrivalRole)) && has(surest(departureRole)) {
		return true
	}
	m, err := r.mapColumns()
	if err != nil || m.duration >= 0 {
		return err == nil || has(surest(chargerRole)) && has(arrivalRole)
	}
	arrivals, departures := r.stamps(m.arrival), r.stamps(m.departure)
	lengths := map[int32]bool{}
	for i := range arrivals {
		lengths[departures[i].Seconds-arrivals[i].Seconds] = true
	}
	return len(lengths) > min(t.Len()/2, 8)
}

func (r *reader) mapColumns() (m mapping, err error) {
	t, named := r.table, r.opts.Columns
	m.arrival, err = r.moment(arrivalRole, named.Arrival)
	if err != nil {
		return m, err
	}
	m.duration, m.connector = -1, -1
	m.departure, err = r.moment(departureRole, named.Departure)
	if err != nil {
		var noDuration error
		m.duration, noDuration = r.pick(durationRole, named.Departure, anyColumn)
		if noDuration != nil {
			return m, err
		}
		m.departure.main.Index = m.duration
	}
	m.energy, err = r.pick(energyRole, named.Energy, func(i int) bool {
		unit, ok := notation.FindUnit(t.Heading(i))
		return (!ok || unit.Dimension == notation.Energy) && !notation.Mentions(t.Heading(i), "per", "time", "meter")
	})
	if err != nil {
		return m, err
	}
	m.charger, err = r.pick(chargerRole, named.Charger, func(i int) bool {
		c, isTime := t.Times(i)
		return i != m.energy && (!isTime || !c.Dated || c.Numeric())
	})
	if err != nil {
		return m, err
	}
	m.shared = hasPhrase(t.Columns[m.charger].Title, placeWords)
	if m.shared {
		r.note("%s names places rather than chargers, so stays may overlap", table.Quote(t.Name(m.charger)))
	}
	if found := r.titled(connectorRole, func(i int) bool { return i != m.charger && len(t.Distinct(i)) > 1 }); len(found) == 1 && named.Charger == "" {
		m.connector = found[0]
		r.note("a charger's name is followed by its %s", table.Quote(t.Name(m.connector)))
	}
	r.Columns = Columns{t.Name(m.charger), t.Name(m.arrival.main.Index), t.Name(m.departure.main.Index), t.Name(m.energy)}
	return m, nil
}

func (r *reader) moment(ro role, name string) (moment, error) {
	kind := func(dated bool) func(int) bool {
		return func(i int) bool { c, ok := r.table.Times(i); return ok && c.Dated == dated }
	}
	clocks := r.titled(ro, kind(false))
	m := moment{clock: -1}
	column, err := r.pick(ro, name, kind(true))
	if err != nil && name == "" && len(clocks) == 1 {
		// One column has the day of both times.
		m.main, _ = r.table.Times(clocks[0])
		if ro.option == OptionDeparture {
			return m, nil
		}
		column, err = r.pick(role{ro.option, ro.what, []string{"date datum day"}}, "", kind(true))
	}
	if err != nil {
		return m, err
	}
	var ok bool
	m.main, ok = r.table.Times(column)
	if !ok || hasPhrase(r.table.Name(column), durationWords) {
		return m, table.Ask(ro.option, "column %s holds no times", table.Quote(r.table.Name(column)))
	}
	if !m.main.Clocked && len(clocks) == 1 {
		m.clock = clocks[0]
	}
	return m, nil
}

// pick returns the named column, or else the one whose title and content fit a role.
func (r *reader) pick(ro role, name string, fits func(column int) bool) (int, error) {
	if name != "" {
		return r.table.Find(ro.option, name)
	}
	switch found := r.titled(ro, fits); len(found) {
	case 0:
		return 0, table.Ask(ro.option, "no column is titled like %s and holds it, among %s", ro.what, table.QuoteAll(r.table.Names(nil)))
	case 1:
		return found[0], nil
	default:
		return 0, table.Ask(ro.option, "%d columns could be %s: %s", len(found), ro.what, table.QuoteAll(r.table.Names(found)))
	}
}

// titled returns the fitting columns of the first group of words that has any.
func (r *reader) titled(ro role, fits func(column int) bool) []int {
	for _, group := range ro.groups {
		var found []int
		for i, c := range r.table.Columns {
			if hasPhrase(c.Title, group) && !notation.Mentions(c.Title, asideWords...) && fits(i) {
				found = append(found, i)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

func hasPhrase(title, group string) bool { return notation.HasPhrase(title, strings.Fields(group)...) }
