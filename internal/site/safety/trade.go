package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// Tier is the urgency of a part of a Wish. Share goes to a more urgent part from any that is less so.
type Tier int

// The tiers, most urgent first.
const (
	// Keep is what a car needs to charge at all, or to be done in time.
	Keep Tier = iota
	// Planned is what the game has settled on.
	Planned
	// Spare is what the car would take if nobody else wants it.
	Spare
	tiers = 3
)

// Wish holds the current that an agent wants up to and including each Tier. It never falls from one to the next.
type Wish [tiers]float64

// cost is the distance to share that an ask of some tier may have: what it takes to free it,
// plus the hops. Asks go downhill along one path, so no more is freed than was asked for.
type cost uint16

const (
	costFree    cost = 0 << 8 // no limit uses it
	costSpare   cost = 1 << 8 // a limit above the plan must be lowered first
	costPlanned cost = 2 << 8 // a limit must go below the plan
	costNever   cost = 3 << 8

	// crumb is a share too small to advertise.
	crumb = wiring.Whole >> 16
)

var nowhere = [tiers]cost{costNever, costNever, costNever}

func (c cost) hops() int { return int(c & 0xff) }

const (
	// patience is how long an agent holds share that it cannot use while no more comes.
	patience = 6 * time.Second
	// rest is how long it then leaves the share to others. It doubles each time, since trying costs them writes.
	rest = time.Minute
	// doubtFor is about how long news takes to cross a site.
	doubtFor = 100 * time.Millisecond
)

// trade gives, asks for and advertises share in one ledger.
//
// Rails are gathered from the inside out: an agent wants no more of an outer rail than its inner
// ones let it use. Otherwise two agents could each sit on what the other lacks.
func (g *Guard) trade(now time.Time, l *ledger) {
	l.releaseToA = math.Inf(1)
	if l.blank {
		l.wish = Wish{}
		return
	}
	g.gather(now, l)
	reachA := math.Inf(1)
	for r := range l.accounts {
		perA, headroom := g.loadPerA(r, g.phases), g.gauges[r].steady()
		s := stake{inForce: wiring.ShareFor(g.inForceLoad(l.period, r), headroom), step: wiring.ShareFor(g.deadBandA*perA, headroom)}
		if broken(RuleKeepWhatIsInForce) {
			s.inForce = 0
		}
		for t, wishA := range l.wish {
			if headroom > 0 {
				s.wanted[t] = wiring.ShareFor(min(wishA, reachA)*perA, headroom)
			}
		}
		g.give(l, r, &s)
		if keep := g.ask(now, l, r, &s); perA > 0 && keep < wiring.Whole {
			l.releaseToA = min(l.releaseToA, keep.Of(headroom)/perA)
		}
		if perA > 0 {
			reachA = min(reachA, l.holding(r).Of(headroom)/perA)
		}
	}
}

// stake is what an agent has at stake on one rail.
type stake struct {
	// wanted is its wish, and inForce what its charger may be using.
	wanted  [tiers]wiring.Share
	inForce wiring.Share
	// step is the least that is worth a write.
	step wiring.Share
}

// gather sets the ledger's wish. An agent that sits on share which it cannot use, too little to
// start on or to be worth a write, wants no more than it uses for a while. Agents let go at
// different times, in an order that changes, so that one gets what the others had.
func (g *Guard) gather(now time.Time, l *ledger) {
	if l.wish = g.wishFor(l.period); !g.outlet.Traits.Expires {
		l.wish = g.wishFor(PeriodAt(now))
	}
	usedA := g.written.lastA(l.period)
	haveA := min(l.wish[Spare], g.affordableA(l, (*gauge).steady))
	stuck := l.wish[Spare] > 0 && g.outlet.Round(haveA) == 0
	if usedA > 0 {
		// Once is enough: what nobody can use would otherwise go round and round.
		stuck = !l.letGo && haveA >= usedA+g.outlet.Traits.StepA && !g.worthRaising(usedA, g.outlet.Round(haveA))
	}
	switch {
	case !stuck || now.Before(l.restedUntil):
		l.gatheredAt = time.Time{}
	case l.gatheredAt.IsZero() || haveA > l.gatheredA+0.1:
		l.gatheredA, l.gatheredAt = haveA, now
	}
	stagger := time.Duration((int64(g.seat.Index)*7+int64(l.period)*3)%16) * patience / 16
	if !l.gatheredAt.IsZero() && g.reached(now, l.gatheredAt.Add(patience+stagger)) {
		l.gatheredAt, l.restedUntil, l.letGo = time.Time{}, now.Add(rest<<l.rests), true
		if usedA == 0 {
			l.rests = min(l.rests+1, 4)
		}
	}
	if !g.reached(now, l.restedUntil) {
		for t := range l.wish {
			l.wish[t] = min(l.wish[t], usedA)
		}
	}
}

