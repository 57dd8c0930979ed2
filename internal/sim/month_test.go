package sim_test

import (
	"flag"
	"runtime"
	"testing"
	"time"
)

var months = flag.Bool("months", false, "run the test that simulates two months")

func TestMemoryAndGoroutinesAreFlatOverAMonth(t *testing.T) {
	if !*months {
		t.Skip("`make soak-months` runs this")
	}
	s := newSite(t, `price: {mean: 0.3}, circuits: [{name: c, limitKW: 15, worstLoadKW: 5, `+otherLoadMeter+`}]`, times(2, threePhase16)...)
	s.Trace, s.OnChange = nil, nil
	s.Every(12*time.Hour, func() {
		for i := range 2 {
			s.Plug(i, s.car(15, 3*time.Hour))
			s.After(3*time.Hour, func() { s.Unplug(i) })
		}
	})
	heapAfter := func(days int) int64 {
		s.RunUntil(s.Now().AddDate(0, 0, days))
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	// The history takes 29 days to fill.
	goroutines := runtime.NumGoroutine()
	full, stays := heapAfter(30), len(s.Core(0).Memory().Stays)
	if now := runtime.NumGoroutine(); now > goroutines {
		t.Errorf("%d goroutines have become %d", goroutines, now)
	}
	if grown := heapAfter(30) - full; grown > 100<<10 || len(s.Core(0).Memory().Stays) != stays || stays < 56 {
		t.Errorf("the heap grew by %d bytes, and the history from %d to %d stays", grown, stays, len(s.Core(0).Memory().Stays))
	}
}
