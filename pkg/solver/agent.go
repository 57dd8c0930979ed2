package solver

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Outcome says whether, and why, the iteration has stopped.
type Outcome string

// The outcomes. On a connected graph all agents reach the same one in the same round.
const (
	Running   Outcome = "Running"
	Converged Outcome = "Converged"
	// Exhausted means that the rounds ran out.
	Exhausted Outcome = "Exhausted"
	// Diverged means that some agent's state grew without bound, or its gradient was not finite. See [Agent.GradientError].
	Diverged Outcome = "Diverged"
)

// Agent runs one agent's iteration. It is not safe for concurrent use.
type Agent struct {
	game    Game
	problem Problem
	options Options
	steps   steps
	source  rand.PCG
	rand    *rand.Rand

	x, next, reflected []float64 // x, x⁺ and 2x⁺ − x
	nonzero            span      // where those can be other than 0
	anchor             []float64 // empty but in the proximal iteration
	total              []float64
	estimate           estimate
	blocks             []block
	linked             []bool
	deltaScale         float64 // see stableDeltaScale
	alpha              float64 // of the latest round; see stepAlpha

	gradients gradientWatch
	stage     stage

	monitor  monitor
	round    int
	sampled  int     // k in the batch size. Resume keeps it, so that a warm start has large batches
	midRound bool    // between the two exchanges of a node-based round
	squares  float64 // the sum of squares of this round's changes so far
	moved    float64 // ‖Δx‖ in this round
	messages [2]Message
	latest   int // index into messages
}

// Check returns the error with which New would refuse a problem and options, whatever the game.
func Check(problem Problem, options Options) error {
	options = options.withDefaults()
	if err := cmp.Or(options.check(), problem.check(&options)); err != nil {
		return fmt.Errorf("solver: %w", err)
	}
	return nil
}

// New returns an agent at the start of its iteration. It keeps game and the slices in problem.
func New(game Game, problem Problem, options Options) (*Agent, error) {
	if game == nil {
		return nil, errors.New("solver: the game is nil")
	}
	if err := Check(problem, options); err != nil {
		return nil, err
	}
	options = options.withDefaults()
	a := &Agent{
		game: game, problem: problem, options: options,
		x: make([]float64, problem.Size), next: make([]float64, problem.Size), reflected: make([]float64, problem.Size),
		total:  make([]float64, problem.TotalSize),
		linked: make([]bool, len(problem.Weights)),
	}
	if options.Proximal != ProximalNever {
		a.anchor = make([]float64, problem.Size)
	}
	a.rand = rand.New(&a.source)
	a.estimate = newEstimate(&a.problem, &a.options)
	for i := range problem.Constraints {
		a.blocks = append(a.blocks, newBlock(&problem.Constraints[i], problem.Weights, &a.options))
	}
	a.monitor = newMonitor(&a.options, problem.Size, a.blocks)
	a.Reset()
	return a, nil
}

// Reset returns the agent to its start, from which it gives the same numbers again.
func (a *Agent) Reset() {
	a.source.Seed(a.options.Seed, a.options.Stream)
	a.sampled = 0
	if game, ok := a.game.(interface{ Reset() }); ok {
		game.Reset()
	}
	a.clearState()
	for j := range a.linked {
		a.linked[j] = true
	}
	a.begin(false)
}

func (a *Agent) clearState() {
	clear(a.x)
	a.estimate.reset()
	if start := a.problem.Start; len(start) > 0 && a.estimate.aggregative {
		copy(a.x, start)
	} else if len(start) > 0 {
		copy(a.x, a.estimate.own(start))
		copy(a.estimate.value, start)
	}
	copy(a.anchor, a.x)
	for i := range a.blocks {
		a.blocks[i].reset()
	}
}

// projectionStep is a part of α so short that a prox only keeps the decision inside its own limits.
const projectionStep = 1e-9

