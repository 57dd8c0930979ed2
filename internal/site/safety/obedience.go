package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// settleTime is how long a car may take to follow a lower limit.
	settleTime = 10 * time.Second
	// toleranceA allows for the charger's own measuring error.
	toleranceA = 1.0
	// confirmWithin is how long a charger that is online may go unconfirmed after its agent starts.
	confirmWithin = WriteWindow + 10*time.Second
)

// obedience watches whether a charger draws more than it has agreed to.
type obedience struct {
	// allowedA is the limit as of the last measurement, and loweredAt when that last fell.
	allowedA  float64
	loweredAt time.Time
	drawnAt   time.Time
	warnedAt  time.Time
	// overA is the draw of a charger that has ignored a limit twice, and otherwise 0.
	overA float64
}

// observe takes a measurement, and reports whether the schedule should be sent again.
func (o *obedience) observe(now time.Time, draw *device.Draw, allowedA float64) (resend bool) {
	if draw == nil || !draw.At.After(o.drawnAt) {
		return false
	}
	if allowedA < o.allowedA {
		o.loweredAt = now
	}
	o.allowedA, o.drawnAt = allowedA, draw.At
	drawA := slices.Max(draw.CurrentA[:])
	switch {
	case drawA <= allowedA+toleranceA:
		o.warnedAt, o.overA = time.Time{}, 0
	case o.overA > 0:
		o.overA = max(o.overA, drawA)
	case now.Sub(o.loweredAt) < settleTime:
	case o.warnedAt.IsZero():
		o.warnedAt = now
		return true
	case now.Sub(o.warnedAt) >= settleTime:
		o.overA = drawA
	}
	return false
}

// declare tells the site what this agent's charger may draw outside any share.
func (g *Guard) declare(now time.Time) {
	var currentA uint16
	switch {
	case g.written.known():
		currentA = uint16(min(math.Ceil(max(g.obedience.overA, g.strandedA(now))), fullPower-1))
	case g.forgot:
		currentA = fullPower
	case g.reached(now, g.bornAt.Add(confirmWithin)) && (g.own().serial == 0 || g.failing()):
		currentA = fullPower
	case !g.announced:
		// What an earlier life wrote still holds, and lies within the holdings.
		return
	default:
		currentA = fullPower
	}
	if own := g.own(); !g.announced || own.currentA != currentA {
		if g.announced = true; own.serial == 0 || own.currentA != currentA || currentA != 0 {
			own.excess = excess{serial: max(own.serial+1, uint64(max(0, now.UnixMilli()))), currentA: currentA}
			g.rosterChanged()
		}
	}
}

// strandedA returns the limit of a charger that cannot be told of a drop in headroom, and otherwise 0.
// The others must then make room for all of it.
func (g *Guard) strandedA(now time.Time) float64 {
	if g.responsive() {
		return 0
	}
	var highestA float64
	stranded := false
	for _, l := range g.ledgers {
		if l.period < PeriodAt(now) {
			continue
		}
		highestA = max(highestA, g.written.highestA(l.period))
		for r := range l.accounts {
			// What this charger itself takes off the headroom does not count, or it would never fit again.
			own := g.own().upTo(g.outlet.MaxA) * g.loadPerA(r, len(g.outlet.Phases))
			m := &g.gauges[r]
			stranded = stranded || g.inForceLoad(l.period, r)*(1-1e-6) > l.holding(r).Of(m.headroomAt(m.load, m.excess-own))
		}
	}
	if !stranded {
		return 0
	}
	return highestA
}

// failing is true for a charger that is there, and does not take its limits.
func (g *Guard) failing() bool { return g.charger.Online && g.unanswered > 2 }

// responsive is true where a lower limit can be expected to be confirmed soon.
func (g *Guard) responsive() bool { return g.charger.Online && g.unanswered <= 2 && g.written.known() }
