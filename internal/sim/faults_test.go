package sim_test

import (
	"slices"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	live "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

func times(n int, charger string) []string { return slices.Repeat([]string{charger}, n) }

func TestACarHasItsCurrentWithinTenSeconds(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 70, `+otherLoadMeter+`}]`, times(20, singlePhase32)...)
	for i := range 2 {
		s.Plug(7*i, hungry(s))
		s.Run(10 * time.Second)
		s.wantLimit(7*i, 32)
	}
}

func TestLimitsFitADropWithinFiveSecondsAndSmallDropsPauseNobody(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 80, `+otherLoadMeter+`}]`, times(12, singlePhase32)...)
	for i := range 12 {
		s.Plug(i, hungry(s))
	}
	s.Run(7 * time.Minute)
	clear(s.switches)
	s.SetLoad("c", 0, device.Amps{6})
	s.Run(time.Minute)
	sheds := s.Report().Sheds
	if len(sheds) != 1 || sheds[0] > 5*time.Second || len(slices.Concat(s.switches...)) > 0 {
		t.Errorf("the limits fit again after %v, and cars were switched at %v", sheds, s.switches)
	}
}

func TestANoisyMeterCausesFewWrites(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 50, `+otherLoadMeter+`}]`, times(3, singlePhase32)...)
	s.SetLoad("c", 0, device.Amps{10})
	s.Faults.MeterNoise = 0.01
	for i := range 3 {
		s.Plug(i, hungry(s))
	}
	s.Run(4 * time.Hour)
	if writes, kWh := s.Status(0).Site.Writes, s.Charger(0).DeliveredKWh(); writes > 4*15 || kWh < 0.88*40/3*0.23*4 {
		t.Errorf("in 4 hours a charger got %d writes and %.1f kWh", writes, kWh)
	}
}

func TestALimitFallsToTheFallbackWithoutItsAgent(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 30}]`, times(3, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(14 * time.Minute)
	s.wantLimit(0, 30)
	s.Stop(0)
	s.Plug(1, hungry(s))
	s.Run(17 * time.Minute)
	s.wantLimit(0, 10)
	// The others plan with the share that is within their reach.
	s.wantLimit(1, 20)
	if got := s.Status(1); len(got.Missing) != 1 || got.Site.PlanA > 21 {
		t.Errorf("the agent that is left misses %v, and plans for %g A", got.Missing, got.Site.PlanA)
	}
}

func TestCarsTakeTurnsWhileTheBrokerIsDown(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 30, worstLoadA: 17, `+otherLoadMeter+`}]`, times(6, singlePhase32)...)
	for i := range 6 {
		s.Plug(i, hungry(s))
	}
	s.Run(5 * time.Minute)
	s.SetBroker(false)
	s.Run(25 * time.Minute)
	var before []float64
	for i := range 6 {
		before = append(before, s.Charger(i).DeliveredKWh())
	}
	// The worst case leaves room for two of the six.
	s.Run(6 * safety.PeriodLength)
	for i := range 6 {
		if got, turns := s.Charger(i).DeliveredKWh()-before[i], 2*6*0.23/4; got < 0.95*turns {
			t.Errorf("car %d got %.2f kWh, and two turns are %.2f", i, got, turns)
		}
	}
	s.SetBroker(true)
	s.Run(5 * time.Minute)
	if kW := s.powerKW(); kW < 0.95*30*0.23 {
		t.Errorf("with the broker back the cars take %.2f kW", kW)
	}
}

func TestRestartsPauseNoCar(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 40, `+otherLoadMeter+`}]`, times(4, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Plug(1, hungry(s))
	s.Run(2 * time.Minute)
	clear(s.switches)
	for i := range 8 {
		memory := s.Stop(i % 4)
		if i >= 4 {
			memory = live.Memory{}
		}
		s.Run(3 * time.Second)
		s.Start(i%4, memory)
		s.Run(40 * time.Second)
	}
	s.wantLimit(0, 20)
	if len(slices.Concat(s.switches...)) > 0 {
		t.Errorf("cars were switched at %v", s.switches)
	}
}

