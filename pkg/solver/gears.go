package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Where capacity is scarce, multipliers creep for thousands of rounds while the decisions hardly
// move. The accelerated iteration then shifts gear: each one halves α and doubles δ. It shifts back
// when the decisions move more than the multipliers.
const (
	maxGear = 10
	// The bounds on α·‖Δλ‖/‖Δx‖ over a poll. They are more than a factor of 2 apart, so that one
	// shift does not call for the opposite.
	lowBalance, highBalance = 0.27, 0.65
)

// gearbox measures how far an agent's state gets from poll to poll.
type gearbox struct {
	decision    []float64
	multipliers [][]float64
}

func newGearbox(size int, blocks []block) gearbox {
	g := gearbox{decision: make([]float64, size)}
	for i := range blocks {
		g.multipliers = append(g.multipliers, make([]float64, len(blocks[i].value)))
	}
	return g
}

// measure returns how far the decision and the multipliers have got since it was last called.
func (g *gearbox) measure(x []float64, blocks []block) (decision, multipliers float64) {
	var squares float64
	for i, mark := range g.multipliers {
		squares += advance(mark, blocks[i].value)
	}
	return min(math.Sqrt(advance(g.decision, x)), MaxValue), min(math.Sqrt(squares), MaxValue)
}

// advance moves mark to v, and returns the squared distance.
func advance(mark, v []float64) float64 {
	floats.Sub(mark, v)
	squares := floats.Dot(mark, mark)
	copy(mark, v)
	return squares
}

// shift changes the gear in a finished poll, if its figures call for that.
func (p *Poll) shift(alpha float64) {
	switch priced := alpha * p.MultiplierDrift; {
	case priced > highBalance*p.DecisionDrift && p.Gear < maxGear:
		p.Gear++
	case priced < lowBalance*p.DecisionDrift && p.Gear > 0:
		p.Gear--
	default:
		return
	}
	p.Shifts = min(p.Shifts+1, maxShifts)
}
