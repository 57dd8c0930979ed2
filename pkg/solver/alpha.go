package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The α of filteredSteps is stable even if all of an agent's constraints bind at once. Most seldom
// do, and at a high balance the estimate needs less of the budget too. So each agent lengthens its
// own α into what is left. Its neighbours need not know.
const (
	// idleAfter is for how many rounds a block's multipliers must be zero before it is left out of the budget.
	idleAfter = 10
	// longestAlpha bounds α, as a multiple of that at a balance of 0.
	longestAlpha = 2
)

// stepAlpha returns this round's α.
func (a *Agent) stepAlpha() float64 {
	s, c := &a.steps, &a.options.Constants
	if s.filter == 0 || a.stepScale() > 1 {
		return s.alpha
	}
	// Any block may begin to bind in this round, so the heaviest always counts.
	var inUse, heaviest float64
	for i := range a.blocks {
		b := &a.blocks[i]
		heaviest = max(heaviest, b.load)
		if b.zeroRounds < idleAfter {
			inUse += b.load
		}
	}
	gain := float64(int(1) << a.monitor.level.balance)
	first := s.alpha * gain
	// See filteredSteps: it is α/(2 − α·curvature) that the budget bounds.
	room := first / (2 - first*c.Curvature) / (estimatePart + (1-estimatePart)*gain*max(inUse, heaviest)/c.Usage)
	return max(s.alpha, min(2*room/(1+room*c.Curvature), longestAlpha*first, curvatureStep/c.Curvature))
}

// measureLoads sets each block's load, and returns a bound on the squared norm of all the agent's
// rows, each times its gain.
func (a *Agent) measureLoads() float64 {
	// The largest entry of Σ gain·|A|ᵀ|A|·1 bounds the squared norm, and equals it for stacked diagonals.
	all, own := a.next, a.reflected
	clear(all)
	for i := range a.blocks {
		b := &a.blocks[i]
		clear(b.excess)
		clear(own)
		for _, d := range b.usage {
			floats.AddConst(math.Abs(d.Value), b.excess[d.Row:d.Row+d.Length])
		}
		for _, d := range b.usage {
			floats.AddScaled(own[d.Column:d.Column+d.Length], b.gain*math.Abs(d.Value), b.excess[d.Row:d.Row+d.Length])
		}
		b.load = floats.Max(own)
		floats.Add(all, own)
	}
	return floats.Max(all)
}
