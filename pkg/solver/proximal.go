package solver

import "math"

// Proximal says when the agents use the proximal iteration.
//
// That adds ρ·(x − anchor) to the gradient, which makes a monotone game strongly monotone. The
// anchor follows x slowly, so the term vanishes at an equilibrium. It is a proximal outer loop whose
// steps are spread over the rounds, and no agent waits for another. The agents also restart from the
// mean of their recent states when those circle, and balance their steps.
type Proximal string

// The settings of Proximal.
const (
	ProximalNever Proximal = ""
	// ProximalAlways is for a game that is monotone but not strongly, or that has Problem.Units.
	ProximalAlways Proximal = "Always"
	// ProximalIfSlow runs the plain iteration until that has to back off a second time, or has
	// taken 5,000 rounds. A game that it solves sooner gives the same numbers as with ProximalNever.
	ProximalIfSlow Proximal = "IfSlow"
)

// With ProximalIfSlow, the plain iteration ends at either of these.
const plainBackoffs, plainRounds = 2, 5000

// proximalBackoffs reports whether a step level is one of the proximal iteration, and how many of its backoffs that made.
func (o *Options) proximalBackoffs(level stepLevel) (backoffs int, proximal bool) {
	if o.Proximal == ProximalIfSlow {
		return level.backoffs - plainBackoffs, level.backoffs >= plainBackoffs
	}
	return level.backoffs, o.Proximal == ProximalAlways
}

// proximalSteps are the plain ones, with room for ρ. Each unit of the balance halves α and doubles δ.
func (o *Options) proximalSteps(backoffs, balance int) steps {
	pull, stiffer := o.Constants.Skew/4, *o
	stiffer.Constants.Lipschitz += pull
	s := stiffer.plainSteps(backoffs + balance)
	s.delta = math.Ldexp(s.delta, balance)
	s.pull, s.follow = pull, min(1, 2*s.alpha*pull)
	if !o.Algorithm.aggregative() {
		// One agent's step is shared out over everybody's estimates, so the anchor must be slower, and δ may be longer.
		s.follow /= float64(o.Constants.Agents)
		s.delta *= 4
	}
	return s
}

// addPull scales the gradient to the decision's units, adds the anchor's pull, and moves the anchor.
func (a *Agent) addPull(direction []float64) {
	for i, unit := range a.problem.Units {
		direction[i] *= unit * unit
	}
	if a.steps.pull == 0 {
		return
	}
	for i, anchor := range a.anchor {
		direction[i] += a.steps.pull * (a.x[i] - anchor)
		a.anchor[i] += a.steps.follow * (a.x[i] - anchor)
	}
}

// smallProximalStep is smallStep for the proximal iteration. Nothing says how slow a game can be that
// is not strongly monotone, so there the bound is at most a fixed part of the tolerance, which falls as α does.
func (o *Options) smallProximalStep(level stepLevel) float64 {
	const partOfTolerance, roundOff = 1e-5, 1e-14
	if o.Constants.Monotonicity > 0 {
		return max(roundOff, o.smallStep(level))
	}
	sensitive := *o
	sensitive.Constants.Monotonicity = o.Constants.Sensitivity
	return min(max(roundOff, sensitive.smallStep(level)), math.Ldexp(partOfTolerance*o.Tolerance, -level.backoffs-level.balance))
}
