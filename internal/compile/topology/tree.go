package topology

import (
	"slices"

	"gamenet.dev/gamenet/pkg/solver"
)

// Tree returns, for each agent of a connected graph, the positions among its edges of those on the shortest paths from the first agent.
func Tree(g solver.Graph) [][]int {
	links, reached := make([][]int, len(g)), []int{0}
	for k := 0; k < len(reached); k++ {
		i := reached[k]
		for position, e := range g[i] {
			if links[e.To] == nil {
				back := slices.IndexFunc(g[e.To], func(e solver.Edge) bool { return e.To == i })
				links[i], links[e.To], reached = append(links[i], position), []int{back}, append(reached, e.To)
			}
		}
	}
	return links
}
