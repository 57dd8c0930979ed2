package sim_test

import (
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/site/messages"
)

// booked returns a firm request for a car that comes so long after nine.
func (s *site) booked(energyKWh float64, after, stay time.Duration) messages.Request {
	r := s.firm(energyKWh, 0)
	r.Arrival, r.Departure = nine.Add(after), nine.Add(after+stay)
	return r
}

func TestABookingThatItsCircuitCannotCarryIsToldAtOnce(t *testing.T) {
	for circuit, wantKWh := range map[string]float64{
		`limitKW: 5.52`:                                        22.1,
		`limitA: 16, worstLoadA: 8`:                            22.1,
		`limitA: 16, worstLoadA: 0`:                            0,
		`limitKW: 11.04, worstLoadKW: 5.52, ` + otherLoadMeter: 0,
	} {
		s := newSite(t, `circuits: [{name: c, `+circuit+`}]`, threePhase16)
		ack := send(s, 0, messages.RequestKind, "tour", s.booked(30, 72*time.Hour, 4*time.Hour))
		if wantKWh == 0 {
			if ack.State != messages.Waiting || !strings.Contains(ack.Reason, "not yet been checked against other cars") {
				t.Errorf("with %s the answer is %+v", circuit, ack)
			}
		} else if ack.State != messages.Short || *ack.PlannedKWh != wantKWh || !strings.Contains(ack.Reason, "circuit c can carry at most") {
			t.Errorf("with %s the answer is %+v", circuit, ack)
		}
	}
}

func TestABookingThatDoesNotFitIsToldAndUndoesNoEarlierOne(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 11.04}]`, times(2, threePhase16)...)
	book := func(i int, want messages.State) messages.Ack {
		t.Helper()
		if ack := send(s, i, messages.RequestKind, "tour", s.booked(30, time.Hour, 4*time.Hour)); ack.State != messages.Planning {
			t.Errorf("the first answer is %+v", ack)
		}
		s.Run(30 * time.Second)
		return s.wantAck(i, want)
	}
	if ack := book(0, messages.Waiting); ack.PlannedKWh == nil || *ack.PlannedKWh != 30 {
		t.Errorf("the first booking is told %+v", ack)
	}
	if ack := book(1, messages.Short); *ack.PlannedKWh < 10 || *ack.PlannedKWh > 15 {
		t.Errorf("14 kWh are left, and the second booking is told that %s", ack.Reason)
	}
	s.RunUntil(nine.Add(time.Hour))
	if acks := s.Core(0).ChangedAcks(s.Now()); len(acks) > 0 {
		t.Errorf("the first booking is told %+v", acks)
	}
	s.Plug(1, simulated.Car{EnergyKWh: 60})
	s.Run(30 * time.Second)
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	s.Run(4 * time.Hour)
	s.wantEnergy(0, 30, 30.2)
}

func TestARequestWhoseChargerIsBlockedIsShort(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	send(s, 0, messages.SessionKind, "", s.firm(30, 4*time.Hour))
	s.Run(30 * time.Second)
	s.wantAck(0, messages.Accepted)
	blocked := s.Charger(0).Status()
	blocked.Blocked = true
	s.Core(0).Charger(s.Now(), blocked)
	if ack := s.wantAck(0, messages.Short); s.Status(0).Site.Car.ShortKWh < 29 {
		t.Errorf("the answer is %+v, and the status %+v", ack, s.Status(0).Site.Car)
	}
}

func TestARequestThatWasMissedStaysShortWhileItsCarStaysOn(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	r := s.firm(18, time.Hour)
	send(s, 0, messages.SessionKind, "", r)
	s.Run(30 * time.Second)
	s.wantAck(0, messages.Short)
	for range 18 {
		s.Run(10 * time.Minute)
		if acks, car := s.Core(0).ChangedAcks(s.Now()), s.Status(0).Site.Car; len(acks) > 0 || !car.Departure.Equal(r.Departure) {
			t.Fatalf("at %s the answers are %+v, and the car leaves at %s", s.Now(), acks, car.Departure)
		}
	}
	s.wantEnergy(0, 18, 18.2)
}

func TestARequestThatEndsPastTheHorizonIsAnsweredForItsWholeStay(t *testing.T) {
	for _, test := range []struct {
		energyKWh, leastKWh, mostKWh float64
		state                        messages.State
	}{{90, 90, 90, messages.Accepted}, {500, 390, 400, messages.Short}} {
		s := newSite(t, `circuits: [{name: c, limitKW: 5.52}]`, threePhase16)
		s.Plug(0, simulated.Car{EnergyKWh: 500})
		send(s, 0, messages.SessionKind, "", s.firm(test.energyKWh, 72*time.Hour))
		s.Run(30 * time.Second)
		if got := *s.wantAck(0, test.state).PlannedKWh; got < test.leastKWh || got > test.mostKWh {
			t.Errorf("of %g kWh, %g are planned", test.energyKWh, got)
		}
	}
}
