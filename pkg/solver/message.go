package solver

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
)

// MaxValue bounds the norm of every run in a message. An agent whose state nears it has diverged.
const MaxValue = 1e30

// estimateChannel is the Run.Channel of the estimate. Every other is a Constraint.ID.
const estimateChannel = 0

// Message is what an agent tells its neighbours in one exchange.
type Message struct {
	// Runs hold the agent's vectors, in order of offset within each channel. What they leave out is zero.
	Runs []Run
	Poll Poll
}

// Run is a contiguous part of one vector.
type Run struct {
	// Channel is 0 for the estimate of the decisions, or else the ID of a Constraint.
	Channel int
	Offset  int
	Values  []float64
}

// appendRuns adds the parts of v[from:] that are not zero. Most multipliers are.
func appendRuns(runs []Run, channel int, v []float64, from int) []Run {
	// Short gaps cost less to send than to skip.
	const gap = 4
	for i := skipZeros(v, from); i < len(v); {
		start, end := i, i
		for i < len(v) && i < end+gap {
			end = skipValues(v, i)
			i = skipZeros(v, end)
		}
		runs = append(runs, Run{Channel: channel, Offset: start, Values: v[start:end]})
	}
	return runs
}

// skipZeros returns the first index from i on whose value is not zero, or len(v).
func skipZeros(v []float64, i int) int {
	for k, value := range v[i:] {
		if value != 0 {
			return i + k
		}
	}
	return len(v)
}

// skipValues returns the first index from i on whose value is zero, or len(v).
func skipValues(v []float64, i int) int {
	for k, value := range v[i:] {
		if value == 0 {
			return i + k
		}
	}
	return len(v)
}

// Carries reports whether a channel is exchanged with a neighbour. Runs of any other need not be sent.
func (a *Agent) Carries(neighbour, channel int) bool {
	c := a.channel(channel)
	return c != nil && c.weights[neighbour] > 0
}

// MessageSize returns the most values that a Message of this game holds.
func (a *Agent) MessageSize() int {
	size := 0
	a.eachChannel(func(c *channel) { size += len(c.value) })
	return size
}

// Check reports whether a message from outside is valid for Step or Resume.
func (a *Agent) Check(m *Message) error {
	for _, run := range m.Runs {
		c := a.channel(run.Channel)
		if c == nil || !fits(run.Offset, len(run.Values), len(c.sum)) {
			return fmt.Errorf("no room for %d values at %d in channel %d", len(run.Values), run.Offset, run.Channel)
		}
		if !(floats.Dot(run.Values, run.Values) <= MaxValue*MaxValue) {
			return fmt.Errorf("values out of range in channel %d", run.Channel)
		}
	}
	highestBalance := maxBalance
	if a.options.Proximal != ProximalNever {
		highestBalance = maxProximalBalance
	}
	if !m.Poll.valid(highestBalance) {
		return errors.New("poll out of range")
	}
	return nil
}
