package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// ownListing is what this agent has last said of itself in the roster.
type ownListing struct {
	listed bool
	serial uint64
	facts  ownFacts
}

// ownFacts is all that can change in an agent's own entry.
type ownFacts struct {
	control
	unreachable   *commitment
	settled       uint64
	agreed, voted bool
	editing       bool
	token         uint64
}

// entryOf returns the entry of an outlet of this agent's wiring, with nothing known of its charger.
func (x *shareExchange) entryOf(o *wiring.Outlet) *entry {
	e := &entry{name: o.Name, config: x.seat.Hash, device: o.Device, outOfService: o.OutOfService, maxA: o.MaxA, unmanagedA: o.UnmanagedA()}
	for _, r := range o.Rails {
		rail := &x.seat.Site.Rails[r]
		e.rails = append(e.rails, entryRail{id: rail.ID(), perA: o.Load(rail, len(o.Phases)), editedLimit: math.Inf(1)})
	}
	return e
}

// listSelf brings this agent's entry up to date.
func (x *shareExchange) listSelf(now time.Time, c control, unreachable *commitment) {
	w := &x.wirings
	facts := ownFacts{c, unreachable, w.Settled, w.Agreed, x.vote.cast, w.editing(), x.vote.token}
	if x.listing.listed && facts == x.listing.facts {
		return
	}
	x.listing = ownListing{listed: true, serial: x.listing.serial + 1, facts: facts}
	e := x.entryOf(x.seat.Outlet())
	e.incarnation, e.serial, e.control, e.unreachable = x.incarnation, x.listing.serial, c, unreachable
	e.settled, e.agreed, e.editedAt, e.token, e.voted = w.Settled, w.Agreed, w.EditedAt, x.vote.token, x.vote.cast
	for r, id := range x.roster.rails {
		line := e.rail(id)
		if line == nil {
			continue
		}
		line.editedLimit = w.editedLimit(r)
		if x.vote.cast {
			line.claims = x.vote.claims[r]
		}
	}
	x.roster.put(now, e, nobody)
}

// listNewNeighbours makes an entry, at full power, for each neighbour that an edit has added. The totals
// in the config would hide it if the same edit removed another charger.
func (x *shareExchange) listNewNeighbours(now time.Time) {
	for j, name := range x.neighbours {
		if x.wirings.editing() && x.roster.byName[name] == nil {
			e := x.entryOf(&x.seat.Site.Outlets[x.seat.Peers[j]])
			e.ExcessA = e.unmanagedA
			x.roster.put(now, e, nobody)
		}
	}
}

// hearEntries merges entries from a neighbour. It returns the entry of this agent's earlier incarnation, if that was among them.
func (x *shareExchange) hearEntries(now time.Time, neighbour int, entries []entry) (earlier *entry) {
	for i := range entries {
		e := &entries[i]
		known := x.roster.byName[e.name]
		own := e.name == x.seat.Outlet().Name
		if own && e.incarnation != x.incarnation && e.incarnation > 0 {
			earlier = e
			if known != nil && known.incarnation != x.incarnation && known.newerThan(e) {
				earlier = &known.entry
			}
		}
		switch {
		case known != nil && !e.newerThan(&known.entry):
		case known == nil && slices.Contains(x.wirings.Retired, e.config):
		case own && e.incarnation >= x.incarnation:
			// A neighbour has taken this agent for silent, or an earlier incarnation's clock was ahead.
			x.passIncarnation(now, e.incarnation)
			x.listing.listed, x.listing.serial = false, max(x.listing.serial, e.serial)
			x.alarm.wakeBy(now.Add(batchDelay))
		default:
			x.roster.put(now, e, neighbour)
		}
	}
	return earlier
}

// passIncarnation moves past an earlier incarnation's number, if that is higher.
func (x *shareExchange) passIncarnation(now time.Time, earlier uint64) {
	if earlier <= x.incarnation {
		return
	}
	if x.isSuccessor(now, earlier) {
		x.superseded = true
		return
	}
	// The odd step keeps this incarnation from taking a number that another has had.
	x.incarnation = earlier + 1 + x.incarnation%(1<<24)
	x.listing.listed = false
	for j := range x.links {
		x.restartLink(j)
	}
}

// summarize brings the summary up to date, and reports whether it had to.
func (x *shareExchange) summarize() bool {
	if x.summarized == x.roster.count+1 {
		return false
	}
	x.followAgreement()
	x.summary, x.summarized = x.roster.summarize(x.seat, &x.wirings, x.trustsUnreachable), x.roster.count+1
	return true
}

// followAgreement settles on the config's wiring once any agent has seen all vote for it.
func (x *shareExchange) followAgreement() {
	if x.wirings.needVote() && x.roster.agreed > 0 {
		x.settle(true)
	}
}

// settleAlone lets a new agent take its home shares with no vote, as when another has never started.
// All agents that it knows of must have its wiring. Those that it does not know of count at full power.
func (x *shareExchange) settleAlone() {
	w := &x.wirings
	if len(x.links) == 0 {
		x.settle(true)
	}
	if w.Settled != 0 {
		return
	}
	for l := range x.roster.all {
		if l.config != w.Config.Wiring || (l.settled != 0 && l.settled != l.config) {
			return
		}
	}
	x.settle(false)
}

// settle makes the config's wiring the only one, and forgets the agents that have left with the others.
func (x *shareExchange) settle(agreed bool) {
	x.wirings.settle(agreed)
	for l := range x.roster.all {
		if slices.Contains(x.wirings.Retired, l.config) && l.name != x.seat.Outlet().Name {
			x.roster.remove(l.name)
		}
	}
	x.summarized = 0
}
