package checker_test

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/checker"
)

func TestAPlantHasOnlySoLongToFollowAFallOfTheLoad(t *testing.T) {
	for name, c := range map[string]struct {
		plant   checker.Plant
		seconds int
	}{
		"with no fault":     {checker.Plant{}, 7},
		"that is slow":      {checker.Plant{Lag: 10 * time.Second}, 17},
		"out of reach":      {checker.Plant{Away: true}, 42},
		"with no readings":  {checker.Plant{Unread: true}, 67},
		"with both of them": {checker.Plant{Away: true, Unread: true}, 102},
	} {
		start := time.Date(2025, time.June, 3, 9, 0, 0, 0, time.UTC)
		watch := checker.New(start, &v1alpha1.GameNetworkSpec{Charging: &v1alpha1.Charging{}})
		c.plant.OutputKW = 40
		for second := -120; second <= c.seconds; second++ {
			scene, now := checker.ExportScene{LimitKW: 10, Plants: []checker.Plant{c.plant}}, start.Add(time.Duration(second+120)*time.Second)
			if second < 0 {
				scene.UsedKW = 30
			}
			watch.ObserveExport(now, "site", &scene)
			if broken := watch.Report(now).Overload > 0; broken != (second == c.seconds) {
				t.Errorf("%d s after the fall, the promise for a plant %s is broken: %t", second, name, broken)
			}
		}
	}
}