// begin starts round 0 from the present state, over the linked edges.
func (a *Agent) begin(warm bool) {
	a.round, a.midRound = 0, false
	a.deltaScale = a.stableDeltaScale()
	a.setSteps(stepLevel{})
	step := a.steps.alpha
	if warm && a.estimate.aggregative {
		// A whole prox, with no gradient against it, moves the last answer far from the next.
		// Only in the network forms do the neighbours' estimates pull it back.
		step *= projectionStep
	}
	a.game.Prox(a.x, step)
	a.nonzero = nonzeroSpan(a.game, len(a.x))
	clear(a.reflected)
	clear(a.total)
	a.estimate.begin(a.x, a.nonzero, a.linked, a.steps.filter > 0)
	for i := range a.blocks {
		a.blocks[i].begin(a.nonzero, a.linked, a.options.Algorithm.nodeBased())
	}
	a.monitor.begin(a.x, a.blocks)
	a.gradients = gradientWatch{}
	a.stage = stage{vectors: a.stage.vectors}
	if a.monitor.proximal() {
		a.stage.begin(a)
	}
	a.buildMessage()
}

func (a *Agent) setSteps(level stepLevel) {
	a.steps = a.options.steps(level)
	if a.steps.filter > 0 {
		a.steps.alpha *= a.stepScale()
		a.steps.filterScale = scaledAgentsStep(a.stepScale())
	}
	a.estimate.flows.setStep(a.steps.gamma, a.linked, a.estimate.inUse)
	for i := range a.blocks {
		b := &a.blocks[i]
		b.setSteps(a.steps, a.deltaScale, a.stepScale() > 1, &a.options)
		b.flows.setStep(b.nu, a.linked, b.inUse)
	}
}

// Message returns what to send to every neighbour for the next Step.
// It is read-only, and stays valid through that Step and no further.
func (a *Agent) Message() *Message { return &a.messages[a.latest] }

// Step takes each neighbour's Message for this exchange, and moves on to the next. Messages from
// outside the process must have passed Check. A neighbour left out by Resume has a nil entry.
// An agent that has stopped runs on if it is stepped.
func (a *Agent) Step(inbox []*Message) {
	a.receive(inbox)
	switch {
	case !a.options.Algorithm.nodeBased(): // Algorithms 2 and 4
		a.stepDecision()
		for i := range a.blocks {
			a.squares += a.blocks[i].stepEdge(a.reflected)
		}
		a.endRound()
	case !a.midRound: // Algorithms 1 and 3, step (1)
		a.stepDecision()
		for i := range a.blocks {
			a.squares += a.blocks[i].stepNodeFlow()
		}
		a.midRound = true
		a.monitor.outcome = Running
	default: // Algorithms 1 and 3, step (2)
		for i := range a.blocks {
			a.squares += a.blocks[i].stepNodeMultipliers(a.reflected, a.monitor.nodeDamping())
		}
		a.midRound = false
		a.endRound()
	}
	a.buildMessage()
}

func (a *Agent) receive(inbox []*Message) {
	for j, m := range inbox {
		if !a.linked[j] {
			continue
		}
		a.monitor.poll.merge(&m.Poll)
		if a.options.Accelerate && m.Poll.stepLevel() != a.monitor.level {
			// At different step levels the two ends would add unequal flows to s and z.
			// So each uses its own message for the other's, and nothing flows on the edge.
			m = a.Message()
		}
		for i := range m.Runs {
			// The estimate is sent in a round's first exchange only.
			if c := a.channel(m.Runs[i].Channel); c != nil && (!a.midRound || c.id != estimateChannel) {
				c.receive(j, &m.Runs[i])
			}
		}
	}
}

