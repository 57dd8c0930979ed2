package topology

import (
	"slices"

	"gamenet.dev/gamenet/pkg/solver"
)

// Carriers are the agents that exchange one constraint's state: its members, and any outsiders
// that must relay between them.
type Carriers struct {
	// Agents ascend.
	Agents []int
	// Neighbours lists, for each of Agents, the positions among its edges that lead to other carriers.
	Neighbours [][]int
	// Graph joins the carriers, which it numbers as Agents does.
	Graph solver.Graph
}

// Carry returns the carriers for members, in a connected graph.
func Carry(g solver.Graph, members []int) Carriers {
	agents := slices.Clone(members)
	if parts := components(g, members); len(parts) > 1 {
		agents = append(agents, relays(g, parts)...)
	}
	slices.Sort(agents)
	c := Carriers{Agents: agents, Neighbours: make([][]int, len(agents)), Graph: make(solver.Graph, len(agents))}
	for k, i := range agents {
		c.Neighbours[k] = []int{}
		for position, e := range g[i] {
			if to, carries := slices.BinarySearch(agents, e.To); carries {
				c.Neighbours[k] = append(c.Neighbours[k], position)
				c.Graph[k] = append(c.Graph[k], solver.Edge{To: to, Weight: e.Weight})
			}
		}
	}
	return c
}

// components splits members into the parts that edges between members connect.
func components(g solver.Graph, members []int) [][]int {
	unseen := make(map[int]bool, len(members))
	for _, i := range members {
		unseen[i] = true
	}
	var parts [][]int
	for _, start := range members {
		if !unseen[start] {
			continue
		}
		delete(unseen, start)
		part := []int{start}
		for k := 0; k < len(part); k++ {
			for _, e := range g[part[k]] {
				if unseen[e.To] {
					delete(unseen, e.To)
					part = append(part, e.To)
				}
			}
		}
		parts = append(parts, part)
	}
	return parts
}

// relays returns the outsiders on shortest paths from the first part to each of the others.
func relays(g solver.Graph, parts [][]int) []int {
	const unreached = -1
	from := slices.Repeat([]int{unreached}, len(g))
	part := make(map[int]int)
	for k, members := range parts {
		for _, i := range members {
			part[i] = k
		}
	}
	var queue, relays []int
	carries := make([]bool, len(g))
	enter := func(members []int) {
		for _, i := range members {
			from[i], carries[i] = i, true
		}
		queue = append(queue, members...)
	}
	enter(parts[0])
	for k := 0; k < len(queue); k++ {
		for _, e := range g[queue[k]] {
			if from[e.To] != unreached {
				continue
			}
			p, member := part[e.To]
			if !member {
				from[e.To], queue = queue[k], append(queue, e.To)
				continue
			}
			enter(parts[p])
			for i := queue[k]; !carries[i]; i = from[i] {
				carries[i], relays = true, append(relays, i)
			}
		}
	}
	return relays
}
