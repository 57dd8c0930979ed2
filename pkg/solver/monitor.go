package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// divergence is the residual at which an agent gives up, well below MaxValue.
const divergence = 1e20

// monitor runs the polls, and acts on them: it stops, backs off and shifts gear.
type monitor struct {
	options *Options
	period  int // rounds between polls
	poll    Poll
	longest float64 // this agent's longest step since the last poll

	outcome  Outcome
	residual float64
	gait     gait
	stop     stopRule
	cycling  cycleWatch
	marks    marks
}

func newMonitor(o *Options, size int, blocks []block) monitor {
	return monitor{
		options: o, period: max(10, o.Constants.Diameter),
		cycling: cycleWatch{mark: make([]float64, size)}, marks: newMarks(size, blocks),
	}
}

func (m *monitor) begin(x []float64, blocks []block) {
	*m = monitor{options: m.options, period: m.period, outcome: Running, residual: 1, cycling: m.cycling, marks: m.marks}
	m.cycling.begin(x, m.options)
	m.marks.advance(x, blocks)
}

func (m *monitor) accelerated() bool { return m.options.Accelerate && m.gait.backoffs == 0 }

func (m *monitor) endRound(round int, x, estimate []float64, residual, moved float64, blocks []block) {
	m.outcome = Running
	raise(&m.longest, residual)
	m.cycling.path += moved

	p := &m.poll
	if polled := round - m.options.Constants.Diameter; polled > 0 && polled%m.period == 0 {
		m.decide(polled)
	}
	if p.Backoffs > m.gait.backoffs {
		m.stop = stopRule{from: round}
	}
	m.gait = p.gait()
	if round%m.period == 0 {
		*p = Poll{Residual: m.longest, Size: min(floats.Norm(x, 2), MaxValue), Backoffs: p.Backoffs, Gear: p.Gear, Shifts: p.Shifts}
		m.longest = 0
		p.Path, p.Move = m.cycling.measure(round, x)
		if m.accelerated() {
			d := m.marks.advance(x, blocks)
			p.DecisionDrift, p.MultiplierDrift = d.decision, d.multipliers
			// All decisions together are at least this large.
			raise(&p.Size, min(math.Sqrt(float64(m.options.Constants.Agents)*floats.Dot(estimate, estimate)), MaxValue))
			// Flows far beyond any decision are ringing, as after a cut. A higher gear would turn them into ever higher multipliers.
			if c := &m.options.Constants; d.flows > float64(c.Agents)*max(p.Size, c.Floor) {
				raise(&p.DecisionDrift, d.flows)
			}
			p.Residual = min(d.distance(m.options, m.gait, float64(m.period), p.Residual), divergence)
		}
	}
	if m.outcome == Running && round%m.options.MaxRounds == 0 {
		m.outcome = Exhausted
	}
}

// decide acts on the poll that began in round polled.
func (m *monitor) decide(polled int) {
	p, o := &m.poll, m.options
	size := max(p.Size, o.Constants.Floor)
	m.residual = p.Residual / size
	switch {
	case p.Residual >= divergence:
		m.outcome = Diverged
	case m.accelerated() && m.residual <= o.Tolerance, !m.accelerated() && m.stop.met(polled, m.residual, o, m.gait.backoffs):
		m.outcome = Converged
	case m.cycling.detected(polled, p) && o.Steps.Decision == 0:
		p.Backoffs = max(p.Backoffs, min(m.gait.backoffs+1, maxBackoffs))
	case m.accelerated() && p.gait() == m.gait && polled/m.period%p.dwell(o.gap()) == 0:
		s := o.steps(m.gait)
		p.shift(s.alpha, o.Tolerance*size/o.Constants.errorPerExcess()*s.delta*float64(m.period)/2)
	}
}
