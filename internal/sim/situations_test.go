package sim_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
)

// These are faults that users of other load managers have met.

func TestS1TwoCarsOnACircuitThatFitsOne(t *testing.T) {
	for _, limitA := range []float64{35, 10} {
		s := newSite(t, fmt.Sprintf(`circuits: [{name: c, limitA: %g}]`, limitA), singlePhase32, singlePhase32)
		s.Plug(0, s.car(60, 4*time.Hour))
		s.Run(time.Minute)
		s.wantLimit(0, min(32, limitA))
		s.Plug(1, s.car(60, 4*time.Hour))
		s.Run(4 * time.Hour)
		first, second := s.Charger(0).DeliveredKWh(), s.Charger(1).DeliveredKWh()
		if all := limitA * 0.23 * 4; min(first, second) < 0.4*all || first+second < 0.95*all {
			t.Errorf("at %g A the cars got %.1f and %.1f of %.1f kWh", limitA, first, second, all)
		}
	}
}

func TestS2TheFirstLimitAllowsForOtherLoad(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 10, `+otherLoadMeter+`}]`, singlePhase32)
	s.SetLoad("c", 0, device.Amps{3.2, 3.2, 3.2})
	s.Run(10 * time.Second)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.wantLimit(0, 6.8)
	if s.highestA[0] > 6.8 {
		t.Errorf("the limit has been %g A", s.highestA[0])
	}
}

func TestS3BothCarsAreFullThoughOneHourIsCheapest(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitKW: 11}]`, threePhase16, threePhase16)
	s.publish(nine, time.Hour, 0.3, 0.3, 0.1, 0.3, 0.3, 0.3)
	s.Plug(0, s.car(11, 4*time.Hour))
	s.Plug(1, s.car(11, 4*time.Hour))
	s.RunUntil(nine.Add(2 * time.Hour))
	before := s.Charger(0).DeliveredKWh() + s.Charger(1).DeliveredKWh()
	s.Run(time.Hour)
	if cheap := s.Charger(0).DeliveredKWh() + s.Charger(1).DeliveredKWh() - before; cheap < 7 {
		t.Errorf("the cheap hour delivered only %.1f of 22 kWh", cheap)
	}
	s.Run(time.Hour)
	for i := range 2 {
		if !s.Charger(i).Full() {
			t.Errorf("car %d leaves with %.2f of 11 kWh", i, s.Charger(i).DeliveredKWh())
		}
	}
}

func TestS4ASinglePhaseCarGetsWhatItsOwnPhaseHas(t *testing.T) {
	for charger, wantA := range map[string]float64{
		`maxKW: 11.04, wiring: [L1, L2, L3]`:   16,
		`maxKW: 11.04, wiring: [L2, L3, L1]`:   9,
		`maxKW: 3.68, phases: 1, wiring: [L1]`: 16,
		`maxKW: 3.68, phases: 1, wiring: [L2]`: 9,
	} {
		s := newSite(t, `circuits: [{name: c, limitA: 25, `+otherLoadMeter+`}]`, charger)
		s.SetLoad("c", 0, device.Amps{1, 16, 16})
		car := hungry(s)
		car.Phases = 1
		s.Plug(0, car)
		s.Run(3 * time.Minute)
		s.wantLimit(0, wantA)

		// The next car uses every phase, and must not inherit the limit.
		s.Plug(0, hungry(s))
		s.Run(time.Minute)
		if !strings.Contains(charger, "phases: 1") {
			s.wantLimit(0, 9)
		}
	}
}

