package local_test

import (
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/gametest"
)

func TestSitesWithSolarAndBatteriesComeWithinTolerance(t *testing.T) {
	var rounds []int
	var worst float64
	for seed := *firstSeed; seed < *firstSeed+max(1, *games/10); seed++ {
		gn := gametest.PowerSite(seed, int(1+seed%11), int(4+seed%9))
		// The other algorithms are far slower on these games. They may run out of rounds, but not stop too soon.
		other := seed%5 == 4
		if other {
			gn.Spec.Solver.Algorithm, gn.Spec.Solver.MaxRounds = v1alpha1.Algorithms()[seed/5%4], new(int32(*maxRounds))
		}
		want, err := gametest.Equilibrium(gn)
		if err != nil {
			t.Fatal(err)
		}
		got, s := solve(t, gn)
		if other && s.State == status.Exhausted {
			continue
		}
		distance := gametest.Distance(got, want)
		if s.State != status.Converged || !(distance <= v1alpha1.DefaultTolerance) {
			t.Errorf("seed %d: %s in round %d, %.1e from the equilibrium (%s)", seed, s.State, s.Round, distance, gn.Spec.Solver.Algorithm)
		}
		rounds, worst = append(rounds, s.Round), max(worst, distance)
	}
	slices.Sort(rounds)
	t.Logf("%d sites converged, in a median of %d rounds and at most %d, within %.1e of the equilibrium", len(rounds), rounds[len(rounds)/2], slices.Max(rounds), worst)
}
