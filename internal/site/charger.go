package site

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// deviceDriver is what the Core keeps of the code that talks to the charger.
type deviceDriver struct {
	// resets is the present device driver's own count. Each one counts from 0.
	resets uint64
	// status is the last, by the agent's clock. Its Resets runs on from one device driver to the next.
	status device.Status
	// inverter is a plant's last status, by the agent's clock.
	inverter device.InverterStatus
}

// Charger takes the charger's status as its device driver gives it, dated by the system's clock.
func (c *Core) Charger(now time.Time, s device.Status) {
	resets := c.driver.status.Resets
	if s.Resets != c.driver.resets {
		c.driver.resets = s.Resets
		resets++
	}
	s.Resets = resets
	if s.Draw != nil {
		s.Draw = &device.Draw{At: s.Draw.At.Add(-c.ClockOffset()), CurrentA: s.Draw.CurrentA}
	}
	c.driver.status = s
	c.RepeatCharger(now)
}

// RepeatCharger applies the charger's last status again, for a new Core whose device driver has nothing new to say.
func (c *Core) RepeatCharger(now time.Time) {
	c.charger = c.driver.status
	if c.plant != nil {
		c.charger = c.plantAsCharger(now)
	}
	c.guard.Charger(now, c.charger)
	c.load.observe(now, c.charger)
	c.publishDrawBounds(now)
}

// DeviceDriverReplaced says that the next status comes from a new device driver. Its count of 0
// must not look like a reset of the charger, and its first reset must not be missed.
func (c *Core) DeviceDriverReplaced() {
	c.driver.resets, c.driver.status.Online = 0, false
}

// Written takes the charger's or the inverter's answer to a write.
func (c *Core) Written(now time.Time, id uint64, err error) {
	if c.plant != nil {
		c.writer.inverter.Written(now, id, err)
		return
	}
	c.guard.Written(now, id, err)
	c.load.limitWritten(now)
	c.publishDrawBounds(now)
}
