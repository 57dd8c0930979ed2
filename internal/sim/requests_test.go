package sim_test

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	live "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/requests"
	"gamenet.dev/gamenet/internal/status"
)

// send gives an agent a message as it would come from the broker.
func send[T messages.Request | messages.RuleUpdate](s *site, i int, kind messages.Kind, id string, message T) messages.Ack {
	s.t.Helper()
	payload, err := json.Marshal(message)
	if err != nil {
		s.t.Fatal(err)
	}
	return s.FromClient(i, requests.Key{Client: "drivers", Kind: kind, ID: id}, payload)
}

func (s *site) firm(energyKWh float64, stay time.Duration) messages.Request {
	return messages.Request{Version: 1, At: s.Now(), Firm: true, EnergyKWh: &energyKWh, Departure: s.Now().Truncate(time.Minute).Add(stay)}
}

// wantAck returns the one change of state since the last.
func (s *site) wantAck(i int, want messages.State) messages.Ack {
	s.t.Helper()
	acks := s.Core(i).ChangedAcks(s.Now())
	if len(acks) != 1 || acks[0].State != want {
		s.t.Fatalf("agent %d says %+v, not %s", i, acks, want)
	}
	return acks[0].Ack
}

func TestAFirmRequestIsKeptWhateverThePriceAndTheOtherCars(t *testing.T) {
	const charging = `price: {signal: price}, shortfallPrice: 1, rules: [{bay: bay-1, priority: High}], circuits: [{name: c, limitKW: 11.04}]`
	for _, price := range []float64{0.1, 40} {
		s := newSite(t, charging, times(3, threePhase16)...)
		s.publish(nine, 12*time.Hour, price)
		s.Plug(1, simulated.Car{EnergyKWh: 200})
		s.Plug(2, simulated.Car{EnergyKWh: 200})
		s.Request(2, messages.Request{At: s.Now(), AtOnce: true})
		s.Run(time.Minute)
		s.Plug(0, simulated.Car{EnergyKWh: 60})
		if ack := send(s, 0, messages.RequestKind, "tour", s.firm(36, 4*time.Hour)); ack.State != messages.Planning {
			t.Errorf("the first answer is %+v", ack)
		}
		s.Run(30 * time.Second)
		s.wantAck(0, messages.Accepted)
		s.RunUntil(nine.Add(4*time.Hour + time.Minute))
		s.wantEnergy(0, 36, 36.2)
	}
}

func TestAFirmRequestThatDoesNotFitUndoesNoEarlierOne(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 11.04}]`, times(2, threePhase16)...)
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	s.Plug(1, simulated.Car{EnergyKWh: 60})
	send(s, 0, messages.SessionKind, "", s.firm(30, 4*time.Hour))
	s.Run(30 * time.Second)
	s.wantAck(0, messages.Accepted)
	send(s, 1, messages.SessionKind, "", s.firm(30, 4*time.Hour))
	s.Run(30 * time.Second)
	if ack := s.wantAck(1, messages.Short); *ack.PlannedKWh < 12 || *ack.PlannedKWh > 15 {
		t.Errorf("14 kWh are left, and the second car is told %s, with %g kWh", ack.Reason, *ack.PlannedKWh)
	}
	s.RunUntil(nine.Add(4 * time.Hour))
	s.wantEnergy(0, 30, 30.2)
	s.wantEnergy(1, 12, 15)
}

func TestAPromiseThatCanNoLongerBeKeptIsCalledOffAtOnce(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 22.08, worstLoadKW: 11.04, `+otherLoadMeter+`}]`, times(2, threePhase16)...)
	for i := range 2 {
		s.Plug(i, simulated.Car{EnergyKWh: 60})
		send(s, i, messages.SessionKind, "", s.firm(30, 4*time.Hour))
		s.Run(30 * time.Second)
		s.wantAck(i, messages.Accepted)
	}
	s.SetLoad("c", 11.04, device.Amps{})
	s.Run(30 * time.Second)
	for i := range 2 {
		if ack := s.wantAck(i, messages.Short); *ack.PlannedKWh < 20 || *ack.PlannedKWh > 24 || s.Status(i).Site.Car.ShortKWh < 6 {
			t.Errorf("two cars share 44 kWh, and agent %d says %s, with %g kWh", i, ack.Reason, *ack.PlannedKWh)
		}
	}
}

