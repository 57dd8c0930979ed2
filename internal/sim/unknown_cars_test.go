package sim_test

import (
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	live "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

const dearMorning = `price: {signal: price}, circuits: [{name: c, limitKW: 50}]`

// daily returns two weeks of made-up stays that begin at nine, and last the given hours in turn.
func daily(energyKWh float64, hours ...int) live.Memory {
	m := live.Memory{Since: nine.AddDate(0, 0, -14)}
	for day := range 14 {
		arrival := m.Since.AddDate(0, 0, day)
		m.Stays = append(m.Stays, history.Stay{Arrival: arrival, Departure: arrival.Add(time.Duration(hours[day%len(hours)]) * time.Hour), EnergyKWh: energyKWh})
	}
	return m
}

// newSiteWith starts each agent with its memory. The first three hours are dear.
func newSiteWith(t *testing.T, charging, charger string, memories ...live.Memory) *site {
	t.Helper()
	s := newColdSite(t, nine.Add(-time.Hour), charging, times(len(memories), charger)...)
	for i, m := range memories {
		s.Start(i, m)
	}
	s.RunUntil(nine.Add(5 * time.Second))
	s.publish(nine, time.Hour, 0.3, 0.3, 0.3, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1)
	clear(s.switches)
	return s
}

func (s *site) wantEnergy(i int, leastKWh, mostKWh float64) {
	s.t.Helper()
	if kWh := s.Charger(i).DeliveredKWh(); kWh < leastKWh || kWh > mostKWh {
		s.t.Errorf("at %s car %d has %.2f kWh, not %g to %g", s.Now().Format(time.TimeOnly), i, kWh, leastKWh, mostKWh)
	}
}

func TestASilentCarWaitsOnlyAsFarAsPastStaysAllow(t *testing.T) {
	for name, test := range map[string]struct {
		charging          string
		memory            live.Memory
		leastKWh, mostKWh float64
	}{
		"on the site's first day":      {dearMorning, live.Memory{}, 20, 20},
		"where cars stay all day":      {dearMorning, daily(20, 9), 5, 6.5},
		"where half of them leave":     {dearMorning, daily(20, 3, 9), 20, 20},
		"where few of them leave":      {dearMorning, daily(20, 9, 9, 9, 9, 9, 9, 3), 5, 6.5},
		"where the owner fears those":  {"waitingPrice: 3, " + dearMorning, daily(20, 9, 9, 9, 9, 9, 9, 3), 20, 20},
		"under a rule for the first 9": {"rules: [{firstKWh: 9}], " + dearMorning, daily(20, 9), 9, 12},
		"under a rule to charge":       {"rules: [{bay: bay-0, atOnce: true}], " + dearMorning, daily(20, 9), 20, 20},
	} {
		t.Run(name, func(t *testing.T) {
			s := newSiteWith(t, test.charging, threePhase16, test.memory)
			s.Plug(0, simulated.Car{EnergyKWh: 20})
			s.Run(170 * time.Minute)
			s.wantEnergy(0, test.leastKWh, test.mostKWh)
			s.Run(6 * time.Hour)
			s.wantEnergy(0, 20, 20)
		})
	}
}

func TestANewSiteSplitsEqually(t *testing.T) {
	s := newSiteWith(t, `price: {signal: price}, circuits: [{name: c, limitA: 30}]`, singlePhase32, make([]live.Memory, 3)...)
	for i := range 3 {
		s.Plug(i, simulated.Car{EnergyKWh: 100})
		s.Run(time.Hour)
		for k := range i + 1 {
			if limitA := s.Charger(k).LimitA(); math.Abs(limitA-30/float64(i+1)) > 1.1 {
				t.Errorf("of %d cars, car %d has %g of 30 A", i+1, k, limitA)
			}
		}
	}
}

func TestSilentCarsShareAFullCircuitEquallyWhateverIsGuessedOfThem(t *testing.T) {
	s := newSiteWith(t, `price: {mean: 0.3}, circuits: [{name: c, limitA: 36}]`, singlePhase32, daily(40, 4), daily(10, 12), daily(30, 6))
	for i := range 3 {
		s.Plug(i, simulated.Car{EnergyKWh: 100})
	}
	s.Run(20 * time.Minute)
	for range 6 {
		for i := range 3 {
			if limitA := s.Charger(i).LimitA(); math.Abs(limitA-12) > 1.1 {
				t.Errorf("at %s car %d has %g of 36 A", s.Now().Format(time.TimeOnly), i, limitA)
			}
		}
		s.Run(15 * time.Minute)
	}
}

func TestSilentCarsLeaveRoomOnAFullCircuitForOneThatHasSaidItsNeed(t *testing.T) {
	s := newSiteWith(t, `price: {mean: 0.3}, circuits: [{name: c, limitA: 36}]`, singlePhase32, daily(15, 9), daily(15, 9), daily(15, 9))
	for i := range 3 {
		s.Plug(i, simulated.Car{EnergyKWh: 100})
	}
	s.Request(0, messages.Request{At: s.Now(), EnergyKWh: new(15.0), Departure: s.Now().Add(3 * time.Hour)})
	s.Run(3 * time.Hour)
	// An equal split would give it 8.3 kWh.
	s.wantEnergy(0, 14.5, 15.1)
}

func TestAChargerWithNoHistoryLearnsFromTheOthers(t *testing.T) {
	s := newSiteWith(t, dearMorning, threePhase16, live.Memory{}, daily(20, 9), live.Memory{})
	s.Plug(0, simulated.Car{EnergyKWh: 20})
	s.wantCar(status.FromHistory, 22, s.Now().Add(9*time.Hour))
}

func TestAtAFlatPriceNoSilentCarPausesWhileTheMinimumFits(t *testing.T) {
	memories := []live.Memory{daily(20, 9), daily(8, 2), daily(40, 5), daily(10, 3, 12), {}}
	// The dead band is one step of the chargers, as it is with real ones.
	s := newSiteWith(t, `price: {mean: 0.3}, switching: {deadBandA: 0.1}, circuits: [{name: c, limitA: 31}]`, singlePhase32, memories...)
	for i := range memories {
		s.Plug(i, simulated.Car{EnergyKWh: 500})
		s.Run(30 * time.Second)
		if s.Charger(i).LimitA() == 0 {
			t.Errorf("car %d has not started after 30 s", i)
		}
		s.Run(50 * time.Minute)
	}
	s.Run(8 * time.Hour)
	for i, switches := range s.switches {
		if len(switches) > 1 || s.Charger(i).LimitA() == 0 {
			t.Errorf("car %d went on and off at %v", i, switches)
		}
	}
}

func TestAnEstimateIsEvidenceAndNoLimit(t *testing.T) {
	// These drivers say 3 hours and 10 kWh, and stay 9 for 20.
	memory := daily(20, 9)
	for k := range memory.Stays {
		memory.Stays[k].Estimate = history.Estimate{Hours: 3, EnergyKWh: 10}
	}
	s := newSiteWith(t, dearMorning, threePhase16, memory)
	s.Plug(0, simulated.Car{EnergyKWh: 20})
	s.Request(0, messages.Request{At: s.Now(), Estimate: true, EnergyKWh: new(10.0), Departure: s.Now().Add(3 * time.Hour)})
	s.wantCar(status.FromEstimate, 20, s.Now().Add(9*time.Hour))
	s.Run(9 * time.Hour)
	s.wantEnergy(0, 20, 20)
}

func TestAStayThatEndsWhileItsAgentIsDownIsRecorded(t *testing.T) {
	for _, another := range []bool{false, true} {
		s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
		s.Plug(0, simulated.Car{EnergyKWh: 10, Card: "04A1"})
		s.Run(3 * time.Hour)
		memory := s.Stop(0)
		s.Run(20 * time.Minute)
		s.Unplug(0)
		if another {
			s.Plug(0, simulated.Car{EnergyKWh: 10})
		}
		s.Run(20 * time.Minute)
		s.Start(0, memory)
		s.Run(time.Minute)
		stays := s.Stop(0).Stays
		if len(stays) != 1 || stays[0].EnergyKWh != 10 || stays[0].Card != "" || stays[0].Departure.Sub(nine.Add(200*time.Minute)).Abs() > 30*time.Minute {
			t.Errorf("with another car %t, the agent recorded %+v", another, stays)
		}
	}
}

func TestACarThatLeavesUnfilledIsRecordedAsWantingMore(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitKW: 50}]`, threePhase16)
	for _, energyKWh := range []float64{5, 50} {
		s.Plug(0, simulated.Car{EnergyKWh: energyKWh})
		s.Run(time.Hour)
		s.Unplug(0)
	}
	if stays := s.Stop(0).Stays; stays[0].UnmetKWh != 0 || stays[1].UnmetKWh < 5 {
		t.Errorf("the agent recorded %+v", stays)
	}
}

func TestCarsTakeTheirTurnsAsThePlanShows(t *testing.T) {
	const cars, slots = 10, 16
	s := newSite(t, `price: {mean: 0.3}, circuits: [{name: c, limitA: 48}]`, times(cars, threePhase16)...)
	for i := range cars {
		s.Plug(i, s.car(20, 12*time.Hour))
	}
	s.Run(time.Minute)
	var shown [cars][]float64
	for i := range cars {
		st := s.Status(i)
		shown[i] = st.Decision
		first := 0
		for shown[i][first] == 0 {
			first++
		}
		if startsAt := st.Site.Car.StartsAt; (first == 0) != (st.Site.LimitA > 0) || (first > 0 && !startsAt.Equal(nine.Add(time.Duration(first)*15*time.Minute))) {
			t.Errorf("car %d has %g A, starts at %s, and shows %v", i, st.Site.LimitA, startsAt, shown[i][:slots])
		}
	}
	var wrong int
	for slot := range slots {
		s.RunUntil(nine.Add(time.Duration(slot*15+7) * time.Minute))
		if kW := s.powerKW(); kW < 8 || kW > 25 {
			t.Errorf("in slot %d the cars take %.1f kW, where 16.7 is their mean", slot, kW)
		}
		for i := range cars {
			if math.Abs(s.Charger(i).PowerKW()-shown[i][slot]) > 0.5 {
				wrong++
			}
		}
	}
	// Each slot has a new plan, which may move a turn.
	if wrong > cars*slots/20 {
		t.Errorf("%d of %d slots differ from what the first plan showed", wrong, cars*slots)
	}
	s.RunUntil(nine.Add(12 * time.Hour))
	for i := range cars {
		s.wantEnergy(i, 20, 20)
	}
}
