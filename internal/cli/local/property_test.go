package local_test

import (
	"flag"
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/gametest"
)

var (
	games     = flag.Uint64("games", 100, "how many random games of each kind to solve")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first random game")
	maxRounds = flag.Int("max-rounds", 20_000, "when to give up on a random game")
)

// solve returns all decisions in a row, and the first agent's status.
func solve(tb testing.TB, gn *v1alpha1.GameNetwork) ([]float64, status.Status) {
	tb.Helper()
	configs, errs := compile.Network(gn, compile.Options{})
	if len(errs) > 0 {
		tb.Fatalf("%s: %v", gn.Name, errs)
	}
	outcome, err := local.Solve(tb.Context(), configs, nil)
	if err != nil {
		tb.Fatal(err)
	}
	var decisions []float64
	first := outcome.Statuses[0]
	for _, s := range outcome.Statuses {
		if s.State != first.State || s.Round != first.Round {
			tb.Fatalf("%s: agent %s is %s in round %d, but the first is %s in round %d", gn.Name, s.Agent, s.State, s.Round, first.State, first.Round)
		}
		decisions = append(decisions, s.Decision...)
	}
	return decisions, first
}

func TestConvergedMeansWithinTolerance(t *testing.T) {
	for _, kind := range []struct {
		name string
		draw func(seed uint64) *v1alpha1.GameNetwork
		// mustConverge keeps a rule that never stops from passing.
		mustConverge float64
	}{
		{"quadratic", gametest.Quadratic, 0.95},
		{"cournot", gametest.Cournot, 0.8},
		{"charging", gametest.SmallSite, 0.9},
	} {
		t.Run(kind.name, func(t *testing.T) {
			var rounds []int
			var worst float64
			for seed := *firstSeed; seed < *firstSeed+*games; seed++ {
				gn := kind.draw(seed)
				gn.Spec.Solver.MaxRounds = new(int32(*maxRounds))
				want, err := gametest.Equilibrium(gn)
				if err != nil {
					t.Fatal(err)
				}
				got, s := solve(t, gn)
				distance := gametest.Distance(got, want)
				if s.State == status.Diverged || (s.State == status.Converged && !(distance <= v1alpha1.DefaultTolerance)) {
					t.Errorf("seed %d: %s in round %d, %.1e from the equilibrium (%d agents, %s, %s)",
						seed, s.State, s.Round, distance, len(gn.Spec.Agents), gn.Spec.Topology.Shape, gn.Spec.Solver.Algorithm)
				}
				if s.State == status.Converged {
					rounds, worst = append(rounds, s.Round), max(worst, distance)
				}
			}
			if float64(len(rounds)) < kind.mustConverge*float64(*games) {
				t.Fatalf("only %d of %d games converged", len(rounds), *games)
			}
			slices.Sort(rounds)
			t.Logf("%d of %d converged, in a median of %d rounds, at most %.1e from the equilibrium", len(rounds), *games, rounds[len(rounds)/2], worst)
		})
	}
}
