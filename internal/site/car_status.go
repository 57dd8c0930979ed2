package site

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/status"
)

// enoughPart is the part of its need that a car may lack without counting as short. A plan is no more exact than that.
const enoughPart = 0.005

func (c *carLoad) report(now time.Time) loadReport {
	if c.car == nil {
		return loadReport{phases: len(c.outlet.Phases), maxA: c.outlet.MaxA}
	}
	r := loadReport{car: c.carStatus(now), phases: c.car.phases, maxA: c.car.maxA}
	if p := c.ownPlan(); p != nil {
		r.kW, r.prices = p.course().kW, p.prices[:len(p.kW)]
	}
	return r
}

// ownPlan returns the last plan if it is for the car that is here, or else nil.
func (c *carLoad) ownPlan() *carPlan {
	if p := c.plan; p != nil && p.session == c.car.Session {
		return p
	}
	return nil
}

// course is what will happen under a plan.
type course struct {
	// kW is the mean of each slot.
	kW     []float64
	doneAt time.Time
}

// course follows the stretches until the car has what it wants.
func (p *carPlan) course() course {
	c, leftKWh := course{kW: make([]float64, len(p.kW))}, p.need.energyKWh-p.hadKWh
	for _, s := range p.stretches {
		if kWh := min(leftKWh, s.kW*s.hours()); kWh > 1e-6 {
			c.kW[s.slot] += kWh / p.Slot.Hours()
			c.doneAt, leftKWh = s.to, leftKWh-kWh
		}
	}
	return c
}

func (c *carLoad) carStatus(now time.Time) *status.Car {
	n := c.need(now)
	car := &status.Car{
		Arrival: c.car.Arrival.UTC(), Departure: n.asked.departure, DepartureSource: n.asked.departureSource, NeedKWh: tenths(n.energyKWh), NeedSource: n.asked.energySource,
		DeliveredKWh: tenths(c.car.EnergyKWh), PlannedKWh: tenths(c.car.EnergyKWh), AtOnce: n.asked.atOnce, Firm: n.asked.firm, Guess: n.shown,
		AtOnceByRule: math.IsInf(n.asked.firstKWh, 1), SurplusOnly: n.asked.surplusOnly,
	}
	if car.DepartureSource == "" {
		car.Departure, car.DepartureSource = c.after(n.guess.Hours(0.5)), n.guessSource(n.asked.estimate.Hours)
	}
	if car.NeedSource == "" {
		car.NeedSource = n.guessSource(n.asked.estimate.EnergyKWh)
	}
	if n.asked.certain() && c.blockedEarly(now) {
		car.ShortKWh = n.asked.shortKWh(c.car.EnergyKWh)
	}
	p := c.ownPlan()
	if p == nil || c.done(now) {
		return car
	}
	plannedKWh := min(p.totalKWh(), p.need.energyKWh)
	// The plan counts its first slot from the start. A car that came later makes that up, unless it is short anyway.
	if p.short() {
		plannedKWh -= p.kW[0] * p.Slot.Hours() * p.Overlap(0, p.Start, c.car.Arrival)
	}
	aloneKW, _ := c.aloneKW(p.phases)
	madeUpKWh, madeUpAt := p.makeUp(aloneKW)
	plannedKWh = min(plannedKWh+madeUpKWh, p.need.energyKWh)
	// It cannot get more than its charger gives in the time that is left.
	mostKWh := c.car.EnergyKWh + p.maxKW*max(0, p.need.until.Sub(now).Hours())
	plannedKWh = max(c.car.EnergyKWh, min(plannedKWh, mostKWh))
	car.PlannedKWh, car.DoneAt = tenths(plannedKWh), timeutil.Later(p.course().doneAt, madeUpAt).UTC()
	if a := &p.need.asked; a.certain() {
		laterKWh := min(p.maxKW, aloneKW) * max(0, a.departure.Sub(p.End()).Hours())
		// The plan goes on for a car that stays past its departure, but that energy comes too late.
		inTimeKWh := c.car.EnergyKWh + p.maxKW*max(0, a.departure.Sub(now).Hours())
		car.ShortKWh = a.shortKWh(min(plannedKWh+laterKWh, inTimeKWh))
	}
	car.RaisesPeakKW = tenths(p.raisesPeakKW())
	if c.car.limitA == 0 {
		car.StartsAt = c.nextStart(now, p).UTC()
	}
	return car
}

// makeUp returns what later plans will add for a car whose equal split gives less than was assumed, and by when.
// It counts only slots in which no circuit is full, at up to mostKW.
func (p *carPlan) makeUp(mostKW float64) (kWh float64, by time.Time) {
	if !p.need.asked.certain() || p.splitSlots == 0 {
		return 0, time.Time{}
	}
	hours := p.Slot.Hours()
	lackKWh := min(p.splitKWh-floats.Sum(p.kW[:p.splitSlots])*hours, p.need.energyKWh-p.totalKWh())
	for t := p.splitSlots; t < len(p.kW) && lackKWh-kWh > 1e-3; t++ {
		if roomKW := min(p.upperKW[t], mostKW) - p.kW[t]; p.scarce[t] < 0 && roomKW > 0 {
			kWh, by = min(lackKWh, kWh+roomKW*hours), timeutil.Earlier(p.SlotStart(t+1), p.need.until)
		}
	}
	return kWh, by
}

// shortKWh returns what a car that gets so much lacks, or 0 if that is next to nothing.
func (a *asked) shortKWh(kWh float64) float64 {
	if short := a.energyKWh - kWh; short > enoughPart*a.energyKWh {
		return tenths(short)
	}
	return 0
}

// blockedEarly reports whether the charger will not charge a car that wants more.
func (c *carLoad) blockedEarly(now time.Time) bool {
	return c.charger.Blocked && !c.needMet() && !c.car.resting(now)
}

// nextStart returns when a car that is not charging next will, or the zero time if its plan does not say.
func (c *carLoad) nextStart(now time.Time, p *carPlan) time.Time {
	for _, s := range p.stretches {
		if s.kW == 0 || !s.to.After(now) {
			continue
		}
		if c.wish.reason == status.MinimumPause {
			return timeutil.Later(s.from, c.car.switchedAt.Add(minutes(c.site.MinOffMinutes)))
		}
		if s.from.After(now) {
			return s.from
		}
		// It should be charging now, and waits for share.
		break
	}
	return time.Time{}
}

func (n *need) guessSource(estimate float64) status.Source {
	switch {
	case estimate > 0:
		return status.FromEstimate
	case n.shown.Stays > 0:
		return status.FromHistory
	}
	return status.FromDefault
}
