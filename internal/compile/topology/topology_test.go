package topology_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/topology"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

func build(seed uint64, agents int, shape v1alpha1.Shape, groups []topology.Group) solver.Graph {
	spec := &gametest.Site(seed, agents, 1).Spec
	spec.Topology.Shape = shape
	return topology.Build(spec, groups)
}

// edges counts the edges of a graph that must be simple, undirected and connected.
func edges(t *testing.T, g solver.Graph) int {
	t.Helper()
	twin, ends := simple.NewUndirectedGraph(), 0
	for i := range g {
		twin.AddNode(simple.Node(i))
	}
	for i := range g {
		for _, e := range g[i] {
			if !slices.Contains(g[e.To], solver.Edge{To: i, Weight: e.Weight}) {
				t.Fatalf("the edge from %d to %d has no equal the other way", i, e.To)
			}
			twin.SetEdge(simple.Edge{F: simple.Node(i), T: simple.Node(e.To)})
			ends++
		}
	}
	if parts := len(topo.ConnectedComponents(twin)); parts != 1 || ends != 2*twin.Edges().Len() {
		t.Fatalf("%d parts, and %d ends of %d edges", parts, ends, twin.Edges().Len())
	}
	return ends / 2
}

func TestShapes(t *testing.T) {
	for _, test := range []struct {
		shape                   v1alpha1.Shape
		agents, edges, diameter int
	}{
		{v1alpha1.ShapeRing, 1, 0, 0}, {v1alpha1.ShapeRing, 2, 1, 1}, {v1alpha1.ShapeRing, 9, 9, 4},
		{v1alpha1.ShapeLine, 9, 8, 8}, {v1alpha1.ShapeStar, 9, 8, 2}, {v1alpha1.ShapeComplete, 9, 36, 1},
		{v1alpha1.ShapeExpander, 1, 0, 0}, {v1alpha1.ShapeExpander, 5, 10, 1},
	} {
		if g := build(0, test.agents, test.shape, nil); edges(t, g) != test.edges || g.Diameter() != test.diameter {
			t.Errorf("%+v: %d edges, diameter %d", test, edges(t, g), g.Diameter())
		}
	}
}

// nest splits members into groups at random, and those again.
func nest(rng *rand.Rand, members []int, levels int) []topology.Group {
	groups := []topology.Group{{Members: slices.Sorted(slices.Values(members))}}
	for levels > 0 && len(members) > 0 && rng.IntN(8) > 0 {
		size := 1 + rng.IntN(len(members))
		groups, members = append(groups, nest(rng, members[:size], levels-1)...), members[size:]
	}
	return groups
}

func TestExpanderIsSparseNarrowAndConnectedInsideEachGroup(t *testing.T) {
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		agents := 8 + rng.IntN(300)
		groups := nest(rng, rng.Perm(agents), 3)
		g := build(seed, agents, v1alpha1.ShapeExpander, groups)
		if edges(t, g) > 4*agents || g.Diameter() > 8 {
			t.Errorf("seed %d: %d agents have %d edges, and diameter %d", seed, agents, edges(t, g), g.Diameter())
		}
		for _, group := range groups {
			carriers := topology.Carry(g, group.Members)
			if edges(t, carriers.Graph); !slices.Equal(carriers.Agents, group.Members) {
				t.Errorf("seed %d: %v need the carriers %v", seed, group.Members, carriers.Agents)
			}
		}
	}
}

func TestOneMoreAgentLeavesMostOfAnExpanderAlone(t *testing.T) {
	before, after := build(1, 100, v1alpha1.ShapeExpander, nil), build(1, 101, v1alpha1.ShapeExpander, nil)
	lost := 0
	for i := range before {
		for _, e := range before[i] {
			if !slices.Contains(after[i], e) {
				lost++
			}
		}
	}
	if lost > 6 {
		t.Errorf("%d ends of edges have moved", lost)
	}
}

func TestCarriersConnectTheirMembersOnAnyGraph(t *testing.T) {
	for seed := range uint64(300) {
		rng, gn := rand.New(rand.NewPCG(seed, 0)), gametest.Cournot(seed)
		gn.Default()
		g := topology.Build(&gn.Spec, nil)
		members := slices.Sorted(slices.Values(rng.Perm(len(g))[:1+rng.IntN(len(g))]))
		c := topology.Carry(g, members)
		edges(t, c.Graph)
		for _, i := range members {
			if !slices.Contains(c.Agents, i) {
				t.Fatalf("seed %d: member %d is not among %v", seed, i, c.Agents)
			}
		}
		for k, i := range c.Agents {
			for n, position := range c.Neighbours[k] {
				if g[i][position].To != c.Agents[c.Graph[k][n].To] {
					t.Fatalf("seed %d: the neighbours of agent %d differ from its edges", seed, i)
				}
			}
		}
	}
}

func TestATreeSpansItsGraph(t *testing.T) {
	for _, shape := range []v1alpha1.Shape{v1alpha1.ShapeExpander, v1alpha1.ShapeRing, v1alpha1.ShapeStar, v1alpha1.ShapeComplete} {
		g := build(1, 50, shape, nil)
		tree := make(solver.Graph, len(g))
		for i, links := range topology.Tree(g) {
			for _, position := range links {
				tree[i] = append(tree[i], g[i][position])
			}
		}
		if got := edges(t, tree); got != len(g)-1 {
			t.Errorf("the tree of a %s has %d edges", shape, got)
		}
	}
}
