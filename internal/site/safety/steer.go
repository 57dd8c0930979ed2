package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// Many chargers keep schedules in flash, so writes are paced. None of this delays one that safety needs.
const (
	retryAfter = 3500 * time.Millisecond
	// quickRetries is how many writes may go unanswered before they slow to one in each WriteWindow.
	quickRetries = 8
	// A raise short of the plan waits for more share, and comes only so often.
	partialAfter = 4 * time.Second
	raiseEvery   = 30 * time.Second
	// extendBefore is how long before a period its limit is written. Until then its share moves for free.
	extendBefore = time.Minute
	// idlePeriods is how long an empty charger is held at 0, so that its share is free without a write each period.
	idlePeriods = 3
)

// steer writes a new schedule if one is called for.
func (g *Guard) steer(now time.Time) {
	g.awaitsReading = false
	if !g.charger.Online {
		return
	}
	mayRaise := g.mayRaise(now)
	if g.written.last().id == 0 && !g.forgot && !g.reached(now, g.bornAt.Add(WriteWindow)) {
		// An earlier life's schedule is better than the 0 of an agent that has not found its feet.
		if g.awaitsReading = g.wished && !g.ledgers[0].blank && !g.latest().blank; !g.awaitsReading || !mayRaise || !g.gaugesRead() {
			return
		}
	}
	switch {
	case g.mustWrite(now), g.shouldLower(now):
	case !g.shouldRaise(now):
		return
	case !mayRaise:
		g.awaitsReading = true
		return
	}
	g.write(now, mayRaise)
}

// mayRaise is true on the arrival of a fresh reading, or where only worst cases are assumed.
func (g *Guard) mayRaise(now time.Time) bool {
	live := false
	for r := range g.gauges {
		if m := &g.gauges[r]; m.rail.Metered && !m.stale && g.feeds(r) {
			if live = true; now.Sub(m.freshAt) > recentFor {
				return false
			}
		}
	}
	return !live || g.justRead
}

func (g *Guard) gaugesRead() bool {
	for r := range g.gauges {
		if g.gauges[r].stale && g.feeds(r) {
			return false
		}
	}
	return true
}

// mustWrite is true where a schedule that may be in force is not safe, or the last is unanswered.
func (g *Guard) mustWrite(now time.Time) bool {
	last := g.written.last()
	if last.id == 0 || g.resend {
		return true
	}
	pause := retryAfter
	if g.unanswered > quickRetries {
		pause = WriteWindow
	}
	switch {
	case !g.fits(now, last):
		return g.unanswered <= quickRetries || g.reached(now, last.sentAt.Add(retryAfter))
	case !last.confirmed:
		return g.reached(now, last.sentAt.Add(pause))
	case len(g.written) == 1:
		return false
	case slices.ContainsFunc(g.written, func(w write) bool { return w.id != 0 && !g.fits(now, &w) }):
		// It may yet land on top of the last.
		return g.reached(now, last.sentAt.Add(pause))
	}
	return g.reached(now, g.written.settledAt())
}

// fits reports whether a schedule keeps within the holdings from now on.
func (g *Guard) fits(now time.Time, w *write) bool {
	if w.fallbackA > g.fallbackA() {
		return false
	}
	for _, l := range g.ledgers {
		if l.period < PeriodAt(now) {
			continue
		}
		limitA := w.limitA(l.period)
		if l.blank && limitA > 0 {
			return false
		}
		for r := range l.accounts {
			if (limitA-1e-5)*g.loadPerA(r, w.phases) > l.holding(r).Of(g.gauges[r].headroom()) && !broken(RuleLimitWithinShare) {
				return false
			}
		}
	}
	return true
}

// shouldLower is true where the agent wants less than it has written, or a neighbour needs the share.
func (g *Guard) shouldLower(now time.Time) bool {
	if !g.written.last().confirmed {
		return false
	}
	for _, l := range g.ledgers {
		if l.period < PeriodAt(now) {
			continue
		}
		lastA, goalA := g.written.lastA(l.period), g.goalA(l)
		if goalA < lastA && (goalA == 0 || l.releaseToA < lastA || lastA-l.wish[Spare] >= g.deadBandA) {
			return true
		}
	}
	return false
}

