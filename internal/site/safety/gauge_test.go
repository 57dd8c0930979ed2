package safety

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// A meter that reads every 20 s must not pause a car after a restart, and one that has died must not raise a limit.
func TestAMeterIsTakenForASlowOneOnlyFromItsSecondReading(t *testing.T) {
	g, at := newGauge(&wiring.Rail{Limit: 40, Metered: true}), time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)
	for _, raises := range []bool{false, true} {
		g.read(at, 10, true)
		if now := at.Add(15 * time.Second); !g.recent(now) || g.permitsRaise(now) != raises {
			t.Errorf("15 s after the reading at %s, it is recent: %t, and permits a raise: %t", at.Format(time.TimeOnly), g.recent(now), g.permitsRaise(now))
		}
		at = at.Add(20 * time.Second)
	}
}
