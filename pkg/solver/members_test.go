package solver_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/pkg/solver"
)

const panels, panelSize = 30, 10

// newPanels returns agents in rings that each have a limit of their own. Each agent has a share of 1,
// and wants far more than its upper bound. So the prices rise for a long time before any decision moves.
func newPanels(members int, upper, tolerance float64) *testGame {
	n := panels * panelSize
	c := &testGame{graph: make(solver.Graph, n)}
	inPanel := func(i, step int) int { return i - i%panelSize + (i+step)%panelSize }
	for i := range n {
		c.graph.Join(i, inPanel(i, 1), 1)
		c.graph.Join(i, (i+panelSize)%n, 1)
		c.graph.Join(i, (37*i+5)%n, 1)
	}
	for i := range n {
		block := solver.Constraint{ID: 1 + i/panelSize, Usage: solver.Identity(1), Share: []float64{1}, Members: members}
		for j, e := range c.graph[i] {
			if e.To/panelSize == i/panelSize {
				block.Neighbours = append(block.Neighbours, j)
			}
		}
		c.problems = append(c.problems, solver.Problem{
			Size: 1, Weights: c.graph.Weights(i), TotalSize: 1, Aggregate: solver.Identity(1), Constraints: []solver.Constraint{block},
		})
		c.games = append(c.games, capped{Box: solver.Box{Lower: []float64{0}, Upper: []float64{upper}}, wants: 3 + float64(i%7)})
	}
	c.options = solver.Options{Algorithm: solver.AggregativeEdge, Constants: c.graph.Constants(), Accelerate: true, Tolerance: tolerance}
	c.options.Constants.Lipschitz, c.options.Constants.Monotonicity, c.options.Constants.Potential = 1, 1, true
	return c
}

type capped struct {
	solver.Box
	wants float64
}

func (g capped) Gradient(dst []float64, at solver.Point, _ solver.Batch) {
	dst[0] = at.Own[0] - g.wants
}

func TestSmallBlocksLetALargeGameStopSoonerButNotTooSoon(t *testing.T) {
	solve := func(members int, upper, tolerance float64) (rounds int) {
		first, decisions := newPanels(members, upper, tolerance).solve(t, solver.Converged)
		if mean := floats.Sum(decisions) / float64(len(decisions)); math.Abs(mean-1) > tolerance {
			t.Errorf("with %d members and a tolerance of %g, the agents take %g each", members, tolerance, mean)
		}
		return first.Round()
	}
	solve(panelSize, 1.05, 0.01)
	if with, without := solve(panelSize, 1.003, 0.1), solve(0, 1.003, 0.1); with >= without {
		t.Errorf("%d rounds, and %d where the members are not known", with, without)
	}
}
