package compile

import (
	"cmp"
	"math"
	"slices"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// plants returns, by agent, each solar plant and battery of a live site with its parts of the export limits, and nil for a charger.
func (c *compiler) plants(circuits []*circuit) []*wiring.Plant {
	plants := make([]*wiring.Plant, len(c.agents))
	for i := range plants {
		agent := &c.spec.Agents[i]
		if agent.Charger != nil {
			continue
		}
		// One with no device is simulated.
		plants[i] = &wiring.Plant{MaxKW: agent.MaxKW(), Battery: agent.Battery != nil, Traits: device.InverterTraits{Reverts: true}}
		if inverter := Inverter(agent); inverter != nil {
			plants[i].Traits = inverter.Traits
		}
	}
	for _, circuit := range slices.Backward(circuits) {
		var below []*wiring.Plant
		for _, i := range circuit.members {
			if plants[i] != nil {
				below = append(below, plants[i])
			}
		}
		c.checkPhasesOutwards(circuit)
		limitKW := c.exportLimitKW(circuit)
		if err := wiring.ShareExport(circuit.Name, limitKW, below); err != nil {
			c.refuse(specPath.Child("charging", "circuits").Index(circuit.index).Child("exportLimitKW"), limitKW, "%v", err)
		}
	}
	return plants
}

// exportLimitKW returns a circuit's. One that states none is taken to carry its solar plants, since it was built for them.
// Beyond those it carries no more outwards than inwards, so a battery cannot overload it.
func (c *compiler) exportLimitKW(circuit *circuit) float64 {
	if circuit.ExportLimitKW != nil {
		return *circuit.ExportLimitKW
	}
	limitKW, solarKW := ptr.Deref(circuit.LimitKW, math.Inf(1)), 0.0
	for _, i := range circuit.members {
		agent := &c.spec.Agents[i]
		if agent.Solar != nil {
			solarKW += agent.MaxKW()
		}
		if b := agent.Battery; b != nil && circuit.LimitA != nil {
			limitKW = min(limitKW, *circuit.LimitA*float64(cmp.Or(len(b.Wiring), 3))**b.Volts/1000)
		}
	}
	return max(limitKW, solarKW)
}

// checkPhasesOutwards refuses a battery that could overload one phase outwards. Export is limited only in total.
func (c *compiler) checkPhasesOutwards(circuit *circuit) {
	fullA := map[v1alpha1.Phase]float64{}
	for _, i := range circuit.members {
		if inverter := c.spec.Agents[i].Inverter(); inverter != nil {
			phases := inverter.Wiring
			if len(phases) == 0 {
				phases = v1alpha1.Phases()
			}
			for _, phase := range phases {
				fullA[phase] += 1000 * *inverter.MaxKW / *inverter.Volts / float64(len(phases))
			}
		}
	}
	for _, i := range circuit.members {
		b := c.spec.Agents[i].Battery
		if b == nil || len(b.Wiring) == len(v1alpha1.Phases()) || circuit.LimitA == nil {
			continue
		}
		for _, phase := range b.Wiring {
			if fullA[phase] > *circuit.LimitA {
				c.refuse(specPath.Child("agents").Index(i).Child("battery", "maxKW"), *b.MaxKW,
					"with it the plants can send %.3g A out through %s of circuit %s, whose limitA is %g", fullA[phase], phase, circuit.Name, *circuit.LimitA)
			}
		}
	}
}

// plantOutlet describes a plant's connection. Its rails are added later.
func plantOutlet(agent *v1alpha1.Agent, plant *wiring.Plant) wiring.Outlet {
	inverter, phases := agent.Inverter(), []int{1, 2, 3}
	if len(inverter.Wiring) > 0 {
		phases = convertEach(inverter.Wiring, func(p v1alpha1.Phase) int { return 1 + slices.Index(v1alpha1.Phases(), p) })
	}
	return wiring.PlantOutlet(agent.Name, plant, *inverter.Volts, phases)
}

// address names the device behind an agent, such that another device has another.
func address(agent *v1alpha1.Agent, charger *config.Device) string {
	if agent.Charger != nil {
		return charger.Address()
	}
	return Inverter(agent).Address()
}
