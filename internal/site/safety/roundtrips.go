package safety

import (
	"slices"
	"time"
)

// roundTrips holds how long the latest acknowledgements took, on any edge. Where even the quickest
// was slow, the broker is behind, and repeats would only add to its queue. A lost message slows only its own.
type roundTrips struct {
	// expected is what the size of the site allows for.
	expected time.Duration
	latest   [8]time.Duration
	next     int
	quickest time.Duration
}

func (r *roundTrips) add(took time.Duration) {
	r.latest[r.next] = took
	r.next = (r.next + 1) % len(r.latest)
	r.quickest = slices.Min(r.latest[:])
}

// resendAfter returns how long to wait for an acknowledgement.
func (r *roundTrips) resendAfter() time.Duration {
	return max(resendAfter, r.expected, min(2*r.quickest, max(probeAfter, 4*r.expected)))
}

// repairAfter returns how long the tree may bring no entry before another edge is tried.
func (r *roundTrips) repairAfter() time.Duration { return 2 * max(r.resendAfter(), 2*r.expected) }
