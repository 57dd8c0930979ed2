package compile

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/pkg/solver"
)

// GridName names the multipliers of the site's import. No circuit has a slash in its name.
const GridName = "grid/import"

// ExportName names the multipliers of a circuit's export limit.
func ExportName(circuit string) string { return circuit + "/export" }

// sunshine is what a solar plant could give in each slot of a fixed horizon.
type sunshine []series.Draws

// loadSunshine returns that of each agent, and nil for those that are no solar plant.
func (c *compiler) loadSunshine(h series.Horizon) []sunshine {
	all := make([]sunshine, len(c.spec.Agents))
	for i, agent := range c.spec.Agents {
		if agent.Solar == nil {
			continue
		}
		output := c.profile(agent.Solar.Output, signals.PowerKW, h)
		for t := 0; t < h.Slots && len(c.errs) == 0; t++ {
			draws := output.inSlot(t)
			if err := ClipSun(draws, *agent.Solar.MaxKW); err != nil {
				c.refuse(agentsPath.Index(i).Child("solar", "output"), agent.Solar.Output.Signal, "%v", err)
			}
			all[i] = append(all[i], draws)
		}
	}
	return all
}

// standbyPart is the most that an inverter takes at night, as a part of its full power.
const standbyPart = 0.05

// ClipSun cuts what a plant could give to what its inverter passes. It fails for a value that has the wrong sign or unit.
func ClipSun(availableKW []float64, maxKW float64) error {
	for k, kW := range availableKW {
		if kW < -standbyPart*maxKW || kW > 2*maxKW {
			return fmt.Errorf("it comes to %.4g kW, for a plant of %g kW: check its sign and its unit", kW, maxKW)
		}
		availableKW[k] = min(max(kW, 0), maxKW)
	}
	return nil
}

// refuseCurtailing refuses a plant that takes no limit, in a game whose answer might give it one.
func (c *compiler) refuseCurtailing(o *model.Outlook) {
	limited := slices.ContainsFunc(c.spec.Charging.Circuits, func(circuit v1alpha1.Circuit) bool { return circuit.ExportLimitKW != nil })
	if !limited && min(floats.Min(o.ImportPrice), floats.Min(o.ExportPrice)) >= 0 {
		return
	}
	for i, agent := range c.spec.Agents {
		if s := agent.Solar; s != nil && s.Device != nil && s.Device.MeasureOnly {
			c.refuse(agentsPath.Index(i).Child("solar", "device", "measureOnly"), true,
				"a game that is solved once may curtail any plant, for an export limit or a negative price; subtract this one from baseLoad instead")
		}
	}
}

func (s sunshine) meanKW() []float64 {
	means := make([]float64, len(s))
	for t, draws := range s {
		means[t], _ = draws.Mean()
	}
	return means
}

// usage counts a solar plant towards a circuit's limit by only the part of its mean output that is safe at the circuit's risk.
func (s sunshine) usage(from, length int, risk float64) (m solver.Matrix) {
	for row, draws := range s[from : from+length] {
		if mean, _ := draws.Mean(); mean > 0 {
			m = append(m, solver.Diagonal{Row: row, Column: from + row, Length: 1, Value: min(1, lowAtRisk(draws, risk)/mean)})
		}
	}
	return m
}

// lowAtRisk returns the value that at most a share risk of the draws lie below.
func lowAtRisk(draws series.Draws, risk float64) float64 {
	high, _ := series.Draws(floats.ScaleTo(make([]float64, len(draws)), -1, draws)).AtRisk(risk)
	return -high
}

// plant returns what is particular to a battery or a solar plant.
func plant(agent *v1alpha1.Agent, sun sunshine, exportPrice []float64) *config.Plant {
	if b := agent.Battery; b != nil {
		return &config.Plant{Battery: Battery(b), InitialKWh: ptr.Deref(b.InitialKWh, b.ReserveKWh)}
	}
	return &config.Plant{AvailableKW: sun.meanKW(), ExportPrice: exportPrice}
}

// rangeKW returns the most that an agent of a fixed horizon can take in a slot, and the most that it can give.
func rangeKW(a *config.Agent, t int) (takes, gives float64) {
	switch {
	case a.Charger != nil:
		return a.Charger.UpperKW[t], 0
	case a.Plant.Battery != nil:
		return a.Plant.Battery.MaxKW, a.Plant.Battery.MaxKW
	}
	return 0, a.Plant.AvailableKW[t]
}

// addGrid gives every agent an equal part of the block of the site's import.
func (c *compiler) addGrid(o *model.Outlook) {
	grid := &config.Grid{DemandCharge: DemandCharge(c.spec.Charging)}
	block := solver.Constraint{ID: gridBlockID}
	o.PoseGrid(&block, grid, 1/float64(len(c.agents)))
	for i := range c.agents {
		a := &c.agents[i]
		a.Labels = append(a.Labels, config.Label{Name: GridName, Block: len(a.Problem.Constraints), Length: o.Slots, Scale: 1})
		a.Problem.Constraints = append(a.Problem.Constraints, block)
	}
}

// addExportLimit adds a circuit's rows for export, if they can bind. The limit is split by what each agent can give.
func (c *compiler) addExportLimit(circuit *circuit, load value, slots int) {
	if circuit.ExportLimitKW == nil {
		return
	}
	capacity, reach := make([]float64, slots), make([]float64, slots)
	from, to := slots, 0
	for t := range slots {
		capacity[t] = max(0, *circuit.ExportLimitKW+lowAtRisk(load.inSlot(t), *circuit.Risk))
		for _, i := range circuit.members {
			_, gives := rangeKW(&c.agents[i], t)
			reach[t] += gives
		}
		if reach[t] > capacity[t] {
			from, to = min(from, t), t+1
		}
	}
	if from >= to {
		return
	}
	c.addConstraintBlock(v1alpha1.MaxCircuits+circuit.index+1, circuit.members, func(i int, member bool, block *solver.Constraint) {
		block.Share = make([]float64, to-from)
		if !member {
			return
		}
		a := &c.agents[i]
		for t := from; t < to; t++ {
			block.Share[t-from] = capacity[t] / float64(len(circuit.members))
			if _, gives := rangeKW(a, t); reach[t] > 0 {
				block.Share[t-from] = capacity[t] * gives / reach[t]
			}
		}
		block.Usage = solver.Matrix{{Column: from, Length: to - from, Value: -1}}
		a.Labels = append(a.Labels, config.Label{Name: ExportName(circuit.Name), Block: len(a.Problem.Constraints), Length: to - from, At: from, Scale: 1})
	})
}
