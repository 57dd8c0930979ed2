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
		"created",
	}}
	departureRole = role{OptionDeparture, "the departure", []string{
		"departure departed plugout unplug unplugged disconnect disconnection disconnected disconnecttime abfahrt départ",
		"end ended endtime enddate stop stopped finish ende endzeit to bis fin",
		"finished",
	}}
	durationRole = role{OptionDeparture, "the length of the stay", []string{"totalduration connectedtime pluginduration standzeit", durationWords}}
	energyRole   = role{OptionEnergy, "the energy", []string{"delivered kwhdelivered charged consumed geladen", "energy energykwh energie kwh wh consumption verbrauch"}}
	chargerRole  = role{OptionCharger, "the charger", []string{
		"charger chargerid chargepoint chargingpoint loadpoint chargebox cp cpid wallbox ladepunkt borne",
		"station stationid ladestation", "evse", "space bay", "connector port outlet", placeWords,
	}}
	connectorRole = role{groups: []string{"connector connectorid portnumber outlet socket"}}
	// socketRole is wider than connectorRole, and is tried only as a rival of the charger's column.
	socketRole = role{groups: []string{connectorRole.groups[0] + " port plug anschluss steckdose"}}
)

const (
	durationWords = "duration dauer durée"
	// placeWords name something with several chargers.
	placeWords = "garage site location standort"
)

// A column with one of these words is about a wish or about something else, and is taken only by name.
var asideWords = strings.Fields("declared estimated expected planned requested desired type kind model vendor status address price cost fee soc")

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

func (r *reader) mapColumns() (m mapping, err error) {
	t, named := r.table, r.opts.Columns
	if err := r.mapTimes(&m); err != nil {
		return m, err
	}
	m.energy, err = r.pick(energyRole, named.Energy, r.fitsEnergy)
	if err != nil {
		return m, err
	}
	m.charger, err = r.pick(chargerRole, named.Charger, func(i int) bool { return r.fitsCharger(i, m.energy) })
	if err != nil {
		return m, err
	}
	m.shared = hasPhrase(t.Columns[m.charger].Title, placeWords)
	if m.shared && r.opts.Sockets == 0 {
		r.guess(OptionCharger, "%s is taken to name places rather than chargers, so stays may overlap", table.Quote(t.Name(m.charger)))
	}
	if m.duration >= 0 && named.Departure == "" && !hasPhrase(t.Name(m.duration), durationRole.groups[0]) {
		r.guess(OptionDeparture, "%s is taken for the length of each stay, and not only of its charging", table.Quote(t.Name(m.duration)))
	}
	m.connector = -1
	if found := r.titled(connectorRole, func(i int) bool { return i != m.charger && len(t.Distinct(i)) > 1 }); len(found) == 1 && named.Charger == "" {
		m.connector = found[0]
	}
	r.Columns = Columns{t.Name(m.charger), t.Name(m.arrival.main.Index), t.Name(m.departure.main.Index), t.Name(m.energy)}
	return m, nil
}

// mapTimes finds the arrival, and the departure or else a duration.
func (r *reader) mapTimes(m *mapping) (err error) {
	named := r.opts.Columns
	m.arrival, err = r.moment(arrivalRole, named.Arrival)
	if err != nil {
		return err
	}
	m.duration = -1
	m.departure, err = r.moment(departureRole, named.Departure)
	if err != nil {
		var noDuration error
		m.duration, noDuration = r.pick(durationRole, named.Departure, anyColumn)
		if noDuration != nil {
			return err
		}
		m.departure.main.Index = m.duration
	}
	return nil
}

// isMeterReading reports a column such as "Meter start (kWh)", which is neither a time nor a stay's energy.
func (r *reader) isMeterReading(column int) bool {
	heading := r.table.Heading(column)
	return notation.Mentions(heading, "meter") || strings.Contains(notation.Key(heading), "zählerstand")
}

func (r *reader) fitsTime(column int) bool {
	c, ok := r.table.Times(column)
	return ok && (!c.Numeric() || !r.isMeterReading(column))
}

func (r *reader) fitsEnergy(column int) bool {
	heading := r.table.Heading(column)
	unit, ok := notation.FindUnit(heading)
	return (!ok || unit.Dimension == notation.Energy) && !notation.Mentions(heading, "per", "time") && !r.isMeterReading(column)
}

func (r *reader) fitsCharger(column, energy int) bool {
	c, isTime := r.table.Times(column)
	return column != energy && (!isTime || !c.Dated || c.Numeric())
}

func (r *reader) moment(ro role, name string) (moment, error) {
	kind := func(dated bool) func(int) bool {
		return func(i int) bool { c, _ := r.table.Times(i); return r.fitsTime(i) && c.Dated == dated }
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
