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

// excessA returns what the charger may draw outside any share, given what the roster says of it so far.
// certain is false where the only sign of trouble is that no write has replaced the earlier schedule yet.
func (lw *limitWriter) excessA(now time.Time, ledgers []*ledger, declared excess) (currentA uint16, certain bool) {
	switch {
	case lw.written.known():
		return uint16(min(math.Ceil(max(lw.obedience.overA, lw.unreachableLimitA(now, ledgers, declared))), fullPower-1)), true
	case lw.scheduleLost:
		return fullPower, true
	}
	overdue := lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(confirmWithin))
	return fullPower, overdue && (declared.serial == 0 || lw.failing())
}

// excessLoad returns what this charger's declared excess puts on a route's rail.
func (lw *limitWriter) excessLoad(declared excess, route int) float64 {
	return declared.upTo(lw.outlet.MaxA) * lw.loadPerA(route, len(lw.outlet.Phases))
}

// unreachableLimitA returns the limit of a charger that cannot be told of a drop in headroom, and otherwise 0.
// The others must then make room for all of it.
func (lw *limitWriter) unreachableLimitA(now time.Time, ledgers []*ledger, declared excess) float64 {
	if lw.responsive() {
		return 0
	}
	var highestA float64
	overHolding := false
	for _, l := range ledgers {
		if l.period < PeriodAt(now) {
			continue
		}
		highestA = max(highestA, lw.written.highestA(l.period))
		for r := range lw.headroom.routes() {
			// What this charger itself takes off the headroom does not count, or it would never fit again.
			own := lw.excessLoad(declared, r)
			overHolding = overHolding || lw.inForceLoad(l.period, r)*(1-1e-6) > l.holding(r).Of(lw.headroom.withExcess(r, lw.headroom.excess(r)-own))
		}
	}
	if !overHolding {
		return 0
	}
	return highestA
}

// failing is true for a charger that is there, and does not take its limits.
func (lw *limitWriter) failing() bool { return lw.charger.Online && lw.unanswered > 2 }

// responsive is true where a lower limit can be expected to be confirmed soon.
func (lw *limitWriter) responsive() bool {
	return lw.charger.Online && lw.unanswered <= 2 && lw.written.known()
}
