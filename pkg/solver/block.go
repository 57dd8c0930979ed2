package solver

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
)

// block is an agent's state for one Constraint: its multipliers λ, and z, the slack that has moved
// between it and its neighbours.
//
// The channel's value is λ, except between the two exchanges of a node-based round. Then it is
// 2z⁺ − z, and λ is kept in next.
type block struct {
	channel
	usage           Matrix
	share           []float64
	gain, laplacian float64
	// nonzeroUsage is usage without the columns in which the decision stays 0. Only in the loaded rows does excess change.
	nonzeroUsage Matrix
	loaded       span
	// lowest is the least multiplier: 0, or −∞ for equalities and for rows with a cost.
	lowest float64
	cost   *RowCost
	// slackPerZ bounds the slack that a unit of z moves: 1 in the edge forms, and Λ in the node forms, where it acts as L(z).
	slackPerZ float64

	// excessWeight is what an excess counts for in the error, relative to one in a block of all agents.
	excessWeight float64
	// load bounds the squared norm of the agent's rows, times gain. Only the accelerated iteration sets it.
	load float64

	delta, nu, damping, lagged float64
	// dampedDelta is the δ that goes with the damping. It differs from delta only under a Problem.StepScale.
	dampedDelta float64
	z, excess   []float64
	midRound    bool
	// allZero is true while all multipliers are known to be zero, as those of most circuits are most of the time.
	allZero bool
	// zeroRounds counts the latest rounds at whose end they were, up to idleAfter.
	zeroRounds int
	// agreed is true if lastDisagreement is known to be zero.
	agreed bool
}

func newBlock(c *Constraint, weights []float64, o *Options) block {
	if c.Neighbours != nil {
		carried := make([]float64, len(weights))
		for _, j := range c.Neighbours {
			carried[j] = weights[j]
		}
		weights = carried
	}
	rows := len(c.Share)
	b := block{
		channel: newChannel(c.ID, rows, weights),
		usage:   c.Usage, share: c.Share, cost: c.Cost,
		gain: cmp.Or(c.Gain, 1), laplacian: cmp.Or(c.Laplacian, o.Constants.Laplacian),
		excessWeight: o.Constants.excessWeight(c.Members),
		slackPerZ:    1, z: make([]float64, rows), excess: make([]float64, rows),
	}
	if c.Equal || c.Cost != nil {
		b.lowest = math.Inf(-1)
	}
	if o.Algorithm.nodeBased() {
		b.slackPerZ = b.laplacian
	} else if o.Warm {
		b.flows = newFlows(rows, weights)
	}
	return b
}

// setSteps sets δ and ν. deltaScale shortens δ alone: δ may differ from agent to agent, and ν may not.
func (b *block) setSteps(s steps, deltaScale float64, fullDamping bool, o *Options) {
	laplacianBound := b.laplacian * b.slackPerZ
	b.delta = cmp.Or(o.Steps.Multiplier, b.gain*s.delta)
	b.nu = cmp.Or(o.Steps.Flow, s.flow/(b.delta*laplacianBound))
	b.dampedDelta = b.delta
	b.delta *= deltaScale
	if !fullDamping {
		b.dampedDelta = b.delta
	}
	b.damping = b.nu * b.dampedDelta * s.damping / s.flow
	b.lagged = b.nu * b.dampedDelta * s.lagged / s.flow
}

func (b *block) reset() {
	clear(b.value)
	clear(b.sum)
	clear(b.z)
	clear(b.lastDisagreement)
	b.midRound, b.allZero, b.zeroRounds = false, false, 0
	b.flows.reset()
}

// begin prepares round 0, for a decision that stays 0 outside nonzero.
func (b *block) begin(nonzero span, linked []bool, nodeBased bool) {
	b.channel.begin(linked, b.lowest == 0 && !nodeBased)
	b.nonzeroUsage = b.usage.appendColumns(b.nonzeroUsage[:0], nonzero)
	b.loaded = b.nonzeroUsage.rows()
	all := span{0, len(b.share)}
	if nodeBased { // Its step adds to every row of excess.
		b.loaded = all
	}
	floats.ScaleTo(b.excess, -1, b.share)
	b.inUse.includeAbove(b.excess, b.z, all)
}

func (b *block) multipliers() []float64 {
	if b.midRound {
		return b.next
	}
	return b.value
}

