package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// divergence is the residual at which an agent gives up, well below MaxValue.
	divergence  = 1e20
	maxBackoffs = 40
)

// Poll holds maxima over the agents. Each agent puts in its own figures every few rounds, and
// passes on the largest that it has heard. After as many rounds as the graph is wide, all hold
// the same numbers, and so take the same decision in the same round.
type Poll struct {
	// Residual is the longest step since the last poll, and Size the largest decision.
	Residual, Size float64
	// Path is the distance that a decision travelled per round in a window, and Move is how far
	// it got per round. They are 0 except where a window ends.
	Path, Move float64
	// Doubt is the reciprocal of the longest jump in the multipliers that all agents agree to.
	Doubt float64
	// Backoffs is how often the step has been halved. It is never put in afresh, so that an agent
	// which missed a decision catches up.
	Backoffs int
}

func (p *Poll) merge(q *Poll) {
	raise(&p.Residual, q.Residual)
	raise(&p.Size, q.Size)
	raise(&p.Path, q.Path)
	raise(&p.Move, q.Move)
	raise(&p.Doubt, q.Doubt)
	p.Backoffs = max(p.Backoffs, q.Backoffs)
}

// raise is max without its care for NaN, which is slow.
func raise(v *float64, to float64) {
	if to > *v {
		*v = to
	}
}

func (p *Poll) valid() bool {
	for _, v := range [...]float64{p.Residual, p.Size, p.Path, p.Move, p.Doubt} {
		if !(v >= 0 && v <= MaxValue) {
			return false
		}
	}
	return (p.Doubt == noOpinion || p.Doubt >= 1.0/longestJump) && p.Backoffs >= 0 && p.Backoffs <= maxBackoffs
}

// monitor runs the polls, and acts on them: it stops, backs off and jumps.
type monitor struct {
	options *Options
	period  int // rounds between polls
	poll    Poll
	longest float64 // this agent's longest step since the last poll

	outcome  Outcome
	residual float64
	backoffs int
	jumps    int
	stop     stopRule
	cycling  cycleWatch
}

// verdict is what an agent must do after a round.
type verdict struct {
	backedOff bool
	jump      float64
}

func newMonitor(o *Options, size int) monitor {
	return monitor{options: o, period: max(10, o.Constants.Diameter), cycling: cycleWatch{mark: make([]float64, size)}}
}

func (m *monitor) begin(x []float64) {
	*m = monitor{options: m.options, period: m.period, outcome: Running, residual: 1, cycling: m.cycling}
	m.cycling.begin(x, m.options)
}

func (m *monitor) endRound(round int, x []float64, residual, moved float64, blocks []block) verdict {
	var v verdict
	m.outcome = Running
	raise(&m.longest, residual)
	m.cycling.path += moved

	if polled := round - m.options.Constants.Diameter; polled > 0 && polled%m.period == 0 {
		v.jump = m.decide(polled)
	}
	if m.poll.Backoffs > m.backoffs {
		m.backoffs, v.backedOff = m.poll.Backoffs, true
		m.stop = stopRule{from: round}
	}
	if round%m.period == 0 {
		m.poll = Poll{Residual: m.longest, Size: min(floats.Norm(x, 2), MaxValue), Backoffs: m.backoffs}
		m.longest = 0
		m.poll.Path, m.poll.Move = m.cycling.measure(round, x)
		if m.mayJump() {
			m.poll.Doubt = doubt(blocks)
		}
	}
	if m.outcome == Running && round >= m.options.MaxRounds {
		m.outcome = Exhausted
	}
	return v
}

func (m *monitor) mayJump() bool {
	return m.options.Accelerate && m.backoffs == 0 && m.jumps < maxJumps
}

// decide acts on the poll that began in round polled, and returns the length of a jump, or 0.
func (m *monitor) decide(polled int) float64 {
	p := &m.poll
	m.residual = p.Residual / max(p.Size, m.options.Constants.Floor)
	switch {
	case p.Residual >= divergence:
		m.outcome = Diverged
	case m.stop.met(polled, m.residual, m.options, m.backoffs):
		m.outcome = Converged
	case m.cycling.detected(polled, p) && m.options.Steps.Decision == 0:
		p.Backoffs = min(m.backoffs+1, maxBackoffs)
	case m.mayJump() && p.Doubt != noOpinion && p.Doubt < veto:
		m.jumps++
		// A window with a jump in it says nothing of how fast the steps shrink.
		m.stop.last = 0
		return 1 / p.Doubt
	}
	return 0
}

// stopRule tells a small error from a small step, which scarce sites take for hundreds of rounds.
// It watches the largest residual in windows that grow with the run.
type stopRule struct {
	from          int
	largest, last float64
}

func (s *stopRule) met(round int, residual float64, o *Options, backoffs int) bool {
	raise(&s.largest, residual)
	window := round - s.from
	if window < max(10, round/20) {
		return false
	}
	now, last := s.largest, s.last
	*s = stopRule{from: round, last: now}

	small := o.smallStep(backoffs)
	if now <= 1e-4*small {
		return true
	}
	// Steps that go on shrinking at this rate add up to less than the tolerance.
	return now <= small && now < last && now*float64(window)/math.Log(last/now) <= o.Tolerance
}

// smallStep returns the relative step above which the agents never stop. A slow mode can hide
// under a fast one, so where the game says how slow it can be, the bound allows for that.
func (o *Options) smallStep(backoffs int) float64 {
	c := o.Constants
	contraction := c.Leverage
	if c.Monotonicity > 0 {
		rate := o.primalSteps(backoffs).alpha * c.Monotonicity
		if !o.Algorithm.aggregative() {
			// One agent's step is shared out over everybody's estimates.
			rate /= float64(c.Agents)
		}
		contraction = min(contraction, rate) / math.Sqrt(float64(c.Agents))
	}
	return o.Tolerance * min(1e-2, contraction/2)
}

// cycleWatch notices decisions that keep travelling without getting anywhere, which means that
// the step is too long for the game's rotation.
type cycleWatch struct {
	mark     []float64 // the decision when the window began
	path     float64
	from     int
	length   float64
	lastPath float64
}

func (w *cycleWatch) begin(x []float64, o *Options) {
	*w = cycleWatch{mark: w.mark, length: max(50, 2*float64(o.Constants.Diameter))}
	if o.Constants.Potential {
		// Multipliers that build up on a tight site look like a cycle for a while.
		w.length *= 20
	}
	copy(w.mark, x)
}

// measure ends the window if it is due, and returns this agent's figures for it.
func (w *cycleWatch) measure(round int, x []float64) (path, move float64) {
	rounds := float64(round - w.from)
	if rounds < w.length {
		return 0, 0
	}
	path, move = min(w.path/rounds, MaxValue), min(floats.Distance(x, w.mark, 2)/rounds, MaxValue)
	w.from, w.path = round, 0
	copy(w.mark, x)
	return path, move
}

func (w *cycleWatch) detected(polled int, p *Poll) bool {
	if polled != w.from {
		return false
	}
	cycling := w.lastPath > 0 && p.Path > 0.9*w.lastPath && p.Move < 0.3*p.Path
	if cycling {
		w.lastPath = 0
	} else {
		w.lastPath = p.Path
		w.length *= 1.5
	}
	return cycling
}
