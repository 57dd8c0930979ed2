package site

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// lastWrite is a charger that only keeps its schedule.
type lastWrite struct{ device.Schedule }

func (*lastWrite) Send(int, []byte) {}

func (w *lastWrite) Write(s device.Schedule) { w.Schedule = s }

func TestAScheduleIsSafeWhetherOrNotTheChargerFollowsAJump(t *testing.T) {
	now := time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)
	meant := device.Schedule{Steps: []device.Step{{From: now, LimitA: 10}, {From: now.Add(time.Minute), LimitA: 16}, {From: now.Add(16 * time.Minute), LimitA: 6}}}
	for _, jump := range []time.Duration{-time.Hour, -5 * time.Second, 0, 5 * time.Second, time.Hour} {
		charger := &lastWrite{}
		w := scheduleWriter{Outputs: charger, clockOffset: func() time.Duration { return jump }}
		w.Write(meant)
		var highestA float64
		for at := now; at.Before(now.Add(2 * time.Hour)); at = at.Add(time.Second) {
			gotA := max(charger.LimitAt(at), charger.LimitAt(at.Add(jump)))
			highestA = max(highestA, gotA)
			if gotA > meant.LimitAt(at) {
				t.Fatalf("after a jump of %s the charger may have %g A at %s", jump, gotA, at)
			}
		}
		if jump.Abs() < time.Minute && highestA != 16 {
			t.Errorf("after a jump of %s the charger never has more than %g A", jump, highestA)
		}
	}
}
