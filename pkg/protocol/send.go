package protocol

import "time"

// offer sends the agent's message for the present step along every edge in use.
func (n *Node) offer(now time.Time) {
	n.stopped, n.asks, n.askAt = false, 0, now.Add(n.config.Resend)
	for j := range n.links {
		if !n.links[j].on {
			continue
		}
		message := n.agent.Message()
		if n.step == handshakeStep {
			message = &n.handshake
			n.agent.Handshake(message, j)
		}
		sent := &n.links[j].sent[n.step%2]
		sent.valid, sent.step = true, n.step
		sent.payload = appendBody(append(sent.payload[:0], n.bare[:]...), message, func(channel int) bool { return n.agent.Carries(j, channel) })
		n.send(j, n.step, 0)
	}
}

// send sends the message of a step again, or a bare header if there is none. Even that tells the
// neighbour that this agent lives, and which plan it is in.
func (n *Node) send(neighbour int, step uint32, flags byte) {
	l := &n.links[neighbour]
	payload := n.bare[:]
	if sent := &l.sent[step%2]; sent.valid && sent.step == step {
		payload, flags = sent.payload, flags|flagBody
	}
	if n.live() && l.silent() {
		flags |= flagDeaf
	}
	h := header{flags: flags, game: n.config.Game, incarnation: n.config.Incarnation, echo: l.incarnation, plan: n.plan, step: step}
	h.put(payload)
	n.config.Send(neighbour, payload)
}

// ask repeats this step's message to the neighbours whose own has not come.
func (n *Node) ask(now time.Time) {
	lost := false
	for j := range n.links {
		if l := &n.links[j]; l.on && !l.has(n.step) {
			l.unanswered = min(l.unanswered+1, maxUnanswered)
			lost = lost || l.silent()
			n.stats.Resent++
			n.send(j, n.step, flagAsk)
		}
	}
	// A game solved once may wait minutes for a pod, so in the end it asks less often.
	pause := 2 * n.config.Resend
	if n.asks++; n.asks > maxUnanswered && !n.live() {
		pause = 10 * n.config.Resend
	}
	n.askAt = now.Add(pause)
	if lost && n.live() {
		n.begin(now, n.after(n.plan))
	}
}

// probe tries the edges that are out of use.
func (n *Node) probe(now time.Time) {
	n.probeAt = time.Time{}
	for j := range n.links {
		if !n.links[j].on {
			n.send(j, n.step, flagAsk)
			n.probeAt = now.Add(probeEvery)
		}
	}
}
