package soak

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site/safety"
)

// slowestCar is the longest that IEC 61851 lets a car take to follow a limit.
const slowestCar = 5 * time.Second

// faultPlan books a seed's faults. Each seed has only some kinds, so that those can be severe: many
// bugs show only under a mix that is aimed at them.
type faultPlan struct {
	*trial
	// memories holds each agent's state file.
	memories map[int][]byte
	// badDisks is true where a crash may damage the files.
	badDisks bool
	// upgrading is true once agents that join must speak the next wire version.
	upgrading bool
	// named counts the agents that there have been.
	named int
}

// The faults that the soak counts, beside those that the World does.
const (
	forgets        sim.Fault = "charger loses its limit"
	disobeys       sim.Fault = "charger ignores its limit"
	limitCut       sim.Fault = "limit cut"
	loadStep       sim.Fault = "step in the load"
	capStep        sim.Fault = "new cap"
	damagedMemory  sim.Fault = "damaged state file"
	rollingRestart sim.Fault = "rolling restart"
	restartOfAll   sim.Fault = "restart of all"
	slowCar        sim.Fault = "slow car"
	outOfService   sim.Fault = "out of service"
	offlineA       sim.Fault = "offlineA"
	manyChargers   sim.Fault = "large site"
)

// kinds lists those that a run must have.
func kinds() []sim.Fault {
	return []sim.Fault{
		sim.LostMessage, sim.RepeatedMessage, sim.DelayedMessage, sim.Partition, sim.BrokerDown, sim.Upgrade,
		sim.Crash, rollingRestart, restartOfAll, sim.ClockJump, damagedMemory, sim.LostRecord, sim.StaleRecord, sim.ReadOnlyDisk,
		sim.LostWrite, sim.LateWrite, sim.LostAnswer, sim.ChargerOffline, sim.ChargerRefuses, forgets, disobeys,
		sim.ChargerJoins, sim.ChargerLeaves, limitCut, sim.MeterFault, loadStep, capStep, slowCar, outOfService, offlineA, manyChargers,
	}
}

func (s *faultPlan) schedule() {
	d := s.dice
	s.memories, s.named = map[int][]byte{}, len(s.configs)
	mix := []struct {
		odds float64
		book func()
	}{
		{0.35, s.badNetwork}, {0.25, s.partitions}, {0.25, s.brokerRestarts}, {0.5, s.crashes}, {0.1, s.upgrade},
		{0.25, s.absentChargers}, {0.35, s.badWrites}, {0.2, s.wilfulChargers}, {0.2, s.reboots},
		{0.3, s.badClocks}, {0.3, s.edits}, {0.6, s.movingHeadroom}, {0.1, s.plannedRestarts}, {0.15, s.dropsWhileAway},
	}
	if d.Chance(0.6) {
		for _, kind := range mix {
			if d.Chance(kind.odds) {
				kind.book()
			}
		}
	} else {
		// With little else wrong, the promises excuse the least.
		for _, book := range dice.Pick(d,
			[]func(){s.plannedRestarts}, []func(){s.plannedRestarts}, []func(){s.movingHeadroom}, []func(){s.movingHeadroom},
			[]func(){s.edits}, []func(){s.brokerRestarts}, []func(){s.wilfulChargers, s.reboots},
			[]func(){s.movingHeadroom, s.crashes}, []func(){s.movingHeadroom, s.absentChargers}, []func(){s.dropsWhileAway},
		) {
			book()
		}
	}
	s.cars()
	if s.hasPlants {
		s.plants()
	}
}

// randomTime picks a time while faults are injected, often close to where a ledger opens or a period ends.
func (s *faultPlan) randomTime() time.Time {
	d := s.dice
	t := s.start.Add(time.Duration(d.Int64N(int64(s.faultsEnd.Sub(s.start)))))
	if d.Chance(0.4) {
		edge := (safety.PeriodAt(t) + 1).Start().Add(dice.Pick(d, 0, 0, -time.Minute, -2*time.Minute)).Add(time.Duration(d.Between(-10, 10) * float64(time.Second)))
		if edge.After(s.start) && edge.Before(s.faultsEnd) {
			return edge
		}
	}
	return t
}

