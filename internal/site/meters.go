package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/metering"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
)

// A headroom that has moved by this part of its limit calls for a new plan, but only so often.
const (
	headroomDrift = 0.05
	driftDelay    = 5 * time.Second
	driftEvery    = time.Minute
	// driftWhileWaitingEvery applies when room comes back for a car that has none.
	driftWhileWaitingEvery = 10 * time.Second
)

// startMetering makes a reader for each meter that this agent reads, and a publisher if any meter measures its charger.
func (c *Core) startMetering(previous *Core) {
	c.meterReaders = map[string]*metering.MeterReader{}
	if c.plant != nil {
		// A replay reads a circuit's record in place of a meter, and needs the plants' word for that too.
		c.drawPublisher = &metering.DrawPublisher{}
	}
	for i := range c.site.Meters {
		m := &c.site.Meters[i]
		if slices.Contains(m.Below, c.cfg.Name) {
			c.drawPublisher = &metering.DrawPublisher{}
		}
		if m.Device == nil {
			continue
		}
		reader := metering.NewMeterReader(c.cfg, m)
		if previous != nil && previous.meterReaders[m.Circuit] != nil {
			reader.TakeOver(previous.meterReaders[m.Circuit])
		}
		c.meterReaders[m.Circuit] = reader
	}
}

// Reading takes a reading, dated by the system's clock, from a meter that this agent reads.
// It publishes the circuit's other load, unless the agent is a standby that is not needed.
func (c *Core) Reading(now time.Time, circuit string, r device.Reading) {
	reader := c.meterReaders[circuit]
	if reader == nil {
		return
	}
	r.At = r.At.Add(-c.ClockOffset())
	reader.ReceiveBounds(now, c.cfg.Name, c.drawBounds(now))
	if other, publish := reader.Read(now, r, c.guard); publish {
		c.addPeak(circuit, other.Flow)
		c.out.PublishOtherLoad(circuit, other)
		c.applyOtherLoad(now, circuit, &other)
	}
}

// DrawBounds takes the bounds that another agent has published for its charger.
func (c *Core) DrawBounds(now time.Time, agent string, bounds messages.DrawBounds) {
	for _, reader := range c.meterReaders {
		reader.ReceiveBounds(now, agent, bounds)
	}
}

func (c *Core) drawBounds(now time.Time) messages.DrawBounds {
	if c.plant != nil {
		leastKW, mostKW := c.writer.inverter.Charging(now)
		return metering.PlantBounds(now, c.outlet, leastKW, mostKW, c.plant.published(now))
	}
	return metering.Bounds(now, c.outlet, c.guard, c.load.usage(now))
}

// publishDrawBounds must follow every write at once: a meter must not see a car speed up before its reader knows that it may.
func (c *Core) publishDrawBounds(now time.Time) {
	if c.drawPublisher == nil {
		return
	}
	if bounds := c.drawBounds(now); c.drawPublisher.Update(now, bounds, c.load.present()) {
		c.out.PublishDrawBounds(bounds)
	}
}

// OtherLoad takes a circuit's load other than chargers, as another agent has published it.
func (c *Core) OtherLoad(now time.Time, circuit string, load *messages.OtherLoad) {
	if reader := c.meterReaders[circuit]; reader != nil {
		reader.PrimaryPublished(now)
	}
	c.applyOtherLoad(now, circuit, load)
}

func (c *Core) applyOtherLoad(now time.Time, circuit string, other *messages.OtherLoad) {
	reading := &other.Reading
	if c.grid != nil && other.Flow != nil {
		c.takeFlow(now, circuit, reading.At, other.Flow)
	}
	if !c.guard.Load(now, circuit, reading) {
		return
	}
	for r := range c.planner.rails {
		if rail := &c.planner.rails[r]; rail.record != nil && rail.Circuit == circuit {
			if load, ok := safety.LoadOn(rail.Rail, reading); ok && rail.record.Add(reading.At, load+c.dischargeOn(now, rail)) {
				c.memoryChanged()
			}
		}
	}
	c.watchHeadroom(now)
	c.publishDrawBounds(now)
}

// watchHeadroom calls for a plan once the last was made for a very different headroom.
func (c *Core) watchHeadroom(now time.Time) {
	w := c.load.currentWish()
	// A car that waits for want of headroom must not wait for the next plan too.
	waits := w.shed || w.reason == status.ShortOfShare
	if !c.load.present() || (!c.replanAt.IsZero() && !waits) {
		return
	}
	for r := range c.planner.rails {
		rail, h := &c.planner.rails[r], c.guard.Headroom(r)
		h.Shared = c.planner.withoutDischarge(now, r, h.Shared)
		moved := math.Abs(h.Shared-rail.planned.Shared) > headroomDrift*rail.Limit
		if !rail.supplies || (!moved && h.Stale == rail.planned.Stale && h.Ceiling == rail.planned.Ceiling && h.Excess == rail.planned.Excess) {
			continue
		}
		every := driftEvery
		if waits && h.Shared > rail.planned.Shared {
			every = driftWhileWaitingEvery
		}
		c.replanForDrift(now, every)
	}
}

// replanForDrift calls for a plan soon, but no sooner than a while after the last that drift caused.
func (c *Core) replanForDrift(now time.Time, every time.Duration) {
	at := timeutil.Later(now.Add(driftDelay), c.planner.driftedAt.Add(every))
	if c.replanAt.IsZero() || at.Before(c.replanAt) {
		c.replanAt, c.planner.driftDueAt = at, at
	}
}
