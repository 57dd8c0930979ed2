package site

import (
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// overstay is how long a car is expected to stay on once its time has passed.
	overstay = time.Hour
	// lastChance ends the plan for a car of unknown departure: the chance that it is still there.
	lastChance = 0.25
	// A guessed need is its mean and so many standard deviations. A car that is known to leave at
	// some time is put off right up to it, so too low a guess cannot be made good.
	needDeviations, needDeviationsByDeparture = 0.5, 2.0
)

// need is what to plan for in one slot: what was asked, and guesses at the rest.
type need struct {
	asked asked
	// energyKWh is for the whole stay, and until is when the plan for it ends.
	energyKWh float64
	until     time.Time
	// guess is nil where nothing is guessed. So is shown, which is the guess as the status has it.
	guess *history.Guess
	shown *status.Guess

	session   string
	slotStart time.Time
}

// need returns the car's, which is worked out once a slot.
func (c *carLoad) need(now time.Time) *need {
	slotStart := now.Truncate(c.site.Slot())
	if n := c.lastNeed; n != nil && n.session == c.car.Session && n.asked == c.asked && n.slotStart.Equal(slotStart) {
		return n
	}
	n := &need{asked: c.asked, energyKWh: c.asked.energyKWh, until: c.asked.departure, session: c.car.Session, slotStart: slotStart}
	c.lastNeed = n
	soonest := slotStart.Add(c.site.Slot() + overstay)
	if !n.asked.certain() {
		n.guess = c.guess(now)
		n.shown = c.showGuess(n.guess)
	}
	if n.asked.energySource == "" {
		mean, deviation := n.guess.RemainingKWh()
		deviations := needDeviations
		if n.asked.departureSource != "" {
			deviations = needDeviationsByDeparture
		}
		// An hour at full power keeps a car going that has already had more than any guess.
		n.energyKWh = c.car.EnergyKWh + max(mean+deviations*deviation, c.outlet.MaxA*c.outlet.KWPerA(c.car.phases))
	}
	if n.asked.departureSource == "" {
		n.until = timeutil.Later(soonest, c.after(n.guess.Hours(lastChance)).Truncate(c.site.Slot()))
	}
	if !n.until.After(now) {
		n.until = soonest
	}
	return n
}

func (c *carLoad) guess(now time.Time) *history.Guess {
	stay := c.car.Stay
	stay.Estimate = c.asked.estimate
	return c.stays.Guess(&stay, now, history.Estimate{Hours: c.site.DefaultStayHours, EnergyKWh: c.site.DefaultEnergyKWh}, c.zone)
}

func (c *carLoad) showGuess(g *history.Guess) *status.Guess {
	shown := &status.Guess{
		Stays: g.Stays(), EarliestDeparture: c.asked.departure, LatestDeparture: c.asked.departure, LeastKWh: c.asked.energyKWh, MostKWh: c.asked.energyKWh,
	}
	if c.asked.departureSource == "" {
		shown.EarliestDeparture, shown.LatestDeparture = c.after(g.Hours(0.9)), c.after(g.Hours(0.1))
	}
	if c.asked.energySource == "" {
		shown.LeastKWh, shown.MostKWh = tenths(g.EnergyKWh(0.9)), tenths(g.EnergyKWh(0.1))
	}
	return shown
}

// after returns the time so many hours after the car's arrival.
func (c *carLoad) after(hours float64) time.Time {
	return c.car.Arrival.Add(minutes(60 * hours)).Round(time.Second).UTC()
}

// done reports whether the car wants nothing now.
func (c *carLoad) done(now time.Time) bool {
	return c.car == nil || c.charger.Blocked || c.car.resting(now) || c.needMet()
}

// needMet is true for a car that has what was asked for it. A guess that is used up is no reason to stop.
func (c *carLoad) needMet() bool {
	if c.closed {
		return true
	}
	if c.charger.NeedKWh != nil {
		return c.car.EnergyKWh >= *c.charger.NeedKWh
	}
	return c.asked.energySource != "" && c.car.EnergyKWh >= c.asked.energyKWh
}

// unmetKWh returns what a car that is leaving still wanted. Without it, a site that is short would learn that its cars want little.
func (c *carLoad) unmetKWh(now time.Time) float64 {
	// Not every charger says that its car is full.
	stoppedDrawing := c.car.maxA < c.outlet.MaxA && c.car.heldAtA < device.MinimumA/2
	switch {
	case c.car.resting(now) || stoppedDrawing:
		return 0
	case c.asked.energySource != "":
		return max(0, c.asked.energyKWh-c.car.EnergyKWh)
	}
	mean, _ := c.guess(now).RemainingKWh()
	return mean
}