// atRandomTimes has something happen to up to so many agents, at random moments.
func (s *faultPlan) atRandomTimes(most int, do func(agent int)) {
	for range 1 + s.dice.IntN(most) {
		s.world.At(s.randomTime(), func() { do(s.anyAgent()) })
	}
}

func (s *faultPlan) anyAgent() int { return dice.Pick(s.dice, s.agents()...) }

// later has something done after a while, but before the faults stop.
func (s *faultPlan) later(d time.Duration, do func()) {
	s.world.After(min(d, s.faultsEnd.Sub(s.world.Now())-1), do)
}

func (s *faultPlan) badNetwork() {
	d, f := s.dice, &s.world.Faults
	f.Loss, f.Repeat, f.Delay = dice.Pick(d, 0, 0.02, 0.1, 0.3), dice.Pick(d, 0, 0.05, 0.5), dice.Pick(d, 0, 0.02, 0.3)
	f.MaxDelay = d.Span(20*time.Millisecond, 3*time.Minute)
	s.world.Logf("the network loses %g, repeats %g and delays %g of all messages, by up to %s", f.Loss, f.Repeat, f.Delay, f.MaxDelay.Round(time.Millisecond))
}

func (s *faultPlan) partitions() {
	s.atRandomTimes(4, func(int) {
		d := s.dice
		group := s.shuffledAgents()[:1+d.IntN(len(s.configs)-1)]
		switch d.IntN(3) {
		case 0:
			s.world.Partition(group, nil)
		case 1:
			s.world.Partition(nil, group)
		default:
			s.world.Partition(group, group)
		}
		s.later(d.Span(time.Second, 20*time.Minute), func() { s.world.Partition(nil, nil) })
	})
}

func (s *faultPlan) brokerRestarts() {
	s.atRandomTimes(3, func(int) {
		s.world.SetBroker(false)
		s.later(s.dice.Span(100*time.Millisecond, 20*time.Minute), func() { s.world.SetBroker(true) })
	})
}

func (s *faultPlan) badWrites() {
	d, f := s.dice, &s.world.Faults
	f.LostWrite, f.LateWrite, f.LostAnswer = dice.Pick(d, 0, 0.1, 0.3), dice.Pick(d, 0, 0.2, 0.6), dice.Pick(d, 0, 0.1, 0.3)
	s.world.Logf("chargers lose %g of all writes, apply %g late and leave %g unanswered", f.LostWrite, f.LateWrite, f.LostAnswer)
}

func (s *faultPlan) absentChargers() {
	leave := func(i int) {
		s.world.SetOnline(i, false)
		s.later(s.dice.Span(time.Second, time.Hour), func() { s.world.SetOnline(i, true) })
	}
	s.atRandomTimes(3, leave)
	if s.dice.Chance(0.5) {
		leave(s.anyAgent())
	}
}

// wilfulChargers refuse schedules, or give their full current whatever their limit.
func (s *faultPlan) wilfulChargers() {
	d, w := s.dice, s.world
	refuse := func(i int) {
		w.SetRefuses(i, true)
		s.later(d.Span(10*time.Second, time.Hour), func() { w.SetRefuses(i, false) })
	}
	if d.Chance(0.2) {
		refuse(s.anyAgent())
	}
	s.atRandomTimes(3, func(i int) {
		if d.Chance(0.4) {
			refuse(i)
			return
		}
		outlet := s.config(i).Site.Seat.Outlet()
		maxA := outlet.MaxA
		if outlet.OutOfService {
			// One that is switched off gives nothing, whatever it makes of its limit.
			maxA = 0
		} else {
			w.Count(disobeys)
		}
		w.Alter(i, "it ignores its limit", func(c *simulated.Charger) { c.IgnoredA = maxA })
		s.later(d.Span(30*time.Second, 20*time.Minute), func() {
			w.Alter(i, "it obeys again", func(c *simulated.Charger) { c.IgnoredA = 0 })
		})
	})
}

func (s *faultPlan) reboots() {
	s.atRandomTimes(2, func(i int) {
		s.world.Count(forgets)
		s.world.Alter(i, "it reboots, and forgets its schedule", (*simulated.Charger).Forget)
	})
}

