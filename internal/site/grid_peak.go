package site

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/peak"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// peakMargin is the part of the peak by which the agents aim below it. Each overshoot would otherwise become the next aim.
	peakMargin = 0.01
	// An estimate of the planned import is good to this part of itself, and planErrorKW.
	planError   = 0.02
	planErrorKW = 0.5
	// mostCatchUpKW bounds how far the import may go above the level, to use what the quarter-hour has left.
	// It is a turn of one car on three phases, which could otherwise never start below a peak that leaves less.
	mostCatchUpKW = 5.2
	// The cars' limits follow a small change of what the peak leaves them only every holdEvery, and one below holdStepKW never.
	holdEvery  = 30 * time.Second
	holdStepKW = 0.5
	// holdDrop is a fall, as a part of the level, that they follow at once.
	holdDrop = 0.1
)

// peakHolder keeps the mean import of each quarter-hour within a level: the peak that is paid for anyway, or a higher
// one that the plan has chosen. It does so by lowering the headroom that the agent goes by, which can never be unsafe.
type peakHolder struct {
	// peak is nil with no demand charge.
	peak *peak.Tracker
	// levelKW is that of the quarter-hour which began at quarter, and only rises within it. It is +Inf with no plan.
	levelKW float64
	quarter time.Time
	// heldKW is what the safety layer has had for all charging since heldAt.
	heldKW float64
	heldAt time.Time
}

func newPeakHolder(charge *config.DemandCharge, zone *time.Location, record peak.Record, old *peakHolder) peakHolder {
	h := peakHolder{levelKW: math.Inf(1), heldKW: math.Inf(1)}
	if charge == nil {
		return h
	}
	h.peak = peak.New(record, func(t time.Time) (from, to time.Time) { return charge.Period(t, zone) })
	if old != nil && old.peak != nil {
		h.peak.TakeOver(old.peak)
		h.levelKW, h.quarter = old.levelKW, old.quarter
	}
	return h
}

// raisesPeak reports whether the plan's import in a slot is clearly above the peak that is paid for anyway.
func (p *gridPlan) raisesPeak(t int) bool {
	return p.importKW[t]*(1-planError)-planErrorKW > p.freePeakKW
}

// atPeak reports whether the plan has no more import to spare in a slot.
func (p *gridPlan) atPeak(t int) bool {
	return p != nil && p.importKW[t]*(1+planError)+planErrorKW >= p.freePeakKW
}

// allowedKW returns the import from now on that keeps this quarter-hour's mean within the level, or +Inf.
func (h *peakHolder) allowedKW() float64 {
	if math.IsInf(h.levelKW, 1) {
		return h.levelKW
	}
	return min(h.peak.AllowedKW(h.levelKW), h.levelKW+mostCatchUpKW)
}

// addPeak puts the peak into a flow that this agent publishes, for the agents that have missed it.
func (c *Core) addPeak(circuit string, flow *messages.Flow) {
	if flow != nil && circuit == c.grid.Circuit && c.grid.peak != nil {
		flow.Peak = c.grid.peak.Peak
	}
}

// holdPeak takes the site's flow, and leaves all charging what the level allows.
func (c *Core) holdPeak(now time.Time, f *datedFlow) {
	h := &c.grid.peakHolder
	if h.peak == nil {
		return
	}
	if read := h.peak.Read(f.at, f.ImportKW); h.peak.Hear(f.Peak) || read {
		c.memoryChanged()
	}
	h.updateLevel(f.at, c.planner.plan)
	limitKW := max(0, h.allowedKW()-f.BaseKW)
	if c.load.currentWish().exempt {
		limitKW = math.Inf(1)
	}
	// Where a battery has much in hand, the cars are far from this limit.
	stepKW := max(holdStepKW, holdDrop*f.ReadyKW)
	switch change := limitKW - h.heldKW; {
	case safety.PeriodAt(now) != safety.PeriodAt(h.heldAt) && !c.outlet.Traits.Expires:
		// For such a charger a hold ends with its period.
		c.hold(now, limitKW)
	case limitKW == h.heldKW, math.Abs(change) < stepKW && limitKW > 0:
	case now.Sub(h.heldAt) >= holdEvery, change < -holdDrop*h.levelKW, math.IsInf(change, 0):
		c.hold(now, limitKW)
	}
}

func (h *peakHolder) updateLevel(at time.Time, p *plan) {
	t, planned := p.slotAt(at)
	if !planned || p.grid == nil || math.IsInf(p.grid.freePeakKW, 1) {
		h.levelKW = math.Inf(1)
		return
	}
	levelKW := max(p.grid.freePeakKW, h.peak.Peak.KW) * (1 - peakMargin)
	if p.grid.measured && p.grid.raisesPeak(t) {
		levelKW = max(levelKW, p.grid.importKW[t])
	}
	if at.Sub(h.quarter) >= peak.Quarter || math.IsInf(h.levelKW, 1) {
		h.levelKW, h.quarter = levelKW, at.Truncate(peak.Quarter)
	}
	h.levelKW = max(h.levelKW, levelKW)
}

func (c *Core) hold(now time.Time, limitKW float64) {
	if c.grid != nil {
		c.grid.heldKW, c.grid.heldAt = limitKW, now
	}
	for r := range c.planner.rails {
		if c.planner.rails[r].plan.Root {
			c.guard.Hold(now, r, limitKW)
		}
	}
}

// continueHold goes on with what the Core of an earlier config held, or ends that if the demand charge has gone.
func (c *Core) continueHold(now time.Time, previous *Core) {
	switch {
	case previous == nil || math.IsInf(previous.HeldKW(), 1):
	case c.grid != nil && c.grid.peak != nil:
		c.hold(now, previous.HeldKW())
	default:
		c.hold(now, math.Inf(1))
	}
}

// HeldKW returns what the peak leaves for all charging on the site, as this agent holds it, or +Inf.
func (c *Core) HeldKW() float64 {
	if c.grid == nil {
		return math.Inf(1)
	}
	return c.grid.heldKW
}

// watchGrid goes on without the meter once that is silent. The cars and the batteries then keep to their plans.
func (c *Core) watchGrid(now time.Time) {
	if !math.IsInf(c.HeldKW(), 1) && c.flow(now) == nil {
		c.hold(now, math.Inf(1))
	}
}

// heldForPeak reports whether the peak is why a route's rail has too little: the hold is below its headroom, and leaves no room for more.
func (c *Core) heldForPeak(now time.Time, route int, lackingKW float64) bool {
	flow := c.flow(now)
	if route < 0 || !c.planner.rails[route].plan.Root || flow == nil || c.HeldKW() >= c.guard.Headroom(route).Shared {
		return false
	}
	chargingKW := flow.CarsKW + flow.DischargeKW - flow.BatteryKW
	return chargingKW+lackingKW > c.HeldKW()*(1-holdDrop)
}

func (h *peakHolder) peakStatus() *status.Peak {
	if h.peak == nil {
		return nil
	}
	s := &status.Peak{KW: tenths(h.peak.Peak.KW), Since: h.peak.Since, At: h.peak.Peak.At, QuarterKW: tenths(h.peak.MeanKW())}
	if !math.IsInf(h.levelKW, 1) {
		s.HeldKW = new(tenths(h.levelKW))
	}
	return s
}
