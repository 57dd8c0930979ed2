package solver

import "gonum.org/v1/gonum/floats"

// channel is a vector on which an agent seeks agreement with some of its neighbours.
type channel struct {
	id      int
	weights []float64 // by neighbour; 0 where the edge does not carry the channel
	degree  float64   // the sum of the weights of the edges in use
	// value is what the agent last sent. Its successor is built in next, because neighbours in the
	// same process still read value.
	value, next []float64
	// sum gathers Σ w·(a neighbour's value) in an exchange, so L(value) = degree·value − sum.
	sum      []float64
	received bool // whether anything has been added to sum
	// lastDisagreement is L(value) of the round before, for steps.lagged.
	lastDisagreement []float64
	// inUse holds every row in which any of these vectors is not zero.
	inUse span
	flows *flows
}

func newChannel(id, size int, weights []float64) channel {
	buffer := make([]float64, 4*size)
	part := func(k int) []float64 { return buffer[k*size : (k+1)*size : (k+1)*size] }
	return channel{id: id, weights: weights, value: part(0), next: part(1), sum: part(2), lastDisagreement: part(3)}
}

func (c *channel) swap() { c.value, c.next = c.next, c.value }

// begin prepares round 0, over the linked edges. It is sparse if its step widens inUse as it needs to.
func (c *channel) begin(linked []bool, sparse bool) {
	c.degree = 0
	for j, w := range c.weights {
		if linked[j] {
			c.degree += w
		}
	}
	clear(c.next)
	clear(c.lastDisagreement)
	c.inUse = span{0, len(c.value)}
	if sparse {
		c.inUse = span{}
		c.inUse.includeNonzero(c.value)
	}
}

func (c *channel) appendRuns(runs []Run) []Run {
	return appendRuns(runs, c.id, c.value[:c.inUse.to], c.inUse.from)
}

func (c *channel) receive(neighbour int, run *Run) {
	w := c.weights[neighbour]
	if w == 0 {
		return
	}
	c.received = true
	end := run.Offset + len(run.Values)
	c.inUse.include(span{run.Offset, end})
	floats.AddScaled(c.sum[run.Offset:end], w, run.Values)
	if c.flows != nil {
		floats.Add(c.flows.receivedSum[neighbour][run.Offset:end], run.Values)
	}
}
