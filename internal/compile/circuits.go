package compile

import (
	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/topology"
)

// circuit is a node of a site's wiring.
type circuit struct {
	*v1alpha1.Circuit
	// index is the place in spec.charging.circuits.
	index    int
	parent   *circuit
	children []*circuit
	// members are all the agents below the circuit, and direct those that it feeds itself. Both ascend.
	members, direct []int
}

// circuitsOf returns the circuits, each before those that it feeds.
func circuitsOf(spec *v1alpha1.GameNetworkSpec) []*circuit {
	byName, children := map[string]*circuit{}, map[string][]*circuit{}
	for k := range spec.Charging.Circuits {
		c := &circuit{Circuit: &spec.Charging.Circuits[k], index: k}
		byName[c.Name], children[c.Parent] = c, append(children[c.Parent], c)
	}
	ordered := children[""]
	for k := 0; k < len(ordered); k++ {
		ordered[k].children = children[ordered[k].Name]
		for _, child := range ordered[k].children {
			child.parent, ordered = ordered[k], append(ordered, child)
		}
	}
	for i, agent := range spec.Agents {
		own := byName[agent.Circuit()]
		own.direct = append(own.direct, i)
		for c := own; c != nil; c = c.parent {
			c.members = append(c.members, i)
		}
	}
	return ordered
}

func groups(circuits []*circuit) []topology.Group {
	groups := make([]topology.Group, len(circuits))
	for k, c := range circuits {
		groups[k].Members = c.members
	}
	return groups
}