// stepDecision is the forward-backward step of all four algorithms:
// x⁺ = prox(x − α(F + Aᵀλ + c·L(estimate))). It also steps the estimate.
func (a *Agent) stepDecision() {
	filtered, direction := a.steps.filter > 0, a.next
	a.alpha, a.squares = a.stepAlpha(), 0
	at := a.estimate.point(a.x, a.total)
	a.game.Gradient(direction, at, Batch{Size: a.options.Batches.size(a.sampled), Rand: a.rand})
	a.gradients.observe(a.round+1, at, direction, a.nonzero)
	for i := range a.blocks {
		if b := &a.blocks[i]; !b.allZero {
			b.nonzeroUsage.addTransposed(direction, 1, b.multipliers())
		}
	}
	a.addPull(direction)
	if !filtered {
		a.squares += a.estimate.step(direction, &a.steps)
	}
	x, next := a.nonzero.of(a.x), a.nonzero.of(a.next)
	floats.AddScaledTo(next, x, -a.alpha, a.nonzero.of(direction))
	a.game.Prox(a.next, a.alpha)

	squares := writeReflected(a.nonzero.of(a.reflected), x, next)
	if units := a.problem.Units; len(units) > 0 {
		squares = squaredDistance(a.next, a.x, units)
	}
	a.squares += squares
	if filtered {
		a.squares += a.estimate.stepFiltered(a.reflected, &a.steps)
	} else {
		a.estimate.finish(a.next)
	}
	a.moved = math.Sqrt(squares)
	a.x, a.next = a.next, a.x
}

// writeReflected writes 2·next − x, and returns ‖next − x‖².
func writeReflected(dst, x, next []float64) (squares float64) {
	dst, x = dst[:len(next)], x[:len(next)]
	for i, v := range next {
		change := v - x[i]
		dst[i] = change + v
		squares += change * change
	}
	return squares
}

func (a *Agent) endRound() {
	a.round++
	a.sampled++
	residual := math.Sqrt(a.squares)
	if !(residual < divergence) || a.gradients.streak >= a.monitor.period {
		// Neighbours would refuse a message with such numbers, and so miss the poll that ends the run.
		a.clearState()
		residual, a.moved = divergence, 0
	}
	before := a.monitor.level
	a.monitor.endRound(a, residual)
	if a.monitor.level != before {
		a.setSteps(a.monitor.level)
	}
}

func (a *Agent) buildMessage() {
	a.latest ^= 1
	m := a.Message()
	m.Poll, m.Runs = a.monitor.poll, m.Runs[:0]
	if !a.midRound {
		m.Runs = a.estimate.appendRuns(m.Runs)
	}
	for i := range a.blocks {
		if b := &a.blocks[i]; !b.allZero {
			m.Runs = b.appendRuns(m.Runs)
		}
	}
}

func (a *Agent) channel(id int) *channel {
	if id == estimateChannel {
		return &a.estimate.channel
	}
	for i := range a.blocks {
		if a.blocks[i].id == id {
			return &a.blocks[i].channel
		}
	}
	return nil
}

func (a *Agent) eachChannel(do func(*channel)) {
	do(&a.estimate.channel)
	for i := range a.blocks {
		do(&a.blocks[i].channel)
	}
}

// Neighbours returns how many neighbours the agent has.
func (a *Agent) Neighbours() int { return len(a.linked) }

// Outcome says whether the agents have stopped.
func (a *Agent) Outcome() Outcome { return a.monitor.outcome }

// Round returns the number of rounds done.
func (a *Agent) Round() int { return a.round }

// Residual returns the largest step that any agent took in the last window of rounds, relative to
// the largest decision. The accelerated iteration gives its estimate of the error instead.
// It is 1 until the first poll has come in.
func (a *Agent) Residual() float64 { return a.monitor.residual }

// Backoffs returns how often the agents have shortened their steps.
func (a *Agent) Backoffs() int { return a.monitor.level.backoffs }

// Decision returns a copy of the agent's decision. Before convergence it may break the shared constraints.
func (a *Agent) Decision() []float64 { return slices.Clone(a.x) }

// Total returns the agent's estimate of the aggregate.
func (a *Agent) Total() []float64 {
	return a.estimate.point(a.x, make([]float64, len(a.total))).Total
}

// Multipliers returns a copy of the prices of the rows of Problem.Constraints[constraint].
func (a *Agent) Multipliers(constraint int) []float64 {
	return slices.Clone(a.blocks[constraint].multipliers())
}
