package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
)

// A headroom that has moved by this part of its limit calls for a new plan, but only so often.
const (
	headroomDrift = 0.05
	driftDelay    = 5 * time.Second
	driftEvery    = time.Minute
)

// takeDuties sets the agent to read its meters, and to tell the readers of others what its charger draws.
func (c *Core) takeDuties(previous *Core) {
	c.desks = map[string]*desk{}
	for i := range c.site.Meters {
		m := &c.site.Meters[i]
		c.teller.onDuty = c.teller.onDuty || slices.Contains(m.Below, c.cfg.Name)
		if m.Device == nil {
			continue
		}
		if c.desks[m.Circuit] = newDesk(c.cfg, m); previous != nil && previous.desks[m.Circuit] != nil {
			c.desks[m.Circuit].succeed(previous.desks[m.Circuit])
		}
	}
}

// Reading takes one from a meter that this agent reads, and passes the circuit's other load on if it is its turn to.
func (c *Core) Reading(now time.Time, circuit string, r device.Reading) {
	d := c.desks[circuit]
	if d == nil {
		return
	}
	d.hearDraw(now, c.cfg.Name, c.draw(now))
	if load, speak := d.read(now, r); speak {
		c.out.PublishLoad(circuit, load)
		c.takeLoad(now, circuit, &load.Reading)
	}
}

// Draw takes another agent's word on its charger.
func (c *Core) Draw(now time.Time, agent string, draw messages.DrawBounds) {
	for _, d := range c.desks {
		d.hearDraw(now, agent, draw)
	}
}

// Load takes a circuit's load other than chargers, as another agent has published it.
func (c *Core) Load(now time.Time, circuit string, reading *device.Reading) {
	if d := c.desks[circuit]; d != nil {
		d.heardAt = now
	}
	c.takeLoad(now, circuit, reading)
}

func (c *Core) takeLoad(now time.Time, circuit string, reading *device.Reading) {
	if !c.guard.Load(now, circuit, reading) {
		return
	}
	for r := range c.planner.rails {
		if rail := &c.planner.rails[r]; rail.record != nil && rail.Circuit == circuit {
			if load, ok := safety.LoadOn(rail.Rail, reading); ok && rail.record.add(reading.At, load) {
				c.revision++
			}
		}
	}
	c.watchHeadroom(now)
	c.tellDraw(now)
}

// Cap takes the grid operator's cap on all chargers together, or +Inf where it is lifted.
func (c *Core) Cap(now time.Time, limitKW float64) {
	c.guard.Cap(now, limitKW)
	c.watchHeadroom(now)
	c.tellDraw(now)
}

// watchHeadroom calls for a plan once the last was made for a very different headroom.
func (c *Core) watchHeadroom(now time.Time) {
	if c.car == nil || !c.replanAt.IsZero() {
		return
	}
	for r := range c.planner.rails {
		rail, h := &c.planner.rails[r], c.guard.Headroom(r)
		if rail.feeds && (math.Abs(h.Now-rail.planned.Now) > headroomDrift*rail.Limit || h.Stale != rail.planned.Stale ||
			h.Ceiling != rail.planned.Ceiling || h.Excess != rail.planned.Excess) {
			at := timeutil.Later(now.Add(driftDelay), c.planner.driftedAt.Add(driftEvery))
			c.replanAt, c.planner.driftedAt = at, at
			return
		}
	}
}