func TestS5WhatOneCarLeavesGoesToTheOther(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 25}]`, singlePhase32, singlePhase32)
	slow := hungry(s)
	slow.MaxA = 5
	s.Plug(0, slow)
	s.Plug(1, hungry(s))
	s.Run(20 * time.Second)
	s.wantLimit(0, 12.5)
	s.wantLimit(1, 12.5)
	// The checker sees to it that the one falls before the other rises.
	s.Run(3 * time.Minute)
	if first, second := s.Charger(0).LimitA(), s.Charger(1).LimitA(); first < 6 || first > 7 || second < 18 {
		t.Errorf("the limits are %g and %g A", first, second)
	}

	s.Alter(0, "the car speeds up", func(c *simulated.Charger) { c.Car().MaxA = 0 })
	s.Run(3 * time.Minute)
	if first := s.Charger(0).LimitA(); first < 11 {
		t.Errorf("the car that wants more again has %g A", first)
	}
}

func TestS6AMeterThatFailsRaisesNothing(t *testing.T) {
	for name, mode := range map[string]sim.MeterMode{"silent": sim.MeterSilent, "fails": sim.MeterFails, "stuck": sim.MeterStuck} {
		t.Run(name, func(t *testing.T) {
			s := newSite(t, `circuits: [{name: c, limitA: 40, worstLoadA: 26, `+otherLoadMeter+`}]`, singlePhase32, singlePhase32)
			s.SetLoad("c", 0, device.Amps{10, 10, 10})
			s.Plug(0, hungry(s))
			s.Plug(1, hungry(s))
			s.Run(2 * time.Minute)
			s.wantLimit(0, 15)

			s.SetMeter("c", mode)
			s.SetLoad("c", 0, device.Amps{})
			s.Unplug(1)
			clear(s.highestA)
			s.Run(55 * time.Second)
			s.wantLimit(0, 15)
			s.Run(10 * time.Second)
			if limitA := s.Charger(0).LimitA(); limitA > 14 || s.highestA[0] > 15.05 {
				t.Errorf("after a minute the limit is %g A, and it has been %g A", limitA, s.highestA[0])
			}
			s.Run(2 * time.Minute)
			s.wantLimit(0, 14)
			s.wantCondition(0, "MeterSilent")

			s.SetMeter("c", sim.MeterWorks)
			s.Run(2 * time.Minute)
			s.wantLimit(0, 32)
		})
	}
}

func TestS7TheGridOperatorDimsTheChargersAlone(t *testing.T) {
	s := newSite(t, `gridCap: {lowestKW: 7.56}, circuits: [{name: c, limitKW: 60, worstLoadKW: 40, `+otherLoadMeter+`}]`, threePhase16, threePhase16, singlePhase32)
	s.SetLoad("c", 20, device.Amps{})
	for i := range 3 {
		s.Plug(i, hungry(s))
	}
	s.Run(2 * time.Minute)
	if kW := s.powerKW(); kW > 7.56 {
		t.Errorf("before any word from the grid operator the chargers take %.2f kW", kW)
	}
	s.SetCap(math.Inf(1))
	s.Run(5 * time.Minute)
	if kW := s.powerKW(); kW < 29 {
		t.Errorf("with the cap lifted the chargers take %.2f kW", kW)
	}
	s.SetCap(7.56)
	s.Run(5 * time.Second)
	if kW := s.powerKW(); kW > 7.56 {
		t.Errorf("5 s after the cap the chargers take %.2f kW", kW)
	}
	s.Run(5 * time.Minute)
	if kW := s.powerKW(); kW > 7.56 || kW < 7.2 {
		t.Errorf("under the cap the chargers take %.2f kW", kW)
	}
}

func TestALiftedCapIsDoubtedWhileTheBrokerIsDown(t *testing.T) {
	s := newSite(t, `gridCap: {lowestKW: 5}, circuits: [{name: c, limitKW: 60}]`, threePhase16)
	s.SetCap(math.Inf(1))
	s.Plug(0, hungry(s))
	for _, step := range []struct {
		brokerUp     bool
		fromKW, toKW float64
	}{{true, 10, 12}, {false, 4, 5}, {true, 10, 12}} {
		s.SetBroker(step.brokerUp)
		s.Run(2 * time.Minute)
		if kW := s.powerKW(); kW < step.fromKW || kW > step.toKW {
			t.Errorf("%+v: the charger takes %.2f kW", step, kW)
		}
	}
}

func TestS8NegativePricesAndZeroAreValues(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitKW: 100}]`, threePhase16)
	s.publish(nine, time.Hour, 0, -0.1, -0.2, -0.4, -0.1, 0)
	s.Plug(0, s.car(11, 5*time.Hour))
	s.RunUntil(nine.Add(3 * time.Hour))
	early := s.Charger(0).DeliveredKWh()
	s.Run(time.Hour + time.Minute)
	if c := s.Charger(0); early > 0 || c.DeliveredKWh() < 10.9 {
		t.Errorf("the car got %.2f kWh before the cheapest hour, and %.2f kWh by its end", early, c.DeliveredKWh())
	}

	for _, zero := range []string{`circuits: [{name: c, limitKW: 0}]`, `circuits: [{name: c, limitA: 0}]`, `gridCap: {lowestKW: 0}, circuits: [{name: c, limitKW: 50}]`} {
		s = newSite(t, zero, threePhase16)
		s.SetCap(0)
		s.Plug(0, hungry(s))
		s.Run(20 * time.Minute)
		if s.highestA[0] > 0 {
			t.Errorf("with %s the limit has been %g A", zero, s.highestA[0])
		}
	}
}

