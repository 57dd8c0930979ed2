// Package dice draws the numbers of made-up games, sites and faults. A seed fixes them all.
package dice

import (
	"math"
	"math/rand/v2"
	"time"
)

// Dice is one stream of draws.
type Dice struct{ *rand.Rand }

// New returns one of a seed's streams.
func New(seed, stream uint64) Dice { return Dice{rand.New(rand.NewPCG(seed, stream))} }

// Chance is true with probability p.
func (d Dice) Chance(p float64) bool { return d.Float64() < p }

// Between is uniform.
func (d Dice) Between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// Spread is uniform in the logarithm, so that each order of magnitude is as likely.
func (d Dice) Spread(low, high float64) float64 {
	return math.Exp(d.Between(math.Log(low), math.Log(high)))
}

// Span is Spread for lengths of time.
func (d Dice) Span(low, high time.Duration) time.Duration {
	return time.Duration(d.Spread(float64(low), float64(high)))
}

// Pick returns one of the choices.
func Pick[T any](d Dice, choices ...T) T { return choices[d.IntN(len(choices))] }
