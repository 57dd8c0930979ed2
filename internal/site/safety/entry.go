package safety

import (
	"cmp"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// entry is what the whole site knows of one agent. It changes only on a start, a vote, an edit or a fault.
type entry struct {
	name string
	// incarnation is 0 in an entry that a neighbour has made for an agent which nobody has heard of.
	incarnation uint64
	// serial grows with each change that the agent makes.
	serial uint64
	// witnessed is above 0 where a neighbour has found the agent silent. It is the Version of what it put in unreachable.
	witnessed uint64

	// config, settled, agreed and editedAt are as in wirings.
	config, settled, editedAt uint64
	agreed                    bool

	device           uint64
	outOfService     bool
	maxA, unmanagedA float64
	rails            []entryRail
	control
	// unreachable is set while the charger cannot be told of a drop in headroom.
	unreachable *commitment

	// token names the reset that the agent is willing to make. Once it has voted, the rails have its claims.
	token uint64
	voted bool
}

type entryRail struct {
	id wiring.RailID
	// perA is what an ampere on all of the charger's phases puts on the rail.
	perA float64
	// editedLimit is the rail's limit while an edit is under way, and otherwise +Inf.
	editedLimit float64
	// claims are for the last period of a reset, and the one before it.
	claims [2]claim
}

// control says how far a charger is under its agent's control.
type control struct {
	// ExcessA is the current that it may draw outside any share.
	ExcessA float64 `json:"excessA,omitempty"`
	// NeverConfirmed is true for a charger that has never confirmed a limit.
	NeverConfirmed bool `json:"neverConfirmed,omitempty"`
}

// newerThan orders two entries of one agent, so that rosters merge in any order.
func (e *entry) newerThan(other *entry) bool {
	return cmp.Or(cmp.Compare(e.incarnation, other.incarnation), cmp.Compare(e.serial, other.serial), cmp.Compare(e.witnessed, other.witnessed)) > 0
}

// routine reports whether an entry tells an agent of some wiring of no fault and no edit.
func (e *entry) routine(wiring uint64) bool {
	return e.control == control{} && e.unreachable == nil && e.config == wiring && (e.settled == 0 || e.settled == wiring)
}

func (e *entry) rail(id wiring.RailID) *entryRail {
	for k := range e.rails {
		if e.rails[k].id == id {
			return &e.rails[k]
		}
	}
	return nil
}
