package site

import (
	"fmt"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
)

// booking is what a request asks for a car that is yet to come to this bay. The zero value is none.
type booking struct {
	arrival, departure time.Time
	energyKWh          float64
	firm               bool
}

// bookingOf takes a request that states an energy and a departure, or nil.
func bookingOf(r *requests.Request) booking {
	if r == nil {
		return booking{}
	}
	return booking{r.From().UTC(), r.Message.Departure.UTC(), *r.Message.EnergyKWh, r.Message.Firm}
}

// dueBy returns when the car's reserve begins.
func (b booking) dueBy() time.Time { return b.departure.Add(-reserve(b.arrival, b.departure)) }

func (c *carLoad) nextBooking(now time.Time) booking {
	return bookingOf(c.book.NextBooked(c.carForRequests(), now))
}

// bookedPlan is a plan's part for the bay's next booking.
type bookedPlan struct {
	booking
	// The plan has the car from begins until dueBy, in the slots of stay. begins is zero unless that is all of its stay.
	begins time.Time
	stay   model.Stay
	// plannedKWh is what the finished plan gives it there.
	plannedKWh float64
	// promised is true for a firm booking that an earlier plan has filled.
	promised bool
}

// whole reports whether the plan covers the booked stay, and so can tell if it fits.
func (b *bookedPlan) whole() bool { return !b.begins.IsZero() }

func (b *bookedPlan) filled() bool { return b.whole() && b.plannedKWh >= 0.99*b.energyKWh }

// promises reports whether this plan or one before it has filled a firm booking of that energy and departure.
func (b *bookedPlan) promises(energyKWh float64, departure time.Time) bool {
	return b.firm && b.energyKWh == energyKWh && b.departure.Equal(departure) && (b.promised || b.filled())
}

// poseBooked adds the car of b from slot from on. It reports false if there is none within the horizon.
func (c *carLoad) poseBooked(b *bookedPlan, h series.Horizon, from int, priceUnit float64) bool {
	if b.booking == (booking{}) {
		return false
	}
	begins, ends := timeutil.Later(h.SlotStart(from), b.arrival), timeutil.Earlier(h.End(), b.dueBy())
	if !ends.After(begins) {
		return false
	}
	b.stay = model.Stay{
		From: int(begins.Sub(h.Start) / h.Slot), To: int((ends.Sub(h.Start) + h.Slot - 1) / h.Slot),
		EnergyKWh: b.energyKWh * float64(ends.Sub(begins)) / float64(b.dueBy().Sub(begins)),
	}
	for t := b.stay.From; t < b.stay.To; t++ {
		c.game.UpperKW[t] = c.fullKW() * h.Overlap(t, begins, ends)
	}
	b.stay.ShortfallPrice = c.shortfallPrice(&asked{firm: b.firm}, c.bids[b.stay.From:b.stay.To], priceUnit)
	if b.promised {
		b.stay.ShortfallPrice *= priorityFactor
	}
	c.game.Stays = append(c.game.Stays, b.stay)
	// A car that is still there is often only guessed to stay on, which says nothing about the booking.
	if ends.Equal(b.dueBy()) && (c.car == nil || begins.Equal(b.arrival)) {
		b.begins = begins
	}
	return true
}

func (b *bookedPlan) accept(p *plan) {
	if b.whole() {
		b.plannedKWh = floats.Sum(p.allKW[b.stay.From:b.stay.To]) * p.Slot.Hours()
	}
}

// checkBooking turns the answer Waiting into Short if the booking does not fit, or into Planning until a plan can tell.
func (c *carLoad) checkBooking(now time.Time, b booking, a *messages.Ack) {
	hours := max(0, b.departure.Sub(timeutil.Later(now, b.arrival)).Hours())
	short := func(kWh float64, why string) {
		a.State, a.PlannedKWh = messages.Short, new(tenths(kWh))
		a.Reason = fmt.Sprintf("%s %.1f of the %g kWh by %s", why, kWh, b.energyKWh, c.clock(b.departure))
	}
	aloneKW, circuit := c.aloneKW(len(c.outlet.Phases))
	switch {
	case c.closed || c.outlet.OutOfService:
		a.State, a.Reason = messages.Short, "the bay is out of service"
	case aloneKW*hours < b.energyKWh && circuit == "":
		short(aloneKW*hours, "the charger can give at most")
	case aloneKW*hours < b.energyKWh:
		short(aloneKW*hours, fmt.Sprintf("even with no other car, circuit %s can carry at most", circuit))
	case !b.firm:
	case c.awaitsPlan(now, b):
		a.State, a.Reason = messages.Planning, ""
	case c.plan == nil || c.plan.booked.booking != b || !c.plan.booked.whole():
		a.Reason += "; it has not yet been checked against other cars"
	default:
		// The car will also charge in its reserve, and is taken to do so at its mean power.
		p := &c.plan.booked
		if kWh := p.plannedKWh * hours / b.dueBy().Sub(p.begins).Hours(); !p.filled() && kWh < 0.99*b.energyKWh {
			short(kWh, "beside the other cars and loads, the plan has room for")
			c.deferShort(now, a)
		} else {
			a.PlannedKWh = &b.energyKWh
		}
	}
}

// awaitsPlan reports whether the next plan will be the first to cover a booking.
func (c *carLoad) awaitsPlan(now time.Time, b booking) bool {
	horizonEnd := now.Truncate(c.site.Slot()).Add(time.Duration(len(c.bids)) * c.site.Slot())
	return !b.dueBy().After(horizonEnd) && (c.plan == nil || c.plan.booked.booking != b) && b == c.nextBooking(now)
}

// aloneKW returns the most that a car could take with the site to itself, and the circuit that
// holds it to that, if any. The other load of a metered circuit may fall to nothing.
func (c *carLoad) aloneKW(phases int) (kW float64, circuit string) {
	mostA := c.outlet.MaxA
	for _, r := range c.outlet.Rails {
		rail := &c.site.Seat.Site.Rails[r]
		headroom := rail.Limit
		if !rail.Metered {
			headroom -= rail.WorstLoad
		}
		if perA := c.outlet.Load(rail, phases); perA > 0 && headroom < (mostA-1e-6)*perA {
			mostA, circuit = headroom/perA, rail.Circuit
		}
	}
	if mostA < device.MinimumA-1e-6 {
		return 0, circuit
	}
	return mostA * c.outlet.KWPerA(phases), circuit
}
