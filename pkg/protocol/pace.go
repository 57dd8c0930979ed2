package protocol

import "time"

// pace stretches the wait before an ask where messages are late rather than lost. Asks would
// otherwise crowd out the rounds on a broker that is already behind.
type pace struct {
	doublings int
	asked     bool // since the wait was last doubled
	calmSteps int
}

const (
	maxDoublings = 3
	// calmToHalve is how many steps without an ask halve the wait again.
	calmToHalve = 16
)

func (p *pace) stretch(wait time.Duration) time.Duration { return wait << p.doublings }

func (p *pace) ask() { p.asked, p.calmSteps = true, 0 }

// gotTwice notes that both a message and the answer to an ask for it have come.
func (p *pace) gotTwice() {
	if p.asked {
		p.doublings, p.asked = min(p.doublings+1, maxDoublings), false
	}
}

func (p *pace) step() {
	if p.calmSteps++; p.calmSteps == calmToHalve {
		*p = pace{doublings: max(0, p.doublings-1)}
	}
}
