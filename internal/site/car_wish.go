package site

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// reviewEvery is how often wishes are looked at again while a car is there.
	reviewEvery = 20 * time.Second
	// turnMargin lifts a turn above the minimum current where the headroom can drop. A car at
	// exactly the minimum would be paused by the smallest drop.
	turnMargin = 1.25
	// planTimeout is how long a new car waits for a plan before it takes whatever is spare.
	planTimeout = 8 * time.Second
	// leftoverDelay gives the cars that are charging the first pick of a period's spare share.
	leftoverDelay = 20 * time.Second
)

// wishes implements load.
func (c *carLoad) wishes(now time.Time) (wishes safety.Wishes, ready bool, reviewAt time.Time) {
	wishes = safety.Wishes{From: safety.PeriodAt(now), DeadBandA: c.site.DeadBandA}
	if c.car == nil {
		c.wish = wish{reason: status.NoCar, scarce: -1, done: true}
		return wishes, true, time.Time{}
	}
	c.car.noteLimit(now, c.guard.LimitA(now))
	// A request that was sent ahead begins to hold with no event.
	c.updateAsked(now)
	wishes.Phases = c.car.phases
	if c.wish.done && !c.done(now) && c.posed.session == "" {
		c.host.replan(now)
	}
	c.car.pausesIn = c.car.pausesIn[:0]
	for k := range wishes.ByPeriod {
		w := c.wishAt(now, timeutil.Later(now, (wishes.From+safety.Period(k)).Start()))
		wishes.ByPeriod[k] = w.Wish
		if w.Wish[safety.Planned] == 0 && w.reason != status.Planning && w.reason != status.ShortOfShare {
			c.car.pausesIn = append(c.car.pausesIn, wishes.From+safety.Period(k))
		}
		if k == 0 {
			c.wish, c.wish.shed = w, c.car.shed
		}
	}
	// An agent that restarts leaves its car as it is until it has a plan.
	if c.wish.reason == status.Planning && c.wish.Wish[safety.Spare] == 0 {
		return wishes, false, c.car.seenAt.Add(planTimeout)
	}
	return wishes, true, now.Add(reviewEvery)
}

func minutes(m float64) time.Duration { return time.Duration(m * float64(time.Minute)) }

// wishAt returns the wish for a moment, which is now or the start of a period to come.
func (c *carLoad) wishAt(now, at time.Time) wish {
	car, turnA := c.car, min(c.turnA(), c.car.maxA)
	if c.charger.Blocked {
		return wish{reason: status.Blocked, scarce: -1, done: true}
	}
	if c.done(now) {
		w := wish{reason: status.NeedMet, scarce: -1, done: true}
		if car.resting(now) {
			w.reason = status.CarFull
		}
		if !c.needMet() && at.Equal(now) && car.dueOrBookOffer(now) {
			// One that has not begun to charge comes before the others' extras.
			w.Wish[safety.Spare] = device.MinimumA
			if car.EnergyKWh < 1 {
				w.Wish[safety.Planned] = device.MinimumA
			}
		}
		return w
	}
	w := c.plannedWish(now, at, turnA)
	c.mindGrid(now, at, &w)
	running, since := car.limitA > 0, at.Sub(car.switchedAt)
	switch {
	case c.outlet.NeverPause, running && since < minutes(c.site.MinOnMinutes):
		w.Wish[safety.Keep], w.Wish[safety.Planned] = max(w.Wish[safety.Keep], device.MinimumA), max(w.Wish[safety.Planned], turnA)
	case !running && !car.shed && !car.switchedAt.IsZero() && since < minutes(c.site.MinOffMinutes) && car.EnergyKWh > 0 && w.Wish != safety.Wish{}:
		w.Wish, w.reason = safety.Wish{}, status.MinimumPause
	}
	for t := range w.Wish {
		w.Wish[t] = min(max(w.Wish[t], w.Wish[max(0, t-1)]), car.maxA)
	}
	return w
}