func TestS9ExportAddsToTheHeadroom(t *testing.T) {
	for _, measures := range []string{"OtherLoad", "Total"} {
		s := newSite(t, `circuits: [{name: c, limitKW: 5, `+strings.Replace(otherLoadMeter, "OtherLoad", measures, 1)+`}]`, threePhase16)
		s.SetLoad("c", -3.1, device.Amps{})
		s.Plug(0, hungry(s))
		s.Run(3 * time.Minute)
		writes := s.Status(0).Site.Writes
		s.Run(5 * time.Minute)
		if kW := s.powerKW(); kW > 8.1 || kW < 8 || s.Status(0).Site.Writes != writes {
			t.Errorf("measuring %s, the car takes %.2f kW, after %d more writes", measures, kW, s.Status(0).Site.Writes-writes)
		}
	}
}

func TestS10DaysOf92And100QuarterHours(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	for _, midnight := range []time.Time{time.Date(2025, 3, 30, 0, 0, 0, 0, berlin), time.Date(2025, 10, 26, 0, 0, 0, 0, berlin)} {
		s := newSiteAt(t, midnight, `timeZone: Europe/Berlin, price: {signal: price}, circuits: [{name: c, limitKW: 100}]`, threePhase16)
		// The cheap hour is the fourth of the day, which on the autumn day is the second from 02:00.
		prices := make([]float64, 100)
		for k := range prices {
			prices[k] = 0.3 + float64(k)/1e4
			if k/4 == 3 {
				prices[k] -= 0.25
			}
		}
		s.publish(midnight, 15*time.Minute, prices...)
		departure := time.Date(2025, midnight.Month(), midnight.Day(), 7, 0, 0, 0, berlin)
		s.Plug(0, simulated.Car{EnergyKWh: 10, Departure: departure, Declares: true})
		s.Run(time.Minute)

		got, slots := s.Status(0).Site, int(departure.Sub(midnight)/(15*time.Minute))
		if slots != 24 && slots != 32 || len(got.Prices) != slots || got.Car.Departure.In(berlin).Hour() != 7 {
			t.Fatalf("on %s the stay has %d slots, not %d, and ends at %s", midnight, len(got.Prices), slots, got.Car.Departure.In(berlin))
		}
		for k, price := range got.Prices {
			if math.Abs(price-prices[k]) > 1e-9 {
				t.Errorf("on %s slot %d has the price %g, not %g", midnight, k, price, prices[k])
			}
		}
		s.RunUntil(midnight.Add(3 * time.Hour))
		early := s.Charger(0).DeliveredKWh()
		s.Run(time.Hour)
		if early > 0 || s.Charger(0).DeliveredKWh() < 9.9 {
			t.Errorf("on %s the car got %.1f kWh before the cheap hour, and %.1f kWh by its end", midnight, early, s.Charger(0).DeliveredKWh())
		}
	}
}

