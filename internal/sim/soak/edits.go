package soak

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site"
)

// edits change the manifest. Each reaches the agents one by one, by a reload or by a restart.
func (s *faultPlan) edits() {
	d, w := s.dice, s.world
	s.atRandomTimes(2, func(int) {
		before := s.agents()
		if err := s.compile(s.edited()); err != nil {
			s.err = err
			return
		}
		w.Edit(s.network, s.configs)
		slowest, restarts := d.Span(time.Second, 5*time.Minute), d.Chance(0.5)
		for _, i := range s.agents() {
			joins := !slices.Contains(before, i)
			if joins && s.upgrading {
				w.Upgrade(i)
			}
			s.later(d.Span(time.Millisecond, slowest), func() { s.handConfig(i, joins, restarts) })
		}
	})
}

func (s *faultPlan) handConfig(i int, joins, restarts bool) {
	cfg, w := s.config(i), s.world
	if cfg == nil {
		return
	}
	if restarts && !joins {
		s.crash(i, s.dice.Span(time.Second, 15*time.Second))
	}
	w.Reconfigure(i, cfg)
	if joins {
		w.Start(i, site.Memory{})
		w.Plug(i, simulated.Car{EnergyKWh: 30, Departure: w.Now().Add(time.Hour), Declares: true})
	}
}

// edited returns the site as someone has changed it.
func (s *faultPlan) edited() *v1alpha1.GameNetwork {
	d, gn := s.dice, s.network.DeepCopy()
	spec := &gn.Spec
	switch kind := d.IntN(8); {
	case kind == 0:
		spec.Charging.CongestionPrice = new(d.Between(0.05, 0.3))
	case kind == 1 && len(spec.Agents) < largeSite:
		spec.Topology.Shape = dice.Pick(d, v1alpha1.ShapeComplete, v1alpha1.ShapeRing, v1alpha1.ShapeStar)
	case kind == 2:
		// The home shares are cut anew.
		for _, agent := range spec.Agents[:len(spec.Agents)/2] {
			if agent.Charger != nil {
				agent.Charger.FallbackA = new(0.0)
			}
		}
	case kind == 3:
		scaleLimits(&spec.Charging.Circuits[d.IntN(len(spec.Charging.Circuits))], d.Between(1.05, 1.3))
	case kind == 4 && len(spec.Agents) > 2:
		k := d.IntN(len(spec.Agents))
		spec.Agents = slices.Delete(spec.Agents, k, k+1)
	case kind <= 5:
		spec.Agents = slices.Insert(spec.Agents, d.IntN(len(spec.Agents)+1), randomAgent(d, spec, s.named))
		s.named++
	default:
		s.world.Count(limitCut)
		// Two cuts leave more than the highest load that was made up for the first limit.
		scaleLimits(&spec.Charging.Circuits[d.IntN(len(spec.Charging.Circuits))], d.Between(0.82, 0.95))
	}
	gn.Default()
	return gn
}

func scaleLimits(circuit *v1alpha1.Circuit, by float64) {
	for _, limit := range []*float64{circuit.LimitKW, circuit.LimitA} {
		if limit != nil {
			*limit *= by
		}
	}
}
