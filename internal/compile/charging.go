package compile

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/compile/topology"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/pkg/solver"
)

// innerGain slows the multipliers of all circuits but the outermost, which leaves that one a longer step.
const innerGain = 0.5

// floorKW makes the tolerance absolute on a site where no car takes more than a watt.
const floorKW = 1e-3

// Horizon returns the slots of a valid, defaulted charging game, from its start if it has one.
func Horizon(site *v1alpha1.Charging) series.Horizon {
	h := series.Horizon{Slot: time.Duration(*site.SlotMinutes) * time.Minute, Slots: int(*site.Slots)}
	h.Zone, _ = timeutil.LoadZone(site.TimeZone)
	if site.Start != nil {
		h.Start = site.Start.In(h.Zone)
	}
	return h
}

func (c *compiler) charging() {
	site, circuits := c.spec.Charging, circuitsOf(c.spec)
	h := Horizon(site)
	c.buildGraph(groups(circuits))
	for i := range c.agents {
		c.agents[i].Problem.Size = h.Slots
	}
	c.placeDecisions(h.Slots, func(int) solver.Matrix { return solver.Identity(h.Slots) })
	if site.Live() {
		c.liveSite(circuits, h)
	} else {
		c.fixedHorizon(circuits, h)
	}
}

// fixedHorizon compiles a game that is solved once, for the sessions in the manifest.
func (c *compiler) fixedHorizon(circuits []*circuit, h series.Horizon) {
	price, loads := c.profile(c.spec.Charging.Price, signals.PricePerKWh, h), make([]value, len(circuits))
	for k, circuit := range circuits {
		loads[k] = c.profile(circuit.BaseLoad, signals.PowerKW, h)
	}
	exportPrice, sun := c.profile(c.spec.Charging.ExportPrice, signals.PricePerKWh, h), c.loadSunshine(h)
	if len(c.errs) > 0 {
		return
	}
	outlook := &model.Outlook{Horizon: h, ImportPrice: price.means(h.Slots), ExportPrice: exportPrice.means(h.Slots), LoadKW: loads[0].means(h.Slots)}
	c.refuseCurtailing(outlook)
	pricesGrid := c.spec.PricesGrid()
	typicalPrice := math.Abs(price.Mean)
	if price.signal != nil {
		typicalPrice = meanMagnitude(price.signal.Values)
	}
	for i, weights := range c.costWeights(typicalPrice, *circuits[0].LimitKW) {
		if agent := &c.spec.Agents[i]; agent.Charger == nil {
			p := plant(agent, sun[i], outlook.ExportPrice)
			p.CostWeights, p.SlotHours, p.Price, p.BaseLoad = weights, h.Slot.Hours(), price.assignTo(i), loads[0].assignTo(i)
			c.agents[i].Plant = p
			continue
		}
		charger := &config.Charger{CostWeights: weights, SlotHours: h.Slot.Hours(), Price: price.assignTo(i), BaseLoad: loads[0].assignTo(i), Exports: pricesGrid}
		charger.UpperKW, charger.EnergyKWh = demand(c.spec.Agents[i].Charger, h)
		c.agents[i].Charger = charger
	}
	if pricesGrid {
		c.addGrid(outlook)
	}

	capacities := make(map[*circuit][]float64, len(circuits))
	for k, circuit := range circuits {
		capacities[circuit] = make([]float64, h.Slots)
		for t := range h.Slots {
			load, _ := loads[k].inSlot(t).AtRisk(*circuit.Risk)
			capacities[circuit][t] = max(0, *circuit.LimitKW-load)
		}
	}
	binding := c.bindingSlots(circuits, capacities)
	for k, circuit := range circuits {
		if from := slices.Index(binding[circuit], true); from >= 0 {
			to := h.Slots
			for !binding[circuit][to-1] {
				to--
			}
			c.splitCapacity(circuit, from, capacities[circuit][from:to], sun)
		}
		c.addExportLimit(circuit, loads[k], h.Slots)
	}
	c.setUsageNorm()
	c.constants.Floor = floorKW
}

// demand returns the most that a charger's car can take in each slot, and what it wants in all.
func demand(charger *v1alpha1.Charger, h series.Horizon) (upperKW []float64, energyKWh float64) {
	upperKW = make([]float64, h.Slots)
	s := charger.Session
	if s == nil || *s.EnergyKWh == 0 {
		return upperKW, 0
	}
	for t := range upperKW {
		upperKW[t] = *charger.MaxKW * h.Overlap(t, s.Arrival.Time, s.Departure.Time)
	}
	return upperKW, *s.EnergyKWh
}

