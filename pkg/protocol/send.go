package protocol

import (
	"slices"
	"time"
)

// sendStep sends the agent's message for the present step along every edge in use.
func (n *Node) sendStep(now time.Time) {
	n.backoff.noteStep()
	n.stopped, n.asks, n.askAt = false, 0, now.Add(n.backoff.lengthen(n.config.Resend))
	if n.step != handshakeStep {
		n.sent[n.step%2].set(n.step, n.agent.Message())
	}
	for j := range n.links {
		if !n.links[j].inUse {
			continue
		}
		if n.step == handshakeStep {
			n.agent.Handshake(&n.handshake, j)
			n.links[j].handshake.set(n.step, &n.handshake)
		}
		n.send(j, n.step, 0)
	}
}

// send sends the message of a step, or a bare header if there is none. Even that tells the
// neighbour that this agent lives, and which plan it is in.
func (n *Node) send(neighbour int, step uint32, flags byte) {
	l, sent := &n.links[neighbour], &n.sent[step%2]
	if step == handshakeStep {
		sent = &l.handshake
	}
	n.payload = slices.Grow(n.payload[:0], headerBytes)[:headerBytes]
	if l.inUse && sent.valid && sent.step == step {
		n.payload = sent.appendTo(n.payload, func(channel int) bool { return n.agent.Carries(neighbour, channel) })
		flags |= flagBody
	}
	if n.live() && l.silent() {
		flags |= flagDeaf
	}
	h := header{flags: flags, game: n.config.Game, incarnation: n.config.Incarnation, echo: l.incarnation, plan: n.plan, step: step}
	h.put(n.payload)
	n.config.Send(neighbour, n.payload)
}

// ask repeats this step's message to the neighbours whose own has not come.
func (n *Node) ask(now time.Time) {
	lost := false
	for j := range n.links {
		if l := &n.links[j]; l.inUse && !l.has(n.step) {
			l.unanswered = min(l.unanswered+1, maxUnanswered)
			lost = lost || l.silent()
			if n.live() && l.silent() && l.refused == TroubleMalformed {
				l.bannedUntil = now.Add(banFor)
			}
			n.stats.Resent++
			n.send(j, n.step, flagAsk)
		}
	}
	// A game solved once may wait minutes for a pod, so in the end it asks less often.
	pause := n.backoff.lengthen(2 * n.config.Resend)
	n.asks++
	if n.asks > maxUnanswered && !n.live() {
		pause = max(pause, 10*n.config.Resend)
	}
	n.backoff.noteAsk()
	n.askAt = now.Add(pause)
	if lost && n.live() {
		n.beginPlan(now, n.planAfter(n.plan))
	}
}

// probe tries the edges that are out of use.
func (n *Node) probe(now time.Time) {
	n.probeAt = time.Time{}
	for j := range n.links {
		if !n.links[j].inUse {
			n.send(j, n.step, flagAsk)
			n.probeAt = now.Add(probeEvery)
		}
	}
}
