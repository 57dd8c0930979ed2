package solver

import "gonum.org/v1/gonum/floats"

// estimate is what an agent believes about the others' decisions.
//
// In the network algorithms the channel's value is e, every decision. In the aggregative ones it
// is u, the average decision. That is Aggregate·x + s, or in the accelerated iteration tends to it.
type estimate struct {
	channel
	problem     *Problem
	agents      float64
	laplacian   float64
	aggregative bool
	s           []float64
	// nonzeroAggregate is Problem.Aggregate without the columns in which the decision stays 0.
	nonzeroAggregate Matrix
}

func newEstimate(p *Problem, o *Options) estimate {
	e := estimate{problem: p, agents: float64(o.Constants.Agents), laplacian: o.Constants.Laplacian, aggregative: o.Algorithm.aggregative()}
	if !e.aggregative {
		e.channel = newChannel(estimateChannel, p.AllSize, p.Weights)
		return e
	}
	e.channel, e.s = newChannel(estimateChannel, p.TotalSize, p.Weights), make([]float64, p.TotalSize)
	if o.Warm {
		e.flows = newFlows(p.TotalSize, p.Weights)
	}
	return e
}

func (e *estimate) reset() {
	clear(e.value)
	clear(e.sum)
	clear(e.s)
	clear(e.lastDisagreement)
	e.flows.reset()
}

// begin prepares round 0, from a decision that stays 0 outside nonzero.
func (e *estimate) begin(x []float64, nonzero span, linked []bool, filtered bool) {
	e.writeImplied(e.value, x)
	e.channel.begin(linked, filtered)
	if filtered {
		e.nonzeroAggregate = e.problem.Aggregate.appendColumns(e.nonzeroAggregate[:0], nonzero)
		e.inUse.includeNonzero(e.s)
		e.inUse.include(e.nonzeroAggregate.rows())
	}
}

// writeImplied writes into dst the part of the estimate that x and s determine:
// the agent's own block of e, or u = Aggregate·x + s.
func (e *estimate) writeImplied(dst, x []float64) {
	if !e.aggregative {
		copy(e.own(dst), x)
		return
	}
	copy(dst, e.s)
	e.problem.Aggregate.addProduct(dst, x)
}

func (e *estimate) own(all []float64) []float64 {
	return all[e.problem.Offset : e.problem.Offset+e.problem.Size]
}

// point writes into total, which must be 0 outside the rows in use.
func (e *estimate) point(x, total []float64) Point {
	if e.aggregative {
		floats.ScaleTo(e.inUse.of(total), e.agents, e.inUse.of(e.value))
		return Point{Own: x, Total: total}
	}
	clear(total)
	e.problem.Aggregate.addProduct(total, e.value)
	return Point{Own: x, Total: total, All: e.value}
}

// step moves the estimate towards the neighbours', adds the term c·L(estimate) of the decision's
// step to direction, and returns the squared length of the move. finish must follow it.
func (e *estimate) step(direction []float64, s *steps) float64 {
	floats.AddScaled(e.sum, -e.degree, e.value) // −L(value)
	rate := s.gamma
	if e.aggregative {
		e.flows.addSent(e.value, e.inUse)
		floats.AddScaled(e.s, rate, e.sum)
		e.problem.Aggregate.addTransposed(direction, -s.consensus, e.sum)
	} else {
		rate = s.alpha * s.consensus
		floats.AddScaledTo(e.next, e.value, rate, e.sum)
		floats.AddScaled(direction, -s.consensus, e.own(e.sum))
	}
	return rate * rate * floats.Dot(e.sum, e.sum)
}

// finish completes the next value with the new decision.
func (e *estimate) finish(x []float64) {
	e.inUse = span{0, len(e.value)} // It was narrower if the iteration began accelerated.
	e.writeImplied(e.next, x)
	clear(e.sum)
	e.swap()
}

// stepFiltered takes the place of step and finish in the accelerated iteration. It does s⁺ = s − γ·L(u) and
// u⁺ = (u + θ(Aggregate·(2x⁺ − x) + s⁺) − (damping·L(u) + lagged·L(u⁻))/Λ) / (1 + θ),
// and returns the squares of Δs and Δu/θ.
func (e *estimate) stepFiltered(reflected []float64, s *steps) float64 {
	rows := e.inUse
	clear(rows.of(e.next))
	e.nonzeroAggregate.addProduct(e.next, reflected)
	e.flows.addSent(e.value, rows)

	filter := s.filter * s.filterScale
	degree, gamma, weight := e.degree, s.gamma, filter/(1+filter)
	damping, lagged := s.damping/(filter*e.laplacian), s.lagged/(filter*e.laplacian)
	value := rows.of(e.value)
	n := len(value)
	sum, offset, next, last := rows.of(e.sum)[:n], rows.of(e.s)[:n], rows.of(e.next)[:n], rows.of(e.lastDisagreement)[:n]
	var flowSquares, gapSquares float64
	for r, u := range value {
		disagreement := degree*u - sum[r]
		moved := offset[r] - gamma*disagreement
		gap := next[r] + moved - u - damping*disagreement - lagged*last[r]
		offset[r], next[r], sum[r], last[r] = moved, u+weight*gap, 0, disagreement
		flowSquares += disagreement * disagreement
		gapSquares += gap * gap
	}
	e.swap()
	return gamma*gamma*flowSquares + gapSquares
}
