package solver

import "gonum.org/v1/gonum/floats"

// estimate is what an agent believes about the others' decisions.
//
// In the network algorithms the channel's value is e, every decision. In the aggregative ones the
// belief is u = Aggregate·x + s, the average decision, and the value is m = u + momentum·(the last
// m). Stepping s along L(m) gives it momentum and still moves it by one flow per edge.
type estimate struct {
	channel
	problem     *Problem
	agents      float64
	aggregative bool

	s, u      []float64
	laplacian []float64 // L(m) of the last round
}

func newEstimate(p *Problem, o *Options) estimate {
	e := estimate{problem: p, agents: float64(o.Constants.Agents), aggregative: o.Algorithm.aggregative()}
	if !e.aggregative {
		e.channel = newChannel(estimateChannel, p.AllSize, p.Weights)
		return e
	}
	n := p.TotalSize
	e.channel = newChannel(estimateChannel, n, p.Weights)
	e.s, e.u, e.laplacian = make([]float64, n), make([]float64, n), make([]float64, n)
	if o.Warm {
		e.flows = newFlows(n, p.Weights, o.primalSteps(0).gamma)
	}
	return e
}

func (e *estimate) reset() {
	for _, v := range [][]float64{e.value, e.sum, e.s, e.u, e.laplacian} {
		clear(v)
	}
	e.flows.reset()
}

// begin makes the value follow from x, with no momentum built up.
func (e *estimate) begin(x []float64) {
	if !e.aggregative {
		copy(e.own(e.value), x)
		return
	}
	e.track(x)
	clear(e.laplacian)
	copy(e.value, e.u)
}

func (e *estimate) own(all []float64) []float64 {
	return all[e.problem.Offset : e.problem.Offset+e.problem.Size]
}

func (e *estimate) track(x []float64) {
	copy(e.u, e.s)
	e.problem.Aggregate.addProduct(e.u, 1, x)
}

func (e *estimate) point(x, total []float64) Point {
	if e.aggregative {
		return Point{Own: x, Total: floats.ScaleTo(total, e.agents, e.u)}
	}
	clear(total)
	e.problem.Aggregate.addProduct(total, 1, e.value)
	return Point{Own: x, Total: total, All: e.value}
}

// step moves the estimate towards the neighbours', adds their pull on the agent's own decision to
// pull, and returns the squared length of the move.
func (e *estimate) step(pull []float64, steps primalSteps) float64 {
	var squares float64
	value, sum := e.value, e.sum[:len(e.value)]
	if e.aggregative {
		e.flows.say(value)
		s, last := e.s[:len(value)], e.laplacian[:len(value)]
		for i, m := range value {
			l := e.degree*m - sum[i]
			move := steps.gamma * l
			s[i] -= move
			squares += move * move
			sum[i], last[i] = l-steps.momentum*last[i], l // L(u)
		}
		e.problem.Aggregate.addTransposed(pull, steps.consensus, sum)
	} else {
		rate, next := steps.alpha*steps.consensus, e.spare[:len(value)]
		for i, v := range value {
			sum[i] = e.degree*v - sum[i]
			move := rate * sum[i]
			next[i] = v - move
			squares += move * move
		}
		floats.AddScaled(pull, steps.consensus, e.own(sum))
	}
	clear(sum)
	return squares
}

// finish completes the next value with the new decision.
func (e *estimate) finish(x []float64, steps primalSteps) {
	if e.aggregative {
		e.track(x)
		floats.AddScaledTo(e.spare, e.u, steps.momentum, e.value)
	} else {
		copy(e.own(e.spare), x)
	}
	e.swap()
}
