package bench

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

var sites = []string{"workplace", "workplace-negative-prices", "workplace-scarce", "campus-520"}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// game is a network, and the folder of its data.
type game struct {
	*v1alpha1.GameNetwork
	dir string
}

func casePath(b *testing.B, name string) string { return testenv.Shared(b, "cases/"+name+".yaml") }

func loadCase(b *testing.B, name string) game {
	doc := must(manifest.Load(casePath(b, name)))
	return game{doc.Network, doc.Dir}
}

func (g game) with(solver v1alpha1.Solver) game {
	g.GameNetwork, solver.Seed = g.DeepCopy(), g.Spec.Solver.Seed
	g.Spec.Solver = solver
	return g
}

func (g game) compile(b *testing.B) []config.Agent {
	configs, errs := compile.Network(g.GameNetwork, compile.Options{Signals: signals.Loader{Dir: g.dir}})
	if len(errs) > 0 {
		b.Fatal(errs)
	}
	return configs
}

func (g game) solve(b *testing.B, watch func([]*solver.Agent)) local.Outcome {
	return must(local.Solve(b.Context(), g.compile(b), watch))
}

func decisions(statuses []status.Status) (all []float64) {
	for _, s := range statuses {
		all = append(all, s.Decision...)
	}
	return all
}

// rounds returns the round from which the decisions stay within 1e-3 of want, and that in which the agents stop.
func (g game) rounds(b *testing.B, want []float64) (within, stopped float64) {
	var got []float64
	first := g.solve(b, func(agents []*solver.Agent) {
		got = got[:0]
		for _, agent := range agents {
			got = append(got, agent.Decision()...)
		}
		if gametest.Distance(got, want) > 1e-3 {
			within = float64(agents[0].Round())
		}
	}).Statuses[0]
	if first.State == status.Converged && int(within) == first.Round {
		b.Errorf("%s has converged %.1e from the equilibrium", g.Name, gametest.Distance(got, want))
	}
	return within + 1, float64(first.Round)
}

// plain gives up in time for a benchmark. That flatters it on the slowest sites.
var plain = v1alpha1.Solver{Acceleration: v1alpha1.AccelerationNone, MaxRounds: new(int32(10_000))}

func equilibrium(b *testing.B, name string) []float64 {
	var expected struct{ Agents []status.Status }
	if err := json.Unmarshal(must(os.ReadFile(testenv.Shared(b, "cases/"+name+".expected.json"))), &expected); err != nil {
		b.Fatal(err)
	}
	return decisions(expected.Agents)
}

func BenchmarkColdRounds(b *testing.B) {
	for _, name := range sites {
		b.Run(name, func(b *testing.B) {
			g, want := loadCase(b, name), equilibrium(b, name)
			within, stopped := g.rounds(b, want)
			plainWithin, plainStopped := g.with(plain).rounds(b, want)
			report(b, map[string]float64{"within": within, "stopped": stopped, "plain-within": plainWithin, "plain-stopped": plainStopped})
		})
	}
	// These played no part in choosing any constant. Their equilibria come from a far tighter tolerance.
	b.Run("made-up", func(b *testing.B) {
		var within, plainWithin []float64
		for seed := range uint64(20) {
			g := game{GameNetwork: gametest.Site(9000+seed, 20+4*int(seed), 48)}
			want := decisions(g.with(v1alpha1.Solver{Tolerance: new(1e-6)}).solve(b, nil).Statuses)
			fast, _ := g.rounds(b, want)
			slow, _ := g.with(plain).rounds(b, want)
			within, plainWithin = append(within, fast), append(plainWithin, slow)
		}
		report(b, map[string]float64{
			"median-within": median(within), "most-within": slices.Max(within),
			"plain-median-within": median(plainWithin), "plain-most-within": slices.Max(plainWithin),
		})
	})
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	return stat.Quantile(0.5, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}

// BenchmarkCournotRing has the slowest of the paper's forms, on the worst graph.
func BenchmarkCournotRing(b *testing.B) {
	var released struct{ Rounds float64 }
	release.gamenet(b, &released, "solve", "-f", casePath(b, "cournot-ring"), "--algorithm", string(v1alpha1.NetworkNode))
	within, stopped := loadCase(b, "cournot-ring").with(v1alpha1.Solver{Algorithm: v1alpha1.NetworkNode}).rounds(b, equilibrium(b, "cournot-ring"))
	report(b, map[string]float64{"within": within, "stopped": stopped})
	addRow("Rounds until `cournot-ring` stops, with `NetworkNode`", released.Rounds, stopped, 3000)
}
