package solver

// Residual balancing. Where capacity is scarce, multipliers rise slowly for thousands of rounds
// while the decisions hardly move. The accelerated iteration then raises its balance by one, which
// halves α and doubles δ. It lowers the balance when the decisions move more than the multipliers.
const (
	maxBalance = 10
	// The bounds on α·‖Δλ‖/‖Δx‖ over a poll. They are more than a factor of 2 apart, so that the
	// next poll does not undo a change.
	lowDriftRatio, highDriftRatio = 0.27, 0.65
)

// pollsPerRebalance is how many polls pass between changes of the balance. After a change the
// agents need time to agree again, and more on a poorly connected graph. The wait also grows with
// the number of changes, or the balance could go up and down for ever.
func (p *Poll) pollsPerRebalance(gap float64) int {
	return 1 + int(min(goodGap/gap/2, 1e6)) + p.Shifts/16
}

// rebalance changes the balance in a finished poll, if its drifts call for that. A drift of the
// multipliers below negligible would not keep the agents from stopping.
func (p *Poll) rebalance(alpha, negligible float64) {
	switch scaledDrift := alpha * p.MultiplierDrift; {
	case scaledDrift <= lowDriftRatio*p.DecisionDrift || p.MultiplierDrift < negligible:
		if p.Gear == 0 {
			return
		}
		p.Gear--
	case scaledDrift > highDriftRatio*p.DecisionDrift && p.Gear < maxBalance:
		p.Gear++
	default:
		return
	}
	p.Shifts = min(p.Shifts+1, maxRebalances)
}
