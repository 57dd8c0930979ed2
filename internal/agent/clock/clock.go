// Package clock tells the time of day without jumps.
//
// Shares are good for a period of the clock, so an agent whose clock jumped would use share that
// is not its own. A Clock runs on from where it started, and follows a jump only once it has lasted.
package clock

import "time"

const (
	// tolerance is the difference from the system's clock that is left alone.
	tolerance = time.Second
	// MaxDoubt is the longest that a jump is ignored.
	MaxDoubt = 20 * time.Minute
)

// Readings returns the system's time and the uptime, of one moment. A stall between the two would look like a jump.
func Readings(uptime func() time.Duration) (time.Time, time.Duration) {
	for {
		if system, up := time.Now(), uptime(); time.Since(system) < tolerance/10 {
			return system, up
		}
	}
}

// Clock follows two readings: the system's time of day, and the time since boot. It does no I/O.
type Clock struct {
	base   time.Time
	baseAt time.Duration
	// offset is how far the system's clock is ahead, as it has been since offsetAt.
	offset, offsetAt time.Duration
}

// New returns a Clock that starts at the system's time.
func New(system time.Time, uptime time.Duration) *Clock {
	return &Clock{base: system.Round(0), baseAt: uptime, offsetAt: uptime}
}

// Read returns the time. With jumped, it has just moved to the system's, and whatever was built on
// the old time must start afresh. A clock is trusted for no longer than it has run, so one that is
// set soon after boot is followed soon.
func (c *Clock) Read(system time.Time, uptime time.Duration) (now time.Time, jumped bool) {
	now = c.base.Add(uptime - c.baseAt)
	offset := system.Round(0).Sub(now)
	if (offset - c.offset).Abs() > tolerance/2 {
		c.offset, c.offsetAt = offset, uptime
	}
	if c.offset.Abs() <= tolerance || uptime-c.offsetAt <= min(c.offsetAt-c.baseAt, MaxDoubt) {
		return now, false
	}
	*c = *New(system, uptime)
	return c.base, true
}

// Offset returns how far the system's clock is ahead of this one.
func (c *Clock) Offset() time.Duration { return c.offset }
