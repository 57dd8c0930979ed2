package soak

import (
	"fmt"
	"time"

	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site"
)

var stateFile = store.File[site.Memory]{Version: site.MemoryVersion}

func (s *faultPlan) shuffledAgents() []int {
	agents := s.agents()
	s.dice.Shuffle(len(agents), func(i, j int) { agents[i], agents[j] = agents[j], agents[i] })
	return agents
}

func (s *faultPlan) crashes() {
	d := s.dice
	s.badDisks = d.Chance(0.6)
	longest := dice.Pick(d, time.Second, time.Minute, 25*time.Minute)
	s.atRandomTimes(dice.Pick(d, 2, 8, 25), func(i int) { s.crash(i, d.Span(10*time.Millisecond, longest)) })
	if d.Chance(0.2) {
		s.atRandomTimes(2, func(int) { s.restartAll() })
	}
	if s.badDisks && d.Chance(0.4) {
		s.atRandomTimes(3, func(i int) {
			s.world.SetReadOnly(i, true)
			lasting := d.Span(10*time.Second, 20*time.Minute)
			s.later(lasting/2, func() { s.crash(i, d.Span(time.Second, time.Minute)) })
			s.later(lasting, func() { s.world.SetReadOnly(i, false) })
		})
	}
}

// plannedRestarts are those of a rollout, a drained node or a host that reboots.
func (s *faultPlan) plannedRestarts() {
	d := s.dice
	s.atRandomTimes(3, func(int) {
		if d.Chance(0.4) {
			s.restartAll()
			return
		}
		s.world.Count(rollingRestart)
		every := d.Span(time.Second, 40*time.Second)
		for k, i := range s.shuffledAgents()[:max(2, len(s.configs)-d.IntN(2))] {
			s.later(time.Duration(k)*every, func() { s.crash(i, d.Span(time.Second, 15*time.Second)) })
		}
	})
}

func (s *faultPlan) restartAll() {
	s.world.Count(restartOfAll)
	for _, i := range s.agents() {
		s.crash(i, s.dice.Span(time.Second, 30*time.Second))
	}
}

// upgrade restarts the agents one at a time, with another wire version.
func (s *faultPlan) upgrade() {
	s.world.At(s.randomTime(), func() {
		s.upgrading = true
		slowest := s.dice.Span(10*time.Second, 20*time.Minute)
		for _, i := range s.agents() {
			s.later(s.dice.Span(time.Second, slowest), func() {
				s.world.Upgrade(i)
				s.crash(i, s.dice.Span(time.Second, time.Minute))
			})
		}
	})
}

func (s *faultPlan) crash(i int, down time.Duration) {
	if s.world.Core(i) == nil {
		return
	}
	s.save(i, dice.Pick(s.dice, s.world.Stop, s.world.Stop, s.world.ShutDown)(i))
	s.later(down, func() {
		if s.skewed {
			s.world.SetSkew(i, s.skew())
		}
		memory, err := stateFile.Decode(s.memories[i])
		if err != nil && s.memories[i] != nil {
			s.world.Logf("agent %d sets its state file aside: %v", i, err)
			s.memories[i] = nil
		}
		s.world.Start(i, memory)
	})
}

// save leaves each of an agent's files whole or, on a bad disk, torn, lost or out of date.
func (s *faultPlan) save(i int, memory site.Memory) {
	d, w := s.dice, s.world
	file, err := stateFile.Encode(memory)
	if err != nil {
		s.err = fmt.Errorf("the state of agent %d cannot be saved: %w", i, err)
		return
	}
	if w.ReadOnly(i) {
		w.DamageMemory(i)
		return
	}
	if s.badDisks && d.Chance(0.5) {
		w.Count(damagedMemory)
		w.DamageMemory(i)
		switch at := d.IntN(len(file)); d.IntN(4) {
		case 0:
			file = nil
		case 1:
			file = file[:at]
		case 2:
			clear(file[at:min(at+64, len(file))])
		default:
			file = s.memories[i]
		}
	}
	s.memories[i] = file
	if s.badDisks && d.Chance(0.5) {
		dice.Pick(d, w.LoseRecord, w.RestoreRecord)(i)
	}
}
