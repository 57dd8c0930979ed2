package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// fillDemand works out what the exchange needs to trade in a ledger.
func (lw *limitWriter) fillDemand(d *demand, now time.Time, l *ledger) {
	wish := lw.wishFor(l.period)
	if !lw.outlet.Traits.Expires {
		// One limit serves every period.
		wish = lw.wishFor(PeriodAt(now))
	}
	lastA, haveA := lw.lastA(l.period), min(wish[Spare], lw.carriedA(l, lw.headroom.steady, lw.phases, !lw.unwritten()))
	// A limit that cannot expire would have to be cut now for a period to come.
	if (l.period == PeriodAt(now) || !lw.outlet.Traits.Expires) && lastA > 0 && wish[Planned] > 0 {
		wish[Running] = device.MinimumA
	}
	*d = demand{
		wish: wish, lastA: lastA, haveA: haveA, worthRaising: lw.worthRaising(lastA, lw.outlet.Round(haveA)), deadBandA: lw.deadBandA, phases: lw.phases,
		responsive: lw.responsive(), locked: lw.locks(l), unlimited: lw.scheduleLost() && !lw.state.known,
		shed: l.period == PeriodAt(now) && lw.grace.ended, rails: d.rails[:0],
	}
	for r := range lw.headroom.routes() {
		headroom := lw.headroom.steady(r, l.period)
		d.rails = append(d.rails, railDemand{
			valuation: lw.headroom.valuations[r], headroom: headroom,
			perA: lw.loadPerA(r, lw.phases), inForce: lw.inForceLoad(l.period, r), room: lw.room(l, r, headroom, !lw.unwritten()),
		})
		if lw.loadsRail(r) {
			d.headroom += headroom
		}
	}
}

// wishFor returns the agent's wish for a period, cut to limits that the charger can be given.
func (lw *limitWriter) wishFor(p Period) Wish {
	var wish Wish
	if !lw.charger.Online || !lw.takesWishes() {
		return wish
	}
	if k := p - lw.wishes.From; k >= 0 && k < Period(len(lw.wishes.ByPeriod)) {
		wish = lw.wishes.ByPeriod[k]
	}
	if keptA := lw.lastA(p); lw.restart.planning && lw.charger.Session != "" {
		wish[Keep], wish[Planned], wish[Spare] = max(wish[Keep], min(keptA, device.MinimumA)), max(wish[Planned], keptA), max(wish[Spare], keptA)
	}
	mostA := lw.mostA()
	for t := range wish {
		wish[t] = lw.outlet.Round(min(wish[t], mostA))
	}
	return wish
}

// mostA returns the highest limit that the charger can be trusted with. One whose limit cannot
// expire gets none that is not safe for ever.
func (lw *limitWriter) mostA() float64 {
	if !lw.outlet.Traits.Expires {
		return lw.fallbackA()
	}
	return lw.outlet.MaxA
}

// room returns the load that the charger may put on a route's rail in a ledger's period.
// To write a limit takes proof of what an earlier incarnation held; to leave one in force does not.
func (lw *limitWriter) room(l *ledger, route int, headroom float64, proven bool) float64 {
	room := lw.headroom.load(route, l.holding(route), headroom)
	if l.recovering {
		room += lw.keptLoad(l.period, route, headroom, proven)
	}
	if l.frozen {
		room = min(room, l.accounts[route].claimed.Of(headroom))
	}
	return room
}

// affordableA returns the current that a ledger's holdings carry, on one measure of the headroom.
func (lw *limitWriter) affordableA(l *ledger, headroom measure) float64 {
	return lw.carriedA(l, headroom, lw.phases, true)
}

func (lw *limitWriter) carriedA(l *ledger, headroom measure, phases int, proven bool) float64 {
	currentA := lw.outlet.MaxA
	for r := range lw.headroom.routes() {
		if perA := lw.loadPerA(r, phases); perA > 0 && !broken(RuleLimitWithinShare) {
			currentA = min(currentA, lw.room(l, r, headroom(r, l.period), proven)/perA)
		}
	}
	return currentA
}

// goalA returns the limit that the charger should have in a ledger's period.
func (lw *limitWriter) goalA(ledgers []*ledger, l *ledger) float64 {
	if lw.outlet.Traits.Expires {
		return lw.ledgerGoalA(l)
	}
	// One limit serves every period, so every open ledger must carry it.
	goalA := lw.mostA()
	for _, l := range ledgers {
		goalA = min(goalA, lw.ledgerGoalA(l))
	}
	return goalA
}

// ledgerGoalA returns the limit that one ledger calls for, without regard to the others.
func (lw *limitWriter) ledgerGoalA(l *ledger) float64 {
	wantA := min(l.wish[Spare], l.releaseToA)
	if goalA := lw.outlet.Round(min(wantA, lw.affordableA(l, lw.headroom.steady))); goalA > 0 || lw.lastA(l.period) == 0 {
		return goalA
	}
	// The margin for noise is no reason to pause a car.
	return lw.outlet.Round(min(wantA, device.MinimumA, max(lw.graceA(l), lw.affordableA(l, lw.headroom.current))))
}

// fits reports whether a schedule keeps within the holdings from now on.
func (lw *limitWriter) fits(now time.Time, ledgers []*ledger, w *write) bool {
	if w.id != 0 && w.fallbackA > lw.fallbackA() {
		return false
	}
	for _, l := range from(now, ledgers) {
		limitA := w.limitA(l.period) - 1e-5
		if limitA > lw.graceA(l) && limitA > lw.carriedA(l, lw.headroom.current, w.phases, w.id != 0) {
			return false
		}
	}
	return true
}

// fallbackA is the limit that fits the least home share of any period, at the lowest headroom.
func (lw *limitWriter) fallbackA() float64 {
	if broken(RuleFallbackFits) {
		return lw.outlet.Round(math.Max(2*lw.seat.FallbackA, 6))
	}
	currentA, _ := lw.wirings.fallbacksA()
	for r := range lw.headroom.routes() {
		if currentA > 0 && lw.loadsRail(r) {
			load := lw.headroom.load(r, lw.wirings.home(r, forever), lw.headroom.lowest(r, forever))
			currentA = min(currentA, load/lw.loadPerA(r, len(lw.outlet.Phases)))
		}
	}
	return lw.outlet.Round(currentA)
}

// fallbackToWriteA is the fallback to write. A schedule that ends with the session has none: it would fall
// back in mid-period, on phases whose share has gone.
func (lw *limitWriter) fallbackToWriteA() float64 {
	if lw.phases < len(lw.outlet.Phases) {
		return 0
	}
	return lw.fallbackA()
}

func (lw *limitWriter) loadPerA(route, phases int) float64 { return lw.perA[route][phases] }

// loadsRail reports whether the charger draws from a route's rail. If not, its agent only relays that rail's shares.
func (lw *limitWriter) loadsRail(route int) bool {
	return lw.loadPerA(route, len(lw.outlet.Phases)) > 0
}

// inForceLoad returns the most that the charger may put on a rail in a period, beyond its excess.
func (lw *limitWriter) inForceLoad(p Period, route int) float64 {
	var load float64
	for i := range lw.written {
		w := &lw.written[i]
		limitA, phases := w.limitA(p), w.phases
		switch {
		case w.id == 0 && lw.state.known, w.inherited && broken(RuleEarlierScheduleCounts):
			continue
		case w.inherited && p > lw.restart.lastPeriod:
			limitA, phases = lw.inheritedFallbackA(w), len(lw.outlet.Phases)
		}
		load = max(load, limitA*lw.loadPerA(route, phases))
	}
	return load
}
