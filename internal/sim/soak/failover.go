package soak

import (
	"time"

	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site"
)

// FirstFailoverSeed begins the seeds in which a node dies and returns, so that some agents have two processes.
const FirstFailoverSeed = 1 << 40

// scheduleFailover takes the place of schedule for those seeds.
func (s *faultPlan) scheduleFailover() {
	d := s.dice
	s.memories, s.named = map[int][]byte{}, len(s.configs)
	if d.Chance(0.6) {
		s.movingHeadroom()
	}
	s.cars()
	// An old process with no neighbour has nobody to learn from, and no shares to bring back.
	if len(s.configs) > 1 {
		s.world.At(s.start.Add(d.Span(time.Minute, s.faultsEnd.Sub(s.start)/2)), s.loseNode)
	}
}

// loseNode freezes some agents or cuts them off, starts each again on a blank disk, and then brings the old processes back.
func (s *faultPlan) loseNode() {
	d, w := s.dice, s.world
	lost := s.shuffledAgents()[:1+d.IntN((len(s.configs)+1)/2)]
	frozen, keepsChargers := d.Chance(0.5), time.Duration(0)
	if !frozen && d.Chance(0.5) {
		// The chargers are on the old processes' side, so the successors stand by.
		w.Partition(lost, lost)
		keepsChargers = d.Span(time.Minute, 5*time.Minute)
	}
	s.later(keepsChargers, func() {
		w.Partition(nil, nil)
		var latest time.Duration
		for _, i := range lost {
			w.Abandon(i, frozen)
			down := d.Span(time.Second, 2*time.Minute)
			latest = max(latest, down)
			s.later(down, func() { w.Start(i, site.Memory{}) })
		}
		s.later(latest+d.Span(time.Second, dice.Pick(d, 10*time.Second, 2*time.Minute, 15*time.Minute)), func() {
			lasting := min(d.Span(2*time.Second, 3*time.Minute), s.faultsEnd.Sub(w.Now()))
			for _, i := range lost {
				w.Return(i, lasting)
			}
		})
	})
}
