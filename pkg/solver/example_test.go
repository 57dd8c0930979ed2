package solver_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gamenet.dev/gamenet/pkg/solver"
)

// newPump decides a flow x. It earns value·x, and its wear is exp(ξ·x)/ξ for a random roughness ξ
// between 0 and 1. The mean of ξ would not do, because the gradient is nonlinear in it.
func newPump(value float64) solver.Game {
	return &struct {
		solver.Box
		solver.Sampler
	}{
		solver.Box{Lower: []float64{0}, Upper: []float64{2}},
		solver.Sampler{MaxDraws: 10_000, Draw: func(dst []float64, at solver.Point, rng *rand.Rand) {
			dst[0] = math.Exp(rng.Float64()*at.Own[0]) - value
		}},
	}
}

// Three pumps in a line share a pipe that carries 3. Each knows only its own cost.
func Example() {
	graph := make(solver.Graph, 3)
	graph.Join(0, 1, 1)
	graph.Join(1, 2, 1)
	constants := graph.Constants()
	constants.Lipschitz = 2.1 // The steepest that the expected gradient gets.

	var agents []*solver.Agent
	for i, value := range []float64{2, 2.5, 3} {
		problem := solver.Problem{
			Size: 1, Weights: graph.Weights(i), TotalSize: 1, Aggregate: solver.Identity(1),
			Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(1), Share: []float64{1}}},
		}
		agent, err := solver.New(newPump(value), problem, solver.Options{Algorithm: solver.AggregativeEdge, Constants: constants, Stream: uint64(i)})
		if err != nil {
			log.Fatal(err)
		}
		agents = append(agents, agent)
	}
	if err := solver.Solve(context.Background(), graph, agents, nil); err != nil {
		log.Fatal(err)
	}

	// The expected gradient is (eˣ − 1)/x − value, so at the equilibrium its opposite is the pipe's price.
	for _, agent := range agents {
		fmt.Printf("%s: flow %.1f at price %.1f\n", agent.Outcome(), agent.Decision()[0], agent.Multipliers(0)[0])
	}
	// Output:
	// Converged: flow 0.5 at price 0.7
	// Converged: flow 1.1 at price 0.7
	// Converged: flow 1.5 at price 0.7
}
