package local_test

import (
	"path/filepath"
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

// solveMisled solves a scarce site whose agents have been told something wrong about it.
func solveMisled(t *testing.T, shape v1alpha1.Shape, mislead func(*solver.Constants), watch func([]*solver.Agent)) {
	t.Helper()
	gn := gametest.Site(100, 10, 12)
	gn.Spec.Topology.Shape, gn.Spec.Solver.Tolerance, gn.Spec.Solver.MaxRounds = shape, new(1e-6), new(int32(20_000))
	configs, errs := compile.Network(gn, compile.Options{})
	want, err := gametest.Equilibrium(gn)
	if len(errs) > 0 || err != nil {
		t.Fatal(errs, err)
	}
	for i := range configs {
		mislead(&configs[i].Solver.Constants)
	}
	var agents []*solver.Agent
	outcome, err := local.Solve(t.Context(), configs, func(all []*solver.Agent) {
		agents = all
		watch(all)
	})
	if err != nil {
		t.Fatal(err)
	}
	if distance := gametest.Distance(decisionsOf(agents), want); !(distance <= 1e-4) {
		t.Errorf("%s in round %d, %.1e from the equilibrium", outcome.Statuses[0].State, outcome.Statuses[0].Round, distance)
	}
}

// Cut edges make a graph wider than its agents think, and then their polls disagree.
func TestNeighboursAtDifferentBalancesStillReachTheEquilibrium(t *testing.T) {
	disagreed := false
	solveMisled(t, v1alpha1.ShapeRing, func(c *solver.Constants) { c.Diameter = 1 }, func(agents []*solver.Agent) {
		balance := agents[0].Message().Poll.Gear
		disagreed = disagreed || slices.ContainsFunc(agents, func(a *solver.Agent) bool { return a.Message().Poll.Gear != balance })
	})
	if !disagreed {
		t.Error("the agents were always at one balance")
	}
}

func TestAgentsThatUseMoreThanUsageShortenTheirOwnStep(t *testing.T) {
	backoffs := 0
	solveMisled(t, v1alpha1.ShapeExpander, func(c *solver.Constants) { c.Usage /= 9 }, func(agents []*solver.Agent) { backoffs = agents[0].Backoffs() })
	if backoffs > 0 {
		t.Errorf("they backed off %d times", backoffs)
	}
}

func TestAccelerationThatCyclesFallsBackToThePlainIteration(t *testing.T) {
	backoffs := 0
	solveMisled(t, v1alpha1.ShapeExpander, func(c *solver.Constants) { c.Curvature, c.Monotonicity = c.Curvature/1e3, c.Monotonicity/1e6 },
		func(agents []*solver.Agent) { backoffs = agents[0].Backoffs() })
	if backoffs == 0 {
		t.Error("they never fell back")
	}
}

// Without damping the multipliers swing around the ring for more than 10,000 rounds.
func TestTheNodeFormStopsSoonAfterItsDecisionsSettle(t *testing.T) {
	doc, err := manifest.Load(filepath.Join(testenv.Root(t), "examples", "cournot-ring.yaml"))
	if err != nil {
		t.Fatal(err)
	}
	doc.Network.Spec.Solver.Algorithm = v1alpha1.NetworkNode
	want, err := gametest.Equilibrium(doc.Network)
	if err != nil {
		t.Fatal(err)
	}
	got, s := solve(t, doc.Network)
	if distance := gametest.Distance(got, want); s.State != status.Converged || s.Round > 3000 || !(distance <= v1alpha1.DefaultTolerance) {
		t.Errorf("%s in round %d, %.1e from the equilibrium", s.State, s.Round, distance)
	}
}
