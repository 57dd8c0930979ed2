package compile

import (
	"cmp"
	"math"
	"slices"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// gridBlockID lies above that of any circuit or rail.
const gridBlockID = 8 * v1alpha1.MaxCircuits

func (c *compiler) hasPlants() bool {
	return slices.ContainsFunc(c.spec.Agents, func(a v1alpha1.Agent) bool { return a.Charger == nil })
}

// scalePlantSteps lets each solar plant and battery cross its range in as few rounds as the largest charger does.
func (c *compiler) scalePlantSteps() {
	if !c.accelerated() || !c.aggregative() {
		return
	}
	chargerKW, smallestKW := 0.0, math.Inf(1)
	for _, agent := range c.spec.Agents {
		smallestKW = min(smallestKW, agent.MaxKW())
		if agent.Charger != nil {
			chargerKW = max(chargerKW, agent.MaxKW())
		}
	}
	for i, agent := range c.spec.Agents {
		if scale := agent.MaxKW() / cmp.Or(chargerKW, smallestKW); agent.Charger == nil && scale > 1 {
			c.agents[i].Problem.StepScale = scale
		}
	}
}

// livePower tells the agents of a live site about the grid, and each plant about itself. It adds the
// block of the site's import, which the agents fill in before each plan.
func (c *compiler) livePower(root *circuit, load forecast, slots int) {
	if !c.spec.PricesGrid() {
		return
	}
	exportPrice := c.forecast(c.spec.Charging.ExportPrice, signals.PricePerKWh)
	for i, agent := range c.spec.Agents {
		a := &c.agents[i]
		a.Site.Grid = &config.Grid{
			Circuit: root.Name, ExportPrice: exportPrice.assignTo(i), Load: load.assignTo(i), ExportLimitKW: root.ExportLimitKW, DemandCharge: DemandCharge(c.spec.Charging),
		}
		a.Site.Battery = Battery(agent.Battery)
		if solar := agent.Solar; solar != nil {
			a.Site.Solar = &config.Solar{MaxKW: *solar.MaxKW, Output: c.forecast(solar.Output, signals.PowerKW).assignTo(i)}
		}
		a.Problem.Constraints = append(a.Problem.Constraints, solver.Constraint{
			ID: gridBlockID, Usage: solver.Identity(slots), Share: make([]float64, slots), Cost: &solver.RowCost{Below: make([]float64, slots)},
		})
	}
	c.constants.Usage++
}

// DemandCharge returns that of a valid, defaulted site, or nil.
func DemandCharge(site *v1alpha1.Charging) *config.DemandCharge {
	d := site.DemandCharge
	if d == nil {
		return nil
	}
	return &config.DemandCharge{PricePerKW: *d.PricePerKW, TargetKW: ptr.Deref(d.TargetKW, 0), Yearly: d.Period == v1alpha1.PeriodYear}
}

// Battery returns the config of a valid, defaulted battery, and nil for nil.
func Battery(b *v1alpha1.Battery) *config.Battery {
	if b == nil {
		return nil
	}
	return &config.Battery{MaxKW: *b.MaxKW, CapacityKWh: *b.CapacityKWh, Efficiency: *b.Efficiency, WearPrice: b.WearPrice, ReserveKWh: b.ReserveKWh}
}
