// Package soak tries the promises of safety and of service, and the return to the equilibrium, on made-up sites
// under made-up faults. A seed picks the site and the faults, and always gives the same run.
package soak

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/sim/dice"
	"gamenet.dev/gamenet/internal/site/safety"
)

// The failures of a trial that broke a promise.
var (
	ErrOverload = errors.New("overload")
	ErrService  = errors.New("poor service")
)

// parsedUpTo is the most chargers whose agents get their configs as real ones do, through a file.
const parsedUpTo = 8

// Outcome is what one trial came to.
type Outcome struct {
	Simulated time.Duration
	HasPlants bool
	Faults    map[sim.Fault]int
	// Spells counts those over the true headroom of a breaker, excused or not.
	Spells       int
	LongestSpell time.Duration
	Service      checker.Service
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
	hasPlants        bool
	err              error
}

// Trial runs one seed. trace may be nil.
func Trial(seed uint64, trace io.Writer) (Outcome, error) {
	t := &trial{dice: dice.New(seed, 1)}
	gn := randomSite(t.dice, seed)
	t.hasPlants = seed >= FirstPlantSeed && seed < FirstLargeSeed
	if t.hasPlants {
		addPlants(t.dice, gn)
	}
	if err := t.compile(gn); err != nil {
		return Outcome{}, err
	}
	t.start = time.Date(2025, time.June, 3, 8, 0, 0, 0, time.UTC).Add(time.Duration(t.dice.Int64N(int64(safety.PeriodLength))))
	slot := (safety.PeriodAt(t.start) + dice.Pick[safety.Period](t.dice, 2, 2, 3)).Start()
	t.faultsEnd = slot.Add(-quietBeforeSlot)
	t.world = sim.New(t.start, t.network, t.configs, seed)
	t.world.Trace = trace
	t.describe()
	t.setSteadyLoads(t.world)
	if plan := (&faultPlan{trial: t}); seed >= FirstFailoverSeed {
		plan.scheduleFailover()
	} else {
		plan.schedule()
	}
	t.world.JudgeService()
	t.world.StartAll()

	t.world.RunUntil(t.faultsEnd)
	t.world.Logf("the faults stop")
	t.world.Faults = sim.Faults{}
	err := t.recovers(slot)

	report := t.world.Report()
	outcome := Outcome{
		Simulated: t.world.Now().Sub(t.start), Faults: t.world.Injected(), HasPlants: t.hasPlants, Recovery: t.recovery,
		Spells: len(report.Sheds), LongestSpell: slices.Max(append(report.Sheds, 0)), Service: report.Service,
	}
	var overload error
	if report.Overload > 0 {
		overload = fmt.Errorf("%w for %s: %s", ErrOverload, report.Overload, report.First)
	}
	return outcome, errors.Join(t.err, overload, judgeService(&report.Service), err)
}

// agents returns the World's numbers for those of the latest manifest, in its order.
func (t *trial) agents() []int {
	agents := make([]int, len(t.configs))
	for k := range agents {
		agents[k] = t.world.Index(t.configs[k].Name)
	}
	return agents
}

// config returns an agent's of the latest manifest, or nil if it has left.
func (t *trial) config(agent int) *config.Agent {
	if k := slices.Index(t.agents(), agent); k >= 0 {
		return &t.configs[k]
	}
	return nil
}

func (t *trial) compile(gn *v1alpha1.GameNetwork) error {
	configs, errs := compile.Network(gn, compile.Options{})
	if len(errs) > 0 {
		return fmt.Errorf("the made-up site does not compile: %w", errs.ToAggregate())
	}
	for k := 0; k < len(configs) && len(configs) <= parsedUpTo; k++ {
		file, err := configs[k].Marshal()
		if err != nil {
			return err
		}
		configs[k], err = config.Parse(file)
		if err != nil {
			return err
		}
	}
	t.network, t.configs = gn, configs
	return nil
}

func (t *trial) describe() {
	spec := &t.network.Spec
	t.world.Logf("%s on a graph of shape %s", spec.Solver.Algorithm, spec.Topology.Shape)
	if len(t.configs) >= largeSite {
		t.world.Count(manyChargers)
	}
	described := map[string]bool{}
	for k := range t.configs {
		for _, r := range t.configs[k].Site.Seat.Site.Rails {
			if !described[r.String()] {
				described[r.String()] = true
				t.world.Logf("%s carries %.4g %s, at the least %.4g for chargers; metered: %t", &r, r.Limit, r.Unit(), r.Lowest(), r.Metered)
			}
		}
	}
	for _, c := range spec.Charging.Circuits {
		if c.Meter != nil {
			t.world.Logf("the meter of %s measures %s", c.Name, c.Meter.Measures)
		}
	}
	for k := range t.configs {
		seat, charger := &t.configs[k].Site.Seat, spec.Agents[k].Charger
		o := seat.Outlet()
		if charger == nil {
			continue
		}
		t.world.Logf("%s on %s gives %.3g A on phases %v in steps of %g A, and falls back on %g A; its limits expire: %t; its neighbours are %v",
			o.Name, charger.Circuit, o.MaxA, o.Phases, o.Traits.StepA, seat.FallbackA, o.Traits.Expires, t.configs[k].Neighbours)
		if charger.OutOfService {
			t.world.Count(outOfService)
			t.world.Logf("%s is out of service", o.Name)
		}
		if charger.OfflineA != nil {
			t.world.Count(offlineA)
			t.world.Logf("%s gives %g A with no limit", o.Name, *charger.OfflineA)
		}
	}
}
