package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// settleTime is how long a car may take to follow a lower limit.
	settleTime = 10 * time.Second
	// toleranceA allows for the charger's own measuring error.
	toleranceA = 1.0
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
	if draw == nil || !draw.At.After(o.drawnAt) || broken(RuleNoticeDisobedience) {
		return false
	}
	// A charger that has ignored one limit gets no more time for a lower one.
	if allowedA < o.allowedA && o.warnedAt.IsZero() {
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
