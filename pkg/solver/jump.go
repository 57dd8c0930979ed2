package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Where capacity is scarce, multipliers creep along a straight line for hundreds of rounds. When
// every agent sees that, all jump to where the line is heading.
const (
	maxJumps    = 30
	longestJump = 16
	// A trend is a move that points the way of the one before, and is not much longer.
	minCosine = 0.99
	maxRatio  = 1.1
	// noOpinion is the Poll.Doubt of an agent whose multipliers stand still.
	noOpinion = 0
	veto      = 1
)

// trend follows a block's multipliers from poll to poll.
type trend struct {
	mark, move []float64
}

func newTrend(rows int) trend { return trend{mark: make([]float64, rows), move: make([]float64, rows)} }

func (b *block) beginTrend() {
	copy(b.trend.mark, b.value)
	clear(b.trend.move)
}

// doubt records the moves since the last poll, and returns the Poll.Doubt that they call for.
func doubt(blocks []block) float64 {
	var dot, before, now float64
	for i := range blocks {
		t := &blocks[i].trend
		for r, lambda := range blocks[i].value {
			move := lambda - t.mark[r]
			dot += move * t.move[r]
			before += t.move[r] * t.move[r]
			now += move * move
			t.mark[r], t.move[r] = lambda, move
		}
	}
	if before == 0 && now == 0 {
		return noOpinion
	}
	ratio := math.Sqrt(now / before)
	if dot <= minCosine*math.Sqrt(before*now) || ratio > maxRatio {
		return veto
	}
	// Moves that shrink by ratio add up to ratio/(1 − ratio) times the last.
	return min(veto, max(1.0/longestJump, (1-ratio)/ratio))
}

func (b *block) jump(moves float64) {
	floats.AddScaled(b.value, moves, b.trend.move)
	for r, lambda := range b.value {
		b.value[r] = max(0, lambda)
	}
	// The next move has the jump in it, so it matches no other.
	clear(b.trend.move)
}