// goesOn reports whether a car that is charging is to go on, though its plan gives it less than a turn.
func (c *carLoad) goesOn(now, at time.Time, w *wish, turnA float64) bool {
	car := c.car
	// A turn that has begun lasts to the end of its period, unless the plan has fallen far below it.
	shedInTurn := car.shed && safety.PeriodAt(car.switchedAt) == safety.PeriodAt(now)
	if (car.limitA > 0 || shedInTurn) && at.Equal(now) && w.planA > turnA/4 {
		return true
	}
	// A car is not stopped for the plan's tolerance. One of unknown departure bids for
	// the minimum current, so it is planned less only where that does not go round.
	return w.scarce >= 0 && c.plan.need.asked.departureSource != "" && car.limitA > 0 && w.planA >= 0.9*device.MinimumA
}

func (c *carLoad) plannedWish(now, at time.Time, turnA float64) wish {
	w, p, car := wish{reason: status.Planning, scarce: -1}, c.plan, c.car
	if p == nil || p.session != car.Session || !at.Before(p.End()) {
		if now.Sub(car.seenAt) >= planTimeout {
			w.Wish[safety.Spare] = car.maxA
		}
		return w
	}
	w.reason = status.CheaperLater
	s := p.stretchAt(at)
	if s == nil {
		return w
	}
	t, atOnce := s.slot, p.need.asked.atOnce || s.slot < p.splitSlots
	if p.upperKW[t] == 0 {
		w.reason = status.ShortOfShare
		return w
	}
	kWPerA := c.outlet.KWPerA(p.phases)
	w.planA, w.scarce = s.planKW/kWPerA, p.scarce[t]

	mustA := c.catchUpA(now, at, t)
	wanted := w.planA > device.MinimumA/100
	begun := c.goesOn(now, at, &w, turnA)
	switch {
	case mustA > 0.1, p.need.asked.atOnce && wanted, begun, s.kW > 0:
		w.Wish[safety.Planned], w.reason = max(w.planA, turnA), status.AsPlanned
		// A turn is more than the plan gives, so until it has begun it gives way to cars with no time to lose.
		if w.planA >= device.MinimumA-1e-3 || mustA > 0.1 || begun {
			w.Wish[safety.Keep] = device.MinimumA
		}
		if mustA > w.planA+c.site.DeadBandA || (mustA > w.planA && t == len(p.kW)-1) {
			// Whole steps keep this from creeping up with each review.
			w.Wish[safety.Planned] = max(turnA, 2*math.Ceil(mustA/2))
		}
		w.Wish[safety.Keep] = max(w.Wish[safety.Keep], min(math.Ceil(mustA), w.planA))
		if p.need.asked.firm {
			w.Wish[safety.Keep] = w.Wish[safety.Planned]
		}
	case wanted:
		w.reason = status.WaitingItsTurn
	case w.scarce >= 0:
		w.reason = status.OthersFirst
	}
	// Share left over in a scarce slot is lost for good, so any car that can use it may.
	mayStart := w.reason == status.AsPlanned || car.limitA > 0 || (at.Equal(now) && now.Sub(safety.PeriodAt(now).Start()) >= leftoverDelay)
	if (atOnce && (mayStart || p.need.asked.atOnce)) || (w.scarce >= 0 && (wanted || p.short()) && mayStart) {
		w.Wish[safety.Spare] = car.maxA
	}
	return w
}

// catchUpA returns the current that the car needs in slot t to be done in time. Turns and dead bands let it fall behind its plan.
func (c *carLoad) catchUpA(now, at time.Time, t int) float64 {
	p := c.plan
	if p.need.asked.departureSource == "" || t < p.splitSlots {
		return 0
	}
	// A promise is not left to the last second.
	if p.need.asked.firm && p.need.until.Sub(at) <= reserve(c.car.Arrival, p.need.until) {
		return c.car.maxA
	}
	kWPerA, ends := c.outlet.KWPerA(p.phases), timeutil.Earlier(p.SlotStart(t+1), p.need.until)
	behindKWh := p.totalKWh() - c.car.EnergyKWh - floats.Sum(p.upperKW[t+1:])*p.Slot.Hours() - c.wish.planA*kWPerA*at.Sub(now).Hours()
	return behindKWh / max(ends.Sub(at), time.Minute).Hours() / kWPerA
}

// turnA returns the current of a turn.
func (c *carLoad) turnA() float64 {
	if c.host.headroomCanDrop() {
		return device.MinimumA * turnMargin
	}
	return device.MinimumA
}
