package solver_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/pkg/solver"
)

// scalarGame decides one number, between −5 and 5.
type scalarGame func(at solver.Point) float64

func (g scalarGame) Gradient(dst []float64, at solver.Point, _ solver.Batch) { dst[0] = g(at) }
func (scalarGame) Prox(x []float64, _ float64)                               { x[0] = min(max(x[0], -5), 5) }

// solvePair solves a game of two neighbours twice, and wants the same numbers after a Reset.
func solvePair(t *testing.T, proximal solver.Proximal, games ...scalarGame) (agents []*solver.Agent, decisions []float64) {
	t.Helper()
	graph := make(solver.Graph, 2)
	graph.Join(0, 1, 1)
	options := solver.Options{Algorithm: solver.NetworkEdge, Constants: graph.Constants(), MaxRounds: 10_000, Proximal: proximal}
	options.Constants.Lipschitz, options.Constants.Skew = 1, 1
	for i, game := range games {
		agent, err := solver.New(game, solver.Problem{Size: 1, AllSize: 2, Offset: i, Weights: graph.Weights(i)}, options)
		if err != nil {
			t.Fatal(err)
		}
		agents = append(agents, agent)
	}
	var runs [2][]float64
	for k := range runs {
		agents[0].Reset()
		agents[1].Reset()
		if err := solver.Solve(t.Context(), graph, agents, nil); err != nil {
			t.Fatal(err)
		}
		runs[k] = slices.Concat(agents[0].Decision(), agents[1].Decision())
	}
	if !slices.Equal(runs[0], runs[1]) {
		t.Errorf("%v at first, and %v after a reset", runs[0], runs[1])
	}
	return agents, runs[0]
}

func TestOnlyTheProximalIterationSolvesABilinearGame(t *testing.T) {
	for proximal, want := range map[solver.Proximal]bool{solver.ProximalNever: false, solver.ProximalIfSlow: true, solver.ProximalAlways: true} {
		agents, x := solvePair(t, proximal, func(at solver.Point) float64 { return at.All[1] - 2 }, func(at solver.Point) float64 { return 1 - at.All[0] })
		if converged, near := agents[0].Outcome() == solver.Converged, floats.Distance(x, []float64{1, 2}, 2) < 1e-3; converged != want || near != want {
			t.Errorf("%q: %s at %v", proximal, agents[0].Outcome(), x)
		}
	}
}

func TestAGradientThatIsNotFinite(t *testing.T) {
	for name, test := range map[string]struct {
		gradient scalarGame
		want     solver.Outcome
	}{
		"NaN":                   {func(solver.Point) float64 { return math.NaN() }, solver.Diverged},
		"infinite for good":     {func(solver.Point) float64 { return math.Inf(1) }, solver.Diverged},
		"infinite at the start": {func(at solver.Point) float64 { return at.Own[0] - 1/math.Abs(at.Own[0]) }, solver.Converged},
	} {
		agents, _ := solvePair(t, solver.ProximalNever, test.gradient, func(at solver.Point) float64 { return at.Own[0] })
		err := agents[0].GradientError()
		if agents[1].Outcome() != test.want || agents[1].GradientError() != nil || err == nil || !strings.Contains(err.Error(), "in round 1, at the decision [0]") {
			t.Errorf("%s: %s, with %v and %v", name, agents[1].Outcome(), err, agents[1].GradientError())
		}
	}
}

func TestStartsAndUnitsThatDoNotFitAreRefused(t *testing.T) {
	for want, change := range map[string]func(*solver.Problem, *solver.Options){
		"start must be 2":  func(p *solver.Problem, _ *solver.Options) { p.Start = []float64{1} },
		"units must be 1":  func(p *solver.Problem, _ *solver.Options) { p.Units = []float64{0} },
		"units need":       func(p *solver.Problem, o *solver.Options) { p.Units, o.Proximal = []float64{1}, solver.ProximalIfSlow },
		"with warm":        func(_ *solver.Problem, o *solver.Options) { o.Warm = true },
		"unknown proximal": func(_ *solver.Problem, o *solver.Options) { o.Proximal = "Yes" },
	} {
		problem := solver.Problem{Size: 1, AllSize: 2}
		options := solver.Options{Algorithm: solver.NetworkEdge, Constants: solver.Constants{Agents: 2, Lipschitz: 1}, Proximal: solver.ProximalAlways}
		change(&problem, &options)
		if err := solver.Check(problem, options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
