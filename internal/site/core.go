// Package site is the logic of one agent on a live charging site. It plans with its neighbours
// for its load, which is a car, a solar plant or a battery, and hands the load's wishes to the safety layer.
//
// A price reaches the charger in these steps:
//
//   - [Core.Series] takes a feed's data, and the planner works out a price for each slot (forecast.go).
//   - The load puts the prices and the car's need into its cost, a model.Charger (car_plan.go).
//   - Packages solver and protocol find the plan, with the neighbours (planner.go).
//   - The load turns the plan into wishes (car_wish.go).
//   - Package safety turns the wishes into a schedule, which leaves through [Outputs].
//
// A plant (plant.go) also follows the site's meter between plans, and its set point leaves through a safety.InverterGuard.
//
// It does no I/O, so the same code runs in an edge agent, a replay and the fault simulator.
package site

import (
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/metering"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/protocol"
)

// shortestResend is how long an agent of a small site waits for a round's message before it asks again.
const shortestResend = 100 * time.Millisecond

// Outputs is where a Core's work goes. Its methods must not block, or call the Core.
type Outputs interface {
	safety.Outputs
	// PublishOtherLoad goes to the agents below a circuit, and PublishDrawBounds to the readers of the meters above this agent.
	PublishOtherLoad(circuit string, load messages.OtherLoad)
	PublishDrawBounds(messages.DrawBounds)
	// WriteSetPoint goes to the inverter of a solar plant or a battery. Such an agent writes no schedule.
	WriteSetPoint(device.SetPoint)
}

// Core is one agent. It is not safe for concurrent use. After any call, Tick is next due at Deadline.
type Core struct {
	cfg    *config.Agent
	site   *config.Site
	outlet *wiring.Outlet
	zone   *time.Location
	out    Outputs

	guard   *safety.Guard
	node    *protocol.Node
	planner *planner
	load    load
	// plant is the load if that is not a car, and otherwise nil. grid is nil unless the config has one.
	plant plant
	grid  *gridView

	meterReaders  map[string]*metering.MeterReader // by circuit
	drawPublisher *metering.DrawPublisher          // nil unless a meter measures this charger

	// These outlast any change of config.
	startedAt time.Time
	caps      caps
	writer    *scheduleWriter
	driver    deviceDriver

	charger  device.Status
	revision uint64

	replanAt, continueAt, reviewAt time.Time // zero where nothing is due
}

// Options set up a Core.
type Options struct {
	Config *config.Agent
	// Incarnation is above 0: the Unix time in nanoseconds at which the agent started or its config changed.
	Incarnation uint64
	// Memory is what an earlier Core left, if anything.
	Memory Memory
	// Record is what the safety layer of an earlier process saved, if anything.
	Record safety.Record
	// Previous is the Core that this one replaces in the same process, if any, and must not be used
	// again. Its shares and its car carry over, so that an edit pauses no car.
	Previous *Core
	Outputs  Outputs
	// ClockOffset returns how far the system's clock is ahead of the times that the Core is given. Nil means never.
	ClockOffset func() time.Duration
}

