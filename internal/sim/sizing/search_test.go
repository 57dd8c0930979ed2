package sizing

import (
	"slices"
	"testing"
)

func TestTheSearchFindsEveryThresholdFromEveryGuess(t *testing.T) {
	const highest = 90
	for threshold := 1; threshold <= highest+1; threshold++ {
		for guess := 0; guess <= highest+1; guess++ {
			var trials []Trial
			steps := 0
			for limits := nextLimits(nil, guess, highest); len(limits) > 0 && steps <= 8; limits = nextLimits(trials, guess, highest) {
				for _, limit := range limits {
					trials = append(trials, Trial{Limit: limit, Enough: limit >= threshold})
				}
				slices.SortFunc(trials, func(a, b Trial) int { return a.Limit - b.Limit })
				steps++
			}
			found := highest + 1
			if smallest := smallestEnough(trials); smallest != nil {
				found = smallest.Limit
			}
			if found != threshold || steps > 8 || trials[0].Limit < 1 || trials[len(trials)-1].Limit > highest {
				t.Fatalf("from %d it found %d for %d, in %d steps: %v", guess, found, threshold, steps, trials)
			}
		}
	}
}
