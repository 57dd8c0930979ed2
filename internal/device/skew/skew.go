// Package skew tracks how far a charger's clock is from ours, and restates
// schedules so that they are safe on that clock.
package skew

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// Tolerance is the error that timestamps in whole seconds cannot resolve. The safety layer allows for it.
	Tolerance = 2 * time.Second
	// keepBestFor is how long the highest sample is preferred to later, lower ones.
	keepBestFor = time.Minute
	// maxOffset keeps a schedule's offsets inside 32 bits of seconds.
	maxOffset = 60 * 365 * 24 * time.Hour
)

// Clock estimates a device's clock from its timestamps. The zero value assumes no error.
type Clock struct {
	// best is the highest recent sample: a message can be late, but never early.
	best, offset time.Duration
	bestAt       time.Time
	// laggedAt is when the offset last changed to one below 0.
	laggedAt time.Time

	// eventAt is when Observe last had a timestamp.
	eventAt time.Time
	// Since runAt, each measurement's time has been runOffset from ours. firstRun says that none came before those.
	runAt     time.Time
	runOffset time.Duration
	firstRun  bool
}

// Observe notes the time of an event that was reported at now, and reports whether Offset has changed.
func (c *Clock) Observe(stamp, now time.Time) bool {
	c.eventAt = now
	return c.observe(stamp, now)
}

// ObserveMeasurement is Observe for the time of a measurement, which may be long past on a clock that is right.
// Such times show a slow clock only if they keep pace with ours, and no event shows that they merely lag.
func (c *Clock) ObserveMeasurement(stamp, now time.Time) bool {
	offset := offsetOf(stamp, now)
	if c.runAt.IsZero() || (offset-c.runOffset).Abs() >= Tolerance {
		c.runAt, c.runOffset, c.firstRun = now, offset, c.runAt.IsZero()
	}
	keepsPace := now.Sub(c.runAt) >= 2*Tolerance
	lags := c.eventAt.After(c.runAt) || c.firstRun && !c.eventAt.IsZero()
	if offset <= c.offset-Tolerance && (!keepsPace || lags) {
		return false
	}
	return c.observe(stamp, now)
}

// ObserveRepeat is Observe for a report that is repeated, and may carry the time at which it was first made.
func (c *Clock) ObserveRepeat(stamp, now time.Time) bool {
	return offsetOf(stamp, now) > c.offset-Tolerance && c.Observe(stamp, now)
}

func offsetOf(stamp, now time.Time) time.Duration {
	return min(max(stamp.Sub(now), -maxOffset), maxOffset)
}

func (c *Clock) observe(stamp, now time.Time) bool {
	sample := offsetOf(stamp, now)
	if sample >= c.best || now.Sub(c.bestAt) > keepBestFor {
		c.best, c.bestAt = sample, now
	}
	offset := c.best
	if offset.Abs() < Tolerance {
		offset = 0
	}
	if offset == c.offset || offset != 0 && (offset-c.offset).Abs() < Tolerance {
		return false
	}
	c.offset = offset
	if offset < 0 {
		c.laggedAt = now
	}
	return true
}

// Settled is false just after the clock has been found behind. A queue of old messages looks the same, so timestamps cannot be trusted then.
func (c *Clock) Settled(now time.Time) bool { return c.offset >= 0 || now.Sub(c.laggedAt) >= Tolerance }

// Doubt makes the next sample replace the estimate, as it must after a reboot.
func (c *Clock) Doubt() { c.bestAt, c.eventAt, c.runAt = time.Time{}, time.Time{}, time.Time{} }

// Sampled reports whether a timestamp has come since the last Doubt.
func (c *Clock) Sampled() bool { return !c.bestAt.IsZero() }

// Offset is how far the device's clock is ahead.
func (c *Clock) Offset() time.Duration { return c.offset }

// Restate returns the steps still to come, in whole seconds of a clock that is ahead by offset.
// That clock may be set right at any moment, so the result is safe for every error between 0
// and offset: limits fall at the earliest that they could be due, and rise at the latest.
// The first step applies at once, and has no time.
func Restate(steps []device.Step, now time.Time, offset time.Duration) []device.Step {
	for len(steps) > 1 && !steps[1].From.After(now) {
		steps = steps[1:]
	}
	earliest := func(i int) time.Time { return steps[i].From.Add(min(offset, 0)).Truncate(time.Second) }
	latest := func(i int) time.Time {
		return steps[i].From.Add(max(offset, 0) + time.Second - 1).Truncate(time.Second)
	}
	var edges []time.Time
	for i := 1; i < len(steps); i++ {
		edges = append(edges, earliest(i), latest(i))
	}
	slices.SortFunc(edges, time.Time.Compare)

	restated := []device.Step{{LimitA: steps[0].LimitA}}
	for _, t := range edges {
		limitA := math.Inf(1)
		for i, step := range steps {
			if (i == 0 || !t.Before(earliest(i))) && (i == len(steps)-1 || t.Before(latest(i+1))) {
				limitA = min(limitA, step.LimitA)
			}
		}
		if limitA != restated[len(restated)-1].LimitA {
			restated = append(restated, device.Step{From: t.UTC(), LimitA: limitA})
		}
	}
	return restated
}
