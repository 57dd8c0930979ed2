package soak

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// minFaultsPerSeed is far below what the seeds inject on average. A run with fewer has tested little.
const minFaultsPerSeed = 50

// Summary is what many trials came to.
type Summary struct {
	Seeds int
	// Outcome sums the trials, but has the longest Recovery.
	Outcome
	// Slow counts the seeds whose plan was not the equilibrium as soon as the agents had to be in touch.
	Slow int
	// Failures are in order of seed.
	Failures []Failure
}

// Failure is a seed that failed.
type Failure struct {
	Seed uint64
	Err  error
}

// Run tries count seeds from first on, on all cores. It stops early once maxFailures have failed, or ctx ends.
func Run(ctx context.Context, first uint64, count, maxFailures int) Summary {
	var s Summary
	var next atomic.Int64
	var mu sync.Mutex
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for n := next.Add(1); n <= int64(count) && ctx.Err() == nil; n = next.Add(1) {
				seed := first + uint64(n-1)
				outcome, err := Trial(seed, nil)
				mu.Lock()
				s.Seeds, s.Simulated, s.Faults = s.Seeds+1, s.Simulated+outcome.Simulated, s.Faults+outcome.Faults
				s.Recovery = max(s.Recovery, outcome.Recovery)
				if outcome.Recovery > reconnectBudget {
					s.Slow++
				}
				if err != nil {
					s.Failures = append(s.Failures, Failure{seed, err})
					if len(s.Failures) >= maxFailures {
						next.Store(int64(count))
					}
				}
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	slices.SortFunc(s.Failures, func(a, b Failure) int { return cmp.Compare(a.Seed, b.Seed) })
	return s
}

// Err says why the run does not count as a pass, if it does not.
func (s Summary) Err() error {
	switch {
	case len(s.Failures) > 0:
		return fmt.Errorf("%d of %d seeds failed", len(s.Failures), s.Seeds)
	case s.Faults < minFaultsPerSeed*max(1, s.Seeds):
		return fmt.Errorf("%d faults in %d seeds are too few to show anything", s.Faults, s.Seeds)
	}
	return nil
}

func (s Summary) String() string {
	return fmt.Sprintf("%d seeds, %.0f simulated hours, %d faults injected, %d failed; %d took over %s to recover, the slowest %s",
		s.Seeds, s.Simulated.Hours(), s.Faults, len(s.Failures), s.Slow, reconnectBudget, s.Recovery)
}
