package solver_test

import (
	"math"
	"slices"
	"testing"

	"gamenet.dev/gamenet/pkg/solver"
)

// oneSlot wants 3 in one of two slots, and nothing in the other.
type oneSlot int

func (g oneSlot) Gradient(dst []float64, at solver.Point, _ solver.Batch) { dst[g] = at.Own[g] - 3 }
func (g oneSlot) Prox(x []float64, _ float64)                             { x[1-g] = 0 }

type sparseSlot struct{ oneSlot }

func (g sparseSlot) NonzeroRange() (from, to int) { return int(g.oneSlot), int(g.oneSlot) + 1 }

type badRange struct{ oneSlot }

func (badRange) NonzeroRange() (from, to int) { return 1, 3 }

// Each agent holds 2 of its own slot and owes 1 of the other, so each can have 1.
func TestASparseGameKeepsItsShareOfTheRowsThatItDoesNotUse(t *testing.T) {
	const n = 14
	for _, algorithm := range []solver.Algorithm{solver.AggregativeEdge, solver.AggregativeNode} {
		c := &testGame{graph: make(solver.Graph, n), games: make([]solver.Game, n)}
		for i := range n {
			c.graph.Join(i, (i+1)%n, 1)
		}
		for i := range n {
			share := []float64{-1, -1}
			share[2*i/n] = 2
			c.problems = append(c.problems, solver.Problem{
				Size: 2, Weights: c.graph.Weights(i), TotalSize: 2, Aggregate: solver.Identity(2),
				Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(2), Share: share}},
			})
		}
		c.options = solver.Options{Algorithm: algorithm, Constants: c.graph.Constants(), MaxRounds: 100_000}
		c.options.Constants.Lipschitz, c.options.Constants.Monotonicity = 1, 1
		solve := func(game func(oneSlot) solver.Game) []float64 {
			for i := range n {
				c.games[i] = game(oneSlot(2 * i / n))
			}
			_, decisions := c.solve(t, solver.Converged)
			return decisions
		}
		dense, sparse := solve(func(g oneSlot) solver.Game { return g }), solve(func(g oneSlot) solver.Game { return sparseSlot{g} })
		if !slices.Equal(sparse, dense) || math.Abs(sparse[0]-1) > 1e-2 {
			t.Errorf("%s: %v, and %v without the ranges", algorithm, sparse, dense)
		}
		if bad := solve(func(g oneSlot) solver.Game { return badRange{g} }); !slices.Equal(bad, dense) {
			t.Errorf("%s: %v with a range past the end, and %v without", algorithm, bad, dense)
		}
	}
}
