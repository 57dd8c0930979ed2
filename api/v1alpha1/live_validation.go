package v1alpha1

import (
	"fmt"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/internal/device"
)

var (
	upToAWeek = bound{func(hours float64) bool { return hours > 0 && hours <= 7*24 }, "must be above 0 and at most 168"}
	upToADay  = bound{func(minutes float64) bool { return minutes >= 0 && minutes <= 24*60 }, "must be from 0 to 1440"}
)

func defaultLive(site *Charging) {
	setDefault(&site.DefaultSession.EnergyKWh, DefaultEnergyKWh)
	setDefault(&site.DefaultSession.StayHours, DefaultStayHours)
	setDefault(&site.Switching.MinOnMinutes, DefaultMinOnMinutes)
	setDefault(&site.Switching.MinOffMinutes, DefaultMinOffMinutes)
	setDefault(&site.Switching.DeadBandA, DefaultDeadBandA)
}

// live checks what only a live site has.
func (c *checker) live(path *field.Path, circuits index) {
	site := c.spec.Charging
	if !site.Live() {
		c.notLive(path)
		return
	}
	if len(c.spec.Agents) > MaxLiveAgents {
		c.add(field.TooMany(agentsPath, len(c.spec.Agents), MaxLiveAgents))
		return
	}
	if site.GridCap != nil {
		c.gridCap(path.Child("gridCap"), site.GridCap)
	}
	if site.Slots != nil && site.SlotMinutes != nil && *site.Slots > 0 && *site.SlotMinutes > 0 && (*site.Slots-1)**site.SlotMinutes < 30 {
		c.invalid(path.Child("slots"), *site.Slots, "a live site must look at least 30 minutes past its first slot")
	}
	c.optional(path.Child("defaultSession", "energyKWh"), site.DefaultSession.EnergyKWh, positive)
	c.optional(path.Child("defaultSession", "stayHours"), site.DefaultSession.StayHours, upToAWeek)
	c.optional(path.Child("switching", "minOnMinutes"), site.Switching.MinOnMinutes, upToADay)
	c.optional(path.Child("switching", "minOffMinutes"), site.Switching.MinOffMinutes, upToADay)
	c.optional(path.Child("switching", "deadBandA"), site.Switching.DeadBandA, nonNegative)
	for i := range site.Circuits {
		c.liveCircuit(path.Child("circuits").Index(i), &site.Circuits[i])
	}
	for i, agent := range c.spec.Agents {
		if agent.Charger == nil {
			continue
		}
		at := agentsPath.Index(i).Child("charger")
		c.liveCharger(at, agent.Charger, named("agent", agent.Name))
		c.wiring(at.Child("wiring"), agent.Charger, circuits)
	}
}

func (c *checker) liveCircuit(path *field.Path, circuit *Circuit) {
	c.optional(path.Child("limitA"), circuit.LimitA, nonNegative)
	c.optional(path.Child("worstLoadKW"), circuit.WorstLoadKW, nonNegative)
	c.optional(path.Child("worstLoadA"), circuit.WorstLoadA, nonNegative)
	otherLoad := circuit.BaseLoad != nil || circuit.WorstLoadKW != nil || circuit.WorstLoadA != nil
	switch owner := named("circuit", circuit.Name) + " has other load and no meter, so it must state it"; {
	case !otherLoad || circuit.Meter != nil:
	case circuit.LimitA != nil && circuit.WorstLoadA == nil:
		c.add(field.Required(path.Child("worstLoadA"), owner))
	case circuit.LimitKW != nil && circuit.WorstLoadKW == nil && circuit.BaseLoad == nil:
		c.add(field.Required(path.Child("worstLoadKW"), owner))
	}
}

