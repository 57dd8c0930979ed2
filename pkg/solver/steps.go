package solver

import (
	"cmp"
	"math"
)

// stepLevel is what the agents have agreed about their step sizes so far.
type stepLevel struct {
	backoffs int // how often they have found that they cycle
	balance  int // see balancing.go
}

// steps are the step sizes at one stepLevel. Those of a block also depend on its gain and its graph.
type steps struct {
	alpha     float64 // α
	consensus float64 // c
	gamma     float64 // γ
	delta     float64 // δ, at a gain of 1
	// flow is ν·δ·Λ, and damping is Λ times the weight of L(λ) in the step of λ. Only filteredSteps has them differ.
	flow, damping float64
	// lagged is the same as damping, for the L(λ) of the round before.
	lagged float64
	// filter is θ, the weight of new values in the estimate of the average. It is 0 where there is no filter.
	filter float64
	// filterScale shortens this agent's step of the estimate, for its Problem.StepScale.
	filterScale float64
	// pull is ρ, the weight of the anchor, and follow is η, the step by which the anchor follows x.
	pull, follow float64
}

func (o *Options) steps(level stepLevel) steps {
	switch backoffs, proximal := o.proximalBackoffs(level); {
	case proximal:
		return o.proximalSteps(backoffs, level.balance)
	case !o.Accelerate:
		return o.plainSteps(level.backoffs)
	case level.backoffs > 0:
		return o.plainSteps(level.backoffs - 1)
	case o.Algorithm.aggregative():
		return o.filteredSteps(level.balance)
	}
	s := o.plainSteps(level.balance)
	s.delta = math.Ldexp(s.delta, level.balance)
	return s
}

// contraction returns the least part of the error in the decisions that a round removes, constraints aside.
func (o *Options) contraction(level stepLevel) float64 {
	rate := o.steps(level).alpha * o.Constants.Monotonicity
	if !o.Algorithm.aggregative() {
		// One agent's step is shared out over everybody's estimates.
		rate /= float64(o.Constants.Agents)
	}
	return rate
}

// plainSteps lie far outside the range that the paper proves, which is too narrow to use. Halving
// α is what makes up for that. It leaves γ and ν alone: they must be equal at the two ends of an
// edge in every round, or s and z stop summing to zero and the iteration settles in the wrong place.
func (o *Options) plainSteps(halvings int) steps {
	rule := struct{ decision, consensus, multiplier float64 }{0.5, 1.2, 0.05} // α·ℓ, c·α·Λ and δ·α·a
	if o.Algorithm.aggregative() {
		rule.decision, rule.consensus, rule.multiplier = 0.25, 0.05, 0.4
	}
	c := &o.Constants
	first := cmp.Or(o.Steps.Decision, rule.decision/c.Lipschitz)
	alpha := cmp.Or(o.Steps.Decision, math.Ldexp(first, -halvings))
	return steps{
		alpha:     alpha,
		consensus: cmp.Or(o.Steps.Consensus, rule.consensus/(alpha*c.Laplacian)),
		gamma:     cmp.Or(o.Steps.Tracking, 1/c.Laplacian),
		delta:     rule.multiplier / (first * c.Usage),
		flow:      0.6, damping: 0.6,
	}
}

const (
	// estimatePart is the estimate's part of the budget in filteredSteps.
	estimatePart = 0.37
	// curvatureStep is the most that α·curvature may be there.
	curvatureStep = 0.6
)

// filteredSteps treat the estimate of the average as one more multiplier, which lets α pass 1/ℓ.
//
// The mode that flips its sign each round is stable while damping − lagged + flow/2 + 3·Σαδ/(2 − α·curvature)
// is below 2. The sum is over the channels, so what is left for it is shared between the estimate
// and the constraints. The slow swings between neighbours die out by damping + lagged, so the lagged
// term damps them at no cost to that budget. Above about 0.5 it would excite swings of three or four rounds.
func (o *Options) filteredSteps(balance int) steps {
	// γ and ν follow from flow and the budget, and must be the same in all releases.
	const flow, netDamping, lagged = 1.2, 0.35, 0.28
	c := &o.Constants
	condition := max(1, c.Lipschitz/c.Monotonicity)
	first := min(math.Sqrt(math.Sqrt(condition))/c.Lipschitz, curvatureStep/c.Curvature)
	budget := 0.98 * (2 - netDamping - flow/2) * (2 - first*c.Curvature) / 3
	alpha, filter := math.Ldexp(first, -balance), estimatePart*budget/(first*c.Lipschitz)
	return steps{
		alpha: alpha,
		gamma: flow / (filter * c.Laplacian),
		delta: (1 - estimatePart) * budget / (alpha * c.Usage),
		flow:  flow, damping: netDamping + lagged, lagged: lagged, filter: filter,
	}
}

// stepScale returns the factor on α in filteredSteps.
func (a *Agent) stepScale() float64 {
	if !a.options.Accelerate || !a.options.Algorithm.aggregative() {
		return 1
	}
	return cmp.Or(a.problem.StepScale, 1)
}

// scaledAgentsStep returns the factor on θ or δ at an agent whose longer α makes its rows act as if
// their squared norm were load times the usual. Such an agent keeps the full damping, without
// which it would swing about its neighbours for hundreds of rounds. So the factor is smaller than others need.
func scaledAgentsStep(load float64) float64 { return 1 / (1 + 0.7*max(0, load-1)) }

// stableDeltaScale returns the factor on δ that keeps an accelerated agent stable if the squared
// norm of its rows is above Constants.Usage. So a few such agents need not shorten everybody's step.
func (a *Agent) stableDeltaScale() float64 {
	if !a.options.Accelerate {
		return 1
	}
	load := a.measureLoads()
	if scale := a.stepScale(); scale > 1 {
		return scaledAgentsStep(scale * load / a.options.Constants.Usage)
	}
	// The rows take up at most 0.55 of what bounds δ, and the graph the rest.
	return min(1, 1/(0.45+0.55*load/a.options.Constants.Usage))
}