// New starts an agent. If it fails, Options.Previous is untouched. The caller goes on with
// Charger or RepeatCharger, and then ApplyCaps.
func New(now time.Time, o Options) (*Core, error) {
	c := &Core{cfg: o.Config, site: o.Config.Site, outlet: o.Config.Site.Seat.Outlet(), out: o.Outputs}
	var err error
	c.zone, err = timeutil.LoadZone(c.site.TimeZone)
	if err != nil {
		return nil, err
	}
	previous := o.Previous
	if previous != nil {
		o.Memory = previous.Memory()
	}
	if previous != nil && !samePlant(previous.site, c.site) {
		previous = nil
	}
	if previous != nil {
		c.startedAt, c.caps, c.writer, c.driver = previous.startedAt, previous.caps, previous.writer, previous.driver
	} else {
		c.startedAt, c.caps, c.writer = now, newCaps(now), &scheduleWriter{Outputs: o.Outputs, clockOffset: o.ClockOffset}
	}
	cars := newCarLoad(now, c, c.cfg, c.zone, o.Memory)
	c.load, c.grid, c.plant = cars, newGridView(c, &o.Memory, previous), newPlant(c, &o.Memory, previous)
	if c.plant != nil {
		c.load = c.plant
	}
	c.planner, err = newPlanner(c, o.Memory.Loads)
	if err != nil {
		return nil, fmt.Errorf("config of agent %q: %w", c.cfg.Name, err)
	}
	c.startInverter(now)
	c.startMetering(previous)
	guard := safety.Options{Seat: &c.site.Seat, Incarnation: o.Incarnation, Record: o.Record, Outputs: c.writer}
	if previous != nil {
		c.guard, c.charger, c.reviewAt = previous.guard, previous.charger, now
		c.planner.plan, guard.Previous = previous.planner.plan, previous.guard
		cars.takeOver(previous.load)
	}
	if previous == nil || previous.site.Seat.Hash != c.site.Seat.Hash {
		c.guard = safety.New(now, guard)
	}
	cars.guard = c.guard
	c.continueHold(now, previous)
	if c.plant != nil {
		c.RepeatCharger(now)
	}
	c.node, err = protocol.NewNode(now, c.planner.agent, protocol.Config{
		Game: uint64(c.cfg.Hash), Incarnation: o.Incarnation, Send: o.Outputs.Send, Planner: c.planner, Slot: c.site.Slot(),
		Resend: max(shortestResend, c.site.Seat.RoundTrip()),
	})
	return c, err
}

// Receive takes a payload from a neighbour.
func (c *Core) Receive(now time.Time, neighbour int, payload []byte) {
	if kind := protocol.KindOf(payload); kind == protocol.KindShares || kind == protocol.KindLedger {
		c.guard.Receive(now, neighbour, payload)
	} else if kind == history.KindSample {
		c.receiveForLoad(now, neighbour, payload)
	} else {
		c.node.Receive(now, neighbour, payload)
	}
}

// Tick does what is due.
func (c *Core) Tick(now time.Time) {
	if due(now, c.guard.Deadline()) {
		c.guard.Tick(now)
		c.watchHeadroom(now)
	}
	if due(now, c.node.Deadline()) {
		c.node.Tick(now)
	}
	if due(now, c.replanAt) {
		c.node.Replan(now)
	}
	if due(now, c.continueAt) {
		c.continueAt = time.Time{}
		c.node.Continue(now)
	}
	if due(now, c.reviewAt) {
		c.review(now)
	}
	c.tickInverter(now)
	c.publishDrawBounds(now)
}

func due(now, at time.Time) bool { return !at.IsZero() && !now.Before(at) }

// Deadline returns when Tick is next due.
func (c *Core) Deadline() time.Time {
	deadline := c.guard.Deadline()
	for _, at := range [...]time.Time{c.node.Deadline(), c.replanAt, c.continueAt, c.reviewAt} {
		deadline = timeutil.FirstDue(deadline, at)
	}
	if c.plant != nil {
		deadline = timeutil.FirstDue(deadline, c.writer.inverter.Deadline())
	}
	if c.drawPublisher != nil {
		deadline = timeutil.FirstDue(deadline, c.drawPublisher.Deadline())
	}
	return deadline
}

func (c *Core) replan(at time.Time) { c.replanAt = timeutil.FirstDue(c.replanAt, at) }

// review passes the load's wishes to the safety layer.
func (c *Core) review(now time.Time) {
	wishes, ready, reviewAt := c.load.wishes(now)
	c.reviewAt = reviewAt
	if ready {
		c.guard.Want(now, wishes)
	}
}

// Series replaces the data of one of the config's feeds.
func (c *Core) Series(now time.Time, name string, data series.Series) {
	if f := c.planner.feeds[name]; f != nil && !f.data.Equal(data) {
		f.data, c.planner.outdated = data, true
		// All agents hear at about the same time, and one plan can serve them all.
		c.replan(now.Add(time.Second))
	}
}

// Watch must be called every second. It notices a jump of the system's clock, and a long absence of the broker.
func (c *Core) Watch(now time.Time, brokerConnected bool) {
	c.watchClock(now)
	if changed := c.guard.Broker(now, brokerConnected); changed && brokerConnected {
		for _, reader := range c.meterReaders {
			reader.Reconnected(now)
		}
	}
	c.watchCaps(now, brokerConnected)
	c.watchGrid(now)
}
