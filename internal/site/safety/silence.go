package safety

import "time"

const (
	// heartbeatEvery is how long a neighbour whose charger has current may go unheard before it is asked.
	heartbeatEvery = 6 * time.Second
	// One end of an edge asks this much sooner, or both would ask each time.
	askFirstBy = 2 * ackDelay
	// A neighbour that has not answered for silentAfter is reported. In a drop there is only time for three tries, and on a site of hundreds for fewer.
	silentAfter       = 5 * time.Second
	silentInDropAfter = 900 * time.Millisecond
	// witnessEvery spaces the reports of a neighbour that others can still hear.
	witnessEvery = 10 * time.Second
	// reconnectWithin is how long the neighbours may take to find a broker that has come back.
	reconnectWithin = 10 * time.Second
)

// brokerState is whether the agent has its broker, and since when that has been so.
type brokerState struct {
	connected bool
	since     time.Time
}

func (x *shareExchange) setConnected(now time.Time, connected bool) (changed bool) {
	if connected == x.broker.connected {
		return false
	}
	x.broker, x.summarized = brokerState{connected, now}, 0
	return true
}

// trustsUnreachable is false for the reports that this agent made while its own connection was failing.
func (x *shareExchange) trustsUnreachable(l *listing) bool {
	if l.witnessed == 0 {
		// This agent makes no room for its own charger, or the first limit to reach that again would be too low.
		return l.name != x.seat.Outlet().Name && !broken(RuleRoomForCharger)
	}
	ownFault := !x.broker.connected && l.from == nobody && x.broker.since.Sub(l.listedAt) < MeterTimeout
	return !ownFault && !broken(RuleRoomForSilentAgent)
}

// judgedOn is all that decides whether a commitment has outgrown its shares.
type judgedOn struct {
	commitment      *commitment
	headroomVersion uint64
	period          Period
}

// watchNeighbours tells the site of each neighbour that has fallen silent, and of its charger's commitment.
// outgrown reports whether a neighbour's commitment no longer fits its shares. metered is false while a worst case is assumed.
func (x *shareExchange) watchNeighbours(now time.Time, outgrown func(*link) bool, metered bool) {
	x.silenceAlarm.at = now.Add(PeriodLength)
	for j := range x.links {
		k := &x.links[j]
		known := x.neighbourListing(j)
		if k.theirs == nil || known == nil || known.witnessed >= k.theirs.Version || !x.broker.connected {
			continue
		}
		urgent := outgrown(k)
		replaced := x.replacedCharger(j, known)
		if !urgent && !replaced && k.theirs.limitA(PeriodAt(now)) == 0 {
			continue
		}
		askAfter, answerWithin := heartbeatEvery, max(silentAfter, 10*x.seat.RoundTrip())
		if k.asksFirst {
			askAfter -= askFirstBy
		}
		if urgent {
			askAfter, answerWithin = resendAfter, silentInDropAfter
		}
		if !k.waiting() {
			if !x.silenceAlarm.dueOrWakeAt(now, k.heardAt.Add(askAfter)) {
				continue
			}
			k.renew(now)
		}
		// With no readings either, the fault may be the broker's, and the neighbour still on its way back.
		patient := !metered && !x.silenceAlarm.dueOrWakeAt(now, x.broker.since.Add(reconnectWithin))
		if !patient && x.silenceAlarm.dueOrWakeAt(now, k.waitingSince.Add(answerWithin)) && x.silenceAlarm.dueOrWakeAt(now, k.witnessedAt.Add(witnessEvery)) {
			k.witnessedAt = now
			e := known.entry
			e.witnessed, e.unreachable = k.theirs.Version, k.theirs
			if replaced {
				e.ExcessA = e.unmanagedA
			}
			x.roster.put(now, &e, nobody)
		}
	}
}

// neighbourListing returns the roster's, or nil. It is looked up only when the roster has changed.
func (x *shareExchange) neighbourListing(neighbour int) *listing {
	k := &x.links[neighbour]
	if k.listingAt != x.roster.count {
		k.listing, k.listingAt = x.roster.byName[x.neighbours[neighbour]], x.roster.count
	}
	return k.listing
}

// replacedCharger reports whether this agent's config has a neighbour's charger at another address than the neighbour last had.
func (x *shareExchange) replacedCharger(neighbour int, known *listing) bool {
	if x.wirings.EditedAt <= known.editedAt {
		return false
	}
	device := x.seat.Site.Outlets[x.seat.Peers[neighbour]].Device
	return device != 0 && device != known.device
}