func (s *faultPlan) skew() time.Duration {
	return time.Duration(dice.Pick(s.dice, -1, 1, s.dice.Between(-1, 1)) * float64(safety.ClockError))
}

func (s *faultPlan) badClocks() {
	s.skewed = true
	for i := range s.configs {
		s.world.SetSkew(i, s.skew())
	}
	s.atRandomTimes(3, func(i int) {
		by := s.dice.Span(time.Second, 24*time.Hour)
		s.world.Jump(i, dice.Pick(s.dice, -by, by), min(s.dice.Span(time.Second, time.Hour), s.faultsEnd.Sub(s.world.Now())))
	})
}

func (s *faultPlan) movingHeadroom() {
	d, w := s.dice, s.world
	w.Faults.MeterNoise = dice.Pick(d, 0, 0, 0.005)
	for _, circuit := range s.network.Spec.Charging.Circuits {
		if circuit.Meter == nil {
			continue
		}
		s.atRandomTimes(12, func(int) {
			w.Count(loadStep)
			s.setLoad(w, &circuit, d.Between(-0.2, 0.9), [3]float64{1, 0.5, d.Float64()})
		})
		s.atRandomTimes(2, func(int) {
			w.SetMeter(circuit.Name, dice.Pick(d, sim.MeterSilent, sim.MeterStuck, sim.MeterFails))
			s.later(d.Span(time.Second, 10*time.Minute), func() { w.SetMeter(circuit.Name, sim.MeterWorks) })
			if d.Chance(0.5) {
				s.later(d.Span(time.Second, time.Minute), func() { s.setLoad(w, &circuit, 0.9, [3]float64{1, 1, 1}) })
			}
		})
	}
	if gridCap := s.network.Spec.Charging.GridCap; gridCap != nil {
		s.atRandomTimes(4, func(int) {
			w.Count(capStep)
			w.SetCap(dice.Pick(d, *gridCap.LowestKW, 2**gridCap.LowestKW, math.Inf(1)))
		})
	}
}

// dropsWhileAway raises every metered load from nothing to its highest, while a charger or its agent is away.
func (s *faultPlan) dropsWhileAway() {
	d, w := s.dice, s.world
	setLoads := func(part float64) {
		for _, circuit := range s.network.Spec.Charging.Circuits {
			if circuit.Meter != nil {
				w.Count(loadStep)
				s.setLoad(w, &circuit, part, [3]float64{1, 1, 1})
			}
		}
	}
	setLoads(0)
	s.atRandomTimes(2, func(i int) {
		away := d.Span(2*time.Minute, 30*time.Minute)
		if d.Chance(0.6) {
			s.crash(i, away)
		} else {
			w.SetOnline(i, false)
			s.later(away, func() { w.SetOnline(i, true) })
		}
		s.later(d.Span(time.Second, 2*time.Minute), func() { setLoads(0.9) })
		s.later(away, func() { setLoads(0) })
	})
}

// cars come and go, so that shares keep moving. At a full site they all stay, and want more than there is.
func (s *faultPlan) cars() {
	d, full := s.dice, s.dice.Chance(0.25)
	plug := func(i int) {
		car := simulated.Car{
			EnergyKWh: dice.Pick(d, 0.3, 3, 30), Departure: s.world.Now().Add(d.Span(10*time.Minute, 2*time.Hour)),
			MaxA: dice.Pick(d, 0.0, 0, 0, 10), Phases: dice.Pick(d, 0, 0, 1), Declares: d.Chance(0.8),
		}
		if full {
			car.EnergyKWh, car.Departure, car.Declares = 60, s.faultsEnd.Add(10*time.Minute), true
		}
		if d.Chance(0.5) {
			s.world.Count(slowCar)
			car.Lag = dice.Pick(d, slowestCar, d.Span(500*time.Millisecond, slowestCar))
		}
		s.world.Plug(i, car)
	}
	for _, i := range s.agents() {
		if full || d.Chance(0.6) {
			plug(i)
		}
	}
	if full {
		return
	}
	s.atRandomTimes(3*len(s.configs), func(i int) {
		if s.world.Charger(i).Car() != nil && d.Chance(0.8) {
			s.world.Unplug(i)
		} else {
			plug(i)
		}
	})
}
