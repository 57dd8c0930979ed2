package protocol

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	defaultResend = 100 * time.Millisecond
	// probeEvery is how often an edge that is out of use is tried.
	probeEvery = 2 * time.Second
	// banFor is how long a neighbour that sends malformed messages is left out.
	banFor = 5 * time.Minute
	// slotDelay lets every clock reach a slot before the plan for it begins.
	slotDelay = 3 * time.Second
	// clockSlack is how early a neighbour may begin that plan.
	clockSlack = 10 * time.Second

	// handshakeStep opens each plan of a live game. The solver's exchanges follow it.
	handshakeStep = 0
)

// Node is the round state machine of one agent. It is not safe for concurrent use.
type Node struct {
	config Config
	agent  *solver.Agent
	links  []link
	inbox  []*solver.Message

	plan Plan
	// nextSlotAt is when the horizon rolls, or zero if it never does.
	nextSlotAt time.Time
	// step is the exchange that is under way, or, once stopped, the one that would come next.
	step    uint32
	stopped bool
	asks    int // in this step
	askAt   time.Time
	backoff resendBackoff
	probeAt time.Time
	stats   Stats

	// sent holds the agent's last two messages, by the parity of the step.
	sent      [2]encoded
	handshake solver.Message
	payload   []byte
	// maxBytes is the longest payload that a neighbour has reason to send.
	maxBytes int
}

// NewNode takes over an agent, begins its first plan, and sends its first messages.
func NewNode(now time.Time, agent *solver.Agent, config Config) (*Node, error) {
	switch {
	case config.Send == nil || config.Incarnation == 0 || config.Incarnation > maxHonestCounter:
		return nil, errors.New("protocol: a node needs Send, and an Incarnation from 1 to 2⁶²")
	case config.Resend < 0 || config.Slot < 0 || config.Slot%time.Second != 0 || (config.Slot > 0 && config.Planner == nil):
		return nil, errors.New("protocol: Resend must not be negative, and a Slot needs whole seconds and a Planner")
	case config.Planner != nil:
		if err := agent.Pause(0, nil); err != nil {
			return nil, fmt.Errorf("protocol: a live game: %w", err)
		}
	}
	config.Resend = cmp.Or(config.Resend, defaultResend)
	n := &Node{config: config, agent: agent, links: make([]link, agent.Neighbours()), inbox: make([]*solver.Message, agent.Neighbours())}
	n.maxBytes = min(MaxPayloadBytes, headerBytes+pollBytes+maxBytesPerValue*agent.MessageSize())
	n.plan.Epoch = n.epochAt(now)
	n.beginPlan(now, n.plan)
	n.advance(now)
	return n, nil
}

// Replan begins a new plan, because something that the Planner knows has changed.
// It spreads to every agent in reach.
func (n *Node) Replan(now time.Time) {
	n.beginPlan(now, n.planAfter(n.plan))
	n.advance(now)
}

// Continue resumes a live plan whose rounds have run out, for as many again. It spreads to every
// agent in reach. With any other plan it does nothing.
func (n *Node) Continue(now time.Time) {
	if n.live() && n.Outcome() == solver.Exhausted {
		n.sendStep(now)
		n.advance(now)
	}
}

// Tick does what is due: it asks again, gives up on a neighbour, or rolls the horizon.
func (n *Node) Tick(now time.Time) {
	if n.config.Slot > 0 && !now.Before(n.nextSlotAt) {
		n.beginPlan(now, Plan{Epoch: n.epochAt(now)})
	}
	if !n.stopped && !now.Before(n.askAt) {
		n.ask(now)
	}
	if !n.probeAt.IsZero() && !now.Before(n.probeAt) {
		n.probe(now)
	}
	n.advance(now)
}

