package site

import (
	"cmp"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/metering"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// carLoad is the load of a charger: the car that is plugged in, and the cars that are expected after it.
type carLoad struct {
	host   host
	site   *config.Site
	outlet *wiring.Outlet
	zone   *time.Location
	// guard is only read. Wishes reach it through the Core.
	guard *safety.Guard
	// closed is true while the owner has taken the bay out of service.
	closed bool

	charger device.Status
	car     *car // nil while none is plugged in
	stays   history.Stays
	wish    wish

	// book holds the requests and rules, and answered the state of each request as its client last heard it.
	book     requests.Book
	answered map[requests.Key]messages.State
	asked    asked
	lastNeed *need
	offers   sampleOffers

	game       model.Charger
	bids       []float64 // the prices as this car sees them
	siteLoadKW []float64
	// expected and expectedKW are the cars to come from slot expectedFrom on.
	expected     []model.Stay
	expectedKW   []float64
	expectedFrom int
	// posed is the plan under way, and plan the last that was finished.
	posed, plan *carPlan
}

func newCarLoad(now time.Time, h host, cfg *config.Agent, zone *time.Location, m Memory) *carLoad {
	vector := func() []float64 { return make([]float64, cfg.Problem.Size) }
	c := &carLoad{
		host: h, site: cfg.Site, outlet: cfg.Site.Seat.Outlet(), zone: zone, stays: history.Restore(m.Since, m.Stays, m.Present),
		bids: vector(), siteLoadKW: vector(), expectedKW: vector(),
		book: m.Requests.Clone(), answered: map[requests.Key]messages.State{},
	}
	c.book.KeepFrom(c.site.Drivers)
	c.game = model.Charger{
		CostWeights: c.site.CostWeights, SlotHours: c.site.Slot().Hours(), Exports: c.site.Grid != nil,
		Price: model.Known(c.bids), BaseLoad: model.Known(c.siteLoadKW), UpperKW: vector(),
	}
	c.stays.Seed(c.site.History, now, zone)
	return c
}

// takeOver continues with the car and the plan of an earlier config.
func (c *carLoad) takeOver(previous load) {
	old, ok := previous.(*carLoad)
	if !ok {
		return
	}
	c.charger, c.car, c.asked, c.answered, c.plan = old.charger, old.car, old.asked, old.answered, old.plan
	c.stays.Sample = old.stays.Sample
	if c.car != nil {
		c.stays.Present = &c.car.Stay
		c.car.phases = min(c.car.phases, len(c.outlet.Phases))
	}
}

func (c *carLoad) present() bool { return c.car != nil }

func (c *carLoad) currentWish() wish { return c.wish }

func (c *carLoad) limitWritten(now time.Time) {
	if c.car != nil {
		c.car.noteLimit(now, c.guard.LimitA(now))
	}
}

func (c *carLoad) observe(now time.Time, s device.Status) {
	was := c.charger
	c.charger = s
	if c.car != nil && s.Session != c.car.Session && (s.Online || s.Session != "") {
		c.depart(now)
	}
	arrived := c.car == nil && s.Session != ""
	if arrived {
		c.arrive(now, s.Session)
	}
	if c.car == nil {
		if s.Online {
			c.recordUnseenDeparture(now)
		}
		return
	}
	declared := arrived || !s.Departure.Equal(was.Departure) || (s.NeedKWh == nil) != (was.NeedKWh == nil) || (s.NeedKWh != nil && math.Abs(*s.NeedKWh-c.car.declaredKWh) > 0.5)
	if declared && s.NeedKWh != nil {
		c.car.declaredKWh = *s.NeedKWh
	}
	// A card may be shown some time after the car has plugged in.
	if newCard := s.Card != "" && s.Card != c.car.Card; newCard || declared {
		c.car.Card = cmp.Or(s.Card, c.car.Card)
		declared = c.updateAsked(now) || declared
	}
	changed, done := c.car.update(now, &s, c.guard.LimitA(now), c.outlet), c.done(now)
	// A car that has got what was planned for it changes nothing for the other agents.
	if asPlanned := done && c.plan.finishedBy(now); (changed && !asPlanned) || declared || s.Online != was.Online || s.Blocked != was.Blocked {
		c.host.replan(now)
	}
	if changed || declared || done != c.wish.done {
		c.host.review(now)
	}
}

func (c *carLoad) arrive(now time.Time, session string) {
	c.car = newCar(history.Stay{Session: session, Arrival: now}, c.outlet)
	if present := c.stays.Present; present != nil && present.Session == session {
		c.car.Stay = *present
	} else {
		c.recordUnseenDeparture(now)
	}
	c.car.seenAt, c.car.phases, c.stays.Present, c.asked = now, c.guard.Phases(), &c.car.Stay, asked{}
	c.host.memoryChanged()
}

// recordUnseenDeparture ends the saved stay, if there is one: its car has left while the agent was down.
func (c *carLoad) recordUnseenDeparture(now time.Time) {
	if c.stays.RecordUnseen(now) {
		c.host.memoryChanged()
	}
}

func (c *carLoad) depart(now time.Time) {
	c.car.Departure, c.car.UnmetKWh = now, c.unmetKWh(now)
	c.stays.Record(c.car.Stay, now)
	c.car, c.stays.Present = nil, nil
	c.host.memoryChanged()
	c.host.replan(now)
	c.host.review(now)
}

func (c *carLoad) usage(now time.Time) metering.Usage {
	if c.car == nil || !c.charger.Online || c.charger.Draw == nil {
		return metering.Usage{}
	}
	c.car.noteLimit(now, c.guard.LimitA(now))
	return metering.Usage{Measured: c.charger.Draw, Phases: c.car.phases, RaisedAt: c.car.raisedAt, LoweredAt: c.car.loweredAt, LoweredFromA: c.car.loweredFromA}
}

func (c *carLoad) save(m *Memory) {
	m.Since, m.Stays, m.Requests = c.stays.Since, slices.Clone(c.stays.Past), c.book.Clone()
	if c.stays.Present != nil {
		m.Present = new(*c.stays.Present)
	}
}

// receive implements load.
func (c *carLoad) receive(now time.Time, payload []byte) []byte {
	return c.stays.Sample.Receive(now, payload)
}
