package safety

import (
	"slices"
	"time"
)

// roundTrips holds how long the latest acknowledgements took, on any edge. Where even the quickest
// was slow, the broker is behind, and repeats would only add to its queue. A lost message slows only its own.
type roundTrips struct {
	latest   [8]time.Duration
	next     int
	quickest time.Duration
}

// newRoundTrips returns those of an agent that has measured none.
func newRoundTrips(expected time.Duration) (r roundTrips) {
	for range r.latest {
		r.add(expected)
	}
	return r
}

func (r *roundTrips) add(took time.Duration) {
	r.latest[r.next] = took
	r.next = (r.next + 1) % len(r.latest)
	r.quickest = slices.Min(r.latest[:])
}

// resendAfter returns how long to wait for an acknowledgement.
func (r *roundTrips) resendAfter() time.Duration {
	return min(max(resendAfter, 2*r.quickest), probeAfter)
}
