package site

import (
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/pkg/solver"
)

// saveStayEvery is how often the stay under way is saved.
const saveStayEvery = 25 * time.Minute

// carPlan is a plan, with the car that it was made for.
type carPlan struct {
	plan
	// session is empty where there was no car to plan for.
	session string
	need    *need
	hadKWh  float64 // at Start
	phases  int
	// maxKW is the most that the car can take. upperKW covers the slots of its stay.
	maxKW   float64
	upperKW []float64
	// splitSlots is for how many slots it charges as an equal split would.
	// The rest of the plan takes it to get splitKWh in them.
	splitSlots int
	splitKWh   float64
	stretches  []stretch
	// promised is true for a firm car that an earlier plan has filled.
	promised bool
	booked   bookedPlan
}

// totalKWh returns what the car will have had in all.
func (p *carPlan) totalKWh() float64 { return p.hadKWh + floats.Sum(p.kW)*p.Slot.Hours() }

// short reports whether the car will leave with less than it wants.
func (p *carPlan) short() bool {
	return p.totalKWh() < 0.99*p.need.energyKWh && p.need.until.Before(p.End())
}

// promises reports whether this plan, which may be nil, or one before it has told a firm car that it will get what it now asks.
func (p *carPlan) promises(session string, a *asked) bool {
	if p == nil || !a.firm {
		return false
	}
	if p.session != session || p.need.asked != *a {
		return p.booked.promises(a.energyKWh, a.departure)
	}
	return p.promised || !p.short()
}

// finishedBy reports whether the plan has next to nothing for its car after the slot that holds t.
func (p *carPlan) finishedBy(t time.Time) bool {
	if p == nil {
		return true
	}
	next := min(len(p.kW), int(max(0, t.Sub(p.Start))/p.Slot)+1)
	return floats.Sum(p.kW[next:])*p.Slot.Hours() < 1
}

func (c *carLoad) cost() solver.Game { return &c.game }

// pose implements load. It sets the game to the car that is here, and those that are expected after it.
func (c *carLoad) pose(now time.Time, f forecast) demand {
	h, last := f.Horizon, c.posed
	if c.stays.Since.IsZero() {
		c.stays.Since = now
	}
	c.offers.maybeOffer(now, &c.stays, c.host)
	if f.renewed {
		c.expectedFrom = 0
	}
	copy(c.siteLoadKW, f.siteLoadKW)
	next := &carPlan{plan: plan{Horizon: h}, phases: len(c.outlet.Phases)}
	next.booked.booking = c.nextBooking(now)
	next.booked.promised = next.booked.firm && c.plan != nil && c.plan.booked.promises(next.booked.energyKWh, next.booked.departure)
	c.posed, c.game.Stays = next, c.game.Stays[:0]
	copy(c.bids, f.prices)
	priceUnit := 1.0
	if mean := floats.Norm(f.prices, 1) / float64(h.Slots); c.site.RelativePrices && mean > 0 {
		priceUnit = mean
		floats.Scale(1/mean, c.bids)
	}
	clear(c.game.UpperKW)
	if !c.charger.Online || c.guard.HasExcess() || c.outlet.OutOfService {
		return demand{phases: next.phases}
	}
	freeFrom := 1
	if c.car != nil {
		// If the agent dies, this is the last that is known of the stay.
		if now.Sub(c.car.SeenAt) >= saveStayEvery {
			c.car.SeenAt = now
			c.host.memoryChanged()
		}
		next.need = c.need(now)
		freeFrom = min(h.Slots, max(1, int((next.need.until.Sub(h.Start)+h.Slot-1)/h.Slot)))
	}
	if !c.done(now) {
		next.session, next.phases, next.hadKWh = c.car.Session, c.car.phases, c.car.EnergyKWh
		if last != nil && last.session == next.session && last.Start.Equal(h.Start) {
			next.hadKWh = last.hadKWh
		}
		if next.need.asked.surplusOnly {
			c.poseForSurplus(next, freeFrom, f.grid)
		} else {
			c.poseCar(now, next, freeFrom, priceUnit, f.crowding)
		}
	}
	if c.poseBooked(&next.booked, h, freeFrom, priceUnit) {
		return demand{slots: len(next.upperKW), phases: next.phases}
	}
	if freeFrom != c.expectedFrom {
		clear(c.expectedKW)
		c.expectedFrom, c.expected = freeFrom, c.stays.Expect(h, freeFrom, c.outlet.MaxA*c.outlet.KWPerA(len(c.outlet.Phases)), c.expectedKW)
	}
	copy(c.game.UpperKW[freeFrom:], c.expectedKW[freeFrom:])
	c.game.Stays = append(c.game.Stays, c.expected...)
	return demand{slots: len(next.upperKW), phases: next.phases}
}

func (c *carLoad) accept(p plan) {
	finished := *c.posed
	finished.plan = p
	finished.booked.accept(&p)
	if finished.session != "" {
		kWPerA := c.outlet.KWPerA(finished.phases)
		finished.stretches = finished.takeTurns(c.site.Seat.Position, min(device.MinimumA*kWPerA, finished.maxKW), min(c.turnA()*kWPerA, finished.maxKW))
	}
	c.plan = &finished
}