// updateExcess sets excess to A·x − b.
func (b *block) updateExcess(x []float64) {
	floats.ScaleTo(b.loaded.of(b.excess), -1, b.loaded.of(b.share))
	b.nonzeroUsage.addProduct(b.excess, x)
}

// stepEdge does z⁺ = z + ν·L(λ) and λ⁺ = max(0, λ + δ(excess − z⁺) − damping·L(λ) − lagged·L(λ⁻)).
// In the plain iteration damping is δν and lagged is 0, which gives the paper's 2z⁺ − z.
// Like the other steps, it returns the squared length of its change, in units of the decision.
func (b *block) stepEdge(reflected []float64) float64 {
	b.updateExcess(reflected)
	if b.allZero && b.agreed && !b.received && b.hasSlack() {
		b.zeroRounds = min(b.zeroRounds+1, idleAfter)
		return 0
	}
	b.inUse.includeAbove(b.excess, b.z, b.loaded)
	rows := b.inUse
	b.flows.addSent(b.value, rows)
	var flowSquares, multiplierSquares, total float64
	degree, nu, delta, damping, lagged, lowest := b.degree, b.nu, b.delta, b.damping, b.lagged, b.lowest
	value := rows.of(b.value)
	n := len(value)
	sum, z, excess, next, last := rows.of(b.sum)[:n], rows.of(b.z)[:n], rows.of(b.excess)[:n], rows.of(b.next)[:n], rows.of(b.lastDisagreement)[:n]
	for r, lambda := range value {
		disagreement := degree*lambda - sum[r]
		moved := z[r] + nu*disagreement
		updated := lambda + delta*(excess[r]-moved) - damping*disagreement - lagged*last[r]
		if updated < lowest {
			updated = lowest
		}
		z[r], next[r], sum[r], last[r] = moved, updated, 0, disagreement
		total += updated
		flowSquares += disagreement * disagreement
		multiplierSquares += (updated - lambda) * (updated - lambda)
	}
	if b.cost != nil {
		b.cost.bound(next, delta)
		multiplierSquares = 0
		for r, lambda := range b.value {
			multiplierSquares += (next[r] - lambda) * (next[r] - lambda)
		}
	}
	b.swap()
	b.allZero, b.agreed, b.received = total == 0 && lowest == 0, flowSquares == 0, false
	b.zeroRounds = min(b.zeroRounds+1, idleAfter)
	if !b.allZero {
		b.zeroRounds = 0
	}
	return flowSquares*nu*nu + multiplierSquares/(delta*delta)
}

func (b *block) hasSlack() bool {
	rows := b.inUse
	rows.include(b.loaded)
	z := rows.of(b.z)
	for r, excess := range rows.of(b.excess)[:len(z)] {
		if !(excess <= z[r]) {
			return false
		}
	}
	return true
}

// stepNodeFlow does z⁺ = z + ν·L(λ), and sends 2z⁺ − z for the second exchange.
func (b *block) stepNodeFlow() float64 {
	var squares float64
	for r, lambda := range b.value {
		b.lastDisagreement[r] = b.degree*lambda - b.sum[r]
		flow := b.nu * b.lastDisagreement[r]
		b.z[r] += flow
		b.next[r], b.sum[r] = b.z[r]+flow, 0
		squares += flow * flow
	}
	b.swap()
	b.midRound = true
	return squares * b.slackPerZ * b.slackPerZ
}

// stepNodeMultipliers does λ⁺ = max(0, λ + δ(excess − L(2z⁺ − z)) − damping·L(λ)/Λ).
// The paper's step has no damping.
func (b *block) stepNodeMultipliers(reflected []float64, damping float64) float64 {
	b.updateExcess(reflected)
	if damping > 0 {
		floats.AddScaled(b.excess, -damping/(b.delta*b.laplacian), b.lastDisagreement)
	}
	updated := b.sum
	for r, lambda := range b.next {
		updated[r] = max(b.lowest, lambda+b.delta*(b.excess[r]-(b.degree*b.value[r]-b.sum[r])))
	}
	if b.cost != nil {
		b.cost.bound(updated, b.delta)
	}
	var squares float64
	for r, lambda := range b.next {
		squares += (updated[r] - lambda) * (updated[r] - lambda)
	}
	copy(b.next, updated)
	clear(b.sum)
	b.swap()
	b.midRound = false
	return squares / (b.delta * b.delta)
}
