package soak

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// quietBeforeSlot is the time from the last fault to the slot whose plan is judged.
	quietBeforeSlot = 200 * time.Second
	// firstLook is when that slot's plan has had a minute.
	firstLook = quietBeforeSlot + time.Minute
	// Within recoveryBudget of the last fault every agent must be back in touch, with nothing to complain
	// of, and their plan must be the equilibrium.
	recoveryBudget = 5 * time.Minute
	// lookEvery is how often the plan is looked at until then.
	lookEvery = 10 * time.Second
)

// recovers brings new cars once the faults have stopped, and runs until the agents have their equilibrium.
func (t *trial) recovers(slot time.Time) error {
	requests := make([]messages.Request, len(t.configs))
	for i := range requests {
		// The time allows for every agent's clock.
		requests[i] = messages.Request{
			At: t.faultsEnd.Add(5 * time.Second), EnergyKWh: new(t.dice.Between(3, 12)), Departure: slot.Add(t.dice.Span(30*time.Minute, time.Hour)),
		}
	}
	if t.hasPlants {
		t.bringCars(requests)
		return t.plansAgain()
	}
	reference, err := t.reference(requests)
	if err != nil {
		return err
	}
	t.bringCars(requests)
	run := func(d time.Duration) {
		t.world.Run(d)
		reference.Run(d)
	}
	recovered := func() error { return cmp.Or(t.checkConnected(), t.converged(reference)) }
	run(firstLook)
	for recovered() != nil && t.world.Now().Before(t.faultsEnd.Add(recoveryBudget)) {
		run(lookEvery)
	}
	for _, i := range t.agents() {
		p, s := t.world.Core(i).Progress(), t.world.Status(i)
		t.world.Logf("%s: %s in round %d of plan %v, with %g A (%s)", s.Agent, p.Outcome, p.Agent.Round(), p.Plan, s.Site.LimitA, s.Site.Reason)
	}
	if err := recovered(); err != nil {
		return err
	}
	t.recovery = t.world.Now().Sub(t.faultsEnd)
	run(lookEvery)
	return t.charging(reference)
}

// bringCars gives each charger a car that never gets full. The chargers do not report its
// energy, so that the game does not depend on what the cars have had.
func (t *trial) bringCars(requests []messages.Request) {
	w := t.world
	t.setSteadyLoads(w)
	for k, i := range t.agents() {
		w.HideEnergy(i)
		w.Plug(i, simulated.Car{EnergyKWh: messages.MaxRequestKWh})
		w.Request(i, requests[k])
	}
}

// reference finds the equilibrium. It runs the same site and cars with no faults and the best meters,
// by the fastest algorithm on the best graph, and far more exactly.
func (t *trial) reference(requests []messages.Request) (*sim.World, error) {
	gn, exact := t.network.DeepCopy(), &trial{}
	gn.Spec.Topology.Shape = v1alpha1.ShapeComplete
	gn.Spec.Solver.Algorithm, gn.Spec.Solver.Tolerance, gn.Spec.Solver.MaxRounds = v1alpha1.AggregativeEdge, new(tolerance/20), new(int32(math.MaxInt16))
	for _, circuit := range gn.Spec.Charging.Circuits {
		if circuit.Meter != nil {
			circuit.Meter.Measures = v1alpha1.MeterOtherLoad
		}
	}
	if err := exact.compile(gn); err != nil {
		return nil, err
	}
	reference := sim.New(t.faultsEnd, gn, exact.configs, 0)
	reference.StartAll()
	exact.world = reference
	exact.bringCars(requests)
	return reference, nil
}

func (t *trial) checkConnected() error {
	for k, i := range t.agents() {
		s, inService := t.world.Status(i), !t.configs[k].Site.Seat.Outlet().OutOfService
		if len(s.Missing) > 0 || (inService && (s.Site.Reason == status.Starting || len(s.Conditions) > 0)) {
			return fmt.Errorf("%s has not recovered: %s %v %v", s.Agent, s.Site.Reason, s.Missing, s.Conditions)
		}
	}
	return nil
}

// converged wants all agents to have stopped in one plan, within the tolerance of the reference's.
func (t *trial) converged(reference *sim.World) error {
	agents := t.agents()
	plan := t.world.Core(agents[0]).Progress().Plan
	if p := reference.Core(0).Progress(); p.Outcome != solver.Converged || p.Plan.Epoch != plan.Epoch {
		return fmt.Errorf("even without faults the site is %s in round %d of plan %v", p.Outcome, p.Agent.Round(), p.Plan)
	}
	var got, want []float64
	for k, i := range agents {
		p := t.world.Core(i).Progress()
		if p.Outcome == solver.Running || p.Plan != plan {
			return fmt.Errorf("%s is %s in round %d of plan %v", t.configs[k].Name, p.Outcome, p.Agent.Round(), p.Plan)
		}
		got, want = append(got, p.Agent.Decision()...), append(want, reference.Core(k).Progress().Agent.Decision()...)
	}
	scale := max(floats.Norm(want, 2), t.configs[0].Solver.Constants.Floor*math.Sqrt(float64(len(t.configs))))
	if off := floats.Distance(got, want, 2) / scale; !(off <= tolerance) {
		return fmt.Errorf("the plan is %.3g away from the equilibrium: %.3g, not %.3g", off, got, want)
	}
	return nil
}

// charging wants the plan to reach a car, if the reference's does.
func (t *trial) charging(reference *sim.World) error {
	var wantA float64
	for k, i := range t.agents() {
		if t.world.Charger(i).LimitA() > 0 || t.world.Status(i).Site.Reason == status.MinimumPause {
			return nil
		}
		// Within the tolerance, a plan of next to nothing may be rounded either way.
		if reference.Status(k).Site.PlanA >= 1 {
			wantA += reference.Charger(k).LimitA()
		}
	}
	if wantA > 0 {
		return fmt.Errorf("no car charges, though without faults they have %g A", wantA)
	}
	return nil
}
