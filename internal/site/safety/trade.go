package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// cost is the distance to share that an ask of some tier may have: what it takes to free it,
// plus the hops. Asks go towards lower cost along one path, so no more is freed than was asked for.
type cost uint16

const (
	costFree    cost = 0 << 8 // no limit uses it
	costSpare   cost = 1 << 8 // a limit above the plan must be lowered first
	costPlanned cost = 2 << 8 // a limit must go below the plan
	costNever   cost = 3 << 8

	// minAdvertised is the free share that an agent must exceed to advertise it.
	minAdvertised = wiring.Whole >> 16
)

var allCostNever = [tiers]cost{costNever, costNever, costNever}

func (c cost) hops() int { return int(c & 0xff) }

const (
	// holdUnusableFor is how long an agent holds share that it cannot use while no more comes.
	holdUnusableFor = 6 * time.Second
	// firstBackoff is how long it then leaves the share to others. It doubles each time, since trying costs them writes.
	firstBackoff = time.Minute
	// holdDown is about how long a change of cost takes to cross a site.
	holdDown = 100 * time.Millisecond
)

// demand is all that the exchange needs to know of the charger to trade in one period.
type demand struct {
	wish Wish
	// lastA is the limit last written, and haveA how much of the wish the holdings carry.
	lastA, haveA float64
	// worthRaising is true where going from lastA to haveA is worth a write.
	worthRaising bool
	deadBandA    float64
	// limitsKnown is true where this incarnation wrote all that may be in force, and responsive
	// where a lower limit would be confirmed soon.
	limitsKnown, responsive bool
	loads                   []railLoad // by route
}

// railLoad is what the charger puts on one rail: for each ampere of a new limit, and at most under the limits in force.
type railLoad struct{ perA, inForce float64 }

// trade gives, asks for and advertises share in one ledger. steady gives the headroom of a route.
//
// Share is collected from the inside out: an agent wants no more of an outer rail than its inner
// ones let it use. Otherwise two agents could each hold what the other lacks.
func (x *shareExchange) trade(now time.Time, l *ledger, d *demand, steady func(route int) float64) {
	l.releaseToA = math.Inf(1)
	if l.recovering {
		l.wish = Wish{}
		return
	}
	x.updateWish(now, l, d)
	reachA := math.Inf(1)
	for r := range l.accounts {
		perA, headroom := d.loads[r].perA, steady(r)
		s := railDemand{inForce: wiring.ShareFor(d.loads[r].inForce, headroom), step: wiring.ShareFor(d.deadBandA*perA, headroom)}
		if broken(RuleKeepWhatIsInForce) {
			s.inForce = 0
		}
		for t, wishA := range l.wish {
			if headroom > 0 {
				s.wanted[t] = wiring.ShareFor(min(wishA, reachA)*perA, headroom)
			}
		}
		x.give(l, r, &s)
		if keep := x.ask(now, l, r, &s, d); perA > 0 && keep < wiring.Whole {
			l.releaseToA = min(l.releaseToA, keep.Of(headroom)/perA)
		}
		if perA > 0 {
			reachA = min(reachA, l.holding(r).Of(headroom)/perA)
		}
	}
}

// railDemand is a demand as shares of one rail.
type railDemand struct {
	// wanted is the wish, and inForce what the charger may be using.
	wanted  [tiers]wiring.Share
	inForce wiring.Share
	// step is the least that is worth a write.
	step wiring.Share
}

// updateWish sets the ledger's wish. An agent that holds share which it cannot use, too little to
// start on or to be worth a write, wants no more than it uses for a while. Agents back off at
// different times, in an order that changes, so that one gets what the others had.
func (x *shareExchange) updateWish(now time.Time, l *ledger, d *demand) {
	l.wish = d.wish
	outlet, usedA, haveA := x.seat.Outlet(), d.lastA, d.haveA
	stuck := l.wish[Spare] > 0 && outlet.Round(haveA) == 0
	if usedA > 0 {
		// Back off only once for each write, or share that nobody can use would be passed round for ever.
		stuck = !l.backedOffSinceWrite && haveA >= usedA+outlet.Traits.StepA && !d.worthRaising
	}
	switch {
	case !stuck || now.Before(l.backoffUntil):
		l.unusableSince = time.Time{}
	case l.unusableSince.IsZero() || haveA > l.unusableA+0.1:
		l.unusableA, l.unusableSince = haveA, now
	}
	stagger := time.Duration((int64(x.seat.Index)*7+int64(l.period)*3)%16) * holdUnusableFor / 16
	if !l.unusableSince.IsZero() && x.alarm.dueOrWakeAt(now, l.unusableSince.Add(holdUnusableFor+stagger)) {
		l.unusableSince, l.backoffUntil, l.backedOffSinceWrite = time.Time{}, now.Add(firstBackoff<<l.backoffs), true
		if usedA == 0 {
			l.backoffs = min(l.backoffs+1, 4)
		}
	}
	if !x.alarm.dueOrWakeAt(now, l.backoffUntil) {
		for t := range l.wish {
			l.wish[t] = min(l.wish[t], usedA)
		}
	}
}

