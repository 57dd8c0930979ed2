package solver

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Graph says who talks to whom: for each agent, its edges. Make one with make(Graph, agents).
type Graph [][]Edge

// Edge leads to a neighbour.
type Edge struct {
	To     int
	Weight float64
}

// Join adds an edge between two agents, unless they are one or already joined.
func (g Graph) Join(i, j int, weight float64) {
	if len(g[j]) < len(g[i]) {
		i, j = j, i
	}
	if i == j || slices.ContainsFunc(g[i], func(e Edge) bool { return e.To == j }) {
		return
	}
	g[i] = append(g[i], Edge{To: j, Weight: weight})
	g[j] = append(g[j], Edge{To: i, Weight: weight})
}

// Weights returns the Problem.Weights of an agent.
func (g Graph) Weights(agent int) []float64 {
	weights := make([]float64, len(g[agent]))
	for k, e := range g[agent] {
		weights[k] = e.Weight
	}
	return weights
}

// Constants returns the constants that depend on the graph alone, which must be connected.
func (g Graph) Constants() Constants {
	c := Constants{Agents: len(g), Laplacian: g.Laplacian(), Diameter: g.Diameter(), Gap: 1}
	if c.Laplacian > 0 {
		c.Gap = min(1, max(1e-12, 1-g.furthestEigenvalue(c.Laplacian)/c.Laplacian))
	}
	if c.Diameter*c.Diameter > powerSteps/2 { // On so wide a graph, powerSteps are too few to find the gap.
		c.Gap = min(c.Gap, ringGap(c.Diameter))
	}
	return c
}

func ringGap(diameter int) float64 { return min(1, 2.5/(float64(diameter)*float64(diameter))) }

// Diameter returns the most hops between two agents that are connected.
func (g Graph) Diameter() int {
	diameter := 0
	hops, queue := make([]int32, len(g)), make([]int32, 0, len(g))
	for start := range g {
		clear(hops)
		hops[start], queue = 1, append(queue[:0], int32(start))
		for k := 0; k < len(queue) && len(queue) < len(g); k++ {
			for _, e := range g[queue[k]] {
				if hops[e.To] == 0 {
					hops[e.To] = hops[queue[k]] + 1
					queue = append(queue, int32(e.To))
				}
			}
		}
		diameter = max(diameter, int(hops[queue[len(queue)-1]])-1)
	}
	return diameter
}

// Laplacian returns the largest eigenvalue of the graph's Laplacian to about 1%, by power
// iteration, which unlike a factorisation is linear in the edges. The steps have room for that error.
func (g Graph) Laplacian() float64 { return g.furthestEigenvalue(0) }

const powerSteps = 300

// furthestEigenvalue returns the largest distance from shift to an eigenvalue of the Laplacian that is above 0.
func (g Graph) furthestEigenvalue(shift float64) float64 {
	rng := rand.New(rand.NewPCG(1, 1))
	v, next := make([]float64, len(g)), make([]float64, len(g))
	for i := range v {
		v[i] = rng.NormFloat64()
	}
	var largest float64
	for range powerSteps {
		floats.AddConst(-floats.Sum(v)/float64(len(v)), v)
		for i, edges := range g {
			next[i] = -shift * v[i]
			for _, e := range edges {
				next[i] += e.Weight * (v[i] - v[e.To])
			}
		}
		largest = floats.Norm(next, 2)
		if largest == 0 {
			break
		}
		floats.ScaleTo(v, 1/largest, next)
	}
	return largest
}
