package solver

// Game is one agent's private cost: a smooth part, known by its gradient, and a part that may be
// nonsmooth or hold the agent's own constraints, known by its prox.
//
// A Game that remembers anything between calls should also have a method Reset(), which
// [Agent.Reset] calls. Otherwise an agent's restart changes the last digits of the answer.
type Game interface {
	// Gradient writes the batch mean of the gradient of the smooth cost in the agent's own
	// decision, its own effect on the total included.
	Gradient(dst []float64, at Point, batch Batch)
	// Prox replaces x by the y that minimises g(y) + ‖y − x‖² / (2·step).
	Prox(x []float64, step float64)
}

// Sparse is a Game whose decision is 0 outside one range, as a car's is outside its stay. A round does no work for the rest.
type Sparse interface {
	Game
	// NonzeroRange returns that range. Prox must give 0 outside it, whatever it finds there.
	// It is asked for at each start and Resume. Unless 0 ≤ from ≤ to ≤ Problem.Size, nothing is skipped.
	NonzeroRange() (from, to int)
}

// Point is what an agent believes about the decisions. It is valid only during the call.
type Point struct {
	// Own is the agent's decision.
	Own []float64
	// Total estimates the aggregate of all decisions. It is empty in a game that has none.
	Total []float64
	// All estimates every decision, one after another. It is nil in the aggregative algorithms.
	All []float64
}

// Box is the set between two bounds. Embed it in a Game that has no other nonsmooth cost.
type Box struct {
	Lower []float64 `json:"lower"`
	Upper []float64 `json:"upper"`
}

// Prox projects x onto the box.
func (b Box) Prox(x []float64, _ float64) {
	for i, v := range x {
		x[i] = min(max(v, b.Lower[i]), b.Upper[i])
	}
}
