// Package topology builds the graph along which agents talk, and the parts of it that carry each constraint.
package topology

import (
	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/pkg/solver"
)

// Build returns the graph of a valid spec. An Expander also connects the agents inside each of groups.
func Build(spec *v1alpha1.GameNetworkSpec, groups []Group) solver.Graph {
	n := len(spec.Agents)
	g := make(solver.Graph, n)
	switch shape := spec.Topology.Shape; {
	case shape == v1alpha1.ShapeComplete, shape == v1alpha1.ShapeExpander && n <= 2*cycles+1:
		for i := range g {
			for j := range g {
				if j != i {
					g[i] = append(g[i], solver.Edge{To: j, Weight: 1})
				}
			}
		}
	case shape == v1alpha1.ShapeExpander:
		expand(g, spec, groups)
	case shape == v1alpha1.ShapeRing, shape == v1alpha1.ShapeLine:
		for i := 1; i < n; i++ {
			g.Join(i-1, i, 1)
		}
		if shape == v1alpha1.ShapeRing {
			g.Join(n-1, 0, 1)
		}
	case shape == v1alpha1.ShapeStar:
		for i := 1; i < n; i++ {
			g.Join(0, i, 1)
		}
	default:
		index := make(map[string]int, n)
		for i, agent := range spec.Agents {
			index[agent.Name] = i
		}
		for _, e := range spec.Topology.Edges {
			g.Join(index[e.From], index[e.To], *e.Weight)
		}
	}
	return g
}