func TestASiteThatLosesAllStateChargesAgainWithinAMinute(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 30}]`, times(5, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(2 * time.Minute)
	for i := range 5 {
		s.Stop(i)
	}
	s.Plug(4, hungry(s))
	s.StartAll()
	s.Run(time.Minute)
	if s.Charger(4).LimitA() == 0 {
		t.Errorf("the new car has nothing: %s", s.Status(4).Site.Reason)
	}
	s.Run(4 * time.Minute)
	s.wantLimit(0, 15)
	s.wantLimit(4, 15)
}

func TestALargeSiteThatStartsOneByOneChargesAndMakesRoom(t *testing.T) {
	const chargers = 300
	s := newColdSite(t, nine, `circuits: [{name: c, limitA: 400, worstLoadA: 380, `+otherLoadMeter+`}]`, times(chargers, singlePhase32)...)
	for i := range chargers {
		s.Start(i, live.Memory{})
		s.Run(20 * time.Millisecond)
	}
	s.Run(time.Minute)
	s.Plug(0, hungry(s))
	s.Plug(1, hungry(s))
	s.Run(10 * time.Second)
	s.wantLimit(0, 32)
	s.wantLimit(1, 32)
	s.SetOnline(0, false)
	s.SetLoad("c", 0, device.Amps{365})
	s.Run(time.Minute)
	s.wantLimit(1, 0)
}

func TestAChargerThatNeverAnswersCountsAtFullPower(t *testing.T) {
	s := newColdSite(t, nine, `circuits: [{name: c, limitA: 50}]`, times(2, singlePhase32)...)
	s.SetOnline(1, false)
	s.StartAll()
	s.Plug(0, hungry(s))
	s.Run(3 * time.Minute)
	// The absent charger counts once, so this one has all that is left.
	s.wantLimit(0, 18)
	s.wantCondition(1, "ChargerOffline")
	if own, other := s.Status(0).Site.Rails[0], s.Status(1).Site.Rails[0]; own.Used+other.Used > own.Headroom {
		t.Errorf("it looks as if too much were granted: %+v and %+v", own, other)
	}
	s.SetOnline(1, true)
	s.Run(3 * time.Minute)
	s.wantLimit(0, 32)
}

func TestADrawAboveTheLimitComesOffTheHeadroom(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 25}]`, times(2, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Plug(1, hungry(s))
	s.Run(time.Minute)
	writes := s.Status(1).Site.Writes
	s.Alter(1, "it ignores its limit", func(c *simulated.Charger) { c.IgnoredA = 16 })
	s.Run(3 * time.Minute)
	s.wantCondition(1, "LimitIgnored")
	s.wantReason(1, status.Disobeying)
	if limitA := s.Charger(0).LimitA(); limitA > 9 || s.Status(1).Site.Writes == writes {
		t.Errorf("the other charger has %g A, and the limit was resent: %t", limitA, s.Status(1).Site.Writes != writes)
	}
}

func TestADrawAboveOfflineAComesOffTheHeadroom(t *testing.T) {
	s := newColdSite(t, nine, `circuits: [{name: c, limitA: 40}]`, singlePhase32, singlePhase32+", offlineA: 6")
	s.SetRefuses(1, true)
	s.StartAll()
	s.Plug(0, hungry(s))
	s.Plug(1, hungry(s))
	s.Run(3 * time.Minute)
	if limitA := s.Charger(0).LimitA(); limitA <= 20 {
		t.Fatalf("the other charger has only %g A", limitA)
	}
	// The checker allows no time to notice a wrong offlineA, so its report is read below.
	s.judgedElsewhere = true
	s.Alter(1, "it ignores its own setting", func(c *simulated.Charger) { c.IgnoredA = 20 })
	s.Run(time.Minute)
	s.wantLimit(0, 20)
	if report := s.Report(); report.Overload > 45*time.Second {
		t.Errorf("overload for %s, longer than for a charger that ignores its limit: %s", report.Overload, report.First)
	}
}