// bindingSlots finds the rows that can bind. The others would only cost time and bytes.
func (c *compiler) bindingSlots(circuits []*circuit, capacities map[*circuit][]float64) map[*circuit][]bool {
	slots, plants := len(capacities[circuits[0]]), c.hasPlants()
	binding, reach := map[*circuit][]bool{}, map[*circuit][]float64{}
	for _, circuit := range circuits {
		binding[circuit], reach[circuit] = make([]bool, slots), make([]float64, slots)
	}
	for _, circuit := range slices.Backward(circuits) {
		for _, i := range circuit.direct {
			for t := range slots {
				takes, _ := rangeKW(&c.agents[i], t)
				reach[circuit][t] += takes
			}
		}
		for t, capacity := range capacities[circuit] {
			binds := reach[circuit][t] > capacity
			// A plant can feed a circuit from inside the one above it.
			for above := circuit.parent; above != nil && !plants; above = above.parent {
				binds = binds && capacity < capacities[above][t]
			}
			binding[circuit][t] = binds
			// An outer circuit may count less of a solar plant's output, and so see more than this one's capacity.
			if binds && !plants {
				reach[circuit][t] = capacity
			}
		}
		if circuit.parent != nil {
			floats.Add(reach[circuit.parent], reach[circuit])
		}
	}
	return binding
}

// splitCapacity gives a circuit's rows, for the slots that begin at from, to the agents that hold or relay them. Capacity
// is split by need: each car's energy, spread over its stay.
func (c *compiler) splitCapacity(circuit *circuit, from int, capacity []float64, sun []sunshine) {
	needs, total := map[int][]float64{}, make([]float64, len(capacity))
	for _, i := range circuit.members {
		charger := c.agents[i].Charger
		if charger == nil {
			needs[i] = make([]float64, len(capacity))
			continue
		}
		fill := min(1, charger.EnergyKWh/charger.SlotHours/max(floats.Sum(charger.UpperKW), math.SmallestNonzeroFloat64))
		needs[i] = floats.ScaleTo(make([]float64, len(capacity)), fill, charger.UpperKW[from:from+len(capacity)])
		floats.Add(total, needs[i])
	}
	c.addConstraintBlock(circuit.index+1, circuit.members, func(i int, member bool, block *solver.Constraint) {
		block.Share = make([]float64, len(capacity))
		if !member {
			return
		}
		for t := range capacity {
			block.Share[t] = capacity[t] / float64(len(circuit.members))
			if total[t] > 0 {
				block.Share[t] = capacity[t] * needs[i][t] / total[t]
			}
		}
		block.Usage = solver.Matrix{{Column: from, Length: len(capacity), Value: 1}}
		if sun[i] != nil {
			block.Usage = sun[i].usage(from, len(capacity), *circuit.Risk)
		}
		a := &c.agents[i]
		a.Labels = append(a.Labels, config.Label{Name: circuit.Name, Block: len(a.Problem.Constraints), Length: len(capacity), At: from, Scale: 1})
	})
}

// addConstraintBlock adds a block to the members, and to the agents that relay between them. fill completes each block.
// Outer circuits must come first.
func (c *compiler) addConstraintBlock(id int, members []int, fill func(agent int, member bool, block *solver.Constraint)) {
	carriers := topology.Carry(c.graph, members)
	common := solver.Constraint{ID: id}
	everybody := len(carriers.Agents) == len(c.agents)
	if !everybody {
		common.Laplacian = carriers.Graph.Laplacian()
	}
	if c.accelerated() && len(c.agents[members[0]].Labels) > 0 {
		common.Gain = innerGain
	}
	for k, i := range carriers.Agents {
		block := common
		if !everybody {
			block.Neighbours = carriers.Neighbours[k]
		}
		_, member := slices.BinarySearch(members, i)
		fill(i, member, &block)
		c.agents[i].Problem.Constraints = append(c.agents[i].Problem.Constraints, block)
	}
}

// setUsageNorm sets the squared norm of the chargers' rows, which are stacked identities.
func (c *compiler) setUsageNorm() {
	for i := range c.agents {
		var sum float64
		for _, block := range c.agents[i].Problem.Constraints {
			if len(block.Usage) > 0 {
				sum += cmp.Or(block.Gain, 1)
			}
		}
		c.constants.Usage = max(c.constants.Usage, sum)
	}
}
