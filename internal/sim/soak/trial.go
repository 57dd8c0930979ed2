// Package soak tries the promise of safety, and the return to the equilibrium, on made-up sites
// under made-up faults. A seed picks the site and the faults, and always gives the same run.
package soak

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site/safety"
)

// ErrOverload is the failure of a trial that broke the promise.
var ErrOverload = errors.New("overload")

// Outcome is what one trial came to.
type Outcome struct {
	Simulated time.Duration
	Faults    int
	// Recovery is how long after the last fault the agents were back at the equilibrium.
	Recovery time.Duration
}

type trial struct {
	dice    dice.Dice
	network *v1alpha1.GameNetwork
	configs []config.Agent
	world   *sim.World
	loads   map[string]load // by circuit
	// The faults last from start until faultsEnd.
	start, faultsEnd time.Time
	recovery         time.Duration
	skewed           bool
	err              error
}

// Trial runs one seed. trace may be nil.
func Trial(seed uint64, trace io.Writer) (Outcome, error) {
	t := &trial{dice: dice.New(seed, 1)}
	if err := t.compile(randomSite(t.dice, seed)); err != nil {
		return Outcome{}, err
	}
	t.start = time.Date(2025, time.June, 3, 8, 0, 0, 0, time.UTC).Add(time.Duration(t.dice.Int64N(int64(safety.PeriodLength))))
	slot := (safety.PeriodAt(t.start) + dice.Pick[safety.Period](t.dice, 2, 2, 3)).Start()
	t.faultsEnd = slot.Add(-quietBeforeSlot)
	t.world = sim.New(t.start, t.network, t.configs, seed)
	t.world.Trace = trace
	t.describe()
	t.setSteadyLoads(t.world)
	(&faultPlan{trial: t}).schedule()
	t.world.StartAll()

	t.world.RunUntil(t.faultsEnd)
	t.world.Logf("the faults stop")
	t.world.Faults = sim.Faults{}
	err := t.recovers(slot)

	outcome := Outcome{Simulated: t.world.Now().Sub(t.start), Faults: t.world.Injected(), Recovery: t.recovery}
	if report := t.world.Report(); report.Overload > 0 {
		err = fmt.Errorf("%w for %s: %s", ErrOverload, report.Overload, report.First)
	}
	return outcome, cmp.Or(t.err, err)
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
