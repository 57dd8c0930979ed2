package protocol

import "time"

// resendBackoff lengthens the wait before an ask where messages are late rather than lost. Asks would
// otherwise add load to a broker that is already behind.
type resendBackoff struct {
	doublings       int
	asked           bool // since the wait was last doubled
	stepsWithoutAsk int
}

const (
	maxDoublings = 3
	// stepsToHalve is how many steps without an ask halve the wait again.
	stepsToHalve = 16
)

func (b *resendBackoff) lengthen(wait time.Duration) time.Duration { return wait << b.doublings }

func (b *resendBackoff) noteAsk() { b.asked, b.stepsWithoutAsk = true, 0 }

// noteDuplicate doubles the wait: both a message and the answer to an ask for it have come.
func (b *resendBackoff) noteDuplicate() {
	if b.asked {
		b.doublings, b.asked = min(b.doublings+1, maxDoublings), false
	}
}

func (b *resendBackoff) noteStep() {
	b.stepsWithoutAsk++
	if b.stepsWithoutAsk == stepsToHalve {
		*b = resendBackoff{doublings: max(0, b.doublings-1)}
	}
}