func (c *checker) liveCharger(path *field.Path, charger *Charger, owner string) {
	if charger.Session != nil {
		c.add(field.Forbidden(path.Child("session"), owner+" is on a live site, whose cars come from its chargers; set spec.charging.start to plan these sessions once"))
	}
	if charger.Device != nil && charger.Simulated != nil {
		c.add(field.Forbidden(path.Child("simulated"), owner+" has a device"))
	}
	if c.optional(path.Child("fallbackA"), charger.FallbackA, nonNegative) && charger.FallbackA != nil && *charger.FallbackA > 0 && *charger.FallbackA < device.MinimumA {
		c.invalid(path.Child("fallbackA"), *charger.FallbackA, "must be 0 or at least %g, the least that a car accepts", device.MinimumA)
	}
	c.optional(path.Child("offlineA"), charger.OfflineA, nonNegative)
	if charger.MaxKW != nil && charger.Phases != nil && charger.Volts != nil && *charger.MaxKW > 0 && *charger.Phases > 0 && *charger.Volts > 0 {
		if maxA := device.RatedA(*charger.MaxKW, int(*charger.Phases), *charger.Volts); maxA < device.MinimumA-1e-9 || maxA > MaxLiveChargerA {
			key, value := "maxKW", *charger.MaxKW
			if charger.MaxA != nil {
				key, value = "maxA", *charger.MaxA
			}
			c.invalid(path.Child(key), value, "is %.3g A on %d phases of %g V for %s, and must be from %g to %d A",
				maxA, *charger.Phases, *charger.Volts, owner, device.MinimumA, MaxLiveChargerA)
		}
	}
	if charger.Simulated != nil && charger.Simulated.Car != nil {
		car, at := charger.Simulated.Car, path.Child("simulated", "car")
		c.between(at.Child("afterSeconds"), &car.AfterSeconds, 0, 7*24*3600)
		c.required(at.Child("stayHours"), car.StayHours, upToAWeek, owner)
		c.required(at.Child("energyKWh"), car.EnergyKWh, positive, owner)
		c.between(at.Child("phases"), car.Phases, 1, 3)
	}
}

func (c *checker) wiring(path *field.Path, charger *Charger, circuits index) {
	if charger.Phases == nil {
		return
	}
	if charger.Wiring != nil {
		c.length(path, len(charger.Wiring), int(*charger.Phases), "phase of the charger")
		for k, phase := range charger.Wiring {
			if oneOf(c, path.Index(k), phase, Phases()...) && slices.Contains(charger.Wiring[:k], phase) {
				c.add(field.Duplicate(path.Index(k), string(phase)))
			}
		}
		return
	}
	// The count of steps guards against a cycle, which is reported elsewhere.
	for name, steps := charger.Circuit, 0; *charger.Phases < 3 && steps < len(circuits.names); steps++ {
		k, known := circuits.position[name]
		if !known {
			return
		}
		circuit := &c.spec.Charging.Circuits[k]
		name = circuit.Parent
		if circuit.LimitA != nil {
			c.add(field.Required(path, fmt.Sprintf("%s limits each phase, so say which the charger is on, as in [L2]", named("circuit", circuit.Name))))
			return
		}
	}
}

// notLive refuses limits that a game solved once would ignore.
func (c *checker) notLive(path *field.Path) {
	const why = "is for a live site; remove spec.charging.start, or this"
	if c.spec.Charging.GridCap != nil {
		c.add(field.Forbidden(path.Child("gridCap"), why))
	}
	if c.spec.Charging.History != nil {
		c.add(field.Forbidden(path.Child("history"), why))
	}
	for i, circuit := range c.spec.Charging.Circuits {
		if circuit.LimitA != nil {
			c.add(field.Forbidden(path.Child("circuits").Index(i).Child("limitA"), why))
		}
	}
	for i, agent := range c.spec.Agents {
		if agent.Charger == nil {
			continue
		}
		at := agentsPath.Index(i).Child("charger")
		if agent.Charger.OfflineA != nil {
			c.add(field.Forbidden(at.Child("offlineA"), why))
		}
		if agent.Charger.OutOfService {
			c.add(field.Forbidden(at.Child("outOfService"), why))
		}
	}
}
