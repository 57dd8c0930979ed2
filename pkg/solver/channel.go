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
	flows    *flows
}

func newChannel(id, size int, weights []float64) channel {
	buffer := make([]float64, 3*size)
	return channel{id: id, weights: weights, value: buffer[:size:size], next: buffer[size : 2*size : 2*size], sum: buffer[2*size:]}
}

func (c *channel) swap() { c.value, c.next = c.next, c.value }

// setDegree sums the weights of the edges to the neighbours for which linked is true.
func (c *channel) setDegree(linked func(neighbour int) bool) {
	c.degree = 0
	for j, w := range c.weights {
		if linked(j) {
			c.degree += w
		}
	}
}

func (c *channel) receive(neighbour int, run *Run) {
	w := c.weights[neighbour]
	if w == 0 {
		return
	}
	c.received = true
	end := run.Offset + len(run.Values)
	floats.AddScaled(c.sum[run.Offset:end], w, run.Values)
	if c.flows != nil {
		floats.Add(c.flows.receivedSum[neighbour][run.Offset:end], run.Values)
	}
}
