package safety

import (
	"cmp"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// cost is the distance to share that an ask of some tier may have: what it takes to free it,
// plus the hops. Asks go towards lower cost along one path, so no more is freed than was asked for.
type cost uint16

const (
	costFree    cost = 0 << 8 // no limit uses it
	costSpare   cost = 1 << 8 // a limit above the plan must be lowered first
	costPlanned cost = 2 << 8 // a limit must go below the plan
	costKeep    cost = 3 << 8 // a car must fall behind
	costNever   cost = 4 << 8

	// minAdvertised is the free share that an agent must exceed to advertise it.
	minAdvertised = wiring.Whole >> 20
	// holdDown is about how long a change of cost takes to cross a site.
	holdDown = 100 * time.Millisecond
)

var allCostNever = [tiers]cost{costNever, costNever, costNever, costNever}

func (c cost) hops() int { return int(c & 0xff) }

// demand is all that the exchange needs to know of the charger to trade in one period.
type demand struct {
	wish Wish
	// lastA is the limit last written, and haveA how much of the wish the holdings carry.
	lastA, haveA float64
	// worthRaising is true where going from lastA to haveA is worth a write.
	worthRaising bool
	deadBandA    float64
	phases       int
	// responsive is true where a lower limit would be confirmed soon.
	responsive bool
	// locked is true while an earlier incarnation's schedule may be using all that the agent held when it started.
	locked bool
	// unlimited is true while the charger may be at full power. Its agent could give up nothing that it got, so it neither asks nor relays.
	unlimited bool
	// shed is true as a drop in headroom pauses the car.
	shed bool
	// headroom is the sum over the rails that the charger loads.
	headroom float64
	rails    []railDemand // by route
}

// railDemand is a demand on one rail, in the rail's unit.
type railDemand struct {
	valuation valuation
	headroom  float64
	// perA is what each ampere of a new limit puts on the rail, and inForce the most that the limits in force do.
	perA, inForce float64
	// room is what the agent may use.
	room float64

	// wanted is the wish, and step the least that is worth a write.
	wanted [tiers]float64
	step   float64
	// movable is the part of the holding that could be given away.
	movable wiring.Portion
}

func (s *railDemand) load(p wiring.Portion) float64 { return s.valuation.load(p, s.headroom) }

// free returns what could be given away at once, to an ask of a tier.
func (s *railDemand) free(t Tier) float64 {
	return min(s.room-max(s.wanted[t], s.inForce), s.load(s.movable))
}

// trade gives, asks for and advertises share in one ledger.
//
// Share is collected from the inside out: an agent wants no more of an outer rail than its inner
// ones let it use. Otherwise two agents could each hold what the other lacks.
func (x *shareExchange) trade(now time.Time, l *ledger) {
	d := &l.demand
	l.releaseToA = math.Inf(1)
	if l.frozen || !l.hasBasis {
		return
	}
	// Spare current is gathered a little at a time, or cars that a full rail holds back would drain the rails inside it.
	reachA := max(l.wish[Planned], d.haveA+device.MinimumA)
	for r := range l.accounts {
		s := &d.rails[r]
		s.step, s.movable = d.deadBandA*s.perA, l.holding(r)
		x.setHeadroom(l, r)
		if d.locked {
			s.movable = l.gained(r).Clamped().Min(s.movable)
		}
		if broken(RuleKeepWhatIsInForce) {
			s.inForce = 0
		}
		// A car that is about to be paused has no time to collect rail by rail.
		s.wanted[Running] = min(l.wish[Running]*s.perA, s.headroom)
		for t := Keep; t < tiers; t++ {
			s.wanted[t] = max(s.wanted[Running], min(min(l.wish[t], reachA)*s.perA, s.headroom))
		}
		x.give(l, r, s)
		keep := x.ask(now, l, r)
		l.accounts[r].keep = keep
		if s.perA > 0 {
			l.releaseToA, reachA = min(l.releaseToA, keep/s.perA), min(reachA, s.room/s.perA)
		}
	}
}

// relayOffers passes changed costs and asks on, by the demand of the last trade. It moves no share: done is false where
// an ask could be met or calls for another limit. news is true where a neighbour may have to be told.
func (x *shareExchange) relayOffers(now time.Time, l *ledger) (news, done bool) {
	if l.frozen || !l.hasBasis {
		return false, true
	}
	for r := range l.accounts {
		a, s := &l.accounts[r], &l.demand.rails[r]
		if !a.offersDue {
			continue
		}
		cost, keep, asked := a.cost, a.keep, a.asks()
		x.setHeadroom(l, r)
		if x.couldGive(a, s) || x.ask(now, l, r) != keep {
			return false, false
		}
		news = news || a.cost != cost || asked || a.asks()
	}
	return news, true
}

// setHeadroom sets what the asks on a rail are shares of.
func (x *shareExchange) setHeadroom(l *ledger, route int) {
	s := &l.demand.rails[route]
	if !x.seat.Loads(route) {
		s.headroom = x.relayedHeadroom(l, route)
		s.room = s.load(l.holding(route))
	}
	l.accounts[route].headroom = s.headroom
}

// relayedHeadroom returns the headroom of a rail that the agent only relays. It hears no meter for that, so it goes by those who ask.
func (x *shareExchange) relayedHeadroom(l *ledger, route int) (headroom float64) {
	for j := range l.accounts[route].edges {
		headroom = max(headroom, l.accounts[route].edges[j].theirHeadroom)
	}
	return cmp.Or(headroom, x.seat.Rail(route).Limit)
}

// owed returns what a neighbour asks for up to a tier, less what is on its way there.
func (x *shareExchange) owed(e *edge, link int, upTo Tier, s *railDemand) float64 {
	var asked wiring.Share
	for _, ask := range e.theirAsk[:upTo+1] {
		asked += ask
	}
	if asked == 0 || !x.links[link].up() || broken(RuleSharesMove) {
		return 0
	}
	return max(0, asked.Of(s.headroom)-s.load(e.sent.Minus(e.arrived)))
}

// gift returns how much of a neighbour's ask can be met from share that no limit uses, and that the agent does not want as urgently itself.
func (x *shareExchange) gift(e *edge, link int, t Tier, s *railDemand) float64 {
	if e.theirAsk[t] == 0 {
		return 0
	}
	if gift := min(x.owed(e, link, t, s), s.free(t)); gift > negligible/2 {
		return gift
	}
	return 0
}

func (x *shareExchange) couldGive(a *account, s *railDemand) bool {
	for j := range a.edges {
		for t, ask := range a.edges[j].theirAsk {
			if ask != 0 && x.gift(&a.edges[j], j, Tier(t), s) > 0 {
				return true
			}
		}
	}
	return false
}

// give meets the asks that it can, the most urgent first.
func (x *shareExchange) give(l *ledger, r int, s *railDemand) {
	for t := range Tier(tiers) {
		for _, j := range x.seat.Routes[r].Links {
			e := &l.accounts[r].edges[j]
			if gift := x.gift(e, j, t, s); gift > 0 {
				had := s.load(s.movable)
				kept := s.valuation.part(s.movable, had-gift, s.headroom)
				e.sent, s.movable, s.room = e.sent.Plus(s.movable.Minus(kept)), kept, s.room-had+s.load(kept)
			}
		}
	}
}

// ask passes on what the agent and those who ask it still lack, towards the nearest share.
// Where that is the agent's own, it returns the load to which its limit must shrink; otherwise +Inf.
func (x *shareExchange) ask(now time.Time, l *ledger, r int) (keep float64) {
	a, route, d := &l.accounts[r], &x.seat.Routes[r], &l.demand
	s := &d.rails[r]
	a.offersDue = false
	keep, have := math.Inf(1), s.room
	for t := range Tier(tiers) {
		step := s.step
		if t == Running {
			step = x.seat.Outlet().Traits.StepA * s.perA
		}
		own, floor := ownCost(t, s, step, d.responsive)
		towards := x.chooseNextHop(now, a, route, t, own, d.unlimited)
		var lack float64
		for _, j := range route.Links {
			// An ask from a neighbour whose cost is no higher is going round in a circle.
			if e := &a.edges[j]; e.theirAsk[t] != 0 && e.theirCost[t] > a.cost[t] {
				lack += min(e.theirAsk[t].Of(s.headroom), x.owed(e, j, t, s))
			}
		}
		// A running car does not make another charger write for less than the dead band.
		if short := s.wanted[t] - have; short > 0 && (t == Running || short >= step || a.cost[t] < costSpare || s.inForce == 0) {
			lack += short
		}
		have = max(have, s.wanted[t])
		switch {
		case lack <= negligible:
		case towards >= 0:
			a.edges[towards].ask[t] = wiring.ShareFor(lack, s.headroom)
		case a.cost[t] == own && own != costFree && own != costNever:
			keep = min(keep, max(floor, s.room-max(lack, step)))
		}
	}
	return keep
}

// chooseNextHop sets the agent's cost for a tier, and returns the neighbour to ask, or -1.
//
// When the nearest share is gone, the neighbours' costs may still derive from it, and following them would
// count up to MaxHops in a storm of messages. So the agent says that it knows no path, and waits
// for that to spread before it accepts a longer one.
func (x *shareExchange) chooseNextHop(now time.Time, a *account, route *wiring.Route, t Tier, own cost, unlimited bool) int {
	best, towards := own, -1
	for _, j := range route.Links {
		e := &a.edges[j]
		e.ask[t] = 0
		if c := e.theirCost[t]; !unlimited && c < costNever && c.hops() < route.MaxHops && c+1 < best && x.links[j].up() {
			best, towards = c+1, j
		}
	}
	firstPick := t == Spare && x.hasFirstPick(now, a, best)
	if best > a.cost[t] {
		a.holdDownUntil[t] = now.Add(holdDown)
	}
	if best != costFree && best != costNever && !x.offersAlarm.dueOrWakeAt(now, a.holdDownUntil[t]) {
		best, towards, a.offersDue = costNever, -1, true
	}
	if firstPick {
		best, a.offersDue = costNever, true
	}
	a.cost[t] = best
	return towards
}

// hasFirstPick reports whether a neighbour's offer of spare share is so new that the agent may ask for it, but does not pass it on.
// Where share is scarce, one of those next to it takes it at once, and the rest of the site need hear of neither.
func (x *shareExchange) hasFirstPick(now time.Time, a *account, best cost) bool {
	switch {
	case best != costFree+1:
		a.firstPickUntil = time.Time{}
	case a.firstPickUntil.IsZero() && a.cost[Spare] == costNever:
		a.firstPickUntil = now.Add(holdDown)
	case a.firstPickUntil.IsZero():
		a.firstPickUntil = now
	}
	return !x.offersAlarm.dueOrWakeAt(now, a.firstPickUntil)
}

// ownCost returns what it takes to free some of the agent's own share for a tier, and the load that it would keep.
func ownCost(t Tier, s *railDemand, step float64, responsive bool) (cost, float64) {
	if s.free(t) > max(negligible, minAdvertised.Of(s.headroom)) {
		return costFree, 0
	}
	if step == 0 || !responsive {
		return costNever, 0
	}
	// Share goes first from the part of the wish that is least urgent.
	for kept, c := Planned, costSpare; kept >= t; kept, c = kept-1, c+costSpare {
		if floor := max(s.wanted[kept], s.room-s.load(s.movable)); s.room >= floor+step-negligible {
			return c, floor
		}
	}
	return costNever, 0
}
