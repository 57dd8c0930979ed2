// Package soak tries the promise of safety, and the return to the equilibrium, on made-up sites
// under made-up faults. A seed picks the site and the faults, and always gives the same run.
package soak

import (
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/dice"
	"gamenet.dev/gamenet/internal/safety"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/simulated"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// recovery is the time from the last fault to the next slot. The agents then have planning to
	// reach the equilibrium: together, the budget of a trial.
	recovery = 200 * time.Second
	planning = 60 * time.Second
	// slowRounds marks a site that is slow to converge even without faults, and may run out of rounds.
	slowRounds = 1_000
)

// ErrOverload is the failure of a trial that broke the promise.
var ErrOverload = errors.New("overload")

// Outcome is what one trial came to.
type Outcome struct {
	Simulated time.Duration
	Faults    int
	// Slow counts sites too slow for their plan to be judged. All else is checked on them too.
	Slow int
}

type trial struct {
	dice    dice.Dice
	network *v1alpha1.GameNetwork
	configs []config.Agent
	world   *sim.World
	// The faults last from start until calm.
	start, calm time.Time
	skewed      bool
	err         error
}

// Trial runs one seed. trace may be nil.
func Trial(seed uint64, trace io.Writer) (Outcome, error) {
	t := &trial{dice: dice.New(seed, 1)}
	if err := t.compile(randomSite(t.dice, seed)); err != nil {
		return Outcome{}, err
	}
	t.start = time.Date(2025, time.June, 3, 8, 0, 0, 0, time.UTC).Add(time.Duration(t.dice.Int64N(int64(safety.PeriodLength))))
	slot := (safety.PeriodAt(t.start) + dice.Pick[safety.Period](t.dice, 2, 2, 3)).Start()
	t.calm = slot.Add(-recovery)
	t.world = sim.New(t.start, t.network, t.configs, seed)
	t.world.Trace = trace
	t.describe()
	t.restLoads(t.world)
	(&storm{trial: t}).brew()
	t.world.StartAll()

	t.world.RunUntil(t.calm)
	t.world.Logf("the faults stop")
	t.world.Faults = sim.Faults{}
	cars := t.lastCars(slot)
	t.settle(t.world, cars)
	t.world.RunUntil(slot.Add(planning))

	outcome := Outcome{Simulated: t.world.Now().Sub(t.start), Faults: t.world.Injected()}
	if report := t.world.Report(); report.Overload > 0 {
		return outcome, fmt.Errorf("%w for %s: %s", ErrOverload, report.Overload, report.First)
	}
	if t.err != nil {
		return outcome, t.err
	}
	twin, rounds := t.twin(cars)
	if rounds > slowRounds {
		outcome.Slow = 1
		return outcome, t.recovered(twin)
	}
	return outcome, errors.Join(t.recovered(twin), t.converged(twin))
}

func (t *trial) compile(gn *v1alpha1.GameNetwork) error {
	configs, errs := compile.Network(gn, compile.Options{})
	if len(errs) > 0 {
		return fmt.Errorf("the made-up site does not compile: %w", errs.ToAggregate())
	}
	t.network, t.configs = gn, configs
	return nil
}

func (t *trial) describe() {
	spec, site := &t.network.Spec, t.configs[0].Site.Seat.Site
	t.world.Logf("%s on a graph of shape %s", spec.Solver.Algorithm, spec.Topology.Shape)
	for _, r := range site.Rails {
		t.world.Logf("%s carries %.4g %s, at the least %.4g for chargers; metered: %t", &r, r.Limit, r.Unit(), r.Lowest(), r.Metered)
	}
	for i, o := range site.Outlets {
		t.world.Logf("%s on %s gives %.3g A on phases %v, and falls back on %g A; its limits expire: %t",
			o.Name, spec.Agents[i].Charger.Circuit, o.MaxA, o.Phases, t.configs[i].Site.Seat.FallbackA, o.Traits.Expires)
	}
}

