package v1alpha1

import (
	"cmp"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

func defaultPower(spec *GameNetworkSpec) {
	if charge := spec.Charging.DemandCharge; charge != nil {
		charge.Period = cmp.Or(charge.Period, PeriodMonth)
	}
	for i := range spec.Agents {
		agent := &spec.Agents[i]
		if inverter := agent.Inverter(); inverter != nil {
			setDefault(&inverter.Volts, DefaultVolts)
			if len(inverter.Wiring) == 0 {
				inverter.Wiring = Phases()
			}
		}
		if agent.Battery != nil {
			setDefault(&agent.Battery.Efficiency, DefaultEfficiency)
		}
	}
}

// power checks the solar plants, the batteries, and the prices of export and of the peak.
func (c *checker) power(path *field.Path, circuits index) {
	site := c.spec.Charging
	c.value(path.Child("exportPrice"), site.ExportPrice)
	if charge := site.DemandCharge; charge != nil {
		at := path.Child("demandCharge")
		c.required(at.Child("pricePerKW"), charge.PricePerKW, nonNegative, "a demand charge")
		oneOf(c, at.Child("period"), charge.Period, PeriodMonth, PeriodYear)
		c.optional(at.Child("targetKW"), charge.TargetKW, nonNegative)
	}
	for i, agent := range c.spec.Agents {
		at, owner := agentsPath.Index(i), named("agent", agent.Name)
		if !c.choice(at, "charger, solar or battery", agent.Charger != nil, agent.Solar != nil, agent.Battery != nil) {
			continue
		}
		if agent.Solar != nil {
			c.solar(at.Child("solar"), agent.Solar, circuits, owner)
		}
		if agent.Battery != nil {
			c.battery(at.Child("battery"), agent.Battery, circuits, owner)
		}
	}
}

func (c *checker) inverter(path *field.Path, inverter *Inverter, circuits index, owner string) {
	c.refer(path.Child("circuit"), inverter.Circuit, circuits)
	c.required(path.Child("maxKW"), inverter.MaxKW, positive, owner)
	c.optional(path.Child("volts"), inverter.Volts, positive)
	for k, phase := range inverter.Wiring {
		if at := path.Child("wiring").Index(k); oneOf(c, at, phase, Phases()...) && slices.Contains(inverter.Wiring[:k], phase) {
			c.add(field.Duplicate(at, string(phase)))
		}
	}
}

func (c *checker) solar(path *field.Path, solar *Solar, circuits index, owner string) {
	c.inverter(path, &solar.Inverter, circuits, owner)
	c.value(path.Child("output"), solar.Output)
	switch output := solar.Output; {
	case output == nil && !c.spec.Charging.Live():
		c.add(field.Required(path.Child("output"), owner+" is in a game with a start, so it must state it"))
	case output != nil && output.Mean != nil && *output.Mean < 0:
		c.invalid(path.Child("output", "mean"), *output.Mean, "%s", nonNegative.must)
	}
}

func (c *checker) battery(path *field.Path, b *Battery, circuits index, owner string) {
	c.inverter(path, &b.Inverter, circuits, owner)
	c.required(path.Child("capacityKWh"), b.CapacityKWh, positive, owner)
	c.optional(path.Child("efficiency"), b.Efficiency, bound{func(v float64) bool { return v >= 0.25 && v <= 1 }, "must be from 0.25 to 1"})
	c.number(path.Child("wearPrice"), b.WearPrice, nonNegative)
	if b.CapacityKWh == nil || !(*b.CapacityKWh > 0) {
		return
	}
	from := func(least float64) func(float64) bool {
		return func(kWh float64) bool { return kWh >= least && kWh <= *b.CapacityKWh }
	}
	c.number(path.Child("reserveKWh"), b.ReserveKWh, bound{from(0), "must be from 0 to capacityKWh"})
	if b.InitialKWh != nil && c.spec.Charging.Live() {
		c.add(field.Forbidden(path.Child("initialKWh"), owner+" is on a live site, where a battery reports its charge; set spec.charging.start, or remove this"))
		return
	}
	c.optional(path.Child("initialKWh"), b.InitialKWh, bound{from(b.ReserveKWh), "must be from reserveKWh to capacityKWh"})
}

// referToCharger is refer for the name of an agent that must be a charger.
func (c *checker) referToCharger(path *field.Path, name string) (int, bool) {
	i, ok := c.refer(path, name, c.agents)
	if ok && c.spec.Agents[i].Inverter() != nil {
		c.invalid(path, name, "is not a charger")
		return i, false
	}
	return i, ok
}
