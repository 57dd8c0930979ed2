package sim_test

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
)

func TestTheStatusNamesARuleToChargeAtOnce(t *testing.T) {
	s := newSite(t, `price: {mean: 0.3}, rules: [{bay: bay-0, atOnce: true}, {bay: bay-1, firstKWh: 5}], circuits: [{name: c, limitKW: 30}]`, times(2, threePhase16)...)
	for i := range 2 {
		s.Plug(i, simulated.Car{EnergyKWh: 20})
	}
	s.Run(time.Minute)
	for i, want := range []bool{true, false} {
		if car := s.Status(i).Site.Car; car.AtOnceByRule != want || car.AtOnce {
			t.Errorf("bay %d has %+v", i, car)
		}
	}
}
