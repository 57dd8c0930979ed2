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
	e.flows.reset()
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

func (e *estimate) point(x, total []float64) Point {
	if e.aggregative {
		return Point{Own: x, Total: floats.ScaleTo(total, e.agents, e.value)}
	}
	clear(total)
	e.problem.Aggregate.addProduct(total, e.value)
	return Point{Own: x, Total: total, All: e.value}
}

// step moves the estimate towards the neighbours', adds the term c·L(estimate) of the decision's
// step to direction, and returns the squared length of the move.
func (e *estimate) step(direction []float64, s *steps) float64 {
	floats.AddScaled(e.sum, -e.degree, e.value) // −L(value)
	rate := s.gamma
	if e.aggregative {
		e.flows.addSent(e.value)
		floats.AddScaled(e.s, rate, e.sum)
		if s.consensus > 0 {
			e.problem.Aggregate.addTransposed(direction, -s.consensus, e.sum)
		}
	} else {
		rate = s.alpha * s.consensus
		floats.AddScaledTo(e.next, e.value, rate, e.sum)
		floats.AddScaled(direction, -s.consensus, e.own(e.sum))
	}
	return rate * rate * floats.Dot(e.sum, e.sum)
}

// finish completes the next value with the new decision. In the accelerated iteration that is
// u⁺ = (u + θ(Aggregate·(2x⁺ − x) + s⁺) − damping·L(u)/Λ) / (1 + θ), and it returns the square of Δu/θ.
func (e *estimate) finish(x, reflected []float64, s *steps) (squares float64) {
	if s.filter == 0 {
		e.writeImplied(e.next, x)
	} else {
		gap := e.next
		e.writeImplied(gap, reflected)
		floats.Sub(gap, e.value)
		filter := s.filter * s.filterScale
		floats.AddScaled(gap, s.damping/(filter*e.laplacian), e.sum)
		squares = floats.Dot(gap, gap)
		floats.AddScaledTo(e.next, e.value, filter/(1+filter), gap)
	}
	clear(e.sum)
	e.swap()
	return squares
}
