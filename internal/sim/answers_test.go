package sim_test

import (
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/site/messages"
)

func TestACarThatARuleChargesAtOnceIsNotShortForASlowStart(t *testing.T) {
	s := newSite(t, `rules: [{atOnce: true}], circuits: [{name: c, limitKW: 5.52}]`, threePhase16)
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	send(s, 0, messages.SessionKind, "", s.firm(20, 12*time.Hour))
	s.Run(30 * time.Second)
	s.wantAck(0, messages.Accepted)
	doneAt := s.Status(0).Site.Car.DoneAt
	s.RunUntil(doneAt.Add(-30 * time.Minute))
	s.wantEnergy(0, 15, 19.9)
	s.RunUntil(doneAt)
	s.wantEnergy(0, 19.9, 20.2)
}

func TestNoCarIsCalledShortWhileTheSiteStarts(t *testing.T) {
	s := newColdSite(t, nine, `circuits: [{name: c, limitKW: 11.04}]`, times(3, threePhase16)...)
	s.StartAll()
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	s.Run(2 * time.Second)
	send(s, 0, messages.SessionKind, "", s.firm(20, time.Hour))
	s.Run(5 * time.Second)
	if acks, car := s.Core(0).ChangedAcks(s.Now()), s.Status(0).Site.Car; len(acks) > 0 || car.ShortKWh > 0 {
		t.Errorf("the answers are %+v, and the car is %g kWh short", acks, car.ShortKWh)
	}
	s.Run(30 * time.Second)
	s.wantAck(0, messages.Short)
}

func TestAPromiseIsKeptOnTimeThoughItsCarExpectsToStayLonger(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.publish(nine, 3*time.Hour, 0.4, 0.1, 0.1)
	s.Plug(0, s.car(20, 8*time.Hour))
	send(s, 0, messages.SessionKind, "", s.firm(20, 3*time.Hour))
	s.Run(3 * time.Hour)
	s.wantEnergy(0, 20, 20.2)
}
