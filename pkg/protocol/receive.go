package protocol

import (
	"errors"
	"time"
)

// Receive takes a payload from a neighbour, and keeps no reference to it.
// Whatever is stale or unfit is counted and dropped.
func (n *Node) Receive(now time.Time, neighbour int, payload []byte) {
	l := &n.links[neighbour]
	h, ok := n.admit(now, l, payload)
	if !ok {
		return
	}
	if n.meet(now, l, &h) && l.on {
		n.follow(now, l, &h, payload[headerBytes:])
	} else {
		n.stats.Stale++
	}
	// Between edges that are out of use, the two sides' probes are answer enough.
	if h.flags&flagAsk != 0 && (l.on || h.incarnation != l.incarnation) {
		if h.plan != n.plan {
			h.step = n.step
		}
		n.stats.Resent++
		n.send(neighbour, h.step, 0)
	}
	n.advance(now)
}

// admit reads the header of a payload that belongs to this game.
func (n *Node) admit(now time.Time, l *link, payload []byte) (header, bool) {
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

// counterRoom is more than any honest counter reaches.
const counterRoom = 1 << 62

// maxCounter bounds the counters that an agent takes over from a neighbour. A fixed bound would let
// one message push them to it, and so stop them for good. This one rises faster than they can.
func maxCounter(now time.Time) uint64 { return counterRoom + uint64(max(0, now.UnixNano())) }

func (l *link) refuse(counter *uint64, why Trouble) {
	*counter++
	l.refused = why
}

// meet notes what a header says about its sender, and begins a new plan if either end has restarted
// or the edge has come into or gone out of use. It reports whether the message is meant for this
// agent as it now is.
func (n *Node) meet(now time.Time, l *link, h *header) bool {
	if h.incarnation < l.incarnation {
		return false
	}
	restarted := l.incarnation != 0 && h.incarnation > l.incarnation
	if l.incarnation = h.incarnation; restarted {
		l.shunnedUntil = time.Time{}
	}
	if h.echo > n.config.Incarnation {
		// An earlier run of this agent had a later clock.
		n.config.Incarnation, restarted = h.echo+1, true
	}
	current := h.echo == 0 || h.echo == n.config.Incarnation
	if current {
		l.deaf = h.flags&flagDeaf != 0
	}
	// A message that is refused further on must not pass for a sign of life, so follow does that for
	// an edge in use.
	if !l.on || !current {
		l.heard(now)
	}
	if restarted || (n.live() && l.on != l.usable()) {
		n.begin(now, n.after(h.plan))
	}
	return current
}

// follow joins the sender's plan if that is later, and keeps its message if it is wanted.
func (n *Node) follow(now time.Time, l *link, h *header, data []byte) {
	if h.plan.compare(n.plan) > 0 {
		n.begin(now, h.plan)
	}
	switch wanted := h.plan == n.plan && (h.step == n.step || h.step == n.step+1) && !l.has(h.step); {
	case h.flags&flagBody == 0:
	case !wanted:
		n.stats.Stale++
		if h.flags&flagAsk == 0 && h.plan == n.plan {
			n.pace.gotTwice()
		}
	default:
		got := &l.got[h.step%2]
		got.step, got.valid = h.step, got.parse(data) == nil && n.agent.Check(&got.Message) == nil
		if !got.valid {
			l.refuse(&n.stats.Malformed, TroubleMalformed)
			return
		}
		if n.live() {
			n.keepUp(now)
		}
	}
	l.heard(now)
}
