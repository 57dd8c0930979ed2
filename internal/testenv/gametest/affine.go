package gametest

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// affine is a game whose expected gradient is matrix·x + linear, on lower ≤ x ≤ upper and rows·x ≤ limits.
type affine struct {
	matrix               func(r, c int) float64
	linear, lower, upper []float64
	rows                 [][]float64
	limits               []float64
	// room widens a row on the unit box, so that the two sides of an equality leave an interior.
	room []float64
}

func (a *affine) constrain(limit float64, coefficient func(k int) float64) {
	row := make([]float64, len(a.linear))
	for k := range row {
		row[k] = coefficient(k)
	}
	a.rows, a.limits = append(a.rows, row), append(a.limits, limit)
	a.room = append(a.room, 0)
}

func (a *affine) relate(relation v1alpha1.Relation, limit float64, coefficient func(k int) float64) {
	if relation != v1alpha1.RelationAtLeast {
		a.constrain(limit, coefficient)
	}
	if relation == v1alpha1.RelationAtLeast || relation == v1alpha1.RelationEqual {
		a.constrain(-limit, func(k int) float64 { return -coefficient(k) })
		a.room[len(a.room)-1] = when(relation == v1alpha1.RelationEqual, 1e-7)
	}
}

func when(holds bool, v float64) float64 {
	if holds {
		return v
	}
	return 0
}

// draws returns the equally likely values of v in a slot, or all of them if slot is negative.
func draws(spec *v1alpha1.GameNetworkSpec, v *v1alpha1.Value, slot int) []float64 {
	switch {
	case v == nil:
		return []float64{0}
	case v.Signal == "":
		return []float64{*v.Mean}
	}
	samples := spec.Signals[slices.IndexFunc(spec.Signals, func(s v1alpha1.Signal) bool { return s.Name == v.Signal })].Samples
	if slot < 0 {
		return slices.Concat(samples...)
	}
	var column []float64
	for _, row := range samples {
		column = append(column, row[slot])
	}
	return column
}

func mean(values []float64) (m float64) {
	for _, v := range values {
		m += v / float64(len(values))
	}
	return m
}

func cournot(spec *v1alpha1.GameNetworkSpec) *affine {
	markets := map[string]v1alpha1.Market{}
	for _, m := range spec.Cournot.Markets {
		markets[m.Name] = m
	}
	a := &affine{}
	var offers []v1alpha1.Offer
	for _, agent := range spec.Agents {
		for _, o := range agent.Producer.Offers {
			offers, a.lower, a.upper = append(offers, o), append(a.lower, 0), append(a.upper, *o.Max)
			a.linear = append(a.linear, mean(draws(spec, o.LinearCost, -1))-mean(draws(spec, markets[o.Market].Intercept, -1)))
		}
	}
	a.matrix = func(r, c int) float64 {
		slope := *markets[offers[r].Market].Slope
		return when(offers[r].Market == offers[c].Market, slope) + when(r == c, slope+2*mean(draws(spec, offers[r].QuadraticCost, -1)))
	}
	for _, m := range spec.Cournot.Markets {
		a.constrain(*m.Capacity, func(k int) float64 { return when(offers[k].Market == m.Name, 1) })
	}
	return a
}

