package solver

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// The proximal iteration runs in stages. Where the state circles its equilibrium, its mean over an
// stage lies far nearer than the state itself, so the agents restart from that mean.
//
// In an affine iteration, the step from the mean is as long as the stage's net move per round. So
// a poll of those two lengths tells whether the mean is better, without trying it.
const (
	// meanGain is how much shorter the step from the mean must be than the present one.
	meanGain = 0.3
	// A stage also ends, with no restart, once the step has shrunk to stageProgress of its first,
	// or the stage has taken stagePart of all rounds. Older states would spoil the mean.
	stageProgress, stagePart = 0.2, 0.4
	// maxStalls is how many restarts in a row may fail to shorten the step before the agents back off.
	maxStalls = 2
	// The bounds on α·‖Δλ‖/‖Δx‖ over a stage, between which the balance stays as it is.
	lowStageRatio, highStageRatio = 0.15, 0.65
)

// maxProximalBalance is higher than maxBalance, since a linear game gives no hint of the right one.
const maxProximalBalance = 30

// trackedVector is one vector of an agent's state, over a stage.
type trackedVector struct {
	first, last, sum []float64
}

type stateKind int

const (
	otherState stateKind = iota
	decisionState
	multiplierState
	stateKinds
)

// stateVector is one vector of an agent's state. A change of it counts with weight / units², where no units are 1.
type stateVector struct {
	kind          stateKind
	values, units []float64
	weight        float64
}

// stage is the run of rounds since the last restart.
type stage struct {
	vectors []trackedVector
	from    int
	// path is the length of the state's path over the last pathRounds rounds.
	path       float64
	pathRounds int
	// firstStep is the stage's first polled step. stepAtRestart is the last before the latest
	// restart, and stalls counts the restarts in a row at which that had not shrunk.
	firstStep, stepAtRestart float64
	stalls                   int
}

// each visits all that a restart replaces. The weights are those of the norm in which the
// iteration's steps shrink. The estimate only follows the decisions, so it has none.
func (e *stage) each(a *Agent, do func(stateVector, *trackedVector)) {
	k := 0
	visit := func(v stateVector) {
		if n := len(v.values); k == len(e.vectors) {
			e.vectors = append(e.vectors, trackedVector{make([]float64, n), make([]float64, n), make([]float64, n)})
		}
		do(v, &e.vectors[k])
		k++
	}
	visit(stateVector{kind: decisionState, values: a.x, units: a.problem.Units, weight: 1 / a.steps.alpha})
	visit(stateVector{values: a.estimate.value})
	visit(stateVector{values: a.estimate.s})
	for i := range a.blocks {
		b := &a.blocks[i]
		visit(stateVector{kind: multiplierState, values: b.value, weight: 1 / b.delta})
		visit(stateVector{values: b.z, weight: 1 / b.nu})
	}
}

// begin also moves the anchor to x. Otherwise its lag would be the slowest part of a game whose decisions have settled.
func (e *stage) begin(a *Agent) {
	copy(a.anchor, a.x)
	e.from, e.path, e.pathRounds, e.firstStep = a.round, 0, 0, 0
	e.each(a, func(v stateVector, t *trackedVector) {
		copy(t.first, v.values)
		copy(t.last, v.values)
		clear(t.sum)
	})
}

// addRound takes in the state after a round.
func (e *stage) addRound(a *Agent) {
	var squares float64
	e.each(a, func(v stateVector, t *trackedVector) {
		floats.Add(t.sum, v.values)
		if v.weight > 0 {
			squares += v.weight * squaredDistance(v.values, t.last, v.units)
			copy(t.last, v.values)
		}
	})
	e.path += math.Sqrt(squares)
	e.pathRounds++
}

// fillPoll puts this agent's figures into a new poll.
func (e *stage) fillPoll(a *Agent, p *Poll) {
	if e.pathRounds == 0 {
		return
	}
	var squares float64
	var byKind [stateKinds]float64
	e.each(a, func(v stateVector, t *trackedVector) {
		moved := squaredDistance(v.values, t.first, v.units)
		squares += v.weight * moved
		byKind[v.kind] += moved
	})
	p.Path = min(e.path/float64(e.pathRounds), MaxValue)
	p.Move = min(math.Sqrt(squares)/float64(a.round-e.from), MaxValue)
	p.DecisionDrift = min(math.Sqrt(byKind[decisionState]), MaxValue)
	p.MultiplierDrift = min(math.Sqrt(byKind[multiplierState]), MaxValue)
	e.path, e.pathRounds = 0, 0
}

// decide acts on a finished poll. It may restart the agent, and change the step level in p.
func (e *stage) decide(a *Agent, polled int, p *Poll) {
	rounds := polled - e.from
	if rounds < a.monitor.period {
		return
	}
	if e.firstStep == 0 {
		e.firstStep = p.Path
	}
	// Neighbours need time to agree again after a change.
	if rounds < 2*a.monitor.period*p.pollsPerRebalance(a.options.gap()) {
		return
	}
	circling := p.Move < meanGain*p.Path
	if !circling && p.Path > stageProgress*e.firstStep && float64(rounds) < stagePart*float64(polled) {
		return
	}
	level := p.stepLevel()
	if circling {
		e.restart(a)
		e.countStall(p)
	} else {
		e.stalls, e.stepAtRestart = 0, 0
		rebalanceStage(p, a.steps.alpha)
	}
	if p.stepLevel() != level {
		e.stalls, e.stepAtRestart = 0, 0
	}
	e.begin(a)
}

// restart replaces the state by its mean over the stage. All agents do so in the same round, so s
// and z still sum to zero over them.
func (e *stage) restart(a *Agent) {
	e.each(a, func(v stateVector, t *trackedVector) {
		floats.ScaleTo(v.values, 1/float64(a.round-e.from), t.sum)
	})
	for i := range a.blocks {
		a.blocks[i].allZero = false
	}
}

// countStall backs off if restarts do not help: then the steps are too long, and the circles grow.
func (e *stage) countStall(p *Poll) {
	if e.stepAtRestart > 0 && p.Path > 0.9*e.stepAtRestart {
		e.stalls++
	} else {
		e.stalls = 0
		e.stepAtRestart = p.Path
	}
	if e.stalls >= maxStalls {
		p.Backoffs = min(p.Backoffs+1, maxBackoffs)
	}
}

func rebalanceStage(p *Poll, alpha float64) {
	switch drift := alpha * p.MultiplierDrift; {
	case drift > highStageRatio*p.DecisionDrift && p.Gear < maxProximalBalance:
		p.Gear++
	case drift < lowStageRatio*p.DecisionDrift && p.Gear > 0:
		p.Gear--
	default:
		return
	}
	p.Shifts = min(p.Shifts+1, maxRebalances)
}

func squaredDistance(x, y, units []float64) (squares float64) {
	for i, v := range x {
		d := v - y[i]
		if len(units) > 0 {
			d /= units[i]
		}
		squares += d * d
	}
	return squares
}
