package local_test

import (
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/gametest"
)

func TestConvergedMeansWithinToleranceOfSomeEquilibrium(t *testing.T) {
	for _, kind := range []struct {
		name         string
		draw         func(seed uint64) *v1alpha1.GameNetwork
		mustConverge float64
	}{
		{"monotone", gametest.Monotone, 0.9},
		{"bilinear", gametest.Bilinear, 0.75},
	} {
		t.Run(kind.name, func(t *testing.T) {
			t.Parallel()
			var rounds []int
			var worst float64
			for seed := *firstSeed; seed < *firstSeed+*games; seed++ {
				gn := kind.draw(seed)
				gn.Spec.Solver.MaxRounds = new(int32(*maxRounds))
				got, s := solve(t, gn)
				if s.State == status.Exhausted {
					continue
				}
				want, err := gametest.Nearest(gn, got)
				if err != nil {
					t.Fatal(err)
				}
				distance := gametest.Distance(got, want)
				if s.State != status.Converged || !(distance <= v1alpha1.DefaultTolerance) {
					t.Errorf("seed %d: %s in round %d, %.1e from the nearest equilibrium", seed, s.State, s.Round, distance)
				}
				rounds, worst = append(rounds, s.Round), max(worst, distance)
			}
			if float64(len(rounds)) < kind.mustConverge*float64(*games) {
				t.Fatalf("only %d of %d games converged", len(rounds), *games)
			}
			slices.Sort(rounds)
			t.Logf("%d of %d converged, in a median of %d rounds, at most %.1e from an equilibrium", len(rounds), *games, rounds[len(rounds)/2], worst)
		})
	}
}

// The test above is worth nothing unless Nearest moves a point that is no equilibrium.
func TestNearestTellsAnEarlyIterateFromAnEquilibrium(t *testing.T) {
	for seed := range uint64(10) {
		gn := gametest.Bilinear(seed)
		gn.Spec.Solver.MaxRounds = new(int32(2))
		got, _ := solve(t, gn)
		if want, err := gametest.Nearest(gn, got); err != nil || gametest.Distance(got, want) < 1e-2 {
			t.Errorf("seed %d: %v passes for the equilibrium %v, with the error %v", seed, got, want, err)
		}
	}
}

func TestStronglyMonotoneGamesTakeNoMoreRoundsThanThePlainIteration(t *testing.T) {
	faster := 0
	for seed := *firstSeed; seed < *firstSeed+*games; seed++ {
		gn := gametest.Quadratic(seed)
		gn.Spec.Solver.MaxRounds = new(int32(*maxRounds))
		_, chosen := solve(t, gn)
		gn.Spec.Solver.Acceleration, gn.Spec.Solver.MaxRounds = v1alpha1.AccelerationNone, new(int32(chosen.Round))
		_, plain := solve(t, gn)
		if plain.Round < chosen.Round {
			t.Errorf("seed %d takes %d rounds, and %d in the plain iteration", seed, chosen.Round, plain.Round)
		}
		if plain.State == status.Exhausted && chosen.State == status.Converged {
			faster++
		}
	}
	t.Logf("%d of %d take fewer", faster, *games)
}
