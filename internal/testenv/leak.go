package testenv

import (
	"runtime"
	"testing"
)

// WantNoLeak calls cycle a thousand times, and fails the test if goroutines or heap have grown.
// It counts the whole process, so the test must not be parallel.
func WantNoLeak(tb testing.TB, cycle func()) {
	tb.Helper()
	usageAfter := func(cycles int) (goroutines int, heapBytes int64) {
		for range cycles {
			cycle()
		}
		var stats runtime.MemStats
		runtime.GC()
		runtime.GC() // The second empties the pools.
		runtime.ReadMemStats(&stats)
		return runtime.NumGoroutine(), int64(stats.HeapAlloc)
	}
	goroutines, heapBytes := usageAfter(20)
	laterGoroutines, laterHeapBytes := usageAfter(1000)
	tb.Logf("goroutines %d to %d, heap %d to %d bytes", goroutines, laterGoroutines, heapBytes, laterHeapBytes)
	Eventually(tb, "the goroutines are as few as before", func() bool { return runtime.NumGoroutine() <= goroutines })
	if laterHeapBytes-heapBytes > 256<<10 {
		tb.Error("the heap grew")
	}
}