// owed returns what a neighbour asks for up to a tier, less what is on its way there.
func (g *Guard) owed(e *edge, link int, upTo Tier) wiring.Share {
	if !g.links[link].up() {
		return 0
	}
	owed := e.arrived - e.sent
	for _, ask := range e.theirAsk[:upTo+1] {
		owed += ask
	}
	return max(0, owed)
}

// give meets asks from share that no limit uses, and that the agent does not want as urgently itself.
func (g *Guard) give(l *ledger, r int, s *stake) {
	holding := l.holding(r)
	for t := range Tier(tiers) {
		for _, j := range g.seat.Routes[r].Links {
			e := &l.accounts[r].edges[j]
			if gift := min(g.owed(e, j, t), holding-max(s.wanted[t], s.inForce)); gift > 0 && e.theirAsk[t] > 0 {
				e.sent += gift
				holding -= gift
			}
		}
	}
}

// ask passes on what the agent and those who ask it still lack, towards the nearest share.
// Where that is the agent's own, it returns what its limit must shrink to; otherwise Whole.
func (g *Guard) ask(now time.Time, l *ledger, r int, s *stake) (keep wiring.Share) {
	a, route, holding := &l.accounts[r], &g.seat.Routes[r], l.holding(r)
	keep, have := wiring.Whole, holding
	for t := range Tier(tiers) {
		own, floor := g.ownCost(t, holding, s)
		towards := g.chooseWay(now, a, route, t, own)
		var lack wiring.Share
		for _, j := range route.Links {
			// An ask that comes uphill is going round in a circle.
			if e := &a.edges[j]; e.theirCost[t] > a.cost[t] {
				lack += min(e.theirAsk[t], g.owed(e, j, t))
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

// chooseWay sets the agent's cost for a tier, and returns the neighbour that is on the way, or -1.
//
// When the nearest share is gone, the neighbours' costs may be echoes of it, and following them would
// count up to MaxHops in a storm of messages. So the agent says that it knows no way, and waits
// for that to spread before it believes in a longer one.
func (g *Guard) chooseWay(now time.Time, a *account, route *wiring.Route, t Tier, own cost) int {
	best, towards := own, -1
	// An agent whose charger may be at full power could never give up what it got, so it neither asks nor relays.
	open := g.written.known()
	for _, j := range route.Links {
		e := &a.edges[j]
		e.ask[t] = 0
		if c := e.theirCost[t]; open && c < costNever && c.hops() < route.MaxHops && c+1 < best && g.links[j].up() {
			best, towards = c+1, j
		}
	}
	if best > a.cost[t] {
		a.doubtUntil[t] = now.Add(doubtFor)
	}
	if best != costFree && best != costNever && !g.reached(now, a.doubtUntil[t]) {
		best, towards = costNever, -1
	}
	a.cost[t] = best
	return towards
}

// ownCost returns what it takes to free some of the agent's own share for a tier, and how much it would keep.
func (g *Guard) ownCost(t Tier, holding wiring.Share, s *stake) (cost, wiring.Share) {
	switch {
	case holding > max(s.wanted[t], s.inForce)+crumb:
		return costFree, 0
	case t == Spare || s.step == 0 || !g.responsive():
		return costNever, 0
	case holding >= s.wanted[Planned]+s.step:
		return costSpare, s.wanted[Planned]
	case t == Keep && holding >= s.wanted[Keep]+s.step:
		return costPlanned, s.wanted[Keep]
	}
	return costNever, 0
}

// affordableA returns the current that a ledger's holdings carry, on one measure of the headroom.
func (g *Guard) affordableA(l *ledger, headroom func(*gauge) float64) float64 {
	if l.blank {
		return 0
	}
	currentA := g.outlet.MaxA
	for r := range l.accounts {
		if perA := g.loadPerA(r, g.phases); perA > 0 && !broken(RuleLimitWithinShare) {
			currentA = min(currentA, l.holding(r).Of(headroom(&g.gauges[r]))/perA)
		}
	}
	return currentA
}

// goalA returns the limit that the charger should have in a ledger's period.
func (g *Guard) goalA(l *ledger) float64 {
	if g.outlet.Traits.Expires {
		return g.goalInA(l)
	}
	// One limit serves every period, so every open ledger must carry it.
	goalA := g.MostA()
	for _, l := range g.ledgers {
		goalA = min(goalA, g.goalInA(l))
	}
	return goalA
}

func (g *Guard) goalInA(l *ledger) float64 {
	wantA := min(l.wish[Spare], l.releaseToA)
	if goalA := g.outlet.Round(min(wantA, g.affordableA(l, (*gauge).steady))); goalA > 0 || g.written.lastA(l.period) == 0 {
		return goalA
	}
	// The margin for noise is no reason to pause a car.
	return g.outlet.Round(min(wantA, device.MinimumA, g.affordableA(l, (*gauge).headroom)))
}
