package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// demand returns what the exchange needs to trade in a ledger. It is valid until the next call.
func (lw *limitWriter) demand(now time.Time, l *ledger) *demand {
	wish := lw.wishFor(l.period)
	if !lw.outlet.Traits.Expires {
		// One limit serves every period.
		wish = lw.wishFor(PeriodAt(now))
	}
	lastA, haveA := lw.written.lastA(l.period), min(wish[Spare], lw.affordableA(l, lw.headroom.steady))
	loads := lw.lastDemand.loads[:0]
	for r := range lw.headroom.routes() {
		loads = append(loads, railLoad{perA: lw.loadPerA(r, lw.phases), inForce: lw.inForceLoad(l.period, r)})
	}
	lw.lastDemand = demand{
		wish: wish, lastA: lastA, haveA: haveA, worthRaising: lw.worthRaising(lastA, lw.outlet.Round(haveA)),
		deadBandA: lw.deadBandA, limitsKnown: lw.written.known(), responsive: lw.responsive(), loads: loads,
	}
	return &lw.lastDemand
}

// wishFor returns the agent's wish for a period, cut to limits that the charger can be given.
func (lw *limitWriter) wishFor(p Period) Wish {
	k := p - lw.wishes.From
	if k < 0 || k >= Period(len(lw.wishes.ByPeriod)) || !lw.charger.Online || lw.obedience.overA > 0 {
		return Wish{}
	}
	wish, mostA := lw.wishes.ByPeriod[k], lw.mostA()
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

// affordableA returns the current that a ledger's holdings carry, on one measure of the headroom.
func (lw *limitWriter) affordableA(l *ledger, headroom func(route int) float64) float64 {
	if l.recovering {
		return 0
	}
	currentA := lw.outlet.MaxA
	for r := range lw.headroom.routes() {
		if perA := lw.loadPerA(r, lw.phases); perA > 0 && !broken(RuleLimitWithinShare) {
			currentA = min(currentA, l.holding(r).Of(headroom(r))/perA)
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
	if goalA := lw.outlet.Round(min(wantA, lw.affordableA(l, lw.headroom.steady))); goalA > 0 || lw.written.lastA(l.period) == 0 {
		return goalA
	}
	// The margin for noise is no reason to pause a car.
	return lw.outlet.Round(min(wantA, device.MinimumA, lw.affordableA(l, lw.headroom.current)))
}

// fits reports whether a schedule keeps within the holdings from now on.
func (lw *limitWriter) fits(now time.Time, ledgers []*ledger, w *write) bool {
	if w.fallbackA > lw.fallbackA() {
		return false
	}
	for _, l := range ledgers {
		if l.period < PeriodAt(now) {
			continue
		}
		limitA := w.limitA(l.period)
		if l.recovering && limitA > 0 {
			return false
		}
		for r := range lw.headroom.routes() {
			if (limitA-1e-5)*lw.loadPerA(r, w.phases) > l.holding(r).Of(lw.headroom.current(r)) && !broken(RuleLimitWithinShare) {
				return false
			}
		}
	}
	return true
}

// fallbackA is the limit that fits the least home share of any period, at the lowest headroom.
func (lw *limitWriter) fallbackA() float64 {
	if broken(RuleFallbackFits) {
		return lw.outlet.Round(math.Max(2*lw.seat.FallbackA, 6))
	}
	currentA := lw.seat.FallbackA
	for r := range lw.headroom.routes() {
		if lw.headroom.excess(r) > 0 && lw.loadsRail(r) {
			currentA = min(currentA, slices.Min(lw.seat.Routes[r].Homes).Of(lw.headroom.lowest(r))/lw.loadPerA(r, len(lw.outlet.Phases)))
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

// inForceLoad returns the most that the charger may put on a rail in a period.
func (lw *limitWriter) inForceLoad(p Period, route int) float64 {
	var load float64
	for i := range lw.written {
		load = max(load, lw.written[i].limitA(p)*lw.loadPerA(route, lw.written[i].phases))
	}
	return load
}