// noteWrite records that a schedule was written, after which each ledger may back off again.
func (x *shareExchange) noteWrite() {
	for _, l := range x.ledgers {
		l.backedOffSinceWrite = false
	}
}

// owed returns what a neighbour asks for up to a tier, less what is on its way there.
func (x *shareExchange) owed(e *edge, link int, upTo Tier) wiring.Share {
	if !x.links[link].up() {
		return 0
	}
	owed := e.arrived - e.sent
	for _, ask := range e.theirAsk[:upTo+1] {
		owed += ask
	}
	return max(0, owed)
}

// give meets asks from share that no limit uses, and that the agent does not want as urgently itself.
func (x *shareExchange) give(l *ledger, r int, s *railDemand) {
	holding := l.holding(r)
	for t := range Tier(tiers) {
		for _, j := range x.seat.Routes[r].Links {
			e := &l.accounts[r].edges[j]
			if gift := min(x.owed(e, j, t), holding-max(s.wanted[t], s.inForce)); gift > 0 && e.theirAsk[t] > 0 {
				e.sent += gift
				holding -= gift
			}
		}
	}
}

// ask passes on what the agent and those who ask it still lack, towards the nearest share.
// Where that is the agent's own, it returns what its limit must shrink to; otherwise Whole.
func (x *shareExchange) ask(now time.Time, l *ledger, r int, s *railDemand, d *demand) (keep wiring.Share) {
	a, route, holding := &l.accounts[r], &x.seat.Routes[r], l.holding(r)
	keep, have := wiring.Whole, holding
	for t := range Tier(tiers) {
		own, floor := ownCost(t, holding, s, d.responsive)
		towards := x.chooseNextHop(now, a, route, t, own, d.limitsKnown)
		var lack wiring.Share
		for _, j := range route.Links {
			// An ask from a neighbour whose cost is no higher is going round in a circle.
			if e := &a.edges[j]; e.theirCost[t] > a.cost[t] {
				lack += min(e.theirAsk[t], x.owed(e, j, t))
			}
		}
		// A running car does not make another charger write for less than the dead band.
		if short := s.wanted[t] - have; short > 0 && (short >= s.step || a.cost[t] < costSpare || s.inForce == 0) {
			lack += short
		}
		have = max(have, s.wanted[t])
		switch {
		case lack == 0:
		case towards >= 0:
			a.edges[towards].ask[t] = min(lack, wiring.Whole)
		case a.cost[t] == costSpare || a.cost[t] == costPlanned:
			keep = min(keep, max(floor, holding-max(lack, s.step)))
		}
	}
	return keep
}

// chooseNextHop sets the agent's cost for a tier, and returns the neighbour to ask, or -1.
//
// When the nearest share is gone, the neighbours' costs may still derive from it, and following them would
// count up to MaxHops in a storm of messages. So the agent says that it knows no path, and waits
// for that to spread before it accepts a longer one.
func (x *shareExchange) chooseNextHop(now time.Time, a *account, route *wiring.Route, t Tier, own cost, limitsKnown bool) int {
	best, towards := own, -1
	for _, j := range route.Links {
		e := &a.edges[j]
		e.ask[t] = 0
		// An agent whose charger may be at full power could never give up what it got, so it neither asks nor relays.
		if c := e.theirCost[t]; limitsKnown && c < costNever && c.hops() < route.MaxHops && c+1 < best && x.links[j].up() {
			best, towards = c+1, j
		}
	}
	if best > a.cost[t] {
		a.holdDownUntil[t] = now.Add(holdDown)
	}
	if best != costFree && best != costNever && !x.alarm.dueOrWakeAt(now, a.holdDownUntil[t]) {
		best, towards = costNever, -1
	}
	a.cost[t] = best
	return towards
}

// ownCost returns what it takes to free some of the agent's own share for a tier, and how much it would keep.
func ownCost(t Tier, holding wiring.Share, s *railDemand, responsive bool) (cost, wiring.Share) {
	switch {
	case holding > max(s.wanted[t], s.inForce)+minAdvertised:
		return costFree, 0
	case t == Spare || s.step == 0 || !responsive:
		return costNever, 0
	case holding >= s.wanted[Planned]+s.step:
		return costSpare, s.wanted[Planned]
	case t == Keep && holding >= s.wanted[Keep]+s.step:
		return costPlanned, s.wanted[Keep]
	}
	return costNever, 0
}