func TestS11CarsThatFallAsleep(t *testing.T) {
	zigzag := func(s *site) {
		s.publish(nine, 15*time.Minute, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1, 0.5, 0.1)
	}
	t.Run("neverPause", func(t *testing.T) {
		for option, wantFull := range map[string]bool{"neverPause: true": true, "neverPause: false": false} {
			s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitA: 16}]`, threePhase16+", "+option, threePhase16)
			zigzag(s)
			car := s.car(12, 4*time.Hour)
			car.Sleeps = true
			s.Plug(0, car)
			s.Plug(1, hungry(s))
			s.Run(4 * time.Hour)
			if (s.Charger(0).DeliveredKWh() >= 12) != wantFull {
				t.Errorf("with %s the car that sleeps got %.1f of 12 kWh", option, s.Charger(0).DeliveredKWh())
			}
		}
	})
	t.Run("minimum times", func(t *testing.T) {
		s := newSite(t, `price: {signal: price}, switching: {minOnMinutes: 20, minOffMinutes: 25}, circuits: [{name: c, limitA: 16}]`, threePhase16)
		zigzag(s)
		s.Plug(0, s.car(14, 4*time.Hour))
		s.Run(4 * time.Hour)
		switches := s.switches[0][:len(s.switches[0])-1] // The last is the car getting full.
		if len(switches) < 4 {
			t.Fatalf("the car was switched only at %v", switches)
		}
		for k := 1; k < len(switches); k++ {
			if lasted, least := switches[k].Sub(switches[k-1]), []time.Duration{25 * time.Minute, 20 * time.Minute}[k%2]; lasted < least-5*time.Second {
				t.Errorf("state %d lasted %s, not %s", k, lasted, least)
			}
		}
	})
	t.Run("dead band", func(t *testing.T) {
		s := newSite(t, `switching: {deadBandA: 3}, circuits: [{name: c, limitA: 30, `+otherLoadMeter+`}]`, singlePhase32)
		s.SetLoad("c", 0, device.Amps{15})
		s.Plug(0, hungry(s))
		s.Run(2 * time.Minute)
		for _, step := range [][2]float64{{13, 15}, {11, 19}, {11.5, 18.5}} {
			s.SetLoad("c", 0, device.Amps{step[0]})
			s.Run(2 * time.Minute)
			s.wantLimit(0, step[1])
		}
	})
}

func (s *site) publish(from time.Time, step time.Duration, prices ...float64) {
	data, err := series.Regular(from, step, prices...)
	if err != nil {
		s.t.Fatal(err)
	}
	s.Publish("price", data)
	s.Run(2 * time.Second)
}

func TestAnIdleAgentThatIsSparedRepeatedReadingsStillHasTheTrueLoad(t *testing.T) {
	s := newSite(t, `price: {mean: 0.3}, circuits: [{name: c, limitKW: 7, baseLoad: {mean: 1, stdDev: 0.1}, worstLoadKW: 7}]`, times(2, singlePhase32)...)
	s.Faultless = true
	s.SetLoad("c", 2.4, device.Amps{})
	for range 60 {
		s.Run(7 * time.Second)
		if rail := s.Status(0).Site.Rails[0]; rail.WorstCase || math.Abs(rail.Headroom-4.6) > 0.01 {
			t.Fatalf("at %s the agent has %+v", s.Now().Format(time.TimeOnly), rail)
		}
	}
	s.Plug(0, hungry(s))
	s.Run(5 * time.Second)
	s.wantLimit(0, 20)
}