func TestALimitThatCannotExpireIsSafeForEver(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 40, worstLoadA: 20, `+otherLoadMeter+`}]`,
		singlePhase32+`, device: {mqtt: {openEVSE: {topic: evse}}}`, singlePhase32)
	s.Plug(0, hungry(s))
	s.Plug(1, hungry(s))
	s.Run(40 * time.Minute)
	s.wantLimit(0, 10)
	s.wantLimit(1, 30)
	if len(s.switches[0]) != 1 {
		t.Errorf("it was switched at %v", s.switches[0])
	}
}

func TestNewPricesInTheManifestPauseNoCarAndANewLimitTakesHold(t *testing.T) {
	chargers := times(3, singlePhase32)
	s := newSite(t, `circuits: [{name: c, limitA: 30}]`, chargers...)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	clear(s.switches)
	edit := func(charging string) {
		doc, configs := compileSite(t, charging, chargers...)
		s.Edit(doc.Network, configs)
		for i := range configs {
			s.Reconfigure(i, &configs[i])
			s.Run(5 * time.Second)
		}
		s.Run(4 * time.Minute)
	}
	edit(`price: {mean: 0.5}, circuits: [{name: c, limitA: 30}]`)
	s.wantLimit(0, 30)
	if len(s.switches[0]) > 0 {
		t.Errorf("the car was switched at %v", s.switches[0])
	}
	edit(`circuits: [{name: c, limitA: 20}]`)
	s.wantLimit(0, 20)
}

func TestOthersMakeRoomForAChargerThatCannotBeToldOfADrop(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 64, worstLoadA: 40, `+otherLoadMeter+`}]`, times(2, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.SetOnline(0, false)
	s.SetLoad("c", 0, device.Amps{30})
	s.Run(time.Minute)
	s.Plug(1, hungry(s))
	s.Run(time.Minute)
	s.wantLimit(0, 32)
	s.wantLimit(1, 0)
	s.SetLoad("c", 0, device.Amps{40})
	s.Run(4 * time.Second)
	if rail := s.Status(0).Site.Rails[0]; rail.Used-rail.Headroom != 8 {
		t.Errorf("8 A of its limit do not fit, and it says %+v", rail)
	}
	s.SetLoad("c", 0, device.Amps{30})
	s.Run(15 * time.Minute)
	s.wantLimit(0, 12)
	s.wantLimit(1, 22)
}

func TestAnAgentOutOfServiceForgetsNoShareThatItHasRelayed(t *testing.T) {
	for _, brokerUp := range []bool{true, false} {
		s := newSiteAt(t, nine.Add(2*time.Minute), withShape("Ring", `circuits: [{name: c, limitA: 32}]`), singlePhase32, outOfService, singlePhase32, outOfService)
		s.Plug(0, hungry(s))
		s.Run(time.Minute)
		s.wantLimit(0, 32)
		for _, i := range []int{1, 3} {
			memory := s.Stop(i)
			s.SetBroker(brokerUp)
			s.Start(i, memory)
			s.Run(25 * time.Second)
			s.SetBroker(true)
			s.Run(20 * time.Second)
		}
		s.Start(2, s.Stop(2))
		s.Plug(2, hungry(s))
		s.Run(time.Minute)
		s.wantLimit(0, 16)
		s.wantLimit(2, 16)
	}
}

