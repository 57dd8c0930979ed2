package sizing

import "slices"

// nextLimits returns where to replay next, or nothing once a limit is enough and the one below it is not,
// or not even the highest is. trials are in order of their limits.
//
// It widens from the guess until it has a trial on each side, and then cuts the gap in three. It always
// names two limits, whatever the number of processors, so that the answer is the same on every machine.
func nextLimits(trials []Trial, guess, highest int) []int {
	if len(trials) == 0 {
		guess = min(max(guess, 1), highest)
		return []int{guess, min(highest, guess+firstStep(guess))}
	}
	k := slices.IndexFunc(trials, func(t Trial) bool { return t.Enough })
	first, last := trials[0].Limit, trials[len(trials)-1].Limit
	step := max(firstStep(guess), last-first)
	switch {
	case k < 0 && last < highest:
		return []int{min(highest, last+step), min(highest, last+3*step)}
	case k == 0 && first > 1:
		return []int{max(1, first-3*step), max(1, first-step)}
	case k <= 0:
		return nil
	}
	low, gap := trials[k-1].Limit, trials[k].Limit-trials[k-1].Limit
	if gap == 1 {
		return nil
	}
	return []int{low + (gap+1)/3, low + 2*gap/3}
}

func firstStep(guess int) int { return max(1, guess/40) }

// smallestEnough returns a copy of the first trial that was enough, or nil.
func smallestEnough(trials []Trial) *Trial {
	if k := slices.IndexFunc(trials, func(t Trial) bool { return t.Enough }); k >= 0 {
		return new(trials[k])
	}
	return nil
}
