package clock_test

import (
	"testing"
	"testing/synctest"
	"time"

	"gamenet.dev/gamenet/internal/agent/clock"
)

func TestAStallBetweenTheTwoReadingsIsNoJump(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		boot, stall := time.Now(), time.Duration(0)
		uptime := func() time.Duration {
			time.Sleep(stall)
			stall = 0
			return time.Since(boot)
		}
		c := clock.New(clock.Readings(uptime))
		stall = 3 * time.Second
		c.Read(clock.Readings(uptime))
		if c.Offset() != 0 {
			t.Errorf("the system's clock seems %s ahead", c.Offset())
		}
	})
}

func TestAJumpIsBelievedOnlyOnceItHasLasted(t *testing.T) {
	boot := time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)
	for name, test := range map[string]struct {
		at, by, lasts time.Duration
		believedAfter time.Duration // 0 for never
	}{
		"set soon after boot":   {at: 10 * time.Second, by: 1000 * time.Hour, lasts: time.Hour, believedAfter: 11 * time.Second},
		"set back after a day":  {at: 24 * time.Hour, by: -time.Minute, lasts: time.Hour, believedAfter: clock.MaxDoubt + time.Second},
		"wrong for ten minutes": {at: 24 * time.Hour, by: time.Hour, lasts: 10 * time.Minute},
		"off by under a second": {at: time.Hour, by: 900 * time.Millisecond, lasts: time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			clock := clock.New(boot, 0)
			var believedAfter time.Duration
			for uptime := test.at; uptime < test.at+time.Hour && believedAfter == 0; uptime += time.Second {
				system, want := boot.Add(uptime), boot.Add(uptime)
				if uptime < test.at+test.lasts {
					system = system.Add(test.by)
				}
				now, jumped := clock.Read(system, uptime)
				if jumped {
					believedAfter, want = uptime-test.at, system
				}
				if !now.Equal(want) {
					t.Fatalf("after %s the clock says %s, not %s", uptime, now, want)
				}
			}
			if believedAfter != test.believedAfter {
				t.Errorf("believed after %s, not %s", believedAfter, test.believedAfter)
			}
		})
	}
}