func TestAgentsOutOfServiceSideBySideRelayShareFromTheStart(t *testing.T) {
	s := newSiteAt(t, nine.Add(2*time.Minute), withShape("Line", `circuits: [{name: c, limitA: 32}]`), singlePhase32, outOfService, outOfService, singlePhase32)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.wantLimit(0, 32)
	for i := range 4 {
		if conditions := s.Status(i).Conditions; len(conditions) > 0 {
			t.Errorf("agent %d has the conditions %v", i, conditions)
		}
	}
}

func TestAChargerThatRebootsWithItsAgentCountsAtFullPower(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 50}]`, times(2, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.SetRefuses(1, true)
	s.Start(1, s.Stop(1))
	s.Alter(1, "it forgets its schedule", (*simulated.Charger).Forget)
	s.Run(5 * time.Second)
	if limitA := s.Charger(0).LimitA(); limitA > 50-32 {
		t.Errorf("the other charger has %g A", limitA)
	}
}

func TestAnEmptyChargerThatRebootedWithoutItsAgentIsLimitedAgainAtOnce(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 50}]`, times(3, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	// With a neighbour dead, the agent cannot learn its shares in this period.
	s.Stop(2)
	memory := s.Stop(1)
	s.Alter(1, "it forgets its schedule", (*simulated.Charger).Forget)
	s.Run(time.Minute)
	s.Start(1, memory)
	s.Run(5 * time.Second)
	s.wantLimit(1, 0)
	s.wantLimit(0, 32)
}

func TestASiteThatIsHalfUpgradedKeepsToItsSharesAndSaysWhy(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 30}]`, times(3, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Upgrade(2)
	s.Run(20 * time.Minute)
	s.wantLimit(0, 20)
	if got := s.Status(0).Missing; len(got) != 1 || got[0].Reason != protocol.TroubleOtherVersion {
		t.Errorf("the agent misses %v", got)
	}
	s.Upgrade(0)
	s.Upgrade(1)
	s.Run(time.Minute)
	s.wantLimit(0, 30)
}

func TestAnEditDoesNotFreezeWhatIsSavedOfTheCar(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 30}]`, singlePhase32)
	s.Plug(0, hungry(s))
	_, configs := compileSite(t, `price: {mean: 0.5}, circuits: [{name: c, limitA: 30}]`, singlePhase32)
	s.Reconfigure(0, &configs[0])
	s.Run(time.Hour)
	if saved, got := s.Core(0).Memory().Present.EnergyKWh, s.Charger(0).DeliveredKWh(); saved < got-0.1 || got < 1 {
		t.Errorf("the car has had %.1f kWh, and %.1f would be saved", got, saved)
	}
}

func TestAnOldStateFileRaisesNothing(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 40}]`, times(2, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	old := s.Core(0).Memory()
	s.Faults.LostWrite = 1
	s.Alter(1, "it forgets its schedule", (*simulated.Charger).Forget)
	s.SetOnline(1, false)
	s.Faults.LostWrite = 0
	s.Run(3 * time.Minute)
	s.SetBroker(false)
	s.Stop(0)
	s.Start(0, old)
	s.Run(time.Hour)
	s.wantLimit(0, 0)
}

func TestATotalMeterShowsARiseThatFollowsAnother(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 32, `+totalMeter+`}]`, times(2, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.RunUntil(nine.Add(4*time.Minute - time.Second))
	for _, loadA := range []float64{12, 24} {
		s.SetLoad("c", 0, device.Amps{loadA})
		s.Run(2 * time.Second)
	}
	// The second rise looks like a car that is slow to follow, until it has had its time.
	s.Run(safety.FallTime)
	s.wantLimit(0, 8)
}

func TestATotalMeterLetsACarStartAfterAPauseThatNobodyMeasured(t *testing.T) {
	s := newSite(t, `price: {signal: price}, circuits: [{name: c, limitA: 20, `+totalMeter+`}]`, singlePhase32)
	s.publish(nine, time.Hour, 0.5, 0.1)
	s.Plug(0, s.car(3.4, 2*time.Hour))
	s.RunUntil(nine.Add(80 * time.Minute))
	if len(s.switches[0]) != 1 || s.Charger(0).LimitA() == 0 {
		t.Errorf("the car was switched at %v", s.switches[0])
	}
}

