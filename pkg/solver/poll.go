package solver

import "math"

const (
	maxBackoffs = 40
	maxShifts   = math.MaxInt32
)

// Poll holds maxima over the agents. Each agent puts in its own figures every few rounds, and
// passes on the largest that it has heard. After as many rounds as the graph is wide, all hold
// the same numbers, and so take the same decision in the same round.
type Poll struct {
	// Residual is the longest step since the last poll, or in the accelerated iteration an estimate
	// of the error. Size is the largest decision.
	Residual, Size float64
	// Path is the distance that a decision travelled per round in a window, and Move is how far
	// it got per round. They are 0 except where a window ends.
	Path, Move float64
	// DecisionDrift and MultiplierDrift are how far those got since the last poll.
	// They are 0 in the plain iteration.
	DecisionDrift, MultiplierDrift float64

	// The rest is what has been decided. It is never put in afresh, so that an agent which missed
	// a decision catches up. Backoffs is how often the agents have shortened their steps, Gear is
	// that of the accelerated iteration, and Shifts counts its changes.
	Backoffs, Gear, Shifts int
}

func (p *Poll) gait() gait { return gait{backoffs: p.Backoffs, gear: p.Gear} }

func (p *Poll) merge(q *Poll) {
	raise(&p.Residual, q.Residual)
	raise(&p.Size, q.Size)
	raise(&p.Path, q.Path)
	raise(&p.Move, q.Move)
	raise(&p.DecisionDrift, q.DecisionDrift)
	raise(&p.MultiplierDrift, q.MultiplierDrift)
	p.Backoffs = max(p.Backoffs, q.Backoffs)
	if q.Shifts > p.Shifts || (q.Shifts == p.Shifts && q.Gear > p.Gear) {
		p.Gear, p.Shifts = q.Gear, q.Shifts
	}
}

// raise is max without its care for NaN, which is slow.
func raise(v *float64, to float64) {
	if to > *v {
		*v = to
	}
}

func (p *Poll) valid() bool {
	for _, v := range [...]float64{p.Residual, p.Size, p.Path, p.Move, p.DecisionDrift, p.MultiplierDrift} {
		if !(v >= 0 && v <= MaxValue) {
			return false
		}
	}
	return min(p.Backoffs, p.Gear, p.Shifts) >= 0 && p.Backoffs <= maxBackoffs && p.Gear <= maxGear && p.Shifts <= maxShifts
}
