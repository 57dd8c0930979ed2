package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/server/link"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/site/records"
)

const (
	days = 35
	slot = 15 * time.Minute
	// meterNowWh is where each charger's meter stands when the demo starts.
	meterNowWh = 4_200_000
	fullKW     = 11
	capKW      = 25.2
)

// past is a month that never happened. Its cars take the cheapest slots that have room. No agents planned them.
type past struct {
	gn     *v1alpha1.GameNetwork
	now    time.Time
	random *rand.Rand
	// capFrom begins two hours of a cap.
	capFrom time.Time
	// loadKW holds each circuit's load, by the Unix time of the slot.
	loadKW map[string]map[int64]float64
	stays  []records.Stay
}

// invent fills the store with people, and with the stays, loads and events up to now.
func invent(ctx context.Context, db *store.Store, gn *v1alpha1.GameNetwork, now time.Time) error {
	p := &past{gn: gn, now: now, random: rand.New(rand.NewPCG(1, 2)), loadKW: map[string]map[int64]float64{}}
	p.capFrom = p.clock(2, 18)
	for _, c := range gn.Spec.Charging.Circuits {
		p.loadKW[c.Name] = map[int64]float64{}
	}
	for _, r := range residents {
		if r.name == "" {
			continue
		}
		if _, err := db.GiveCard(ctx, gn.Name, r.name, r.card); err != nil {
			return err
		}
	}
	for daysAgo := days; daysAgo >= 0; daysAgo-- {
		for bay := range residents {
			p.addStay(daysAgo, bay)
		}
	}
	p.setMeters()
	const offline = "the charger is not connected"
	events := []store.Event{
		{At: p.capFrom, Kind: store.CapChanged, Text: fmt.Sprintf("The chargers are capped at %g kW.", capKW)},
		{At: p.capFrom.Add(2 * time.Hour), Kind: store.CapChanged, Text: "The grid operator's cap is lifted."},
		{At: p.clock(1, 9.2), Kind: store.FaultRaised, Bay: "bay-8", Text: offline},
		{At: p.clock(1, 9.6), Kind: store.FaultCleared, Bay: "bay-8", Text: offline},
	}
	for i := range events {
		events[i].Network = gn.Name
	}
	return errors.Join(db.AddStays(ctx, gn.Name, p.stays), db.PutLoads(ctx, gn.Name, p.loads()), db.AddEvents(ctx, events...))
}

func (p *past) clock(daysAgo int, hours float64) time.Time {
	return time.Date(p.now.Year(), p.now.Month(), p.now.Day()-daysAgo, 0, 0, int(3600*hours), 0, p.now.Location())
}

func (p *past) priceAt(t time.Time) float64 {
	return p.gn.Spec.Signals[0].Samples[0][t.In(p.now.Location()).Hour()]
}

func (p *past) capped(t time.Time) bool {
	return !t.Before(p.capFrom) && t.Sub(p.capFrom) < 2*time.Hour
}

func (p *past) headroomKW(c *v1alpha1.Circuit, t time.Time) float64 {
	if p.capped(t) {
		return capKW
	}
	return link.LimitKW(p.gn, c) - *cmp.Or(c.WorstLoadKW, new(0.0))
}

// addStay perhaps adds a resident's night, or a guest's few hours.
func (p *past) addStay(daysAgo, bay int) {
	r, agent, between := &residents[bay], &p.gn.Spec.Agents[bay], func(low, high float64) float64 { return low + (high-low)*p.random.Float64() }
	from, to, wantsWh := between(15.5, 21), between(30, 32.5), 1000*int64(between(10, 42))
	if r.name == "" {
		from = between(8, 16)
		to, wantsWh = from+between(1.5, 4), 1000*int64(between(8, 22))
	}
	stay := records.Stay{Revision: 1, Bay: agent.Name, Card: r.card, Arrival: p.clock(daysAgo, from), Departure: p.clock(daysAgo, to), SlotMinutes: int(slot.Minutes())}
	if p.random.Float64() > 0.75 || stay.Departure.After(p.now) {
		return
	}
	stay.ID, stay.Promise = records.StayID(stay.Bay, "demo", stay.Arrival), records.Promise{EnergyWh: wantsWh, Departure: stay.Departure}
	var starts []time.Time
	for t := records.SlotStart(stay.Arrival, slot).Add(slot); t.Add(slot).Before(stay.Departure); t = t.Add(slot) {
		starts = append(starts, t)
	}
	// Some drivers tap "charge now".
	if p.random.Float64() > 0.15 {
		slices.SortStableFunc(starts, func(a, b time.Time) int { return cmp.Compare(p.priceAt(a), p.priceAt(b)) })
	}
	above := slices.DeleteFunc(slices.Clone(p.gn.Spec.Charging.Circuits), func(c v1alpha1.Circuit) bool { return c.Parent != "" && c.Name != agent.Charger.Circuit })
	for _, t := range starts {
		kW := min(between(0.97, 1)*fullKW, float64(wantsWh-stay.EnergyWh)/1000/slot.Hours())
		for i := range above {
			kW = min(kW, p.headroomKW(&above[i], t)-p.loadKW[above[i].Name][t.Unix()])
		}
		if wh := int64(1000 * kW * slot.Hours()); wh > 0 {
			stay.Slots, stay.EnergyWh = append(stay.Slots, records.Slot{Start: t, Wh: wh, Price: p.priceAt(t)}), stay.EnergyWh+wh
			for _, c := range above {
				p.loadKW[c.Name][t.Unix()] += kW
			}
		}
	}
	slices.SortFunc(stay.Slots, func(a, b records.Slot) int { return a.Start.Compare(b.Start) })
	stay.Price(fullKW, p.priceAt)
	p.stays = append(p.stays, stay)
}

// setMeters counts back from the present.
func (p *past) setMeters() {
	laterWh := map[string]int64{}
	for i := range slices.Backward(p.stays) {
		s := &p.stays[i]
		s.MeterEndWh = new(meterNowWh - laterWh[s.Bay])
		laterWh[s.Bay] += s.EnergyWh
		s.MeterStartWh = new(meterNowWh - laterWh[s.Bay])
	}
}

func (p *past) loads() (loads []store.Load) {
	for _, c := range p.gn.Spec.Charging.Circuits {
		for t := p.clock(days, 0); t.Add(store.LoadStep).Before(p.now); t = t.Add(store.LoadStep) {
			load := store.Load{
				Circuit: c.Name, Start: t, CarsKW: p.loadKW[c.Name][records.SlotStart(t, slot).Unix()],
				LimitKW: link.LimitKW(p.gn, &c), HeadroomKW: new(p.headroomKW(&c, t)), Price: new(p.priceAt(t)),
			}
			if p.capped(t) {
				load.CapKW = new(capKW)
			}
			loads = append(loads, load)
		}
	}
	return loads
}
