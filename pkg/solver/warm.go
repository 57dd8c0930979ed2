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
	step        float64
	weights     []float64
	sentSum     []float64   // Σ own value, since the last accumulate
	receivedSum [][]float64 // Σ of each neighbour's value, since then
	accumulated [][]float64 // each edge's flow until then
}

func newFlows(size int, weights []float64) *flows {
	f := &flows{
		weights: weights, sentSum: make([]float64, size),
		receivedSum: make([][]float64, len(weights)), accumulated: make([][]float64, len(weights)),
	}
	for j, w := range weights {
		if w > 0 {
			f.receivedSum[j], f.accumulated[j] = make([]float64, size), make([]float64, size)
		}
	}
	return f
}

// setStep adds up what has flowed at the old step size, and changes to the new one.
func (f *flows) setStep(step float64, linked []bool, rows span) {
	if f != nil && step != f.step {
		f.accumulate(linked, rows, 0)
		f.step = step
	}
}

func (f *flows) addSent(value []float64, rows span) {
	if f != nil {
		floats.Add(rows.of(f.sentSum), rows.of(value))
	}
}

func (f *flows) reset() {
	if f == nil {
		return
	}
	clear(f.sentSum)
	for j := range f.receivedSum {
		clear(f.receivedSum[j])
		clear(f.accumulated[j])
	}
}

// accumulate moves the sums, which are 0 outside rows, into the flows, and drops the first shift rows of those.
func (f *flows) accumulate(linked []bool, rows span, shift int) {
	sent := rows.of(f.sentSum)
	for j, flow := range f.accumulated {
		if flow == nil {
			continue
		}
		received := rows.of(f.receivedSum[j])
		if linked[j] {
			floats.SubTo(received, sent, received)
			floats.AddScaled(rows.of(flow), f.step*f.weights[j], received)
		}
		clear(received)
		shiftLeft(flow, shift)
	}
	clear(sent)
}

// reconcile makes each flow the opposite of the neighbour's, or zero if it sent no handshake.
// It writes the sum of the flows, times sign, into dst.
func (f *flows) reconcile(dst []float64, sign float64, channel int, inbox []*Message) {
	clear(dst)
	for j, flow := range f.accumulated {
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

// shiftLeft drops the first n entries of v, and fills its end with zeros.
func shiftLeft(v []float64, n int) {
	if n > 0 {
		clear(v[copy(v, v[min(n, len(v)):]):])
	}
}

// discardAfterRounds is the round from which Pause discards a state whose error is still as large
// as the decisions. Starting from zero is then faster.
const discardAfterRounds = 10_000

// Pause ends the iteration so that it can start again from where it is, on a changed problem or
// with other neighbours. The agent needs Options.Warm. Then exchange Handshake, and call Resume.
//
// In a rolling horizon, where every vector has an entry per slot, shift is how many slots have
// passed. Otherwise it is 0. constraints replaces the Usage, Share and Cost of those of the Problem;
// nil keeps them. The Game may change freely until Resume.
func (a *Agent) Pause(shift int, constraints []Constraint) error {
	if err := a.checkChange(shift, constraints); err != nil {
		return fmt.Errorf("solver: %w", err)
	}
	for i, c := range constraints {
		a.blocks[i].usage, a.blocks[i].share, a.blocks[i].cost = c.Usage, c.Share, c.Cost
	}
	if a.monitor.outcome == Diverged || (a.round >= discardAfterRounds && a.monitor.residual > 1) {
		a.clearState()
	}
	a.monitor.outcome = Running
	a.eachChannel(func(c *channel) {
		if c.flows != nil {
			c.flows.accumulate(a.linked, c.inUse, shift)
		}
	})
	shiftLeft(a.x, shift)
	if e := &a.estimate; !e.aggregative && shift > 0 {
		for from := 0; from+len(a.x) <= len(e.value); from += len(a.x) {
			shiftLeft(e.value[from:from+len(a.x)], shift)
		}
	}
	for i := range a.blocks {
		b := &a.blocks[i]
		if b.midRound {
			b.swap()
			b.midRound = false
		}
		shiftLeft(b.value, shift)
		shiftLeft(b.z, shift)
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
		if (constraints[i].Cost == nil) != (a.blocks[i].cost == nil) {
			return fmt.Errorf("constraints[%d] must have a cost if and only if the one that it replaces has", i)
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
			dst.Runs = appendRuns(dst.Runs, c.id, c.flows.accumulated[neighbour], 0)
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
		e.flows.reconcile(e.s, -1, e.id, inbox)
	}
	for i := range a.blocks {
		if b := &a.blocks[i]; b.flows != nil {
			b.flows.reconcile(b.z, 1, b.id, inbox)
		}
	}
	a.begin(true)
}
