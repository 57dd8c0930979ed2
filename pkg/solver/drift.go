package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// drift is how far an agent's state got between two polls. Unlike the length of a step, it is
// nearly free of the ripples by which neighbours come to agree.
type drift struct {
	decision, flows, multipliers float64
	// excess is Δλ/δ, which sums the agent's part of what the constraints were exceeded by.
	excess float64
}

// marks hold the state at the last poll.
type marks struct {
	decision           []float64
	flows, multipliers [][]float64
}

func newMarks(size int, blocks []block) marks {
	m := marks{decision: make([]float64, size)}
	for i := range blocks {
		rows := len(blocks[i].z)
		m.flows, m.multipliers = append(m.flows, make([]float64, rows)), append(m.multipliers, make([]float64, rows))
	}
	return m
}

// advance moves the marks to the present state.
func (m *marks) advance(x []float64, blocks []block) drift {
	d := drift{decision: moveMark(m.decision, x)}
	for i := range m.flows {
		b := &blocks[i]
		moved := moveMark(m.multipliers[i], b.value)
		d.flows = math.Hypot(d.flows, b.reach*moveMark(m.flows[i], b.z))
		d.multipliers, d.excess = math.Hypot(d.multipliers, moved), math.Hypot(d.excess, moved/b.delta)
	}
	return d
}

func moveMark(mark, to []float64) (distance float64) {
	floats.Sub(mark, to)
	distance = math.Sqrt(floats.Dot(mark, mark))
	copy(mark, to)
	return min(distance, divergence)
}

// The accelerated iteration stops on an estimate of its error. The factors in it are not proved.
// They leave room over the worst of many thousand random games.
const (
	errorMargin = 3
	// networkMargin allows for the estimates of the network forms, whose lag the drift does not show.
	networkMargin = 3
	// goodGap is the Constants.Gap down to which flows settle as fast as decisions.
	goodGap = 0.15
)

// gap says how fast flows settle on the graph. In the node forms they pass through the Laplacian twice.
func (o *Options) gap() float64 {
	if o.Algorithm.nodeBased() {
		return o.Constants.Gap * o.Constants.Gap
	}
	return o.Constants.Gap
}

// errorPerExcess turns one agent's excess in a round into an error: all agents have as much, and
// the decisions that must give way may push others in turn.
func (c *Constants) errorPerExcess() float64 {
	return errorMargin * float64(c.Agents+10) / c.Leverage
}

// distance estimates how far all decisions are from the equilibrium, if all agents drift like this
// one. longestStep guards against a cycle that fits the poll's period.
func (d drift) distance(o *Options, g gait, rounds, longestStep float64) float64 {
	c, contraction := &o.Constants, o.contraction(g)*min(1, o.gap()/goodGap)
	primal := errorMargin * math.Sqrt(float64(c.Agents)) * math.Hypot(d.decision, d.flows) / contraction
	distance := max(max(primal, c.errorPerExcess()*d.excess)/rounds, errorMargin*longestStep)
	if !o.Algorithm.aggregative() {
		return networkMargin * distance
	}
	return distance
}
