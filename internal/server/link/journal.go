package link

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/server/store"
)

const (
	// faultDelay is how long a fault must last, or be gone, to be logged. A restart leaves no trace.
	faultDelay = 10 * time.Second
	// storeLoadsEvery is how often the mean of the step under way is stored.
	storeLoadsEvery = 30 * time.Second
)

// journal turns a run of States into events and mean loads. It does no I/O.
type journal struct {
	faults map[faultKey]*faultSpell
	capKW  *float64

	step     time.Time
	means    map[string]*meanLoad // by circuit
	storedAt time.Time
}

// faultKey leaves the message out, which may hold a figure that keeps changing.
type faultKey struct{ bay, plant, kind string }

type faultSpell struct {
	message     string
	first, last time.Time
	logged      bool
}

func newJournal() *journal {
	return &journal{faults: map[faultKey]*faultSpell{}, means: map[string]*meanLoad{}}
}

// note takes a State, about once a second, and returns what there is to store.
func (j *journal) note(s *State) ([]store.Event, []store.Load) {
	return append(j.noteFaults(s), j.noteCap(s)...), j.noteLoads(s)
}

func (j *journal) seeFault(key faultKey, message string, at time.Time) {
	if j.faults[key] == nil {
		j.faults[key] = &faultSpell{message: message, first: at}
	}
	j.faults[key].last = at
}

func (j *journal) noteFaults(s *State) (events []store.Event) {
	for _, fault := range s.Faults {
		for _, bay := range fault.Bays {
			j.seeFault(faultKey{bay: bay, kind: fault.Type}, fault.Message, s.At)
		}
		for _, plant := range fault.Plants {
			j.seeFault(faultKey{plant: plant, kind: fault.Type}, plant+": "+fault.Message, s.At)
		}
		if len(fault.Bays)+len(fault.Plants) == 0 {
			j.seeFault(faultKey{kind: fault.Type}, fault.Message, s.At)
		}
	}
	inOrder := func(a, b faultKey) int {
		return cmp.Or(cmp.Compare(a.bay, b.bay), cmp.Compare(a.plant, b.plant), cmp.Compare(a.kind, b.kind))
	}
	for _, key := range slices.SortedFunc(maps.Keys(j.faults), inOrder) {
		switch spell := j.faults[key]; {
		case !s.Connected && key.bay+key.plant != "":
			// Without a broker nobody knows whether it has ended.
		case s.At.Sub(spell.last) >= faultDelay:
			delete(j.faults, key)
			if spell.logged {
				events = append(events, store.Event{At: spell.last, Kind: store.FaultCleared, Bay: key.bay, Text: spell.message})
			}
		case !spell.logged && spell.last.Sub(spell.first) >= faultDelay:
			spell.logged = true
			events = append(events, store.Event{At: spell.first, Kind: store.FaultRaised, Bay: key.bay, Text: spell.message})
		}
	}
	return events
}

func (j *journal) noteCap(s *State) []store.Event {
	same := s.CapKW == j.capKW || s.CapKW != nil && j.capKW != nil && *s.CapKW == *j.capKW
	if same || s.blind() {
		return nil
	}
	j.capKW = s.CapKW
	text := "The grid operator's cap is lifted."
	if s.CapKW != nil {
		text = fmt.Sprintf("The chargers are capped at %g kW.", *s.CapKW)
	}
	return []store.Event{{At: s.At, Kind: store.CapChanged, Text: text}}
}

// blind reports whether no bay is heard, or on a site that has none, no plant.
func (s *State) blind() bool {
	if len(s.Bays) == 0 {
		return !slices.ContainsFunc(s.Plants, func(p Plant) bool { return p.Reason != "" })
	}
	return s.Circuits[0].Unheard == len(s.Bays)
}

type mean struct {
	sum float64
	n   int
}

func (m *mean) add(value *float64) {
	if value != nil {
		m.sum, m.n = m.sum+*value, m.n+1
	}
}

func (m *mean) value() *float64 {
	if m.n == 0 {
		return nil
	}
	return new(m.sum / float64(m.n))
}

type meanLoad struct {
	cars, other, headroom, price mean
	limitKW                      float64
	capKW                        *float64

	// These are the root circuit's alone.
	grid, solar, battery, stored mean
	peakKW                       *float64
}

func (m *meanLoad) addSite(s *State) {
	output := func(p *Plant) *float64 { return p.OutputKW }
	m.solar.add(s.total(Solar, output))
	m.battery.add(s.total(Battery, output))
	m.stored.add(s.total(Battery, func(p *Plant) *float64 { return p.StoredKWh }))
	if s.Grid == nil {
		return
	}
	m.grid.add(&s.Grid.ImportKW)
	if s.Grid.Peak != nil {
		m.peakKW = &s.Grid.Peak.KW
	}
}

func (j *journal) noteLoads(s *State) (loads []store.Load) {
	if step := s.At.Truncate(store.LoadStep); !step.Equal(j.step) {
		loads, j.step = j.loads(), step
		clear(j.means)
	}
	// A gap in the chart is true, where a load of 0 would not be.
	if s.blind() {
		return loads
	}
	for _, c := range s.Circuits {
		if j.means[c.Name] == nil {
			j.means[c.Name] = new(meanLoad)
		}
		m := j.means[c.Name]
		m.cars.add(&c.CarsKW)
		m.other.add(c.OtherKW)
		m.headroom.add(c.HeadroomKW)
		m.price.add(s.Price)
		m.limitKW = c.LimitKW
		if s.CapKW != nil && (m.capKW == nil || *s.CapKW < *m.capKW) {
			m.capKW = s.CapKW
		}
	}
	j.means[s.Circuits[0].Name].addSite(s)
	if s.At.Sub(j.storedAt) >= storeLoadsEvery {
		loads, j.storedAt = append(loads, j.loads()...), s.At
	}
	return loads
}

// loads returns the means of the step under way.
func (j *journal) loads() (loads []store.Load) {
	for circuit, m := range j.means {
		loads = append(loads, store.Load{
			Circuit: circuit, Start: j.step, CarsKW: *m.cars.value(), OtherKW: m.other.value(), LimitKW: m.limitKW,
			HeadroomKW: m.headroom.value(), CapKW: m.capKW, Price: m.price.value(),
			ImportKW: m.grid.value(), SolarKW: m.solar.value(), BatteryKW: m.battery.value(), StoredKWh: m.stored.value(), PeakKW: m.peakKW,
		})
	}
	return loads
}
