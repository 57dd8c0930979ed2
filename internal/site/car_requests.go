package site

import (
	"fmt"
	"reflect"
	"time"

	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/status"
)

// request implements load.
func (c *carLoad) request(now time.Time, r requests.Request) messages.Ack {
	if err := c.changeBook(now, func() error { return c.book.PutRequest(now, r, c.carForRequests()) }); err != nil {
		return refusal(r.Message.At, err)
	}
	answer := c.answer(now, &r, c.book.InForce(c.carForRequests(), now))
	c.answered[r.Key] = answer.State
	return answer
}

// rule implements load.
func (c *carLoad) rule(now time.Time, r requests.Rule) messages.Ack {
	switch err := c.changeBook(now, func() error { return c.book.PutRule(now, r, c.outlet.Name) }); {
	case err != nil:
		return refusal(r.Message.At, err)
	case r.Message.Empty():
		return messages.Ack{At: r.Message.At, State: messages.Withdrawn, Reason: "it says nothing"}
	}
	return messages.Ack{At: r.Message.At, State: messages.Accepted}
}

// withdraw implements load.
func (c *carLoad) withdraw(now time.Time, key requests.Key) {
	_ = c.changeBook(now, func() error { c.book.Remove(key); return nil })
}

// changeBook saves the book and plans again only as far as a change calls for it, so that a repeated message costs nothing.
func (c *carLoad) changeBook(now time.Time, change func() error) error {
	before, booked := c.book.Clone(), c.nextBooking(now)
	if err := change(); err != nil {
		return err
	}
	if !reflect.DeepEqual(before, c.book.Clone()) {
		c.host.memoryChanged()
	}
	if c.nextBooking(now) != booked {
		c.host.replan(now)
	}
	if c.car != nil && c.updateAsked(now) {
		c.host.review(now)
	}
	return nil
}

// carForRequests is nil with no car. After a restart it is the saved one, until the charger says otherwise.
func (c *carLoad) carForRequests() *requests.Car {
	stay := c.stays.Present
	if stay == nil {
		return nil
	}
	return &requests.Car{Arrival: stay.Arrival, Card: stay.Card, PreviousLeft: c.stays.LastLeft(stay.Arrival)}
}

// changedAcks implements load.
func (c *carLoad) changedAcks(now time.Time) []Ack {
	var changed []Ack
	car, states := c.carForRequests(), make(map[requests.Key]messages.State, len(c.answered))
	inForce := c.book.InForce(car, now)
	for k := range c.book.Requests {
		r := &c.book.Requests[k]
		answer, was := c.answer(now, r, inForce), c.answered[r.Key]
		states[r.Key] = answer.State
		// Every agent holds a card's request, and only the one that has had its car knows what became of it.
		elsewhere := r.Key.Kind == messages.CardKind && !r.IsFor(car, now) && (was == "" || was == messages.Waiting)
		if answer.State != was && !elsewhere {
			answer.Kind, answer.ID = r.Key.Kind, r.Key.ID
			changed = append(changed, Ack{r.Key.Client, answer})
		}
	}
	c.answered = states
	return changed
}

func (c *carLoad) answer(now time.Time, r, inForce *requests.Request) messages.Ack {
	a, car := messages.Ack{At: r.Message.At}, c.carForRequests()
	switch {
	case r.Message.Empty():
		a.State, a.Reason = messages.Withdrawn, "it asks for nothing"
	case !r.IsFor(car, now):
		c.answerWithoutCar(now, r, &a)
	case inForce.Key != r.Key:
		a.State, a.Reason = messages.Overruled, "a firm or a later request counts for this car"
	default:
		c.answerFromPlan(now, c.answered[r.Key], &a)
		c.deferShort(now, &a)
	}
	return a
}

func (c *carLoad) answerWithoutCar(now time.Time, r *requests.Request, a *messages.Ack) {
	m := &r.Message
	leftSince := m.Arrival.IsZero() && m.Card == "" && c.stays.LastLeft(now).After(m.At)
	if leftSince || now.After(r.Until()) {
		a.State, a.Reason = messages.Ended, "its car has left, or did not plug in by "+c.clock(r.Until())
		return
	}
	a.State, a.Reason = messages.Waiting, fmt.Sprintf("it is for a car that is there at %s, or plugs in by %s", c.clock(r.From()), c.clock(r.Until()))
	switch {
	case r.Key.Kind == messages.CardKind && m.Firm:
		a.Reason += "; it names no bay, so nothing is checked or reserved until then"
	case r.Key.Kind != messages.CardKind && m.EnergyKWh != nil && !m.Departure.IsZero() && !m.Estimate:
		c.checkBooking(now, bookingOf(r), a)
	}
}

func (c *carLoad) answerFromPlan(now time.Time, was messages.State, a *messages.Ack) {
	switch p := c.plan; {
	case c.car == nil:
		a.State = messages.Planning
	case c.closed:
		a.State, a.Reason = messages.Short, "the bay is out of service"
	case c.blockedEarly(now):
		a.State, a.PlannedKWh = messages.Short, new(tenths(c.car.EnergyKWh))
		a.Reason = "the charger will not charge the car: it has a fault, has refused the card, or was told to stop"
	case c.done(now) && was == messages.Short && c.asked.departureSource != "" && now.After(c.asked.departure):
		a.State, a.PlannedKWh = messages.Short, new(tenths(c.car.EnergyKWh))
		a.Reason = "the car got the rest only after " + c.clock(c.asked.departure)
	case c.done(now):
		a.State, a.PlannedKWh = messages.Accepted, new(tenths(c.car.EnergyKWh))
	case !c.charger.Online || c.guard.HasExcess():
		a.State, a.Reason = messages.Short, "the charger is out of its agent's reach, so nothing can be planned for it"
	case p == nil || p.session != c.car.Session || p.need.asked != c.asked:
		a.State = messages.Planning
	default:
		car := c.carStatus(now)
		a.State, a.PlannedKWh = messages.Accepted, &car.PlannedKWh
		if c.asked.certain() && c.asked.departure.After(p.End()) {
			// The status has only the part that lies within the horizon.
			a.PlannedKWh = new(tenths(car.NeedKWh - car.ShortKWh))
		}
		if car.ShortKWh > 0 {
			a.State = messages.Short
			a.Reason = fmt.Sprintf("the car will be %g kWh short of %g kWh at %s", car.ShortKWh, car.NeedKWh, c.clock(c.asked.departure))
		} else if c.asked.energySource == status.FromCharger || c.asked.departureSource == status.FromCharger {
			a.Reason = "what the car itself tells the charger comes first"
		}
	}
}

// deferShort holds back a plan's Short while the agent starts. Until the chargers have confirmed limits, the plan has no headroom.
func (c *carLoad) deferShort(now time.Time, a *messages.Ack) {
	if a.State == messages.Short && c.host.starting(now) {
		*a = messages.Ack{At: a.At, State: messages.Planning}
	}
}

func (c *carLoad) clock(t time.Time) string { return t.In(c.zone).Format("Mon 2 Jan 15:04") }

// fullKW returns the charger's power on all its phases.
func (c *carLoad) fullKW() float64 { return c.outlet.MaxA * c.outlet.KWPerA(len(c.outlet.Phases)) }
