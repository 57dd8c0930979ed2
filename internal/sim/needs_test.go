package sim_test

import (
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	live "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

func (s *site) wantCar(source status.Source, needKWh float64, departure time.Time) {
	s.t.Helper()
	s.Run(5 * time.Second)
	got := s.Status(0).Site.Car
	if got.NeedSource != source || got.DepartureSource != source || math.Abs(got.NeedKWh-needKWh) > 0.1*needKWh || got.Departure.Sub(departure).Abs() > time.Minute {
		s.t.Errorf("the car is %+v, not %g kWh by %s from %s", got, needKWh, departure, source)
	}
}

func TestANeedComesFromTheChargerThenTheDriverThenHistoryThenDefaults(t *testing.T) {
	s := newSite(t, `defaultSession: {energyKWh: 20, stayHours: 5}, circuits: [{name: c, limitKW: 50}]`, threePhase16)
	silent := simulated.Car{EnergyKWh: 14}
	for day := range 3 {
		s.Plug(0, silent)
		if day == 0 {
			// The mean of the prior is 16.5 kWh, and its deviation 15.6.
			s.wantCar(status.FromDefault, 24.3, s.Now().Add(5*time.Hour))
		}
		s.RunUntil(nine.AddDate(0, 0, day).Add(7*time.Hour + 5*time.Second))
		s.Unplug(0)
		s.Run(17 * time.Hour)
	}
	// The history outlives the agent.
	s.Start(0, s.Stop(0))
	s.Run(time.Minute)
	s.Plug(0, silent)
	s.wantCar(status.FromHistory, 15, s.Now().Add(7*time.Hour))
	if g := s.Status(0).Site.Car.Guess; g.Stays != 3 || g.LeastKWh != 14 || g.MostKWh != 14 {
		t.Errorf("after three stays of 14 kWh, the guess is %+v", g)
	}

	request := messages.Request{At: s.Now(), EnergyKWh: new(8.0), Departure: s.Now().Add(2 * time.Hour)}
	s.Request(0, request)
	s.wantCar(status.FromDriver, 8, request.Departure)
	s.Run(3 * time.Hour)
	s.wantReason(0, status.NeedMet)
	if s.Charger(0).DeliveredKWh() > 8.1 {
		t.Errorf("the driver asked for 8 kWh, and the car got %.2f", s.Charger(0).DeliveredKWh())
	}

	// The request was for that car alone.
	s.Plug(0, silent)
	s.Run(5 * time.Second)
	if car := s.Status(0).Site.Car; car.NeedSource == status.FromDriver {
		t.Errorf("the next car is %+v", car)
	}
	declared := s.car(21, 4*time.Hour)
	s.Plug(0, declared)
	request.At = s.Now()
	s.Request(0, request)
	s.wantCar(status.FromCharger, 21, declared.Departure)
}

func TestACarThatOutrunsTheGuessGoesOnCharging(t *testing.T) {
	s := newSite(t, `defaultSession: {energyKWh: 5, stayHours: 1}, circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.Plug(0, simulated.Car{EnergyKWh: 50})
	s.Run(8 * time.Hour)
	if !s.Charger(0).Full() {
		t.Errorf("the car got %.1f of 50 kWh", s.Charger(0).DeliveredKWh())
	}
}

func TestADriverCanChargeAtOnce(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.publish(nine, time.Hour, 0.5, 0.5, 0.5, 0.1, 0.1)
	s.Plug(0, s.car(11, 5*time.Hour))
	s.Run(time.Minute)
	s.wantLimit(0, 0)
	s.wantReason(0, status.CheaperLater)
	s.Request(0, messages.Request{At: s.Now(), AtOnce: true})
	s.Run(10 * time.Second)
	s.wantLimit(0, 16)
	s.Run(time.Hour)
	if !s.Charger(0).Full() {
		t.Errorf("after an hour the car has %.1f of 11 kWh", s.Charger(0).DeliveredKWh())
	}
}

func TestANewPriceChangesThePlan(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitKW: 50}]`, threePhase16)
	s.publish(nine, time.Hour, 0.5, 0.1, 0.1)
	s.Plug(0, s.car(11, 3*time.Hour))
	s.Run(time.Minute)
	s.wantLimit(0, 0)
	s.publish(nine, time.Hour, 0.1, 0.5, 0.5)
	s.Run(10 * time.Second)
	s.wantLimit(0, 16)
}

// Two cars have the circuit's cheap hours to themselves, until a third comes every day at noon.
func TestAgentsMakeRoomForTheCarsThatTheyExpect(t *testing.T) {
	deliveredKWh := func(stays []history.Stay) float64 {
		s := newColdSite(t, nine.Add(-time.Minute), `price: {signal: price}, circuits: [{name: c, limitKW: 11}]`, times(2, threePhase16)...)
		s.Start(0, live.Memory{})
		s.Start(1, live.Memory{Since: nine.AddDate(0, 0, -14), Stays: stays})
		s.RunUntil(nine)
		s.publish(nine, time.Hour, 0.3, 0.3, 0.3, 0.1, 0.1, 0.3)
		s.Plug(0, s.car(20, 5*time.Hour))
		s.Run(3 * time.Hour)
		s.Plug(1, s.car(20, 2*time.Hour))
		s.Run(2 * time.Hour)
		return s.Charger(0).DeliveredKWh() + s.Charger(1).DeliveredKWh()
	}
	var stays []history.Stay
	for days := -14; days < 0; days++ {
		noon := nine.AddDate(0, 0, days).Add(3 * time.Hour)
		stays = append(stays, history.Stay{Arrival: noon, Departure: noon.Add(2 * time.Hour), EnergyKWh: 20})
	}
	if blind, warned := deliveredKWh(nil), deliveredKWh(stays); warned-blind < 9 || warned < 39 {
		t.Errorf("of 40 kWh the cars got %.1f with no history, and %.1f with it", blind, warned)
	}
}

func TestAPlanWhoseRoundsRunOutGoesOnUntilItSettles(t *testing.T) {
	doc, configs := compileSite(t, `circuits: [{name: c, limitA: 30}]`, times(3, singlePhase32)...)
	for i := range configs {
		configs[i].Solver.MaxRounds = 15
	}
	w := sim.New(nine, doc.Network, configs, 1)
	w.StartAll()
	w.Run(time.Minute)
	for i := range configs {
		w.Plug(i, simulated.Car{EnergyKWh: 200, Departure: nine.Add(8 * time.Hour), Declares: true})
	}
	w.Run(2 * time.Second)
	early := w.Status(0).State
	w.Run(10 * time.Minute)
	if early != status.Exhausted || w.Status(0).State != status.Converged || w.Status(0).Round <= 15 {
		t.Errorf("the agent is %s at first, and then %s in round %d", early, w.Status(0).State, w.Status(0).Round)
	}
}

func TestACarThatCannotFitLeavesTheCircuitToOneThatCan(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 3.45}]`, threePhase16, singlePhase32)
	s.Plug(0, hungry(s))
	s.Plug(1, hungry(s))
	s.Run(20 * time.Second)
	s.wantLimit(1, 15)
	s.wantReason(0, status.ShortOfShare)
}

func TestAFullCarThatStaysLeavesTheCircuitToOthersAndCanWakeAgain(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 32}]`, singlePhase32, singlePhase32)
	s.Plug(0, simulated.Car{EnergyKWh: 0.5})
	s.Plug(1, hungry(s))
	s.Run(3 * time.Hour)
	if kWh := s.Charger(1).DeliveredKWh(); kWh < 0.95*3*7.36 {
		t.Errorf("beside a full car, the other got %.1f kWh", kWh)
	}
	s.wantReason(0, status.CarFull)
	s.Alter(0, "the car wants more", func(c *simulated.Charger) { c.Car().EnergyKWh = 5 })
	s.Run(3 * time.Hour)
	if !s.Charger(0).Full() {
		t.Errorf("the car that woke has %.1f of 5 kWh", s.Charger(0).DeliveredKWh())
	}
}
