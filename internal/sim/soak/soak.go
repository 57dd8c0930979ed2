package soak

import (
	"cmp"
	"context"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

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
				s.add(&outcome)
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
