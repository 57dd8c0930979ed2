package result_test

import (
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/internal/view/result"
)

// spread returns how far apart the equilibria are that lie nearest to two opposite corners of the bounds.
func spread(t *testing.T, gn *v1alpha1.GameNetwork) float64 {
	t.Helper()
	var corners [2][]float64
	for _, agent := range gn.Spec.Agents {
		corners[0], corners[1] = append(corners[0], agent.Player.Lower...), append(corners[1], agent.Player.Upper...)
	}
	// From so far away, each call leaves a little of its pull in the answer.
	for k := range 6 {
		var err error
		corners[k%2], err = gametest.Nearest(gn, corners[k%2])
		if err != nil {
			t.Fatal(err)
		}
	}
	return gametest.Distance(corners[0], corners[1])
}

func TestTheCountOfEquilibriaAgreesWithACentralSolver(t *testing.T) {
	counts := map[result.Equilibria]int{}
	for seed := range uint64(60) {
		gn := gametest.Bilinear(seed)
		gn.Spec.Solver.MaxRounds = new(int32(5000))
		gn.Default()
		configs, errs := compile.Network(gn, compile.Options{})
		if len(errs) > 0 {
			t.Fatal(errs)
		}
		outcome, err := local.Solve(t.Context(), configs, nil)
		if err != nil {
			t.Fatal(err)
		}
		r := result.New(gn, outcome.Statuses, 0)
		r.CountEquilibria(configs)
		counts[r.Equilibria]++
		if apart := spread(t, gn); (r.Equilibria == result.OneEquilibrium && apart > 1e-3) || (r.Equilibria == result.ManyEquilibria && apart < 1e-3) {
			t.Errorf("seed %d: the equilibria are %s, and two lie %.1e apart", seed, r.Equilibria, apart)
		}
	}
	if counts[result.OneEquilibrium] < 10 || counts[result.ManyEquilibria] < 3 {
		t.Errorf("too few of a kind to tell: %v", counts)
	}
	t.Log(counts)
}