// shouldRaise is true where a higher limit is affordable, and worth a write now.
func (g *Guard) shouldRaise(now time.Time) bool {
	last := g.written.last()
	due := false
	for _, l := range g.ledgers {
		lastA, goalA := g.written.lastA(l.period), g.goalA(l)
		if l.period < PeriodAt(now) || !g.worthRaising(lastA, goalA) {
			l.raisableAt = time.Time{}
			continue
		}
		if l.raisableAt.IsZero() {
			l.raisableAt = now
		}
		at := l.raisableAt.Add(partialAfter)
		switch planA := g.outlet.Round(l.wish[Planned]); {
		case l.period > PeriodAt(now):
			at = timeutil.Later(timeutil.Later(at, l.period.Start().Add(-extendBefore)), g.raisedAt.Add(raiseEvery/2))
		case lastA < planA-g.deadBandA && goalA >= planA:
			at = now
		case lastA > 0:
			at = timeutil.Later(at, g.raisedAt.Add(raiseEvery))
		}
		due = g.reached(now, at) || due
	}
	// Freeing the phases that a car leaves unused, or a better fallback, can wait.
	if (last.phases > g.phases && last.limitA(PeriodAt(now)) > 0) || (last.fallbackA < g.lastingA() && g.outlet.Traits.Expires) {
		due = g.reached(now, last.sentAt.Add(raiseEvery)) || due
	}
	return due && last.confirmed
}

func (g *Guard) worthRaising(fromA, toA float64) bool {
	return toA > fromA && (toA-fromA >= g.deadBandA-1e-9 || toA == g.outlet.Round(g.outlet.MaxA))
}

// fallbackA is the limit that fits the least home share of any period, at the lowest headroom.
func (g *Guard) fallbackA() float64 {
	if broken(RuleFallbackFits) {
		return g.outlet.Round(math.Max(2*g.seat.FallbackA, 6))
	}
	currentA := g.seat.FallbackA
	for r := range g.gauges {
		if m := &g.gauges[r]; m.excess > 0 && g.feeds(r) {
			currentA = min(currentA, slices.Min(g.seat.Routes[r].Homes).Of(m.lowest())/g.loadPerA(r, len(g.outlet.Phases)))
		}
	}
	return g.outlet.Round(currentA)
}

// lastingA is the fallback to write. A schedule that ends with the session has none: it would fall
// back in mid-period, on phases whose share has gone.
func (g *Guard) lastingA() float64 {
	if g.phases < len(g.outlet.Phases) {
		return 0
	}
	return g.fallbackA()
}

func (g *Guard) write(now time.Time, mayRaise bool) {
	g.writes++
	terminals := len(g.outlet.Phases)
	w := write{id: g.firstID + g.writes, first: g.ledgers[0].period, fallbackA: g.lastingA(), phases: g.phases, sentAt: now, settledAt: now.Add(WriteWindow)}
	for _, l := range g.ledgers {
		limitA, lastA := g.goalA(l), g.written.lastA(l.period)
		if !mayRaise || now.Before(l.period.Start().Add(-extendBefore)) {
			limitA = min(limitA, lastA)
		}
		if limitA > lastA {
			g.raisedAt, l.raisableAt = now, time.Time{}
		}
		w.limitsA, l.letGo = append(w.limitsA, limitA), false
	}
	if g.charger.Session == "" && w.fallbackA > 0 && g.outlet.Traits.Expires {
		w.limitsA = append(w.limitsA, make([]float64, idlePeriods)...)
	}
	if !g.outlet.Traits.Expires {
		// Such a charger keeps the present limit for ever.
		w.fallbackA, w.limitsA = w.limitsA[0], nil
	}
	g.written, g.resend = g.written.add(w, g.ledgers[0].period), false
	g.unanswered++
	g.reached(now, now.Add(retryAfter))
	g.out.Write(w.schedule(now, terminals))
}
