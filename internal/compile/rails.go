package compile

import (
	"cmp"
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/util/validation/field"
	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/topology"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// spareHops lets asks for share find a way round dead agents.
	spareHops = 3
	// largeSite is the number of agents above which the routine entries of the roster follow a tree.
	largeSite = 32
)

// rail is a wiring.Rail with what only the compiler knows of it.
type rail struct {
	wiring.Rail
	circuit *circuit
	members []int
}

// outlet describes an agent's charger. Its rails are added later.
func outlet(agent *v1alpha1.Agent, d *config.Device) wiring.Outlet {
	charger := agent.Charger
	o := wiring.Outlet{
		Name: agent.Name, MaxA: deviceRating(charger).MaxA(), Volts: *charger.Volts,
		Phases: []int{1, 2, 3}[:*charger.Phases], Traits: device.Traits{Expires: true, PerSession: true, StepA: 0.1},
		NeverPause: charger.NeverPause, FallbackA: charger.FallbackA, OfflineA: charger.OfflineA, OutOfService: charger.OutOfService,
	}
	for k, phase := range charger.Wiring {
		o.Phases[k] = 1 + slices.Index(v1alpha1.Phases(), phase)
	}
	if d != nil {
		o.Traits = d.Traits
	}
	return o
}

// varies reports whether a circuit's other load needs a meter. In a replay, its record is the meter.
func (c *circuit) varies() bool {
	return c.Meter != nil || (c.BaseLoad != nil && (c.BaseLoad.Signal != "" || c.BaseLoad.StdDev > 0))
}

// worstLoad returns the most other load that a circuit can have, in all and on one phase. A circuit
// that says nothing of it has that of the circuits below, which flows through it too.
func (c *circuit) worstLoad(volts float64) (powerKW, currentA float64) {
	kW, amperes := c.WorstLoadKW, c.WorstLoadA
	if c.varies() {
		kW = cmp.Or(kW, c.LimitKW)
	} else if c.BaseLoad != nil {
		kW = cmp.Or(kW, c.BaseLoad.Mean)
	}
	if c.Meter != nil {
		amperes = cmp.Or(amperes, c.LimitA)
	}
	switch {
	case kW != nil: // All of a power may be on one phase.
		return *kW, ptr.Deref(amperes, *kW*1000/volts)
	case amperes != nil: // A current may flow in all three.
		return 3 * *amperes * volts / 1000, *amperes
	}
	for _, child := range c.children {
		belowKW, belowA := child.worstLoad(volts)
		powerKW, currentA = powerKW+max(0, belowKW), currentA+max(0, belowA)
	}
	return powerKW, currentA
}

// railsOf returns a circuit's limits.
func (c *compiler) railsOf(circuit *circuit, outlets []wiring.Outlet) []wiring.Rail {
	worstKW, worstA := circuit.worstLoad(outlets[0].Volts)
	var rails []wiring.Rail
	for phase := 1; phase <= 3 && circuit.LimitA != nil; phase++ {
		rails = append(rails, wiring.Rail{Circuit: circuit.Name, Phase: phase, Limit: *circuit.LimitA, WorstLoad: worstA, Metered: circuit.Meter != nil})
	}

	power := wiring.Rail{Circuit: circuit.Name}
	if gridCap := c.spec.Charging.GridCap; gridCap != nil && circuit.parent == nil {
		power.LowestCapKW = gridCap.LowestKW
	}
	switch {
	case circuit.LimitKW != nil:
		power.Limit, power.WorstLoad, power.Metered = *circuit.LimitKW, worstKW, circuit.varies()
	case power.LowestCapKW != nil, c.holdsPeakOn(circuit):
		for i := range outlets {
			power.Limit += outlets[i].MaxA * outlets[i].KWPerA(len(outlets[i].Phases))
		}
	default:
		return rails
	}
	return append(rails, power)
}

// holdsPeakOn reports whether the agents hold the site's peak by the shares of a circuit's power.
func (c *compiler) holdsPeakOn(circuit *circuit) bool {
	return circuit.parent == nil && c.spec.Charging.DemandCharge != nil
}

// bindingRails returns the rails that can ever bind, innermost first, and adds each to the outlets below it.
func (c *compiler) bindingRails(circuits []*circuit, outlets []wiring.Outlet) []rail {
	var rails []rail
	for _, circuit := range slices.Backward(circuits) {
		for _, limit := range c.railsOf(circuit, outlets) {
			r, fullLoad := rail{Rail: limit, circuit: circuit}, 0.0
			for _, i := range circuit.members {
				if perA := outlets[i].Load(&limit, len(outlets[i].Phases)); perA > 0 && c.spec.Agents[i].Solar == nil {
					r.members, fullLoad = append(r.members, i), fullLoad+perA*outlets[i].MaxA
				}
			}
			// A meter may show more load than the worst that was foreseen, so its rail always counts.
			lowered := limit.Metered || limit.LowestCapKW != nil || (limit.Phase == 0 && c.holdsPeakOn(circuit))
			if len(r.members) == 0 || (fullLoad <= limit.Lowest() && !lowered) {
				continue
			}
			if limit.Phase > 1 && circuit.Meter != nil && new(MeterDevice(circuit.Meter)).Currents() == 1 {
				c.refuse(specPath.Child("charging", "circuits").Index(circuit.index).Child("meter"), field.OmitValueType{}, "measures one current, but charger %s loads L%d too; other load there would go unseen",
					outlets[r.members[0]].Name, limit.Phase)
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
func (c *compiler) seats(rails []rail, outlets []wiring.Outlet, devices []*config.Device, plants []*wiring.Plant) []wiring.Seat {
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
	addresses := make([]string, len(outlets))
	for i := range seats {
		seats[i], addresses[i] = wiring.Seat{Index: i, FallbackA: homes.FallbackA[i], Plant: plants[i]}, address(&c.spec.Agents[i], devices[i])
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
	// A charger that replaces another has confirmed no limit, so that too is a new wiring.
	chargers, err2 := config.HashOf(addresses...)
	if err := errors.Join(err, err2); err != nil {
		c.refuse(specPath.Child("charging"), "", "%v", err)
	}
	// What follows is not hashed, so that an agent of the first release sees no edit where there is none.
	site.CountMembers()
	for k, r := range rails {
		site.Rails[k].MeasuresChargers = r.Metered && r.circuit.Meter != nil && r.circuit.Meter.Measures == v1alpha1.MeterTotal
	}
	inService := site.InService()
	for i := range seats {
		outlets[i].Device = config.Fingerprint(addresses[i])
		seats[i].Site, seats[i].Hash, seats[i].Agents, seats[i].Position = site, uint64(hash^chargers), inService, i
	}
	if len(seats) > largeSite {
		for i, links := range topology.Tree(c.graph) {
			seats[i].TreeLinks = links
		}
	}
	return seats
}
