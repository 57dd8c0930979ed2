package protocol

import (
	"cmp"
	"time"
)

// link is the state of one edge.
//
// A neighbour is never more than one step ahead or behind, so two messages each way are all that
// need keeping. They are indexed by the parity of the step.
type link struct {
	incarnation  uint64 // the neighbour's, or 0 before it is heard
	unanswered   int    // asks since it was last heard
	cannotHearUs bool   // it has said that it does not hear us
	refused      Trouble
	// bannedUntil is when to try again a neighbour that was left out for its malformed messages.
	// Its headers may be valid, and without a ban they would put it back in the next plan, to stall that too.
	bannedUntil time.Time
	// inUse says whether the edge is part of the present plan. It is always so in a game solved once.
	inUse bool

	// handshake is what this agent sent in the plan's first step, when each edge gets its own message.
	handshake encoded
	received  [2]receivedMessage
}

type receivedMessage struct {
	valid bool
	step  uint32
	body
}

// maxUnanswered is high enough that 30% loss almost never passes for silence.
const maxUnanswered = 20

func (l *link) silent() bool { return l.unanswered >= maxUnanswered }

func (l *link) usable() bool { return !l.silent() && !l.cannotHearUs }

// markAlive notes that the neighbour was heard, unless it is banned.
func (l *link) markAlive(now time.Time) {
	if !now.Before(l.bannedUntil) {
		l.unanswered, l.refused = 0, NoTrouble
	}
}

func (l *link) has(step uint32) bool {
	return l.received[step%2].valid && l.received[step%2].step == step
}

func (l *link) dropMessages() {
	l.handshake.valid, l.received[0].valid, l.received[1].valid = false, false, false
}

func (l *link) trouble() Trouble {
	switch {
	case l.silent():
		return cmp.Or(l.refused, TroubleSilent)
	case l.cannotHearUs:
		return TroubleDeaf
	}
	return NoTrouble
}
