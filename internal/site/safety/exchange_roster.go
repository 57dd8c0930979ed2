package safety

import (
	"slices"
	"time"
)

func (x *shareExchange) own() *entry { return &x.roster.entries[x.seat.Index] }

// ownExcess is what the roster says of this agent's charger. An earlier incarnation may have declared it.
func (x *shareExchange) ownExcess() excess { return x.own().excess }

func (x *shareExchange) hasDeclared() bool { return x.declared }

// declareExcess puts this charger's excess in the roster, and reports whether the roster changed.
func (x *shareExchange) declareExcess(now time.Time, currentA uint16) (changed bool) {
	own, wasDeclared := x.own(), x.declared
	x.declared = true
	// An earlier incarnation's entry can stay only if it declares no excess.
	if own.currentA == currentA && (wasDeclared || (own.serial > 0 && currentA == 0)) {
		return false
	}
	own.excess = excess{serial: max(own.serial+1, uint64(max(0, now.UnixMilli()))), currentA: currentA}
	x.roster.rehash()
	return true
}

// excessOn returns what all chargers that are out of control may put on a route's rail.
func (x *shareExchange) excessOn(route int) float64 {
	site, rail := x.seat.Site, x.seat.Routes[route].Rail
	var load float64
	for i := range x.roster.entries {
		o := &site.Outlets[i]
		if currentA := x.roster.entries[i].upTo(o.MaxA); currentA > 0 && slices.Contains(o.Rails, rail) {
			load += currentA * o.Load(&site.Rails[rail], len(o.Phases))
		}
	}
	return load
}

// noteExcessRose lets the next roster go early to the neighbours on a route.
func (x *shareExchange) noteExcessRose(route int) {
	for _, j := range x.seat.Routes[route].Links {
		x.links[j].pace.excessRose = true
	}
}

// mergeRoster takes in a neighbour's roster, and reports whether this one changed.
func (x *shareExchange) mergeRoster(entries []entry) (changed bool) {
	for i := range entries {
		e := &x.roster.entries[i]
		was := *e
		if !e.merge(&entries[i]) {
			continue
		}
		changed = true
		if i == x.seat.Index {
			x.reclaimOwnEntry(&was)
		}
		for j, peer := range x.seat.Peers {
			if peer == i && e.incarnation != was.incarnation {
				x.resetLink(j)
			}
		}
	}
	if changed {
		x.roster.rehash()
	}
	return changed
}

// reclaimOwnEntry restores this agent's own entry over that of an earlier incarnation whose clock was ahead.
func (x *shareExchange) reclaimOwnEntry(mine *entry) {
	own := x.own()
	if own.incarnation != mine.incarnation || own.voteSerial != mine.voteSerial {
		// The odd step makes it unlikely that this incarnation takes the number of another.
		own.incarnation, own.voteSerial, own.vote = own.incarnation+1+mine.incarnation%(1<<24), 0, 0
	}
	if x.declared && own.excess != mine.excess {
		own.excess = excess{serial: own.serial + 1, currentA: mine.currentA}
	}
}
