package solver

import (
	"cmp"

	"gonum.org/v1/gonum/floats"
)

// block is an agent's state for one Constraint: its multipliers λ, and z, the slack that has moved
// between it and its neighbours.
//
// The channel's value is λ, except between the two exchanges of a node-based round. Then it is
// 2z⁺ − z, and λ waits in spare.
type block struct {
	channel
	usage           Matrix
	share           []float64
	gain, laplacian float64
	// reach bounds the slack that a unit of z moves: 1 in the edge forms, and Λ in the node forms, where it acts as L(z).
	reach float64

	delta, nu, damping float64
	z, excess          []float64
	midRound           bool
	// idle is true while all multipliers are known to be zero, as those of most circuits are most of the time.
	idle bool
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
		usage:   c.Usage, share: c.Share,
		gain: cmp.Or(c.Gain, 1), laplacian: cmp.Or(c.Laplacian, o.Constants.Laplacian),
		reach: 1, z: make([]float64, rows), excess: make([]float64, rows),
	}
	if o.Algorithm.nodeBased() {
		b.reach = b.laplacian
	} else if o.Warm {
		b.flows = newFlows(rows, weights)
	}
	return b
}

// setSteps shortens δ by restraint, which unlike ν may differ from agent to agent.
func (b *block) setSteps(s steps, restraint float64, o *Options) {
	spread := b.laplacian * b.reach
	b.delta = cmp.Or(o.Steps.Multiplier, b.gain*s.delta)
	b.nu = cmp.Or(o.Steps.Flow, s.flow/(b.delta*spread))
	b.delta *= restraint
	b.damping = b.nu * b.delta * s.damping / s.flow
}

func (b *block) reset() {
	clear(b.value)
	clear(b.sum)
	clear(b.z)
	b.midRound, b.idle = false, false
	b.flows.reset()
}

func (b *block) multipliers() []float64 {
	if b.midRound {
		return b.spare
	}
	return b.value
}

// measure sets excess to A(2x⁺ − x) − b.
func (b *block) measure(reflected []float64) {
	floats.ScaleTo(b.excess, -1, b.share)
	b.usage.addProduct(b.excess, 1, reflected)
}

// stepEdge does z⁺ = z + ν·L(λ) and λ⁺ = max(0, λ + δ(excess − z⁺) − damping·L(λ)). In the plain
// iteration damping is δν, which gives the paper's 2z⁺ − z.
// Like the other steps, it returns its squared length, in units of the decision.
func (b *block) stepEdge(reflected []float64) float64 {
	b.measure(reflected)
	if b.idle && !b.heard && b.hasSlack() {
		return 0
	}
	b.flows.say(b.value)
	var flowSquares, priceSquares, total float64
	degree, nu, delta, damping := b.degree, b.nu, b.delta, b.damping
	n := len(b.value)
	sum, z, excess, next := b.sum[:n], b.z[:n], b.excess[:n], b.spare[:n]
	for r, lambda := range b.value {
		spread := degree*lambda - sum[r]
		z[r] += nu * spread
		raised := lambda + delta*(excess[r]-z[r]) - damping*spread
		if raised < 0 {
			raised = 0
		}
		next[r], sum[r] = raised, 0
		total += raised
		flowSquares += spread * spread
		priceSquares += (raised - lambda) * (raised - lambda)
	}
	b.swap()
	b.idle, b.heard = total == 0, false
	return flowSquares*nu*nu + priceSquares/(delta*delta)
}

func (b *block) hasSlack() bool {
	z := b.z[:len(b.excess)]
	for r, excess := range b.excess {
		if !(excess <= z[r]) {
			return false
		}
	}
	return true
}

// stepNodeFlow does z⁺ = z + ν·L(λ), and offers 2z⁺ − z for the second exchange.
func (b *block) stepNodeFlow() float64 {
	var squares float64
	for r, lambda := range b.value {
		flow := b.nu * (b.degree*lambda - b.sum[r])
		b.z[r] += flow
		b.spare[r], b.sum[r] = b.z[r]+flow, 0
		squares += flow * flow
	}
	b.swap()
	b.midRound = true
	return squares * b.reach * b.reach
}

// stepNodeMultipliers does λ⁺ = max(0, λ + δ(excess − L(2z⁺ − z))).
func (b *block) stepNodeMultipliers(reflected []float64) float64 {
	b.measure(reflected)
	var squares float64
	for r, lambda := range b.spare {
		raised := max(0, lambda+b.delta*(b.excess[r]-(b.degree*b.value[r]-b.sum[r])))
		b.spare[r], b.sum[r] = raised, 0
		squares += (raised - lambda) * (raised - lambda)
	}
	b.swap()
	b.midRound = false
	return squares / (b.delta * b.delta)
}
