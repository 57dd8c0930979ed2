package site

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/skew"
	"gamenet.dev/gamenet/internal/site/safety"
)

// scheduleWriter passes on the safety layer's outputs. After a jump of the system's clock, a charger
// may or may not have followed it, so each schedule is restated to be safe on both clocks.
type scheduleWriter struct {
	safety.Outputs
	// inverter is set for a plant, and takes the schedules in place of a charger.
	inverter    *safety.InverterGuard
	clockOffset func() time.Duration
	// writtenOffset is how far the system's clock was ahead when the last schedule was written.
	writtenOffset time.Duration
}

func (w *scheduleWriter) offset() time.Duration {
	if w.clockOffset == nil {
		return 0
	}
	return w.clockOffset()
}

// Write implements safety.Outputs.
func (w *scheduleWriter) Write(schedule device.Schedule) {
	w.writtenOffset = w.offset()
	if w.inverter != nil {
		w.inverter.Allow(schedule)
		return
	}
	if w.writtenOffset != 0 {
		now := schedule.Steps[0].From
		schedule.Steps = skew.Restate(schedule.Steps, now, w.writtenOffset)
		schedule.Steps[0].From = now.Add(w.writtenOffset)
	}
	w.Outputs.Write(schedule)
}

// ClockOffset returns how far the system's clock is ahead of the agent's.
func (c *Core) ClockOffset() time.Duration { return c.writer.offset() }

// watchClock writes the schedule again after a jump. A charger that follows the system's clock back would step down late.
func (c *Core) watchClock(now time.Time) {
	offset := c.ClockOffset()
	if (offset - c.writer.writtenOffset).Abs() > time.Second {
		c.writer.writtenOffset = offset
		c.guard.Rewrite(now)
		c.publishDrawBounds(now)
	}
}
