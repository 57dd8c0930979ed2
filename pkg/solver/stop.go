package solver

import "math"

// stopRule decides when the plain or the proximal iteration has converged. A small step is not enough: with scarce
// capacity, steps are small for hundreds of rounds while the error is large. So the rule watches
// how fast the largest residual falls, in windows that grow with the run.
type stopRule struct {
	from          int
	largest, last float64
}

func (s *stopRule) met(round int, residual float64, o *Options, level stepLevel) bool {
	keepMax(&s.largest, residual)
	window := round - s.from
	if window < max(10, round/20) {
		return false
	}
	now, last := s.largest, s.last
	*s = stopRule{from: round, last: now}

	small := o.smallStep(level)
	if _, proximal := o.proximalBackoffs(level); proximal {
		small = o.smallProximalStep(level)
	}
	if now <= 1e-4*small {
		return true
	}
	// Steps that go on shrinking at this rate add up to less than the tolerance.
	return now <= small && now < last && now*float64(window)/math.Log(last/now) <= o.Tolerance
}

// smallStep returns the relative step above which the agents never stop. A slow mode can hide
// under a fast one, so where the game says how slow it can be, the bound allows for that.
func (o *Options) smallStep(level stepLevel) float64 {
	c := o.Constants
	contraction := c.Leverage
	if c.Monotonicity > 0 {
		contraction = min(contraction, o.contraction(level)) / math.Sqrt(float64(c.Agents))
	}
	return o.Tolerance * min(1e-2, contraction/2)
}