func quadratic(spec *v1alpha1.GameNetworkSpec) *affine {
	type place struct {
		agent *v1alpha1.Agent
		index int
	}
	a := &affine{}
	var places []place
	for i, agent := range spec.Agents {
		a.lower, a.upper = append(a.lower, agent.Player.Lower...), append(a.upper, agent.Player.Upper...)
		for k := range agent.Player.Lower {
			places, a.linear = append(places, place{&spec.Agents[i], k}), append(a.linear, mean(draws(spec, &agent.Player.Linear[k], -1)))
		}
	}
	a.matrix = func(r, c int) float64 {
		for _, coupling := range places[r].agent.Player.Couplings {
			if coupling.Agent == places[c].agent.Name {
				return coupling.Matrix[places[r].index][places[c].index]
			}
		}
		return 0
	}
	for _, constraint := range spec.Quadratic.Constraints {
		a.relate(constraint.Relation, *constraint.Limit, func(k int) float64 {
			for _, usage := range places[k].agent.Player.Usage {
				if usage.Constraint == constraint.Name {
					return usage.Coefficients[places[k].index]
				}
			}
			return 0
		})
	}
	for _, agent := range spec.Agents {
		for _, own := range agent.Player.Constraints {
			a.relate(own.Relation, *own.Limit, func(k int) float64 {
				if places[k].agent.Name != agent.Name {
					return 0
				}
				return own.Coefficients[places[k].index]
			})
		}
	}
	return a
}

// charging numbers charger i's slot t as i·slots + t.
func charging(spec *v1alpha1.GameNetworkSpec) *affine {
	site := spec.Charging
	slots, slot := int(*site.Slots), time.Duration(*site.SlotMinutes)*time.Minute
	root := site.Circuits[slices.IndexFunc(site.Circuits, func(c v1alpha1.Circuit) bool { return c.Parent == "" })]
	congestion, smoothing, sigma := prices(spec)
	chi := congestion / *root.LimitKW

	a, energy := &affine{}, make([]float64, len(spec.Agents))
	for i, agent := range spec.Agents {
		for t := range slots {
			var upper float64
			if s, from := agent.Charger.Session, site.Start.Add(time.Duration(t)*slot); s != nil && *s.EnergyKWh > 0 {
				present := min(s.Departure.Sub(from), slot) - max(s.Arrival.Sub(from), 0)
				upper, energy[i] = *agent.Charger.MaxKW*max(0, present.Hours()/slot.Hours()), *s.EnergyKWh
			}
			a.lower, a.upper = append(a.lower, 0), append(a.upper, upper)
			a.linear = append(a.linear, mean(draws(spec, site.Price, t))+chi*mean(draws(spec, root.BaseLoad, t))-3*sigma)
		}
	}
	a.matrix = func(r, c int) float64 {
		i := r / slots
		return when(r%slots == c%slots, chi) + when(r == c, chi + smoothing / *spec.Agents[i].Charger.MaxKW) + when(i == c/slots, 2*sigma*slot.Hours()/energy[i])
	}
	for i := range spec.Agents {
		a.constrain(energy[i], func(k int) float64 { return when(k/slots == i, slot.Hours()) })
	}
	for _, circuit := range site.Circuits {
		for t := range slots {
			loads := slices.Sorted(slices.Values(draws(spec, circuit.BaseLoad, t)))
			load := loads[int(math.Ceil((1-*circuit.Risk)*float64(len(loads))-1e-9))-1]
			a.constrain(max(0, *circuit.LimitKW-load), func(k int) float64 {
				return when(k%slots == t && feeds(site, circuit.Name, spec.Agents[k/slots].Charger.Circuit), 1)
			})
		}
	}
	return a
}

// prices returns the site's three prices. Either all are given, or all follow from the price signal.
func prices(spec *v1alpha1.GameNetworkSpec) (congestion, smoothing, shortfall float64) {
	site := spec.Charging
	if site.CongestionPrice != nil {
		return *site.CongestionPrice, *site.SmoothingPrice, *site.ShortfallPrice
	}
	magnitudes := draws(spec, site.Price, -1)
	for k, v := range magnitudes {
		magnitudes[k] = math.Abs(v)
	}
	typical := mean(magnitudes)
	return 0.6 * typical, 0.2 * typical, 6 * typical
}

func feeds(site *v1alpha1.Charging, upper, lower string) bool {
	for lower != "" && lower != upper {
		lower = site.Circuits[slices.IndexFunc(site.Circuits, func(c v1alpha1.Circuit) bool { return c.Name == lower })].Parent
	}
	return lower == upper
}