func TestRequestsSentDaysAheadWaitForTheirCarsAndOutliveTheAgent(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	for day, id := range []string{"wed", "thu"} {
		r := s.firm(float64(10+day), time.Duration(24*(day+1)+6)*time.Hour)
		r.Arrival = nine.AddDate(0, 0, day+1)
		if ack := send(s, 0, messages.RequestKind, id, r); ack.State != messages.Waiting {
			t.Errorf("the answer is %+v", ack)
		}
	}
	s.Start(0, s.Stop(0))
	for day, wantKWh := range []float64{30, 10, 11, 30} {
		s.RunUntil(nine.AddDate(0, 0, day).Add(time.Hour))
		s.Plug(0, simulated.Car{EnergyKWh: 30})
		s.Run(8 * time.Hour)
		s.wantEnergy(0, wantKWh, wantKWh+0.2)
		s.Unplug(0)
	}
}

func TestABookedCarIsPlannedFor(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitKW: 11}]`, times(2, threePhase16)...)
	s.publish(nine, time.Hour, 0.3, 0.3, 0.3, 0.1, 0.1, 0.3)
	r := s.firm(19, 5*time.Hour)
	r.Arrival = nine.Add(3 * time.Hour)
	send(s, 1, messages.RequestKind, "noon", r)
	s.Plug(0, s.car(20, 5*time.Hour))
	s.RunUntil(r.Arrival)
	s.Plug(1, simulated.Car{EnergyKWh: 19})
	s.Run(2 * time.Hour)
	s.wantEnergy(0, 19.8, 20)
	s.wantEnergy(1, 19, 19)
}

func TestARequestDatedAheadHoldsAndLocksNoneOut(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.Plug(0, simulated.Car{EnergyKWh: 30})
	ahead := messages.Request{At: s.Now().Add(2 * time.Minute), EnergyKWh: new(8.0), Departure: s.Now().Add(2 * time.Hour)}
	s.Request(0, ahead)
	s.wantCar(status.FromDriver, 8, ahead.Departure)
	s.Request(0, messages.Request{At: s.Now(), EnergyKWh: new(16.0), Departure: ahead.Departure})
	s.wantCar(status.FromDriver, 16, ahead.Departure)
}

func TestARequestHoldsWhereASeededStayEndsLaterToday(t *testing.T) {
	doc, configs := compileSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	lastWeek := nine.AddDate(0, 0, -7)
	configs[0].Site.History = &config.History{Weeks: 1, Stays: []config.PastStay{{Arrival: lastWeek.Add(-time.Hour), Departure: lastWeek.Add(8 * time.Hour), EnergyKWh: 9}}}
	s := &site{World: sim.New(nine, doc.Network, configs, 1), t: t}
	s.StartAll()
	s.Plug(0, simulated.Car{EnergyKWh: 30})
	r := messages.Request{At: s.Now(), EnergyKWh: new(8.0), Departure: s.Now().Add(2 * time.Hour)}
	s.Request(0, r)
	s.wantCar(status.FromDriver, 8, r.Departure)
}

func TestARepeatedRequestStartsNoPlan(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, times(2, threePhase16)...)
	s.Plug(0, simulated.Car{EnergyKWh: 30})
	r := s.firm(10, 4*time.Hour)
	send(s, 0, messages.SessionKind, "", r)
	s.Run(time.Minute)
	before := s.Core(0).Progress().Plan
	r.At = s.Now()
	ack := send(s, 0, messages.SessionKind, "", r)
	s.Run(time.Minute)
	if after := s.Core(0).Progress().Plan; after != before || ack.State != messages.Accepted {
		t.Errorf("plan %v became %v, and the answer is %+v", before, after, ack)
	}
}

func TestARequestThatDoesNotCountIsToldWhy(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.Plug(0, simulated.Car{EnergyKWh: 30})
	send(s, 0, messages.RequestKind, "held", s.firm(10, 4*time.Hour))
	for _, test := range []struct {
		kind   messages.Kind
		id     string
		change func(*messages.Request)
		state  messages.State
		reason string
	}{
		{messages.RequestKind, "held", func(r *messages.Request) { r.At = r.At.Add(-time.Second) }, messages.Refused, "holds a later one"},
		{messages.RequestKind, "a/b", func(*messages.Request) {}, messages.Refused, "an id is"},
		{messages.RequestKind, "a", func(r *messages.Request) { r.At = r.At.AddDate(1, 0, 0) }, messages.Refused, "31 days ahead"},
		{messages.RequestKind, "a", func(r *messages.Request) { r.EnergyKWh = nil }, messages.Refused, `needs "energyKWh"`},
		{messages.CardKind, "a", func(*messages.Request) {}, messages.Refused, `needs "card"`},
		{messages.RequestKind, "b", func(r *messages.Request) { r.Firm = false }, messages.Overruled, "a firm or a later request"},
		{messages.RequestKind, "c", func(r *messages.Request) { r.At = r.At.Add(-time.Hour) }, messages.Ended, "did not plug in by"},
		{messages.RequestKind, "d", func(r *messages.Request) { r.Arrival = r.Departure.Add(-15 * time.Minute) }, messages.Short, "the charger can give at most"},
	} {
		r := s.firm(10, 4*time.Hour)
		test.change(&r)
		if ack := send(s, 0, test.kind, test.id, r); ack.State != test.state || !strings.Contains(ack.Reason, test.reason) {
			t.Errorf("got %+v, want %s: %s", ack, test.state, test.reason)
		}
	}
}

func TestARuleForACardFollowsItFromBayToBay(t *testing.T) {
	const rules = `rules: [{leaves: [{at: "12:00"}], energyKWh: 7}, {bay: bay-1, energyKWh: 8}, {card: 04a1, leaves: [{at: "17:30", days: [Tue]}]}]`
	s := newSite(t, rules+`, circuits: [{name: c, limitKW: 50}]`, times(2, threePhase16)...)
	noon, evening := nine.Add(3*time.Hour), nine.Add(510*time.Minute)
	want := func(i int, card string, needKWh float64, departure time.Time) {
		t.Helper()
		s.Plug(i, simulated.Car{EnergyKWh: 30, Card: card})
		s.Run(5 * time.Second)
		if car := s.Status(i).Site.Car; car.NeedKWh != needKWh || !car.Departure.Equal(departure) || car.NeedSource != status.FromRule {
			t.Errorf("at bay %d, card %q is %+v", i, card, car)
		}
	}
	want(0, "", 7, noon)
	want(1, "other", 8, noon)
	want(0, "04A1", 7, evening)
	want(1, "04A1", 8, evening)

	update := messages.RuleUpdate{Version: 1, At: s.Now(), Rule: messages.Rule{Card: "04A1", EnergyKWh: new(9.0)}}
	for i := range 2 {
		send(s, i, messages.RuleKind, "van", update)
		s.Start(i, s.Stop(i))
		want(i, "04A1", 9, evening)
	}
	if ack := send(s, 1, messages.RuleKind, "van", messages.RuleUpdate{Version: 1, At: s.Now()}); ack.State != messages.Withdrawn {
		t.Errorf("the answer to an empty rule is %+v", ack)
	}
	want(1, "04A1", 8, evening)
}

func TestPriorityDecidesWhoGoesShort(t *testing.T) {
	const rules = `rules: [{bay: bay-0, priority: Low}, {bay: bay-2, priority: High}]`
	s := newSiteWith(t, rules+`, price: {mean: 0.3}, circuits: [{name: c, limitKW: 11.04}]`, threePhase16, make([]live.Memory, 3)...)
	for i := range 3 {
		s.Plug(i, simulated.Car{EnergyKWh: 30})
		s.Request(i, messages.Request{At: s.Now(), EnergyKWh: new(30.0), Departure: nine.Add(4 * time.Hour)})
	}
	s.RunUntil(nine.Add(4 * time.Hour))
	got := []float64{s.Charger(0).DeliveredKWh(), s.Charger(1).DeliveredKWh(), s.Charger(2).DeliveredKWh()}
	if !slices.IsSorted(got) || got[0] > 2 || got[1] < 12 || got[2] < 29.5 {
		t.Errorf("of 44 kWh, the cars got %.1f", got)
	}
}
