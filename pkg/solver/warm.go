package solver

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// flows remembers, edge by edge, what a channel has added to s or z. Those must sum to zero over
// the agents. With a flow per edge, opposite at its two ends, they do so whichever edges are cut.
//
// An edge's flow is step·weight·Σ(own value − the neighbour's). The two sums are kept apart while
// rounds run, since most values are zero and cost nothing to add.
type flows struct {
	step    float64
	weights []float64
	said    []float64
	heard   [][]float64
	settled [][]float64
}

func newFlows(size int, weights []float64) *flows {
	f := &flows{
		weights: weights, said: make([]float64, size),
		heard: make([][]float64, len(weights)), settled: make([][]float64, len(weights)),
	}
	for j, w := range weights {
		if w > 0 {
			f.heard[j], f.settled[j] = make([]float64, size), make([]float64, size)
		}
	}
	return f
}

// setStep settles what has flowed at the old step.
func (f *flows) setStep(step float64, linked []bool) {
	if f != nil && step != f.step {
		f.settle(linked, 0)
		f.step = step
	}
}

func (f *flows) say(value []float64) {
	if f != nil {
		floats.Add(f.said, value)
	}
}

func (f *flows) reset() {
	if f == nil {
		return
	}
	clear(f.said)
	for j := range f.heard {
		clear(f.heard[j])
		clear(f.settled[j])
	}
}

func (f *flows) settle(linked []bool, shift int) {
	for j, flow := range f.settled {
		if flow == nil {
			continue
		}
		if linked[j] {
			for r, heard := range f.heard[j] {
				flow[r] += f.step * f.weights[j] * (f.said[r] - heard)
			}
		}
		clear(f.heard[j])
		slide(flow, shift)
	}
	clear(f.said)
}

// agree makes each flow the opposite of the neighbour's, or zero if there is no word from it,
// and writes the sum of them all, times sign.
func (f *flows) agree(dst []float64, sign float64, channel int, inbox []*Message) {
	clear(dst)
	for j, flow := range f.settled {
		if flow == nil || inbox[j] == nil {
			clear(flow)
			continue
		}
		for _, run := range inbox[j].Runs {
			if run.Channel == channel {
				floats.Sub(flow[run.Offset:run.Offset+len(run.Values)], run.Values)
			}
		}
		floats.Scale(0.5, flow)
		floats.AddScaled(dst, sign, flow)
	}
}

// slide drops the first n entries of v, and fills its end with zeros.
func slide(v []float64, n int) {
	if n > 0 {
		clear(v[copy(v, v[min(n, len(v)):]):])
	}
}

// hopelessAfter is the round from which an error as large as the decisions makes a state worse to start from than none.
const hopelessAfter = 10_000

// Pause ends the iteration so that it can start again from where it is, on a changed problem or
// with other neighbours. The agent needs Options.Warm. Then exchange Handshake, and call Resume.
//
// In a rolling horizon, where every vector has an entry per slot, shift is how many slots have
// passed. Otherwise it is 0. constraints replaces the Usage and Share of those of the Problem;
// nil keeps them. The Game may change freely until Resume.
func (a *Agent) Pause(shift int, constraints []Constraint) error {
	if err := a.checkChange(shift, constraints); err != nil {
		return fmt.Errorf("solver: %w", err)
	}
	for i, c := range constraints {
		a.blocks[i].usage, a.blocks[i].share = c.Usage, c.Share
	}
	if a.monitor.outcome == Diverged || (a.round >= hopelessAfter && a.monitor.residual > 1) {
		a.forget()
	}
	a.monitor.outcome = Running
	a.eachChannel(func(c *channel) {
		if c.flows != nil {
			c.flows.settle(a.linked, shift)
		}
	})
	slide(a.x, shift)
	if e := &a.estimate; !e.aggregative && shift > 0 {
		for from := 0; from+len(a.x) <= len(e.value); from += len(a.x) {
			slide(e.value[from:from+len(a.x)], shift)
		}
	}
	for i := range a.blocks {
		b := &a.blocks[i]
		if b.midRound {
			b.swap()
			b.midRound = false
		}
		slide(b.value, shift)
		slide(b.z, shift)
	}
	return nil
}

func (a *Agent) checkChange(shift int, constraints []Constraint) error {
	switch {
	case !a.options.Warm:
		return errors.New("pausing needs the option warm")
	case shift < 0:
		return fmt.Errorf("shift %d is negative", shift)
	case constraints != nil && len(constraints) != len(a.blocks):
		return fmt.Errorf("%d constraints replace %d", len(constraints), len(a.blocks))
	}
	for i := range constraints {
		if len(constraints[i].Share) != len(a.blocks[i].share) {
			return fmt.Errorf("constraints[%d] has %d rows, not %d", i, len(constraints[i].Share), len(a.blocks[i].share))
		}
		if err := constraints[i].check(&a.problem); err != nil {
			return fmt.Errorf("constraints[%d]: %w", i, err)
		}
	}
	return nil
}

// Handshake writes what to tell one neighbour after Pause: the flows on the edge between them.
// The message shares the agent's memory, and Resume changes that, so encode or copy it first.
func (a *Agent) Handshake(dst *Message, neighbour int) {
	*dst = Message{Runs: dst.Runs[:0]}
	a.eachChannel(func(c *channel) {
		if c.flows != nil {
			dst.Runs = appendRuns(dst.Runs, c.id, c.flows.settled[neighbour])
		}
	})
}

// Resume starts round 0 again, given each neighbour's Handshake. A nil entry cuts that edge, and
// the neighbour must cut it too. The agents that remain connected then solve their own game,
// inside their own shares of the constraints.
func (a *Agent) Resume(inbox []*Message) {
	for j, m := range inbox {
		a.linked[j] = m != nil
	}
	if e := &a.estimate; e.flows != nil {
		e.flows.agree(e.s, -1, e.id, inbox)
	}
	for i := range a.blocks {
		if b := &a.blocks[i]; b.flows != nil {
			b.flows.agree(b.z, 1, b.id, inbox)
		}
	}
	a.begin()
}
