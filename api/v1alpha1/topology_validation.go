package v1alpha1

import (
	"fmt"

	"k8s.io/apimachinery/pkg/util/validation/field"
)

func (c *checker) topology(path *field.Path, t *Topology) {
	switch {
	case !oneOf(c, path.Child("shape"), t.Shape, Shapes()...):
	case t.Shape == ShapeCustom:
		c.edges(path.Child("edges"), t.Edges)
	case len(t.Edges) > 0:
		c.add(field.Forbidden(path.Child("edges"), fmt.Sprintf("edges need shape %s, not %q", ShapeCustom, t.Shape)))
	case t.Shape == ShapeComplete && len(c.spec.Agents) > MaxCompleteAgents:
		c.invalid(path.Child("shape"), string(t.Shape), "takes at most %d agents, not %d; use %s", MaxCompleteAgents, len(c.spec.Agents), ShapeExpander)
	}
}

func (c *checker) edges(path *field.Path, edges []Edge) {
	if !c.count(path, len(edges), 0, MaxEdges) {
		return
	}
	neighbours := make([][]int, len(c.spec.Agents))
	seen := make(map[[2]int]bool, len(edges))
	for i, edge := range edges {
		at := path.Index(i)
		c.optional(at.Child("weight"), edge.Weight, positive)
		from, fromKnown := c.refer(at.Child("from"), edge.From, c.agents)
		to, toKnown := c.refer(at.Child("to"), edge.To, c.agents)
		pair := [2]int{min(from, to), max(from, to)}
		switch {
		case !fromKnown || !toKnown:
		case from == to:
			c.invalid(at.Child("to"), edge.To, "an edge must join two different agents")
		case seen[pair]:
			c.invalid(at.Child("to"), edge.To, "is already joined to %q; an edge works in both directions", edge.From)
		default:
			seen[pair] = true
			neighbours[from] = append(neighbours[from], to)
			neighbours[to] = append(neighbours[to], from)
		}
	}
	// A gap that a faulty edge or a repeated name leaves is not a second fault.
	if len(seen) < len(edges) || len(c.agents.position) < len(c.agents.names) {
		return
	}
	if cutOff := c.unreachable(neighbours); len(cutOff) > 0 {
		c.invalid(path, field.OmitValueType{}, "the graph is disconnected: no path leads from %q to %s", c.agents.names[0], quoteSome(cutOff))
	}
}

// unreachable names the agents that have no path to the first.
func (c *checker) unreachable(neighbours [][]int) []string {
	reached := make([]bool, len(neighbours))
	reached[0] = true
	for queue := []int{0}; len(queue) > 0; queue = queue[1:] {
		for _, next := range neighbours[queue[0]] {
			if !reached[next] {
				reached[next] = true
				queue = append(queue, next)
			}
		}
	}
	var names []string
	for i, ok := range reached {
		if !ok {
			names = append(names, c.agents.names[i])
		}
	}
	return names
}
