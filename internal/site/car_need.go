package site

import (
	"time"

	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// overstay is how long a car is expected to stay on once its time has passed.
	overstay = time.Hour
	// Guesses favour the car: more energy than is usual, and an earlier departure.
	energyQuantile = 0.8
	stayQuantile   = 0.25
)

// need is what the car wants in all, and by when: what was asked, and guesses at the rest.
type need struct {
	asked
	energyKWh                     float64
	departure                     time.Time
	energySource, departureSource status.Source
}

func (c *carLoad) need(now time.Time) need {
	a := c.asked
	n := need{a, a.energyKWh, a.departure, a.energySource, a.departureSource}
	if n.energySource == "" {
		n.energyKWh, n.energySource = c.guessEnergy()
	}
	if n.departureSource == "" {
		n.departure, n.departureSource = c.guessDeparture(now)
	}
	if !n.departure.After(now) {
		n.departure = now.Truncate(c.site.Slot()).Add(c.site.Slot() + overstay)
	}
	return n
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

func (c *carLoad) guessEnergy() (float64, status.Source) {
	got := c.car.EnergyKWh
	// An hour at full power keeps a car going that has already had more than any guess.
	atLeast := got + c.outlet.MaxA*c.outlet.KWPerA(c.car.phases)
	if kWh, ok := c.stays.Quantile(energyQuantile, c.car.Arrival, c.zone, func(s *history.Stay) (float64, bool) { return s.EnergyKWh, s.EnergyKWh > got }); ok {
		return max(kWh, atLeast), status.FromHistory
	}
	return max(c.site.DefaultEnergyKWh, atLeast), status.FromDefault
}

func (c *carLoad) guessDeparture(now time.Time) (time.Time, status.Source) {
	stayed := now.Sub(c.car.Arrival).Hours()
	hours, source := c.site.DefaultStayHours, status.FromDefault
	if h, ok := c.stays.Quantile(stayQuantile, c.car.Arrival, c.zone, func(s *history.Stay) (float64, bool) {
		hours := s.Departure.Sub(s.Arrival).Hours()
		return hours, hours > stayed
	}); ok {
		hours, source = h, status.FromHistory
	}
	return c.car.Arrival.Add(time.Duration(hours * float64(time.Hour))), source
}
