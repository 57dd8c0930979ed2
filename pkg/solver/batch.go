package solver

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
)

// Batch is the sample that one round may draw.
type Batch struct {
	// Size is the number of draws. It soon outgrows any loop, so see [Normal], [History] and [Sampler].
	Size float64
	// Rand is the agent's own seeded stream.
	Rand *rand.Rand
}

// Batches makes round k draw ⌈Scale · (k + Offset)^Exponent⌉ samples.
type Batches struct {
	Scale    float64 `json:"scale"`
	Offset   float64 `json:"offset"`
	Exponent float64 `json:"exponent"`
}

// DefaultBatches grow as k⁴, at which noise costs no rounds. At k² it outlasts 100,000 of them.
func DefaultBatches() Batches { return Batches{Scale: 1, Offset: 1, Exponent: 4} }

func (b Batches) size(round int) float64 {
	return max(1, math.Ceil(b.Scale*math.Pow(float64(round)+b.Offset, b.Exponent)))
}

// Normal is a normally distributed input to a gradient that is affine in it.
type Normal struct {
	Mean, StdDev float64
}

// BatchMean draws the mean of a whole batch at once.
func (n Normal) BatchMean(b Batch) float64 {
	if n.StdDev == 0 {
		return n.Mean
	}
	return n.Mean + n.StdDev/math.Sqrt(b.Size)*b.Rand.NormFloat64()
}

// History is a finite set of equally likely scenarios of an input to a gradient that is affine in it.
type History struct {
	scenarios   [][]float64
	mean, drawn []float64
}

// NewHistory keeps scenarios, of which there must be at least one, all of one length.
func NewHistory(scenarios [][]float64) *History {
	h := &History{scenarios: scenarios, mean: make([]float64, len(scenarios[0])), drawn: make([]float64, len(scenarios[0]))}
	for _, scenario := range scenarios {
		floats.Add(h.mean, scenario)
	}
	floats.Scale(1/float64(len(scenarios)), h.mean)
	return h
}

// BatchMean returns the mean of a batch of scenarios, and the exact mean once the batch is as large
// as the history. The result is read-only, and valid until the next call.
func (h *History) BatchMean(b Batch) []float64 {
	if b.Size >= float64(len(h.scenarios)) {
		return h.mean
	}
	clear(h.drawn)
	for range int(b.Size) {
		floats.Add(h.drawn, h.scenarios[b.Rand.IntN(len(h.scenarios))])
	}
	floats.Scale(1/b.Size, h.drawn)
	return h.drawn
}

// DefaultMaxDraws is the default of [Sampler.MaxDraws].
const DefaultMaxDraws = 1 << 16

// Sampler gives real batches to a gradient that is nonlinear in its random input.
// Embed it in a Game, beside a prox such as [Box].
//
// Batches stop growing at MaxDraws, or rounds would get ever slower. From then on each round uses
// the same draws, so the agents converge to the equilibrium of that sample. It differs from the
// true one by the order of the gradient's spread over √MaxDraws.
type Sampler struct {
	// Draw writes the gradient for one draw of the input, taken from rng alone.
	Draw func(dst []float64, at Point, rng *rand.Rand)
	// MaxDraws is the largest batch. The default is DefaultMaxDraws.
	MaxDraws int

	one    []float64
	start  rand.PCG
	source rand.PCG
	frozen *rand.Rand
}

// Gradient writes the mean of a batch of draws.
func (s *Sampler) Gradient(dst []float64, at Point, b Batch) {
	draws, rng := s.MaxDraws, b.Rand
	if draws <= 0 {
		draws = DefaultMaxDraws
	}
	if b.Size < float64(draws) {
		draws = int(b.Size)
	} else {
		rng = s.rewind(b.Rand)
	}
	if len(s.one) != len(dst) {
		s.one = make([]float64, len(dst))
	}
	clear(dst)
	for range draws {
		s.Draw(s.one, at, rng)
		floats.Add(dst, s.one)
	}
	floats.Scale(1/float64(draws), dst)
}

// Reset forgets the draws of the largest batch.
func (s *Sampler) Reset() { s.frozen = nil }

func (s *Sampler) rewind(seeds *rand.Rand) *rand.Rand {
	if s.frozen == nil {
		s.start.Seed(seeds.Uint64(), seeds.Uint64())
		s.frozen = rand.New(&s.source)
	}
	s.source = s.start
	return s.frozen
}
