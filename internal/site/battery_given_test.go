package site

import (
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

func TestWhatABatteryGivesCountsUntilItsStateOfChargeChanges(t *testing.T) {
	var given givenSinceReport
	at := time.Date(2025, time.June, 3, 8, 0, 0, 0, time.UTC)
	for i, step := range []struct{ outputKW, stateOfCharge, wantKWh float64 }{
		{60, 0.5, 0}, {60, 0.5, 1}, {120, 0.5, 3}, {-60, 0.5, 2}, {-600, 0.5, 0}, {60, 0.5, 1}, {60, 0.4, 0},
	} {
		at = at.Add(time.Minute)
		status := device.InverterStatus{Output: &device.Output{At: at, KW: step.outputKW}, StateOfCharge: &step.stateOfCharge}
		given.observe(&status)
		given.observe(&status)
		if math.Abs(given.kWh-step.wantKWh) > 1e-9 {
			t.Errorf("after step %d it has given %g kWh, not %g", i, given.kWh, step.wantKWh)
		}
	}
}