func TestATotalMeterThatComesBackIsHeardAtOnce(t *testing.T) {
	for loadA, wantA := range map[float64]float64{0: 32, 30: 10} {
		s := newSite(t, `circuits: [{name: c, limitA: 40, `+totalMeter+`}]`, times(2, singlePhase32)...)
		s.Plug(0, hungry(s))
		s.Run(3 * time.Minute)
		s.SetMeter("c", sim.MeterSilent)
		s.SetLoad("c", 0, device.Amps{loadA})
		s.Run(50 * time.Second)
		s.SetMeter("c", sim.MeterWorks)
		s.Run(4 * time.Second)
		if s.Charger(0).LimitA() > wantA {
			t.Errorf("beside %g A of other load the car still has %g A", loadA, s.Charger(0).LimitA())
		}
		s.Run(20 * time.Second)
		s.wantLimit(0, wantA)
	}
}

func TestAMeterThatIsAlwaysLateCountsAsSilent(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 40, worstLoadA: 25, `+otherLoadMeter+`}]`, singlePhase32)
	s.SetMeter("c", sim.MeterSilent)
	s.Every(2*time.Second, func() {
		s.Core(0).OtherLoad(s.Now(), "c", &messages.OtherLoad{Reading: device.Reading{At: s.Now().Add(-6 * time.Second), CurrentA: &device.Amps{}}})
	})
	s.Plug(0, hungry(s))
	s.Run(5 * time.Minute)
	s.wantLimit(0, 15)
	s.wantCondition(0, "MeterSilent")
}

func TestTheWorstLoadOfACircuitCountsOnThoseAbove(t *testing.T) {
	s := newSite(t, `circuits: [{name: main, limitA: 32}, {name: c, parent: main, limitA: 63, worstLoadA: 20}]`, singlePhase32)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.wantLimit(0, 12)
}

func TestAnEmptyChargerGetsFewWrites(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 40}]`, singlePhase32+`, device: {mqtt: {openEVSE: {topic: evse}}}`, singlePhase32)
	s.Run(24 * time.Hour)
	for i := range 2 {
		if writes := s.Status(i).Site.Writes; writes > 30 {
			t.Errorf("charger %d got %d writes in a day", i, writes)
		}
	}
}

func TestACarThatStartsLateIsOfferedItsPlanAgain(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 40}]`, singlePhase32)
	car := hungry(s)
	car.MaxA = 0.1
	s.Plug(0, car)
	s.Run(3 * time.Minute)
	s.wantLimit(0, 6)
	s.Alter(0, "the car wakes", func(c *simulated.Charger) { c.Car().MaxA = 5.2 })
	s.Run(20 * time.Second)
	s.wantLimit(0, 32)
}

func TestACarThatCameWhileTheBrokerWasDownChargesOnceItIsBack(t *testing.T) {
	s := newSite(t, `circuits: [{name: c, limitA: 20}]`, times(2, singlePhase32)...)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.SetBroker(false)
	s.Plug(1, hungry(s))
	s.Run(4 * time.Minute)
	s.wantLimit(1, 0)
	s.SetBroker(true)
	s.Run(10 * time.Second)
	s.wantLimit(1, 10)
}

func TestAChargerThatRefusesEveryLimitGathersNoShare(t *testing.T) {
	s := newColdSite(t, nine, `circuits: [{name: c, limitA: 62}]`, times(2, singlePhase32)...)
	s.SetRefuses(1, true)
	s.StartAll()
	s.Plug(1, hungry(s))
	s.Run(2 * time.Minute)
	s.Plug(0, hungry(s))
	s.Run(time.Minute)
	s.wantCondition(1, "LimitUnconfirmed")
	s.wantLimit(0, 30)
}
