package protocol

import (
	"errors"
	"time"
)

// Receive takes a payload from a neighbour, and keeps no reference to it.
// Whatever is stale or invalid is counted and dropped.
func (n *Node) Receive(now time.Time, neighbour int, payload []byte) {
	l := &n.links[neighbour]
	h, ok := n.checkHeader(now, l, payload)
	if !ok {
		return
	}
	if n.updateLink(now, l, &h) && l.inUse {
		n.acceptMessage(now, l, &h, payload[headerBytes:])
	} else {
		n.stats.Stale++
	}
	// An ask on an edge that is out of use needs no answer, since both ends send probes.
	if h.flags&flagAsk != 0 && (l.inUse || h.incarnation != l.incarnation) {
		if h.plan != n.plan {
			h.step = n.step
		}
		n.stats.Resent++
		n.send(neighbour, h.step, 0)
	}
	n.advance(now)
}

// checkHeader reads the header of a payload that belongs to this game.
func (n *Node) checkHeader(now time.Time, l *link, payload []byte) (header, bool) {
	h, err := parseHeader(payload)
	switch {
	case errors.Is(err, errVersion):
		l.refuse(&n.stats.OtherVersion, TroubleOtherVersion)
	case err != nil:
		l.refuse(&n.stats.Malformed, TroubleMalformed)
	case h.game != n.config.Game:
		l.refuse(&n.stats.OtherGame, TroubleOtherGame)
	case len(payload) > n.maxBytes || max(h.incarnation, h.echo, h.plan.Number) > maxCounter(now):
		l.refuse(&n.stats.Malformed, TroubleMalformed)
	case h.plan.Epoch > n.plan.Epoch && h.plan.Epoch > n.epochAt(now.Add(clockSlack)):
		l.refuse(&n.stats.OtherClock, TroubleOtherClock)
	default:
		return h, true
	}
	return h, false
}

// maxHonestCounter is more than any honest counter reaches.
const maxHonestCounter = 1 << 62

// maxCounter bounds the counters that an agent takes over from a neighbour. A fixed bound would let
// one message push them to it, and so stop them for good. This one rises faster than they can.
func maxCounter(now time.Time) uint64 { return maxHonestCounter + uint64(max(0, now.UnixNano())) }

func (l *link) refuse(counter *uint64, why Trouble) {
	*counter++
	l.refused = why
}

// updateLink notes what a header says about its sender. It begins a new plan if either end has
// restarted, or the edge has come into or gone out of use. It reports whether the message is meant
// for this agent's present incarnation.
func (n *Node) updateLink(now time.Time, l *link, h *header) bool {
	if h.incarnation < l.incarnation {
		return false
	}
	restarted := l.incarnation != 0 && h.incarnation > l.incarnation
	l.incarnation = h.incarnation
	if restarted {
		l.bannedUntil = time.Time{}
	}
	if h.echo > n.config.Incarnation {
		// An earlier run of this agent had a later clock.
		n.config.Incarnation, restarted = h.echo+1, true
	}
	current := h.echo == 0 || h.echo == n.config.Incarnation
	if current {
		l.cannotHearUs = h.flags&flagDeaf != 0
	}
	// On an edge in use, acceptMessage marks the neighbour alive, and only if the body is valid.
	if !l.inUse || !current {
		l.markAlive(now)
	}
	if restarted || (n.live() && l.inUse != l.usable()) {
		n.beginPlan(now, n.planAfter(h.plan))
	}
	return current
}

// acceptMessage joins the sender's plan if that is later, and keeps its message if it is wanted.
func (n *Node) acceptMessage(now time.Time, l *link, h *header, data []byte) {
	if h.plan.compare(n.plan) > 0 {
		n.beginPlan(now, h.plan)
	}
	switch wanted := h.plan == n.plan && (h.step == n.step || h.step == n.step+1) && !l.has(h.step); {
	case h.flags&flagBody == 0:
	case !wanted:
		n.stats.Stale++
		if h.flags&flagAsk == 0 && h.plan == n.plan {
			n.backoff.noteDuplicate()
		}
	default:
		received := &l.received[h.step%2]
		received.step, received.valid = h.step, received.parse(data) == nil && n.agent.Check(&received.Message) == nil
		if !received.valid {
			l.refuse(&n.stats.Malformed, TroubleMalformed)
			return
		}
		if n.live() {
			n.continueIfBehind(now)
		}
	}
	l.markAlive(now)
}