// restLoads gives metered circuits half their worst load, and the others all of it.
func (t *trial) restLoads(w *sim.World) {
	for _, circuit := range t.network.Spec.Charging.Circuits {
		powerKW, currentA := worstLoad(&circuit)
		if circuit.Meter != nil {
			powerKW, currentA = powerKW/2, currentA/2
		}
		w.SetLoad(circuit.Name, powerKW, device.Amps{currentA, currentA, currentA})
	}
	if t.network.Spec.Charging.GridCap != nil {
		w.SetCap(math.Inf(1))
	}
}

// lastCars are those for which the equilibrium is checked. They do not get full before then.
func (t *trial) lastCars(slot time.Time) []simulated.Car {
	cars := make([]simulated.Car, len(t.configs))
	for i := range cars {
		cars[i] = simulated.Car{EnergyKWh: t.dice.Between(3, 12), Departure: slot.Add(t.dice.Span(20*time.Minute, time.Hour)), Declares: true}
	}
	return cars
}

// settle brings the last cars. Their chargers measure nothing, so the game does not depend on what they have had.
func (t *trial) settle(w *sim.World, cars []simulated.Car) {
	t.restLoads(w)
	for i, car := range cars {
		w.Unmeter(i)
		w.Plug(i, car)
	}
}

// twin runs the same site with the same last cars and no faults, and returns the rounds of its last plan.
func (t *trial) twin(cars []simulated.Car) (twin *sim.World, rounds int) {
	twin = sim.New(t.calm, t.network, t.configs, 0)
	twin.OnPlan = func(n int) { rounds = n }
	t.settle(twin, cars)
	twin.StartAll()
	twin.RunUntil(t.world.Now())
	return twin, rounds
}

// recovered wants every agent to be back in one plan, with nothing to complain of.
func (t *trial) recovered(twin *sim.World) error {
	var gotA, wantA float64
	for i := range t.configs {
		p, s := t.world.Core(i).Progress(), t.world.Status(i)
		t.world.Logf("%s: %s in round %d of plan %v, with %g A (%s)", s.Agent, p.Outcome, p.Agent.Round(), p.Plan, s.Site.LimitA, s.Site.Reason)
		switch {
		case p.Outcome == solver.Running || p.Plan != t.world.Core(0).Progress().Plan:
			return fmt.Errorf("%s is %s in round %d of plan %v", s.Agent, p.Outcome, p.Agent.Round(), p.Plan)
		case len(s.Missing) > 0 || s.Site.Reason == status.Starting || len(s.Conditions) > 0:
			return fmt.Errorf("%s has not recovered: %s %v %v", s.Agent, s.Site.Reason, s.Missing, s.Conditions)
		}
		// Within the tolerance, a plan of next to nothing may be rounded either way.
		if gotA += t.world.Charger(i).LimitA(); twin.Status(i).Site.PlanA >= 1 {
			wantA += twin.Charger(i).LimitA()
		}
	}
	if gotA == 0 && wantA > 0 && !t.pausing() {
		return fmt.Errorf("no car charges, though without faults they have %g A", wantA)
	}
	return nil
}

// converged wants the plan to be the twin's.
func (t *trial) converged(twin *sim.World) error {
	var got, want []float64
	for i := range t.configs {
		got, want = append(got, t.world.Core(i).Progress().Agent.Decision()...), append(want, twin.Core(i).Progress().Agent.Decision()...)
	}
	// Each of the two may be off by the tolerance.
	scale := max(floats.Norm(want, 2), t.configs[0].Solver.Constants.Floor*math.Sqrt(float64(len(t.configs))))
	if off := floats.Distance(got, want, 2) / scale; off > 2*tolerance {
		return fmt.Errorf("the plan is %.3g away from the equilibrium: %.3g, not %.3g", off, got, want)
	}
	return nil
}

func (t *trial) pausing() bool {
	for i := range t.configs {
		if t.world.Status(i).Site.Reason == status.MinimumPause {
			return true
		}
	}
	return false
}
