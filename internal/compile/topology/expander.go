package topology

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"slices"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/pkg/solver"
)

// cycles is how many random cycles pass through each agent of an Expander.
const cycles = 3

// Group is a set of agents that share a constraint, such as the chargers below a circuit.
// Groups nest, and one comes before those inside it.
type Group struct {
	Members []int
}

// expand lays cycles through the agents. The last stays inside each agent's smallest group, so
// that the group's multipliers need no outsider to relay them.
func expand(g solver.Graph, spec *v1alpha1.GameNetworkSpec, groups []Group) {
	// nests lists for each agent the groups that it is in, outermost first, leaving out any that is
	// no smaller than the one before. Group -1 is everybody.
	nests, size := make([][]int, len(g)), slices.Repeat([]int{len(g)}, len(g))
	for k, group := range groups {
		for _, i := range group.Members {
			if n := len(group.Members); n < size[i] && n > 1 {
				nests[i], size[i] = append(nests[i], k), n
			}
		}
	}
	for cycle := range cycles {
		rings := make([][]int, len(groups)+1)
		for i, nest := range nests {
			ring := -1
			if cycle == cycles-1 && len(nest) > 0 {
				ring = nest[len(nest)-1]
			}
			rings[ring+1] = append(rings[ring+1], i)
		}
		for _, ring := range rings {
			shuffle(ring, spec, cycle)
			for k, i := range ring {
				g.Join(i, ring[(k+1)%len(ring)], 1)
			}
		}
	}
	for _, group := range slices.Backward(groups) {
		connect(g, group.Members)
	}
}

// shuffle orders agents by a hash of their names, so that adding one changes few edges.
func shuffle(agents []int, spec *v1alpha1.GameNetworkSpec, cycle int) {
	keys := make(map[int]uint64, len(agents))
	for _, i := range agents {
		sum := sha256.Sum256(fmt.Appendf(nil, "%d/%d/%s", spec.Solver.Seed, cycle, spec.Agents[i].Name))
		keys[i] = binary.BigEndian.Uint64(sum[:])
	}
	slices.SortFunc(agents, func(i, j int) int { return cmp.Compare(keys[i], keys[j]) })
}

// connect joins the parts into which members fall, each to the next, at their least busy agents.
func connect(g solver.Graph, members []int) {
	parts := components(g, members)
	if len(parts) < 2 {
		return
	}
	idlest := func(part []int) int {
		return slices.MinFunc(part, func(i, j int) int { return len(g[i]) - len(g[j]) })
	}
	for k, part := range parts {
		g.Join(idlest(part), idlest(parts[(k+1)%len(parts)]), 1)
	}
}
