package soak

import (
	"fmt"
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/safety"
)

// faultPlan books a seed's faults. Each seed has only some kinds, so that those can be severe: many
// bugs show only under a mix that is aimed at them.
type faultPlan struct {
	*trial
	// disks holds each agent's state file.
	disks [][]byte
}

func (s *faultPlan) schedule() {
	d, quiet := s.dice, true
	s.disks = make([][]byte, len(s.configs))
	for _, kind := range []struct {
		odds float64
		book func()
	}{
		{0.5, s.badNetwork}, {0.3, s.partitions}, {0.25, s.brokerRestarts}, {0.5, s.crashes},
		{0.2, s.absentChargers}, {0.25, s.specChange}, {0.1, s.upgrade},
	} {
		if d.Chance(kind.odds) {
			kind.book()
			quiet = false
		}
	}
	if d.Chance(0.5) {
		s.badChargers()
	}
	if d.Chance(0.4) {
		s.badClocks()
	}
	// The news of a charger that has lost its limit must get through, or nobody can act on it.
	if quiet {
		s.atRandomTimes(2, func(i int) {
			s.world.Alter(i, "it reboots, and forgets its schedule", (*simulated.Charger).Forget)
		})
	}
	if d.Chance(0.5) {
		s.movingHeadroom()
	}
	s.cars()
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
		i := s.dice.IntN(len(s.configs))
		s.world.At(s.randomTime(), func() { do(i) })
	}
}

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
		group := d.Perm(len(s.configs))[:1+d.IntN(len(s.configs)-1)]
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

func (s *faultPlan) crashes() {
	longest := dice.Pick(s.dice, time.Second, time.Minute, 25*time.Minute)
	s.atRandomTimes(dice.Pick(s.dice, 2, 8, 25), func(i int) { s.crash(i, s.dice.Span(10*time.Millisecond, longest)) })
	if s.dice.Chance(0.2) {
		s.atRandomTimes(2, func(int) {
			for i := range s.configs {
				s.crash(i, s.dice.Span(time.Second, time.Minute))
			}
		})
	}
}

var stateFile = store.File[site.Memory]{Version: site.MemoryVersion}

func (s *faultPlan) crash(i int, down time.Duration) {
	if s.world.Core(i) == nil {
		return
	}
	s.save(i, s.world.Stop(i))
	s.later(down, func() {
		if s.skewed {
			s.world.SetSkew(i, s.skew())
		}
		memory, err := stateFile.Decode(s.disks[i])
		if err != nil && s.disks[i] != nil {
			s.world.Logf("%s sets its state file aside: %v", s.configs[i].Name, err)
			s.disks[i] = nil
		}
		s.world.Start(i, memory)
	})
}

// save leaves an agent's state file whole, torn, lost, or as it was before the disk filled.
func (s *faultPlan) save(i int, memory site.Memory) {
	file, err := stateFile.Encode(memory)
	if err != nil {
		s.err = fmt.Errorf("the state of %s cannot be saved: %w", s.configs[i].Name, err)
		return
	}
	switch at := s.dice.IntN(len(file)); s.dice.IntN(8) {
	case 0:
		file = nil
	case 1:
		file = file[:at]
	case 2:
		clear(file[at:min(at+64, len(file))])
	case 3, 4:
		file = s.disks[i]
	}
	s.disks[i] = file
}

// upgrade restarts the agents one at a time, with another wire version.
func (s *faultPlan) upgrade() {
	s.world.At(s.randomTime(), func() {
		slowest := s.dice.Span(10*time.Second, 20*time.Minute)
		for i := range s.configs {
			s.later(s.dice.Span(time.Second, slowest), func() {
				s.world.Upgrade(i)
				s.crash(i, s.dice.Span(time.Second, time.Minute))
			})
		}
	})
}

func (s *faultPlan) badChargers() {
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
		leave(s.dice.IntN(len(s.configs)))
	}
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

func (s *faultPlan) specChange() {
	s.world.At(s.randomTime(), func() {
		if err := s.compile(edited(s.dice, s.network)); err != nil {
			s.err = err
			return
		}
		root := s.network.Spec.Charging.Circuits[0]
		s.world.ExpectLimits(root.Name, root.LimitKW, root.LimitA)
		slowest := s.dice.Span(time.Second, 5*time.Minute)
		for i := range s.configs {
			s.later(s.dice.Span(time.Millisecond, slowest), func() { s.world.Reconfigure(i, &s.configs[i]) })
		}
	})
}

func (s *faultPlan) movingHeadroom() {
	d, w := s.dice, s.world
	// On a Total meter a change in the load can hide behind one in a limit, as docs/safety.md says.
	w.OnChange = w.MarkLoadUncertain
	w.Faults.MeterNoise = dice.Pick(d, 0, 0, 0.005)
	for _, circuit := range s.network.Spec.Charging.Circuits {
		if circuit.Meter == nil {
			continue
		}
		s.atRandomTimes(12, func(int) { s.setLoad(w, &circuit, d.Between(-0.2, 0.9), [3]float64{1, 0.5, d.Float64()}) })
		s.atRandomTimes(2, func(int) {
			w.SetMeter(circuit.Name, dice.Pick(d, sim.MeterSilent, sim.MeterStuck, sim.MeterFails))
			s.later(d.Span(time.Second, 10*time.Minute), func() { w.SetMeter(circuit.Name, sim.MeterWorks) })
		})
	}
	if gridCap := s.network.Spec.Charging.GridCap; gridCap != nil {
		s.atRandomTimes(4, func(int) { w.SetCap(dice.Pick(d, *gridCap.LowestKW, 2**gridCap.LowestKW, math.Inf(1))) })
	}
}

// cars come and go, so that shares keep moving.
func (s *faultPlan) cars() {
	plug := func(i int) {
		d := s.dice
		s.world.Plug(i, simulated.Car{
			EnergyKWh: dice.Pick(d, 0.3, 3, 30), Departure: s.world.Now().Add(d.Span(10*time.Minute, 2*time.Hour)),
			MaxA: dice.Pick(d, 0.0, 0, 0, 10), Phases: dice.Pick(d, 0, 0, 1), Declares: d.Chance(0.8),
		})
	}
	for i := range s.configs {
		if s.dice.Chance(0.6) {
			plug(i)
		}
	}
	s.atRandomTimes(3*len(s.configs), func(i int) {
		if s.world.Charger(i).Car() != nil && s.dice.Chance(0.8) {
			s.world.Unplug(i)
		} else {
			plug(i)
		}
	})
}
