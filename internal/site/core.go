// Package site is the logic of one agent on a live charging site. It follows its car, plans with
// its neighbours, and hands its wishes to the safety layer. It does no I/O, so the same code runs in
// an edge agent, a replay and the fault simulator.
package site

import (
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/protocol"
)

// reviewEvery is how often wishes are looked at again while a car is there.
const reviewEvery = 20 * time.Second

// Outputs is where a Core's work goes. Its methods must not block, or call the Core.
type Outputs interface {
	safety.Outputs
	// PublishLoad tells the other agents below a circuit, and PublishDraw the readers of the meters above this one.
	PublishLoad(circuit string, load messages.OtherLoad)
	PublishDraw(messages.DrawBounds)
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
	desks   map[string]*desk // by circuit, for the meters that the agent reads
	teller  teller

	charger  device.Status
	car      *car
	request  messages.Request
	history  history
	loads    map[string]*loadRecord // by rail
	revision uint64

	replanAt, continueAt, reviewAt time.Time // zero where nothing is due
	wish                           wish
}

// Options set up a Core.
type Options struct {
	Config *config.Agent
	// Incarnation is above 0, and should grow each time that the agent starts or its config changes.
	Incarnation uint64
	// Memory is what an earlier Core left, if anything.
	Memory Memory
	// Previous is the Core that this one replaces in the same process, if any, and must not be used
	// again. With the same wiring its shares carry over, so that a change of prices pauses no car.
	Previous *Core
	Outputs  Outputs
}

// New starts an agent. If it fails, Options.Previous is untouched.
func New(now time.Time, o Options) (*Core, error) {
	c := &Core{cfg: o.Config, site: o.Config.Site, outlet: o.Config.Site.Seat.Outlet(), out: o.Outputs}
	var err error
	if c.zone, err = timeutil.LoadZone(c.site.TimeZone); err != nil {
		return nil, err
	}
	if c.planner, err = newPlanner(c); err != nil {
		return nil, fmt.Errorf("config of agent %q: %w", c.cfg.Name, err)
	}
	previous := o.Previous
	if previous != nil {
		o.Memory = previous.Memory()
	}
	c.recall(o.Memory)
	c.takeDuties(previous)
	c.history.borrow(c.site.History, now, c.zone)
	if previous != nil && previous.site.Seat.Hash == c.site.Seat.Hash {
		c.guard, c.charger, c.car, c.request = previous.guard, previous.charger, previous.car, previous.request
		c.planner.plan, c.reviewAt = previous.planner.plan, now
		if c.car != nil {
			c.history.present = &c.car.Stay
		}
	} else {
		c.guard = safety.New(now, &c.site.Seat, o.Incarnation, o.Outputs)
	}
	c.node, err = protocol.NewNode(now, c.planner.agent, protocol.Config{
		Game: uint64(c.cfg.Hash), Incarnation: o.Incarnation, Send: o.Outputs.Send, Planner: c.planner, Slot: c.site.Slot(),
	})
	return c, err
}

// Receive takes a payload from a neighbour.
func (c *Core) Receive(now time.Time, neighbour int, payload []byte) {
	if protocol.KindOf(payload) == protocol.KindLedger {
		c.guard.Receive(now, neighbour, payload)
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
	c.tellDraw(now)
}

func due(now, at time.Time) bool { return !at.IsZero() && !now.Before(at) }

// Deadline returns when Tick is next due.
func (c *Core) Deadline() time.Time {
	deadline := c.guard.Deadline()
	for _, at := range [...]time.Time{c.node.Deadline(), c.replanAt, c.continueAt, c.reviewAt, c.teller.dueAt} {
		deadline = timeutil.FirstDue(deadline, at)
	}
	return deadline
}

func (c *Core) replan(at time.Time) { c.replanAt = timeutil.FirstDue(c.replanAt, at) }

// Series replaces the data of one of the config's feeds.
func (c *Core) Series(now time.Time, name string, data series.Series) {
	if f := c.planner.feeds[name]; f != nil && !f.data.Equal(data) {
		f.data, c.planner.outdated = data, true
		// All agents hear at about the same time, and one plan can serve them all.
		c.replan(now.Add(time.Second))
	}
}

// Request takes a driver's request, unless it is no newer than the last, or dated far ahead.
func (c *Core) Request(now time.Time, r messages.Request) (taken bool) {
	if !r.At.After(c.request.At) || r.At.After(now.Add(time.Minute)) {
		return false
	}
	if c.request = r; c.car != nil {
		c.car.restUntil = time.Time{}
		c.replan(now)
	}
	return true
}

// Charger takes the charger's status.
func (c *Core) Charger(now time.Time, s device.Status) {
	defer c.tellDraw(now)
	was := c.charger
	c.charger = s
	c.guard.Charger(now, s)
	if c.car != nil && s.Session != c.car.Session && (s.Online || s.Session != "") {
		c.depart(now)
	}
	if c.car == nil && s.Session != "" {
		c.arrive(now, s.Session)
	}
	if c.car == nil {
		if s.Online {
			c.history.present = nil
		}
		return
	}
	told := !s.Departure.Equal(was.Departure) || (s.NeedKWh == nil) != (was.NeedKWh == nil) || (s.NeedKWh != nil && math.Abs(*s.NeedKWh-c.car.toldKWh) > 0.5)
	if told && s.NeedKWh != nil {
		c.car.toldKWh = *s.NeedKWh
	}
	changed, done := c.car.follow(now, &s, c.guard.LimitA(now), c.outlet), c.done(now)
	// A car that has got what was planned for it is no news to the others.
	if asPlanned := done && c.planner.plan.finishedBy(now); (changed && !asPlanned) || told || s.Online != was.Online {
		c.replan(now)
	}
	if changed || told || done != c.wish.done {
		c.review(now)
	}
}

// Rewrite sends the charger its schedule again.
func (c *Core) Rewrite(now time.Time) {
	c.guard.Rewrite(now)
	c.tellDraw(now)
}

// Written takes the charger's answer to a write.
func (c *Core) Written(now time.Time, id uint64, err error) {
	c.guard.Written(now, id, err)
	if c.car != nil {
		c.car.note(now, c.guard.LimitA(now))
	}
	c.tellDraw(now)
}

func (c *Core) arrive(now time.Time, session string) {
	c.car = newCar(Stay{Session: session, Arrival: now}, c.outlet)
	if present := c.history.present; present != nil && present.Session == session {
		c.car.Stay = *present
	}
	c.car.seenAt, c.history.present = now, &c.car.Stay
	c.revision++
	c.replan(now)
	c.review(now)
}

func (c *Core) depart(now time.Time) {
	c.car.Departure = now
	c.history.record(c.car.Stay, now)
	c.car, c.history.present = nil, nil
	c.revision++
	c.replan(now)
	c.review(now)
}
