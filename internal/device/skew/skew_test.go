package skew

import (
	"math/rand/v2"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

var noon = time.Date(2026, 1, 1, 12, 0, 0, 0, time.UTC)

func TestARestatedScheduleIsSafeOnEveryClockBetween(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	upTo := func(d time.Duration) time.Duration { return time.Duration(random.Int64N(int64(d))) }
	for range 2000 {
		var s device.Schedule
		for from := noon.Add(-time.Minute); len(s.Steps) < 4; from = from.Add(upTo(5 * time.Minute)) {
			s.Steps = append(s.Steps, device.Step{From: from, LimitA: float64(6 * random.IntN(4))})
		}
		offset := (upTo(6*time.Minute) - 3*time.Minute) * time.Duration(random.IntN(2))
		restated := device.Schedule{Steps: Restate(s.Steps, noon, offset)}
		for range 50 {
			at, clockError := noon.Add(upTo(20*time.Minute)), time.Duration(random.Float64()*float64(offset))
			gotA := restated.LimitAt(at.Add(clockError))
			// No lower than it must be: the schedule's own least limit within the clock's doubt.
			leastA := s.LimitAt(at)
			for i, step := range s.Steps {
				doubt := offset.Abs() + time.Second
				if step.From.Before(at.Add(doubt)) && (i == len(s.Steps)-1 || s.Steps[i+1].From.After(at.Add(-doubt))) {
					leastA = min(leastA, step.LimitA)
				}
			}
			if gotA > s.LimitAt(at) || gotA < leastA {
				t.Fatalf("%v restated for %v gives %g A at %v on a clock off by %v, want %g to %g A", s.Steps, offset, gotA, at, clockError, leastA, s.LimitAt(at))
			}
		}
	}
}

func TestClock(t *testing.T) {
	var c Clock
	for i, step := range []struct {
		at, stamp, want time.Duration
	}{
		{0, -900 * time.Millisecond, 0},                         // whole seconds
		{time.Second, -time.Hour, 0},                            // a message from a queue
		{2 * time.Minute, time.Minute, -time.Minute},            // the clock has fallen behind
		{3 * time.Minute, 121 * time.Second, -time.Minute},      // jitter
		{181 * time.Second, 181 * time.Second, 0},               // it has been set right
		{182 * time.Second, 242 * time.Second, 1 * time.Minute}, // and wrong again
	} {
		before := c.Offset()
		if changed := c.Observe(noon.Add(step.stamp), noon.Add(step.at)); c.Offset() != step.want || changed != (before != step.want) {
			t.Errorf("step %d gives %v (changed: %v), want %v", i, c.Offset(), changed, step.want)
		}
	}
}
