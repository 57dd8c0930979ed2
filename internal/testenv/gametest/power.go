package gametest

import (
	"fmt"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

// PowerSite returns a random charging site with one or two solar plants, and as many batteries.
// Most have an export price, which can be negative, a demand charge, and limits on export.
func PowerSite(seed uint64, chargers, slots int) *v1alpha1.GameNetwork {
	d, gn := newDice(seed+1<<32), Site(seed, chargers, slots)
	spec, site := &gn.Spec, gn.Spec.Charging
	siteKW, price := *site.Circuits[0].LimitKW, mean(draws(spec, site.Price, -1))
	inverter := func(kW float64) v1alpha1.Inverter {
		return v1alpha1.Inverter{Circuit: dice.Pick(d, "site", dice.Pick(d, site.Circuits...).Name), MaxKW: &kW}
	}
	for k := range dice.Pick(d, 1, 1, 2) {
		name, kW := fmt.Sprintf("roof-%d", k), siteKW*d.Spread(0.3, 2)
		spec.Signals = append(spec.Signals, v1alpha1.Signal{Name: name, Samples: sunnyDays(d, slots, kW)})
		spec.Agents = append(spec.Agents, v1alpha1.Agent{Name: name, Solar: &v1alpha1.Solar{Inverter: inverter(kW), Output: &v1alpha1.Value{Signal: name}}})
	}
	for k := range dice.Pick(d, 1, 1, 2) {
		kW := siteKW * d.Spread(0.15, 1)
		kWh := kW * d.Spread(0.5, 4)
		battery := &v1alpha1.Battery{
			Inverter: inverter(kW), CapacityKWh: &kWh, Efficiency: new(dice.Pick(d, 1, 0.9, d.Between(0.6, 1))),
			WearPrice: price * dice.Pick(d, 0, d.Between(0, 0.3)), ReserveKWh: kWh * dice.Pick(d, 0, 0.2),
		}
		if d.Chance(0.5) {
			battery.InitialKWh = new(kWh * d.Between(0.2, 0.9))
		}
		spec.Agents = append(spec.Agents, v1alpha1.Agent{Name: fmt.Sprintf("store-%d", k), Battery: battery})
	}
	if d.Chance(0.8) {
		spec.Signals = append(spec.Signals, v1alpha1.Signal{Name: "export", Samples: profiles(d, slots, 0.3*price, d.Between(0, 2.5))})
		site.ExportPrice = &v1alpha1.Value{Signal: "export"}
	}
	if d.Chance(0.7) {
		site.DemandCharge = &v1alpha1.DemandCharge{PricePerKW: new(price * d.Spread(1, 60)), TargetKW: new(siteKW * dice.Pick(d, 0, d.Between(0, 0.6)))}
	}
	for k := range site.Circuits {
		if d.Chance(0.4) {
			site.Circuits[k].ExportLimitKW = new(*site.Circuits[k].LimitKW * d.Between(0.02, 0.8))
		}
	}
	return gn
}

// sunnyDays returns a week of days on which the sun shines in the middle half of the slots.
func sunnyDays(d dice.Dice, slots int, kW float64) [][]float64 {
	days := make([][]float64, 7)
	for day := range days {
		sky := d.Between(0.3, 1.1)
		for t := range slots {
			days[day] = append(days[day], kW*sky*max(0, -math.Cos(2*math.Pi*(float64(t)+0.5)/float64(slots))))
		}
	}
	return days
}

// sum is a linear form in the variables of a program.
type sum map[int]float64

func (s sum) add(scale float64, other sum) sum {
	for k, v := range other {
		s[k] += scale * v
	}
	return s
}

// program is a convex quadratic program, written term by term.
type program struct {
	affine
	hessian map[[2]int]float64
	forms   []sum // the rows
	bounds  []float64
}

func (p *program) variable(lower, upper float64) sum {
	p.lower, p.upper, p.linear = append(p.lower, lower), append(p.upper, upper), append(p.linear, 0)
	return sum{len(p.lower) - 1: 1}
}

// cost adds price·s + slope·s²/2.
func (p *program) cost(s sum, price, slope float64) {
	for r, a := range s {
		p.linear[r] += price * a
		for c, b := range s {
			p.hessian[[2]int{r, c}] += slope * a * b
		}
	}
}

func (p *program) atMost(limit, scale float64, s sum) {
	p.forms, p.bounds = append(p.forms, sum{}.add(scale, s)), append(p.bounds, limit)
}

// minimum returns the value of each of the sums where the cost is least.
func (p *program) minimum(name string, sums []sum) ([]float64, error) {
	p.matrix = func(r, c int) float64 { return p.hessian[[2]int{r, c}] }
	for r, form := range p.forms {
		p.constrain(p.bounds[r], func(k int) float64 { return form[k] })
		p.room[r] = 1e-9
	}
	x, err := p.solve(name, func(*inequality, []int) {})
	if err != nil {
		return nil, err
	}
	values := make([]float64, len(sums))
	for i, s := range sums {
		for k, v := range s {
			values[i] += v * x[k]
		}
	}
	return values, nil
}

// powerSite writes a site that prices its import as one program. Unlike the agents, it has
// variables for charge, discharge, import and the peak, and everybody pays the export price.
// Its horizon must lie in one period of the demand charge.
type powerSite struct {
	program
	spec                             *v1alpha1.GameNetworkSpec
	slots                            int
	hours                            float64
	chi, smoothing, shortfall, allKW float64
}

func powerEquilibrium(gn *v1alpha1.GameNetwork) ([]float64, error) {
	spec, site := &gn.Spec, gn.Spec.Charging
	root := site.Circuits[slices.IndexFunc(site.Circuits, func(c v1alpha1.Circuit) bool { return c.Parent == "" })]
	s := &powerSite{spec: spec, slots: int(*site.Slots), hours: float64(*site.SlotMinutes) / 60}
	s.hessian = map[[2]int]float64{}
	s.chi, s.smoothing, s.shortfall = prices(spec)
	s.chi /= *root.LimitKW
	var kW [][]sum // by agent and slot
	for _, agent := range spec.Agents {
		switch {
		case agent.Charger != nil:
			kW = append(kW, s.charger(agent.Charger))
		case agent.Solar != nil:
			kW = append(kW, s.solar(agent.Solar))
		default:
			kW = append(kW, s.battery(agent.Battery))
		}
		s.allKW += agent.MaxKW()
	}
	s.grid(&root, kW)
	for k := range site.Circuits {
		s.circuit(&site.Circuits[k], kW)
	}
	return s.minimum(gn.Name, slices.Concat(kW...))
}

func (s *powerSite) charger(c *v1alpha1.Charger) (kW []sum) {
	slot, total := time.Duration(s.hours*float64(time.Hour)).Round(time.Minute), sum{}
	for t := range s.slots {
		var upper float64
		if stay, from := c.Session, s.spec.Charging.Start.Add(time.Duration(t)*slot); stay != nil && *stay.EnergyKWh > 0 {
			upper = *c.MaxKW * max(0, (min(stay.Departure.Sub(from), slot)-max(stay.Arrival.Sub(from), 0)).Hours()/s.hours)
		}
		kW = append(kW, s.variable(0, upper))
		s.cost(kW[t], 0, s.chi + s.smoothing / *c.MaxKW)
		total.add(1, kW[t])
	}
	if c.Session != nil && *c.Session.EnergyKWh > 0 {
		s.cost(total, -3*s.shortfall, 2*s.shortfall*s.hours / *c.Session.EnergyKWh)
		s.atMost(*c.Session.EnergyKWh, s.hours, total)
	}
	return kW
}

func (s *powerSite) sun(plant *v1alpha1.Solar, t int) []float64 {
	values := draws(s.spec, plant.Output, t)
	for k, v := range values {
		values[k] = min(max(v, 0), *plant.MaxKW)
	}
	return values
}

func (s *powerSite) solar(plant *v1alpha1.Solar) (kW []sum) {
	for t := range s.slots {
		available, q := mean(s.sun(plant, t)), s.smoothing / *plant.MaxKW
		kW = append(kW, s.variable(-available, 0))
		s.cost(kW[t], when(mean(draws(s.spec, s.spec.Charging.ExportPrice, t)) >= 0, q*available), q)
	}
	return kW
}

func (s *powerSite) battery(b *v1alpha1.Battery) (kW []sum) {
	oneWay, start, gained := math.Sqrt(*b.Efficiency), b.ReserveKWh, sum{}
	if b.InitialKWh != nil {
		start = *b.InitialKWh
	}
	for t := range s.slots {
		charge, discharge := s.variable(0, *b.MaxKW), s.variable(0, *b.MaxKW)
		kW = append(kW, sum{}.add(1, charge).add(-1, discharge))
		s.cost(kW[t], 0, s.smoothing / *b.MaxKW)
		s.cost(discharge, b.WearPrice, 0)
		s.atMost(*b.MaxKW, 1, sum{}.add(1, charge).add(1, discharge))
		gained.add(s.hours*oneWay, charge).add(-s.hours/oneWay, discharge)
		s.atMost(*b.CapacityKWh-start, 1, gained)
		s.atMost(when(t < s.slots-1, start-b.ReserveKWh), -1, gained)
	}
	return kW
}

func (s *powerSite) grid(root *v1alpha1.Circuit, kW [][]sum) {
	site := s.spec.Charging
	mostKW := 2 * (s.allKW + max(0, slices.Max(draws(s.spec, root.BaseLoad, -1))))
	var peak sum
	if charge := site.DemandCharge; charge != nil {
		var targetKW float64
		if charge.TargetKW != nil {
			targetKW = *charge.TargetKW
		}
		peak = s.variable(targetKW, targetKW+mostKW)
		s.cost(peak, *charge.PricePerKW/s.hours, 0)
	}
	for t := range s.slots {
		price, net, imported := mean(draws(s.spec, site.Price, t)), sum{}, s.variable(0, mostKW)
		exportPrice := min(price, mean(draws(s.spec, site.ExportPrice, t)))
		for i := range kW {
			net.add(1, kW[i][t])
		}
		s.cost(net, exportPrice, 0)
		s.cost(imported, price-exportPrice, s.chi)
		s.atMost(-mean(draws(s.spec, root.BaseLoad, t)), 1, net.add(-1, imported))
		if peak != nil {
			s.atMost(0, 1, imported.add(-1, peak))
		}
	}
}

func (s *powerSite) circuit(circuit *v1alpha1.Circuit, kW [][]sum) {
	// extremes returns the values that at most the circuit's risk lies below and above.
	extremes := func(values []float64) (low, high float64) {
		slices.Sort(values)
		rank := int(math.Ceil((1-*circuit.Risk)*float64(len(values)) - 1e-9))
		return values[len(values)-rank], values[rank-1]
	}
	for t := range s.slots {
		inwards, all := sum{}, sum{}
		for i, agent := range s.spec.Agents {
			if !feeds(s.spec.Charging, circuit.Name, agent.Circuit()) {
				continue
			}
			counted := 1.0
			if agent.Solar != nil && mean(s.sun(agent.Solar, t)) > 0 {
				low, _ := extremes(s.sun(agent.Solar, t))
				counted = min(1, low/mean(s.sun(agent.Solar, t)))
			}
			inwards.add(counted, kW[i][t])
			all.add(1, kW[i][t])
		}
		low, high := extremes(draws(s.spec, circuit.BaseLoad, t))
		s.atMost(max(0, *circuit.LimitKW-high), 1, inwards)
		if circuit.ExportLimitKW != nil {
			s.atMost(max(0, *circuit.ExportLimitKW+low), -1, all)
		}
	}
}
