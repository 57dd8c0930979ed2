package solver

import (
	"cmp"
	"math"
)

// The automatic steps lie far outside the range that the paper proves, which is too narrow to use.
// Backing off is what makes up for that.
type rule struct {
	decision   float64 // α·ℓ
	consensus  float64 // c·α·Λ
	multiplier float64 // δ·α·a
	flow       float64 // ν·δ·Λ
	momentum   float64
}

var (
	aggregativeRule = rule{decision: 0.25, consensus: 0.05, multiplier: 0.4, flow: 0.6}
	networkRule     = rule{decision: 0.5, consensus: 1.2, multiplier: 0.05, flow: 0.6}
	acceleratedRule = rule{decision: 0.5, consensus: 0.05, multiplier: 0.42, flow: 0.8, momentum: 0.9}
)

func (o *Options) rule() rule {
	switch {
	case o.Accelerate:
		return acceleratedRule
	case o.Algorithm.aggregative():
		return aggregativeRule
	default:
		return networkRule
	}
}

// primalSteps are the steps of the decision and the estimates.
type primalSteps struct {
	alpha, consensus, gamma, momentum float64
}

// primalSteps returns the steps after backing off the given number of times. Backing off leaves
// γ and ν alone: they must be equal at the two ends of an edge in every round, or s and z stop
// summing to zero and the iteration settles in the wrong place.
func (o *Options) primalSteps(backoffs int) primalSteps {
	r, c := o.rule(), o.Constants
	alpha := cmp.Or(o.Steps.Decision, math.Ldexp(r.decision/c.Lipschitz, -backoffs))
	s := primalSteps{
		alpha:     alpha,
		consensus: cmp.Or(o.Steps.Consensus, r.consensus/(alpha*c.Laplacian)),
		gamma:     cmp.Or(o.Steps.Tracking, 1/c.Laplacian),
	}
	if backoffs == 0 {
		s.momentum = r.momentum
	}
	return s
}

// dualSteps returns δ and ν for a block.
func (o *Options) dualSteps(block *Constraint) (delta, nu float64) {
	r := o.rule()
	delta = cmp.Or(o.Steps.Multiplier, cmp.Or(block.Gain, 1)*r.multiplier/(o.primalSteps(0).alpha*o.Constants.Usage))
	laplacian := cmp.Or(block.Laplacian, o.Constants.Laplacian)
	if o.Algorithm.nodeBased() {
		laplacian *= laplacian
	}
	return delta, cmp.Or(o.Steps.Flow, r.flow/(delta*laplacian))
}
