package site

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

func TestABatteryIgnoresItsSetPointUnlessItKeepsComingCloser(t *testing.T) {
	for name, c := range map[string]struct {
		outputKW func(second int) float64
		want     bool
	}{
		"stuck":                 {func(int) float64 { return 0 }, true},
		"under its own control": {func(second int) float64 { return float64(second % 10) }, true},
		"slow":                  {func(second int) float64 { return float64(second / 15 * 10) }, false},
	} {
		var watch strayWatch
		now := time.Date(2025, time.June, 3, 8, 0, 0, 0, time.UTC)
		for second := range 60 {
			now = now.Add(time.Second)
			watch.observeOutput(now, &wiring.Plant{Battery: true, MaxKW: 100}, c.outputKW(second), 100)
		}
		if got := watch.ignoring(now); got != c.want {
			t.Errorf("%s: ignoring is %t", name, got)
		}
	}
}
