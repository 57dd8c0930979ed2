package gametest

import (
	"fmt"
	"math"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// SmallSite returns a random charging site that Equilibrium solves in milliseconds: up to 14
// chargers and 16 slots, on any topology, mostly with the default algorithm.
func SmallSite(seed uint64) *v1alpha1.GameNetwork {
	d := newDice(^seed)
	gn := Site(seed, 1+d.IntN(14), 1+d.IntN(16))
	d.connect(&gn.Spec)
	if d.chance(0.3) {
		gn.Spec.Solver.Algorithm = pick(d, v1alpha1.Algorithms()...)
		gn.Spec.Solver.Acceleration = v1alpha1.AccelerationNone
	}
	return gn
}

// Site returns a made-up day at a random charging site: a workplace, a block of flats or a public
// car park, with up to three levels of circuits, and anything from plenty of power to far too little.
func Site(seed uint64, chargers, slots int) *v1alpha1.GameNetwork {
	d := newDice(seed)
	gn := newNetwork("site", seed, chargers)
	slotMinutes := min(60, max(5, 24*60/slots/5*5))
	for 60%slotMinutes != 0 {
		slotMinutes -= 5
	}
	start, span := time.Date(2025, time.March, 4, 0, 0, 0, 0, time.UTC), time.Duration(slots*slotMinutes)*time.Minute
	site := &v1alpha1.Charging{Start: &metav1.Time{Time: start}, SlotMinutes: new(int32(slotMinutes)), Slots: new(int32(slots))}
	gn.Spec.Charging = site

	energyKWh := d.park(gn.Spec.Agents, start, span)
	// The cars need about this much, if they spread out over half of the day.
	needKW := max(1, 2*energyKWh/span.Hours())
	loadKW := needKW * pick(d, 0, d.between(0.1, 1.5))
	site.Circuits = []v1alpha1.Circuit{{Name: "site", LimitKW: new(loadKW + needKW*d.spread(0.3, 3)), BaseLoad: &v1alpha1.Value{Signal: "load"}}}
	d.wire(site, gn.Spec.Agents, "site", d.IntN(3)+chargers/300)

	price := pick(d, 0.09, 0.3, 12)
	site.Price = &v1alpha1.Value{Signal: "price"}
	gn.Spec.Signals = []v1alpha1.Signal{
		{Name: "price", Samples: d.profiles(slots, price, d.between(0.1, 1.2))},
		{Name: "load", Samples: d.profiles(slots, loadKW, d.between(0, 0.3))},
	}
	if d.chance(0.5) {
		site.CongestionPrice, site.SmoothingPrice = new(price*d.spread(0.2, 1.5)), new(price*d.spread(0.08, 0.5))
		site.ShortfallPrice = new(price * d.spread(3, 12))
	}
	return gn
}

// park gives each agent a charger, and most of them a car. It returns the energy that they want.
func (d dice) park(agents []v1alpha1.Agent, start time.Time, span time.Duration) (energyKWh float64) {
	// Times are in parts of the horizon.
	type habit struct{ arrival, scatter, stay float64 }
	h := pick(d, habit{0.35, 0.07, 0.33}, habit{0.25, 0.1, 0.55}, habit{0.45, 0.2, 0.15})
	ratings, occupancy := pick(d, []float64{7.4}, []float64{11}, []float64{3.7, 11, 22}, []float64{11, 11, 11, 22, 50}), d.between(0.5, 1.2)
	at := func(part float64) metav1.Time {
		return metav1.Time{Time: start.Add(time.Duration(part * float64(span))).Truncate(time.Second)}
	}
	for i := range agents {
		charger := &v1alpha1.Charger{MaxKW: new(pick(d, ratings...))}
		agents[i].Charger = charger
		if !d.chance(occupancy) {
			continue
		}
		arrival, stay := min(max(0, h.arrival+h.scatter*d.NormFloat64()), 0.9), h.stay*d.between(0.3, 1.4)
		wanted := min(70, min(*charger.MaxKW, 11)*stay*span.Hours()*d.spread(0.08, 1.1))
		charger.Session = &v1alpha1.Session{Arrival: at(arrival), Departure: at(arrival + stay), EnergyKWh: &wanted}
		energyKWh += wanted
	}
	return energyKWh
}

// wire puts agents below a circuit, through as many more levels.
func (d dice) wire(site *v1alpha1.Charging, agents []v1alpha1.Agent, circuit string, levels int) {
	for i := range agents {
		agents[i].Charger.Circuit = circuit
	}
	if levels == 0 || len(agents) < 2 {
		return
	}
	for parts := 2 + d.IntN(2+len(agents)/60); parts > 0 && len(agents) > 0; parts-- {
		size := min(len(agents), 1+int(float64(len(agents)/parts)*d.between(0.6, 1.4)))
		var ratedKW float64
		for _, agent := range agents[:size] {
			ratedKW += min(*agent.Charger.MaxKW, 22)
		}
		name := fmt.Sprintf("c%d", len(site.Circuits))
		site.Circuits = append(site.Circuits, v1alpha1.Circuit{Name: name, Parent: circuit, LimitKW: new(ratedKW * d.spread(0.2, 1))})
		d.wire(site, agents[:size], name, levels-1)
		agents = agents[size:]
	}
}

// profiles returns a week of days that swing about a mean, twice a day and in steps of four slots.
func (d dice) profiles(slots int, mean, swing float64) [][]float64 {
	days, phase := make([][]float64, 7), d.between(0, 2*math.Pi)
	for day := range days {
		var level float64
		for t := range slots {
			if t%4 == 0 {
				level = math.Sin(4*math.Pi*float64(t)/float64(slots)+phase) + 0.4*d.NormFloat64()
			}
			days[day] = append(days[day], mean*(1+swing*(level+0.05*d.NormFloat64())))
		}
	}
	return days
}
