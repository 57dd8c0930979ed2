package sim_test

import (
	"testing"
	"time"
)

// The limit of a car on one phase ends with its session. So the next car has no minimum to keep while its agent gathers share.
func TestACarThatReplacesOneOnASinglePhaseWaitsForTheOtherPhases(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 16}]`, threePhase16, `maxKW: 3.68, phases: 1, wiring: [L2]`)
	car := hungry(s)
	car.Phases = 1
	s.Plug(0, car)
	s.Plug(1, hungry(s))
	s.Run(3 * time.Minute)
	s.wantLimit(0, 16)
	s.wantLimit(1, 16)

	// The limits for the next period go unanswered, so that the agent does not write 0 A as the first car leaves.
	s.Faults.LostAnswer = 1
	s.RunUntil(nine.Add(14*time.Minute + 25*time.Second))
	s.Plug(0, hungry(s))
	s.Run(5 * time.Second)
	s.Faults.LostAnswer = 0
	s.Run(time.Minute)
	if gotA := s.Charger(0).LimitA(); gotA < 6 {
		t.Errorf("a minute after the answers are back, the new car has %g A", gotA)
	}
}
