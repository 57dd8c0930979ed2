package solver

import "math"

const (
	maxBackoffs   = 40
	maxRebalances = math.MaxInt32
)

// Poll holds maxima over the agents. Each agent puts in its own figures every few rounds, and
// passes on the largest that it has heard. After as many rounds as the graph is wide, all hold
// the same numbers, and so take the same decision in the same round.
type Poll struct {
	// Residual is the longest step since the last poll, or in the accelerated iteration an estimate
	// of the error. Size is the largest decision.
	Residual, Size float64
	// Path is the length of a decision's path in a window, and Move is the distance from its start
	// to its end, both per round. They are 0 except where a window ends. In the proximal iteration
	// they are of the whole state: Path since the last poll, and Move since the stage began.
	Path, Move float64
	// DecisionDrift and MultiplierDrift are the net changes of x and λ since the last poll.
	// They are 0 in the plain iteration, and since the stage began in the proximal one.
	DecisionDrift, MultiplierDrift float64

	// The other fields are what the agents have decided. A new poll keeps them, so that an agent
	// which missed a decision catches up. Backoffs is how often the agents have shortened their
	// steps. Gear is the balance: residual balancing has halved α and doubled δ that many times.
	// Shifts counts the changes of Gear.
	Backoffs, Gear, Shifts int
}

func (p *Poll) stepLevel() stepLevel { return stepLevel{backoffs: p.Backoffs, balance: p.Gear} }

func (p *Poll) merge(q *Poll) {
	keepMax(&p.Residual, q.Residual)
	keepMax(&p.Size, q.Size)
	keepMax(&p.Path, q.Path)
	keepMax(&p.Move, q.Move)
	keepMax(&p.DecisionDrift, q.DecisionDrift)
	keepMax(&p.MultiplierDrift, q.MultiplierDrift)
	p.Backoffs = max(p.Backoffs, q.Backoffs)
	if q.Shifts > p.Shifts || (q.Shifts == p.Shifts && q.Gear > p.Gear) {
		p.Gear, p.Shifts = q.Gear, q.Shifts
	}
}

// keepMax sets *v to the larger of the two. The built-in max is slower, because it handles NaN.
func keepMax(v *float64, to float64) {
	if to > *v {
		*v = to
	}
}

func (p *Poll) valid(highestBalance int) bool {
	for _, v := range [...]float64{p.Residual, p.Size, p.Path, p.Move, p.DecisionDrift, p.MultiplierDrift} {
		if !(v >= 0 && v <= MaxValue) {
			return false
		}
	}
	return min(p.Backoffs, p.Gear, p.Shifts) >= 0 && p.Backoffs <= maxBackoffs && p.Gear <= highestBalance && p.Shifts <= maxRebalances
}
