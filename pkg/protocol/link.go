package protocol

import "cmp"

// link is the state of one edge.
//
// A neighbour is never more than one step ahead or behind, so two messages each way are all that
// need keeping. Both pairs are indexed by the parity of the step.
type link struct {
	incarnation uint64 // the neighbour's, or 0 before it is heard
	unanswered  int    // asks since it was last heard
	deaf        bool   // it has said that it does not hear us
	refused     Trouble
	// on says whether the edge is part of the present plan. It is always so in a game solved once.
	on bool

	sent [2]sentMessage
	got  [2]gotMessage
}

type sentMessage struct {
	valid   bool
	step    uint32
	payload []byte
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

func (l *link) has(step uint32) bool { return l.got[step%2].valid && l.got[step%2].step == step }

func (l *link) forget() {
	for i := range 2 {
		l.sent[i].valid, l.got[i].valid = false, false
	}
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
