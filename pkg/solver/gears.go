package solver

// Where capacity is scarce, multipliers creep for thousands of rounds while the decisions hardly
// move. The accelerated iteration then shifts gear: each one halves α and doubles δ. It shifts back
// when the decisions move more than the multipliers.
const (
	maxGear = 10
	// The bounds on α·‖Δλ‖/‖Δx‖ over a poll. They are more than a factor of 2 apart, so that one
	// shift does not call for the opposite.
	lowBalance, highBalance = 0.27, 0.65
)

// dwell is how many polls pass between shifts. Each shift stirs up the graph, which must settle
// first. The wait also grows, or the gears could overshoot and come round again for ever.
func (p *Poll) dwell(gap float64) int { return 1 + int(min(goodGap/gap/2, 1e6)) + p.Shifts/16 }

// shift changes the gear in a finished poll, if its figures call for that. A drift of the
// multipliers below negligible would not keep the agents from stopping.
func (p *Poll) shift(alpha, negligible float64) {
	switch priced := alpha * p.MultiplierDrift; {
	case priced <= lowBalance*p.DecisionDrift || p.MultiplierDrift < negligible:
		if p.Gear == 0 {
			return
		}
		p.Gear--
	case priced > highBalance*p.DecisionDrift && p.Gear < maxGear:
		p.Gear++
	default:
		return
	}
	p.Shifts = min(p.Shifts+1, maxShifts)
}
