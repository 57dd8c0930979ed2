package site

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// startDelay is about how long a car takes to begin once it is plugged in.
	startDelay = 5 * time.Second
	// rampTime is how long a car may take to come up to a new limit.
	rampTime = 30 * time.Second
	// A car that draws this much less than its limit is offered only marginA more than it draws.
	underdrawA = 2.5
	marginA    = 1.5
	// idleA is the current below which a phase counts as unused.
	idleA = 0.5
	// fullRest is how long a car that has stopped asking is left before it is offered current again,
	// and offerFor how long that offer stands. A car with a timer of its own cannot ask without one.
	fullRest = 30 * time.Minute
	offerFor = time.Minute
)

// car is what has been learnt of the car that is plugged in.
type car struct {
	history.Stay
	seenAt      time.Time
	declaredKWh float64
	// maxA is the most that it is worth offering, since it drew only heldAtA. phases is how many it uses.
	maxA, heldAtA float64
	phases        int
	// full is true while it does not ask for current. It is then left alone until restUntil.
	full      bool
	restUntil time.Time

	// limitA is the limit as last seen. The times are when it last rose, fell, and went on or off.
	limitA                          float64
	raisedAt, loweredAt, switchedAt time.Time
	lowSince                        time.Time
	drawnAt                         time.Time
	// loweredFromA is the highest limit that the car may still be following.
	loweredFromA float64
	// pausesIn holds the periods in which the plan leaves the car out. shed is true while it is paused for any other reason.
	pausesIn []safety.Period
	shed     bool
}

func newCar(stay history.Stay, outlet *wiring.Outlet) *car {
	return &car{Stay: stay, maxA: outlet.MaxA, phases: len(outlet.Phases)}
}

func (c *car) noteLimit(now time.Time, limitA float64) {
	if limitA > c.limitA {
		c.raisedAt, c.lowSince = now, time.Time{}
	}
	if limitA < c.limitA {
		if now.Sub(c.loweredAt) >= safety.FallTime {
			c.loweredFromA = 0
		}
		c.loweredAt = now
		// A car that has just come never followed the last car's limit.
		if now.Sub(c.seenAt) >= startDelay {
			c.loweredFromA = max(c.loweredFromA, c.limitA)
		}
	}
	if (limitA > 0) != (c.limitA > 0) {
		c.switchedAt = now
		c.shed = limitA == 0 && !slices.Contains(c.pausesIn, safety.PeriodAt(now.Add(safety.ClockError)))
	}
	c.limitA = limitA
}

// update takes the charger's status, and reports whether the plan should know of what it shows.
func (c *car) update(now time.Time, s *device.Status, limitA float64, outlet *wiring.Outlet) bool {
	c.noteLimit(now, limitA)
	c.EnergyKWh = max(c.EnergyKWh, s.DeliveredKWh)
	was := *c
	c.full = s.Full
	if c.full && !was.full {
		c.restUntil = now.Add(fullRest)
	}
	if s.Draw != nil && s.Draw.At.After(c.drawnAt) {
		c.drawnAt = s.Draw.At
		c.measure(now, s.Draw.CurrentA, outlet)
		if !s.Full && slices.Max(s.Draw.CurrentA[:]) > device.MinimumA/2 {
			c.restUntil = time.Time{}
		}
	}
	return c.maxA != was.maxA || c.phases != was.phases || c.resting(now) != was.resting(now)
}

func (c *car) resting(now time.Time) bool { return c.full || now.Before(c.restUntil) }

// dueOrBookOffer reports whether a full car is due an offer of current. When an offer has run out, it books the next.
func (c *car) dueOrBookOffer(now time.Time) bool {
	if c.full && now.Sub(c.restUntil) >= offerFor {
		c.restUntil = now.Add(fullRest)
	}
	return c.full && !now.Before(c.restUntil)
}

// measure gives back what the car leaves unused, and offers more again when it draws close to its limit.
func (c *car) measure(now time.Time, currentA device.Amps, outlet *wiring.Outlet) {
	drawA, used := slices.Max(currentA[:]), 1
	for k, a := range currentA[:len(outlet.Phases)] {
		if a > idleA {
			used = k + 1
		}
	}
	settled := c.limitA > 0 && now.Sub(c.raisedAt) >= rampTime
	if used > c.phases || (settled && drawA > device.MinimumA/2) {
		c.phases = used
	}
	switch {
	case drawA > c.maxA-marginA/2, c.maxA < outlet.MaxA && drawA > c.heldAtA+marginA:
		c.maxA, c.lowSince = outlet.MaxA, time.Time{}
	case !settled || drawA > c.limitA-underdrawA:
		c.lowSince = time.Time{}
	case c.lowSince.IsZero():
		c.lowSince = now
	case now.Sub(c.lowSince) >= rampTime:
		// Whatever the charger's step, the limit must stay far enough above the draw to show a rise.
		c.heldAtA = drawA
		c.maxA = min(outlet.MaxA, max(device.MinimumA, outlet.Round(drawA+marginA+outlet.Traits.StepA)))
	}
}
