package compile

import (
	"errors"
	"slices"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/topology"
	"gamenet.dev/gamenet/internal/wiring"
)

// spareHops lets asks for share find a way round dead agents.
const spareHops = 3

// rail is a wiring.Rail with what only the compiler knows of it.
type rail struct {
	wiring.Rail
	circuit *circuit
	members []int
}

// outlet describes an agent's charger, but for its rails.
func outlet(agent *v1alpha1.Agent, d *config.Device) wiring.Outlet {
	charger := agent.Charger
	o := wiring.Outlet{
		Name: agent.Name, MaxA: deviceRating(charger).MaxA(), Volts: *charger.Volts,
		Phases: []int{1, 2, 3}[:*charger.Phases], Traits: device.Traits{Expires: true, PerSession: true, StepA: 0.1},
		NeverPause: charger.NeverPause, FallbackA: charger.FallbackA,
	}
	for k, phase := range charger.Wiring {
		o.Phases[k] = 1 + slices.Index(v1alpha1.Phases(), phase)
	}
	if d != nil {
		o.Traits = d.Traits
	}
	return o
}

// worstBelow adds up the worst loads that the circuits below one state, since they flow through it too.
func (c *compiler) worstBelow(name string) (powerKW, currentA float64) {
	for _, child := range c.spec.Charging.Circuits {
		if child.Parent == name {
			belowKW, belowA := c.worstBelow(child.Name)
			powerKW, currentA = powerKW+ptr.Deref(child.WorstLoadKW, belowKW), currentA+ptr.Deref(child.WorstLoadA, belowA)
		}
	}
	return powerKW, currentA
}

// railsOf returns a circuit's limits.
func (c *compiler) railsOf(circuit *circuit, outlets []wiring.Outlet) []wiring.Rail {
	load := circuit.BaseLoad
	// A load that varies needs a meter. In a replay, its record is the meter.
	varies := circuit.Meter != nil || (load != nil && (load.Signal != "" || load.StdDev > 0))
	belowKW, belowA := c.worstBelow(circuit.Name)
	var rails []wiring.Rail
	for phase := 1; phase <= 3 && circuit.LimitA != nil; phase++ {
		r := wiring.Rail{Circuit: circuit.Name, Phase: phase, Limit: *circuit.LimitA, Metered: circuit.Meter != nil}
		if r.Metered {
			r.WorstLoad = r.Limit
		}
		r.WorstLoad = ptr.Deref(circuit.WorstLoadA, max(r.WorstLoad, belowA))
		rails = append(rails, r)
	}

	power := wiring.Rail{Circuit: circuit.Name}
	if gridCap := c.spec.Charging.GridCap; gridCap != nil && circuit.parent == nil {
		power.LowestCapKW = gridCap.LowestKW
	}
	switch {
	case circuit.LimitKW != nil:
		power.Limit, power.Metered = *circuit.LimitKW, varies
		if varies {
			power.WorstLoad = power.Limit
		} else if load != nil {
			power.WorstLoad = ptr.Deref(load.Mean, 0)
		}
		power.WorstLoad = ptr.Deref(circuit.WorstLoadKW, power.WorstLoad)
		if load == nil && circuit.WorstLoadKW == nil {
			power.WorstLoad = max(power.WorstLoad, belowKW)
		}
	case power.LowestCapKW != nil:
		for i := range outlets {
			power.Limit += outlets[i].MaxA * outlets[i].KWPerA(len(outlets[i].Phases))
		}
	default:
		return rails
	}
	return append(rails, power)
}

// wire returns the rails that can ever bind, innermost first, and enters them in the outlets.
func (c *compiler) wire(circuits []*circuit, outlets []wiring.Outlet) []rail {
	var rails []rail
	for _, circuit := range slices.Backward(circuits) {
		for _, limit := range c.railsOf(circuit, outlets) {
			r, fullLoad := rail{Rail: limit, circuit: circuit}, 0.0
			for _, i := range circuit.members {
				if perA := outlets[i].Load(&limit, len(outlets[i].Phases)); perA > 0 {
					r.members, fullLoad = append(r.members, i), fullLoad+perA*outlets[i].MaxA
				}
			}
			// A meter may show more load than the worst that was foreseen, so its rail always counts.
			if len(r.members) == 0 || (fullLoad <= limit.Lowest() && !limit.Metered && limit.LowestCapKW == nil) {
				continue
			}
			for _, i := range r.members {
				outlets[i].Rails = append(outlets[i].Rails, len(rails))
			}
			rails = append(rails, r)
		}
	}
	return rails
}

// seats returns each agent's place in the wiring.
func (c *compiler) seats(rails []rail, outlets []wiring.Outlet) []wiring.Seat {
	site := &wiring.Site{Outlets: outlets}
	for _, r := range rails {
		site.Rails = append(site.Rails, r.Rail)
	}
	homes, err := site.Homes()
	if overload := (*wiring.FallbackError)(nil); errors.As(err, &overload) {
		c.refuse(agentsPath.Index(overload.Outlet).Child("charger", "fallbackA"), *outlets[overload.Outlet].FallbackA, "%v", err)
		return nil
	}
	seats := make([]wiring.Seat, len(outlets))
	for i := range seats {
		seats[i] = wiring.Seat{Index: i, FallbackA: homes.FallbackA[i]}
		for _, e := range c.graph[i] {
			seats[i].Peers = append(seats[i].Peers, e.To)
		}
	}
	for k, r := range rails {
		carriers := topology.Carry(c.graph, r.members)
		hops := min(carriers.Graph.Diameter()+spareHops, wiring.MaxHops)
		for n, i := range carriers.Agents {
			seats[i].Routes = append(seats[i].Routes, wiring.Route{Rail: k, Links: carriers.Neighbours[n], MaxHops: hops, Homes: homes.Of(i, k)})
		}
	}
	// The seats get their site after hashing, so that it is hashed once.
	hash, err := config.HashOf(append(slices.Clip(seats), wiring.Seat{Site: site})...)
	if err != nil {
		c.refuse(specPath.Child("charging"), "", "%v", err)
	}
	for i := range seats {
		seats[i].Site, seats[i].Hash = site, uint64(hash)
	}
	return seats
}
