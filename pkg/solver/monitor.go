package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// divergence is the residual at which an agent gives up, well below MaxValue.
const divergence = 1e20

// roundOffSize is the part of the largest decision so far below which the proximal iteration's
// tolerance is absolute. Its steps must get so short that, at an equilibrium of 0, rounding would hide them.
const roundOffSize = 1e-6

// monitor runs the polls and acts on them: it stops, backs off or rebalances.
type monitor struct {
	options     *Options
	period      int // rounds between polls
	poll        Poll
	longestStep float64 // this agent's longest step since the last poll

	largestSize float64 // the largest Poll.Size so far

	outcome  Outcome
	residual float64
	// settling is true once a poll has found all steps shorter than the tolerance.
	settling bool
	level    stepLevel
	stop     stopRule
	cycling  cycleDetector
	snapshot snapshot
}

func newMonitor(o *Options, size int, blocks []block) monitor {
	return monitor{
		options: o, period: max(10, o.Constants.Diameter),
		cycling: cycleDetector{start: make([]float64, size)}, snapshot: newSnapshot(size, blocks),
	}
}

func (m *monitor) begin(x []float64, blocks []block) {
	*m = monitor{options: m.options, period: m.period, outcome: Running, residual: 1, cycling: m.cycling, snapshot: m.snapshot}
	m.cycling.begin(x, m.options)
	m.snapshot.save(x, blocks)
}

func (m *monitor) accelerated() bool { return m.options.Accelerate && m.level.backoffs == 0 }

func (m *monitor) proximal() bool {
	_, proximal := m.options.proximalBackoffs(m.level)
	return proximal
}

// nodeDamping returns the weight of L(λ)/Λ in the node forms' step of λ.
//
// On a poorly connected graph their multipliers swing between neighbours for thousands of rounds after the
// decisions have settled, and no agent can tell that from an error. Damping ends the swings, and
// moves no equilibrium. Until the steps are short, the iteration stays the paper's.
func (m *monitor) nodeDamping() float64 {
	o := m.options
	if !m.settling || o.Constants.Gap >= goodGap || o.Steps != (Steps{}) || m.accelerated() || m.proximal() {
		return 0
	}
	// Each is under the bound at which the error would flip its sign in every round and grow.
	if o.Algorithm.aggregative() {
		return 0.3
	}
	return 0.5
}

func (m *monitor) endRound(a *Agent, residual float64) {
	m.outcome = Running
	keepMax(&m.longestStep, residual)
	m.cycling.path += a.moved
	if m.proximal() {
		a.stage.addRound(a)
	}

	p, round := &m.poll, a.round
	switch polled := round - m.options.Constants.Diameter; {
	case polled <= 0:
	case polled%m.period == 0:
		m.decide(a, polled)
	case m.pollsHalfway(polled):
		m.decideHalfway()
	}
	if p.Backoffs > m.level.backoffs {
		m.stop = stopRule{from: round}
	}
	wasProximal := m.proximal()
	m.level = p.stepLevel()
	if m.proximal() && !wasProximal {
		a.stage.begin(a)
	}
	switch {
	case round%m.period == 0:
		m.beginPoll(a)
	case m.pollsHalfway(round):
		m.fillError(a, m.period/2)
	}
	if m.outcome == Running && round%m.options.MaxRounds == 0 {
		m.outcome = Exhausted
	}
}

// pollsHalfway reports whether a poll that can only end the run begins in a round, halfway between two others.
// Most warm starts take few polls, so it saves a good part of their rounds.
//
// An agent of release 70f1837 knows no such poll. It passes on the figures of the one before, so nobody stops at this one.
// Before the first whole poll it has no figures to pass on, so there is no halfway poll until then.
func (m *monitor) pollsHalfway(round int) bool {
	return m.options.Warm && m.accelerated() && round > m.period && round%m.period == m.period/2 && 2*m.options.Constants.Diameter <= m.period
}

// beginPoll puts this agent's figures into a new poll.
func (m *monitor) beginPoll(a *Agent) {
	p := &m.poll
	*p = Poll{Residual: m.longestStep, Size: min(floats.Norm(a.x, 2), MaxValue), Backoffs: p.Backoffs, Gear: p.Gear, Shifts: p.Shifts}
	if m.proximal() {
		a.stage.fillPoll(a, p)
	} else {
		p.Path, p.Move = m.cycling.endWindow(a.round, a.x)
	}
	if m.accelerated() {
		m.fillError(a, m.period)
		m.snapshot.save(a.x, a.blocks)
	}
	m.longestStep = 0
}

// fillError puts the accelerated iteration's figures into the poll. rounds is how many have passed since the snapshot.
func (m *monitor) fillError(a *Agent, rounds int) {
	p, c := &m.poll, &m.options.Constants
	// An agent with a StepScale counts in the units in which its step is like the others'.
	unit := math.Sqrt(a.stepScale())
	d, estimate := m.snapshot.driftTo(a.x, a.blocks), a.estimate.value
	d.decision, d.flows = d.decision/unit, d.flows/unit
	// A longer α of the agent's own speeds up its decision, but not the flows that this waits for. It counts half.
	p.DecisionDrift, p.MultiplierDrift = d.decision*math.Sqrt(a.steps.alpha/a.alpha), d.multipliers
	// All decisions together are at least this large.
	p.Size = min(max(floats.Norm(a.x, 2)/unit, math.Sqrt(float64(c.Agents)*floats.Dot(estimate, estimate))), MaxValue)
	// Flows that drift by more than all decisions together are oscillating, as after an edge is cut.
	// Count that as drift of the decisions, since a higher balance would make the multipliers grow without end.
	if d.flows > float64(c.Agents)*max(p.Size, c.Floor) {
		keepMax(&p.DecisionDrift, d.flows)
	}
	p.Residual = min(d.distance(m.options, m.level, float64(rounds), m.longestStep/unit), divergence)
}

// decideHalfway acts on a poll that began halfway between two others.
func (m *monitor) decideHalfway() {
	if residual := m.poll.Residual / max(m.poll.Size, m.options.Constants.Floor); residual <= m.options.Tolerance {
		m.residual, m.outcome = residual, Converged
	}
}

// decide acts on the poll that began in round polled.
func (m *monitor) decide(a *Agent, polled int) {
	p, o := &m.poll, m.options
	size := max(p.Size, o.Constants.Floor)
	if m.proximal() {
		keepMax(&m.largestSize, p.Size)
		keepMax(&size, roundOffSize*m.largestSize)
	}
	m.residual = p.Residual / size
	m.settling = m.settling || m.residual <= o.Tolerance
	switch {
	case p.Residual >= divergence:
		m.outcome = Diverged
	case m.accelerated() && m.residual <= o.Tolerance, !m.accelerated() && m.stop.met(polled, m.residual, o, m.level):
		m.outcome = Converged
	case m.proximal():
		a.stage.decide(a, polled, p)
	case o.Proximal == ProximalIfSlow && polled >= plainRounds:
		p.Backoffs = max(p.Backoffs, plainBackoffs)
	case m.cycling.detected(polled, p) && o.Steps.Decision == 0:
		p.Backoffs = max(p.Backoffs, min(m.level.backoffs+1, maxBackoffs))
	case m.accelerated() && p.stepLevel() == m.level && polled/m.period%p.pollsPerRebalance(o.gap()) == 0:
		s := o.steps(m.level)
		p.rebalance(s.alpha, o.Tolerance*size/o.Constants.errorPerExcess()*s.delta*float64(m.period)/2)
	}
}