// Deadline returns when Tick is next due, or the zero time if only a message can change anything.
func (n *Node) Deadline() time.Time {
	deadline := timeutil.FirstDue(n.probeAt, n.nextSlotAt)
	if !n.stopped {
		deadline = timeutil.FirstDue(deadline, n.askAt)
	}
	return deadline
}

// Outcome says whether the present plan has stopped, and why.
func (n *Node) Outcome() solver.Outcome {
	if !n.stopped {
		return solver.Running
	}
	return n.agent.Outcome()
}

// Plan returns the present plan.
func (n *Node) Plan() Plan { return n.plan }

// Trouble says what is wrong with the edge to a neighbour, if anything.
func (n *Node) Trouble(neighbour int) Trouble { return n.links[neighbour].trouble() }

// Stats returns the counters.
func (n *Node) Stats() Stats { return n.stats }

func (n *Node) live() bool { return n.config.Planner != nil }

func (n *Node) epochAt(t time.Time) uint32 {
	if n.config.Slot == 0 {
		return 0
	}
	return uint32(max(0, t.Unix()) / int64(n.config.Slot/time.Second))
}

func (n *Node) startOf(epoch uint32) time.Time {
	return time.Unix(int64(epoch)*int64(n.config.Slot/time.Second), 0)
}

// planAfter returns the plan that follows both this agent's and another.
func (n *Node) planAfter(other Plan) Plan {
	if other.compare(n.plan) < 0 {
		other = n.plan
	}
	other.Number++
	return other
}

// beginPlan starts a plan. A game solved once starts from nothing, so that it gives the same numbers
// however often its agents restart.
func (n *Node) beginPlan(now time.Time, plan Plan) {
	shift := int(min(plan.Epoch-n.plan.Epoch, solver.MaxSize))
	n.plan, n.step, n.backoff = plan, handshakeStep, resendBackoff{}
	if n.config.Slot > 0 {
		n.nextSlotAt = n.startOf(plan.Epoch + 1).Add(slotDelay)
	}
	n.stats.Plans++
	n.sent[0].valid, n.sent[1].valid = false, false
	for j := range n.links {
		l := &n.links[j]
		l.dropMessages()
		l.inUse = !n.live() || l.usable()
	}
	if !n.live() {
		n.agent.Reset()
		n.step++
	} else {
		if err := n.agent.Pause(shift, n.config.Planner.Prepare(now, n.startOf(plan.Epoch))); err != nil {
			panic("protocol: Planner.Prepare changed the shape of the constraints: " + err.Error())
		}
		n.probe(now)
	}
	n.sendStep(now)
}

// advance steps for as long as every neighbour's message has come.
func (n *Node) advance(now time.Time) {
	for !n.stopped && n.fillInbox() {
		if n.step == handshakeStep {
			n.agent.Resume(n.inbox)
		} else {
			n.stepAgent()
		}
		n.step++
		if n.agent.Outcome() == solver.Running {
			n.sendStep(now)
			continue
		}
		n.stopped = true
		if n.live() {
			n.config.Planner.Planned(now)
			n.continueIfBehind(now)
		}
	}
}

func (n *Node) stepAgent() {
	before := n.agent.Round()
	n.agent.Step(n.inbox)
	if n.config.OnRound != nil && n.agent.Round() != before {
		n.config.OnRound()
	}
}

// continueIfBehind runs a stopped agent again if a neighbour has gone on. With edges cut, a poll may
// not cross the graph in time, so agents can stop in different rounds.
func (n *Node) continueIfBehind(now time.Time) {
	for j := range n.links {
		if n.stopped && n.links[j].has(n.step) {
			n.sendStep(now)
		}
	}
}

// fillInbox reports whether the messages of all edges in use have come for this step.
func (n *Node) fillInbox() bool {
	for j := range n.links {
		l := &n.links[j]
		switch {
		case !l.inUse:
			n.inbox[j] = nil
		case l.has(n.step):
			n.inbox[j] = &l.received[n.step%2].Message
		default:
			return false
		}
	}
	return true
}
