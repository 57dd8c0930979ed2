package solver

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// State is a copy of what an agent holds after a round, for one who studies the iteration.
type State struct {
	Round    int
	Residual float64
	Decision []float64
	// Estimate is of all decisions in the network algorithms, and of the average in the aggregative ones.
	Estimate []float64
	// Part is the agent's part of the aggregate. It is nil in the network algorithms.
	Part []float64
	// Multipliers and Excess have a vector for each of Problem.Constraints. Excess is Usage·x − Share.
	Multipliers, Excess [][]float64
}

// State returns a copy of the agent's state. Call it between rounds.
func (a *Agent) State() State {
	s := State{Round: a.round, Residual: a.Residual(), Decision: a.Decision(), Estimate: slices.Clone(a.estimate.value)}
	if a.estimate.aggregative {
		s.Part = make([]float64, a.problem.TotalSize)
		a.problem.Aggregate.addProduct(s.Part, a.x)
	}
	for i := range a.blocks {
		b := &a.blocks[i]
		excess := floats.ScaleTo(make([]float64, len(b.share)), -1, b.share)
		b.usage.addProduct(excess, a.x)
		s.Multipliers, s.Excess = append(s.Multipliers, a.Multipliers(i)), append(s.Excess, excess)
	}
	return s
}
