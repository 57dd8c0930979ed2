package gametest

import (
	"fmt"
	"math"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

// SmallSite returns a random charging site that Equilibrium solves in milliseconds: up to 14
// chargers and 16 slots, on any topology, mostly with the default algorithm.
func SmallSite(seed uint64) *v1alpha1.GameNetwork {
	d := newDice(^seed)
	gn := Site(seed, 1+d.IntN(14), 1+d.IntN(16))
	connect(d, &gn.Spec)
	if d.Chance(0.3) {
		gn.Spec.Solver.Algorithm = dice.Pick(d, v1alpha1.Algorithms()...)
		gn.Spec.Solver.Acceleration = dice.Pick(d, v1alpha1.AccelerationNone, v1alpha1.AccelerationAuto)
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

	energyKWh := park(d, gn.Spec.Agents, start, span)
	// The cars need about this much, if they spread out over half of the day.
	needKW := max(1, 2*energyKWh/span.Hours())
	loadKW := needKW * dice.Pick(d, 0, d.Between(0.1, 1.5))
	site.Circuits = []v1alpha1.Circuit{{Name: "site", LimitKW: new(loadKW + needKW*d.Spread(0.3, 3)), BaseLoad: &v1alpha1.Value{Signal: "load"}}}
	wire(d, site, gn.Spec.Agents, "site", d.IntN(3)+chargers/300)

	price := dice.Pick(d, 0.09, 0.3, 12)
	site.Price = &v1alpha1.Value{Signal: "price"}
	gn.Spec.Signals = []v1alpha1.Signal{
		{Name: "price", Samples: profiles(d, slots, price, d.Between(0.1, 1.2))},
		{Name: "load", Samples: profiles(d, slots, loadKW, d.Between(0, 0.3))},
	}
	if d.Chance(0.5) {
		site.CongestionPrice, site.SmoothingPrice = new(price*d.Spread(0.2, 1.5)), new(price*d.Spread(0.08, 0.5))
		site.ShortfallPrice = new(price * d.Spread(3, 12))
	}
	return gn
}

// park gives each agent a charger, and most of them a car. It returns the energy that they want.
func park(d dice.Dice, agents []v1alpha1.Agent, start time.Time, span time.Duration) (energyKWh float64) {
	// Times are in parts of the horizon.
	type habit struct{ arrival, scatter, stay float64 }
	h := dice.Pick(d, habit{0.35, 0.07, 0.33}, habit{0.25, 0.1, 0.55}, habit{0.45, 0.2, 0.15})
	ratings, occupancy := dice.Pick(d, []float64{7.4}, []float64{11}, []float64{3.7, 11, 22}, []float64{11, 11, 11, 22, 50}), d.Between(0.5, 1.2)
	at := func(part float64) metav1.Time {
		return metav1.Time{Time: start.Add(time.Duration(part * float64(span))).Truncate(time.Second)}
	}
	for i := range agents {
		charger := &v1alpha1.Charger{MaxKW: new(dice.Pick(d, ratings...))}
		agents[i].Charger = charger
		if !d.Chance(occupancy) {
			continue
		}
		arrival, stay := min(max(0, h.arrival+h.scatter*d.NormFloat64()), 0.9), h.stay*d.Between(0.3, 1.4)
		wanted := min(70, min(*charger.MaxKW, 11)*stay*span.Hours()*d.Spread(0.08, 1.1))
		charger.Session = &v1alpha1.Session{Arrival: at(arrival), Departure: at(arrival + stay), EnergyKWh: &wanted}
		energyKWh += wanted
	}
	return energyKWh
}

// wire puts agents below a circuit, through as many more levels.
func wire(d dice.Dice, site *v1alpha1.Charging, agents []v1alpha1.Agent, circuit string, levels int) {
	for i := range agents {
		agents[i].Charger.Circuit = circuit
	}
	if levels == 0 || len(agents) < 2 {
		return
	}
	for parts := 2 + d.IntN(2+len(agents)/60); parts > 0 && len(agents) > 0; parts-- {
		size := min(len(agents), 1+int(float64(len(agents)/parts)*d.Between(0.6, 1.4)))
		var ratedKW float64
		for _, agent := range agents[:size] {
			ratedKW += min(*agent.Charger.MaxKW, 22)
		}
		name := fmt.Sprintf("c%d", len(site.Circuits))
		site.Circuits = append(site.Circuits, v1alpha1.Circuit{Name: name, Parent: circuit, LimitKW: new(ratedKW * d.Spread(0.2, 1))})
		wire(d, site, agents[:size], name, levels-1)
		agents = agents[size:]
	}
}

// profiles returns a week of days that swing about a mean, twice a day and in steps of four slots.
func profiles(d dice.Dice, slots int, mean, swing float64) [][]float64 {
	days, phase := make([][]float64, 7), d.Between(0, 2*math.Pi)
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
