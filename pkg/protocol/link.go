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
	incarnation uint64 // the neighbour's, or 0 before it is heard
	unanswered  int    // asks since it was last heard
	deaf        bool   // it has said that it does not hear us
	refused     Trouble
	// shunnedUntil is when to try again a neighbour that was left out for its malformed messages.
	// Its headers may be sound, and would bring it straight back to stall the next plan.
	shunnedUntil time.Time
	// on says whether the edge is part of the present plan. It is always so in a game solved once.
	on bool

	// handshake is what this agent said in the plan's first step, when each edge gets its own message.
	handshake encoded
	got       [2]gotMessage
}

type gotMessage struct {
	valid bool
	step  uint32
	body
}

// maxUnanswered is high enough that 30% loss almost never passes for silence.
const maxUnanswered = 20

func (l *link) silent() bool { return l.unanswered >= maxUnanswered }

func (l *link) usable() bool { return !l.silent() && !l.deaf }

// heard notes a sign of life.
func (l *link) heard(now time.Time) {
	if !now.Before(l.shunnedUntil) {
		l.unanswered, l.refused = 0, NoTrouble
	}
}

func (l *link) has(step uint32) bool { return l.got[step%2].valid && l.got[step%2].step == step }

func (l *link) forget() {
	l.handshake.valid, l.got[0].valid, l.got[1].valid = false, false, false
}

func (l *link) trouble() Trouble {
	switch {
	case l.silent():
		return cmp.Or(l.refused, TroubleSilent)
	case l.deaf:
		return TroubleDeaf
	}
	return NoTrouble
}
