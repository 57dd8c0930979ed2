package solver

import "math"

// drift is the net change of an agent's state between two polls. Unlike the length of one step,
// it leaves out most of the oscillation by which neighbours come to agree.
type drift struct {
	decision, flows, multipliers float64
	// excess is Δλ/δ, which sums the agent's part of what the constraints were exceeded by.
	excess float64
}

// snapshot is the state at the last poll.
type snapshot struct {
	decision           []float64
	flows, multipliers [][]float64
}

func newSnapshot(size int, blocks []block) snapshot {
	s := snapshot{decision: make([]float64, size)}
	for i := range blocks {
		rows := len(blocks[i].z)
		s.flows, s.multipliers = append(s.flows, make([]float64, rows)), append(s.multipliers, make([]float64, rows))
	}
	return s
}

func (s *snapshot) save(x []float64, blocks []block) {
	copy(s.decision, x)
	for i := range blocks {
		copy(s.flows[i], blocks[i].z)
		copy(s.multipliers[i], blocks[i].value)
	}
}

// driftTo returns how far a state is from the saved one.
func (s *snapshot) driftTo(x []float64, blocks []block) drift {
	distance := func(saved, current []float64) float64 {
		return min(math.Sqrt(squaredDistance(saved, current, nil)), divergence)
	}
	d := drift{decision: distance(s.decision, x)}
	for i := range blocks {
		b := &blocks[i]
		moved := distance(b.inUse.of(s.multipliers[i]), b.inUse.of(b.value))
		d.flows = math.Hypot(d.flows, b.slackPerZ*distance(b.inUse.of(s.flows[i]), b.inUse.of(b.z)))
		d.multipliers, d.excess = math.Hypot(d.multipliers, moved), math.Hypot(d.excess, b.excessWeight*moved/b.dampedDelta)
	}
	return d
}

// The accelerated iteration stops on an estimate of its error. The factors in it are not proved.
// They leave room over the worst of many thousand random games.
const (
	errorMargin = 3
	// displacedAgents allows for decisions that change because others had to.
	displacedAgents = 10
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

// errorPerExcess turns one agent's excess in a round into an error in the decisions. It assumes that all agents have as much.
func (c *Constants) errorPerExcess() float64 {
	return errorMargin * float64(c.Agents+displacedAgents) / c.Leverage
}

// excessWeight returns the part of errorPerExcess that applies to a block. Only its members'
// excesses add up in a row. The errors from other such blocks are in other agents' decisions, and add as squares.
func (c *Constants) excessWeight(members int) float64 {
	if members == 0 {
		return 1
	}
	blocks := float64(c.Agents) / float64(members)
	return min(1, math.Sqrt(blocks)*float64(members+displacedAgents)/float64(c.Agents+displacedAgents))
}

// distance estimates how far all decisions are from the equilibrium, if all agents drift like this
// one. longestStep guards against a cycle that fits the poll's period.
func (d drift) distance(o *Options, level stepLevel, rounds, longestStep float64) float64 {
	c, contraction := &o.Constants, o.contraction(level)*min(1, o.gap()/goodGap)
	primal := errorMargin * math.Sqrt(float64(c.Agents)) * math.Hypot(d.decision, d.flows) / contraction
	distance := max(max(primal, c.errorPerExcess()*d.excess)/rounds, errorMargin*longestStep)
	if !o.Algorithm.aggregative() {
		return networkMargin * distance
	}
	return distance
}
