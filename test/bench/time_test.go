package bench

import (
	"encoding/json"
	"flag"
	"fmt"
	"os/exec"
	"runtime"
	"testing"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/pkg/solver"
)

var python = flag.String("python", "python3", "a Python with numpy, scipy, pyyaml, osqp and clarabel")

// solveSeconds returns the median time of the rounds of `gamenet solve`.
func (v version) solveSeconds(b *testing.B, name string) float64 {
	var seconds []float64
	for range 7 {
		var result struct{ SolveSeconds float64 }
		v.gamenet(b, &result, "solve", "-f", casePath(b, name))
		seconds = append(seconds, result.SolveSeconds)
	}
	return median(seconds)
}

func BenchmarkAgainstCentralSolvers(b *testing.B) {
	for _, site := range []struct {
		name   string
		atMost float64
	}{{"workplace", 0.3}, {"workplace-scarce", 0.5}, {"campus-520", 0.35}} {
		b.Run(site.name, func(b *testing.B) {
			out := output(b, exec.CommandContext(b.Context(), *python, testenv.Shared(b, "oracle/oracle.py"), "--time", casePath(b, site.name)))
			var central struct{ OSQP, Clarabel float64 }
			if err := json.Unmarshal(out, &central); err != nil || min(central.OSQP, central.Clarabel) == 0 {
				b.Fatalf("the central solvers printed %s: %v", out, err)
			}
			faster := min(central.OSQP, central.Clarabel)
			released, seconds := release.solveSeconds(b, site.name), current.solveSeconds(b, site.name)
			b.Setenv("GOMAXPROCS", "1")
			report(b, map[string]float64{
				"ms": 1e3 * seconds, "one-core-ms": 1e3 * current.solveSeconds(b, site.name), "osqp-ms": 1e3 * central.OSQP, "clarabel-ms": 1e3 * central.Clarabel,
			})
			addRow(fmt.Sprintf("`solve` over the faster of OSQP and Clarabel: `%s`", site.name), released/faster, seconds/faster, site.atMost)
		})
	}
}

// campuses returns so many copies of a site behind one connection, which is as much larger.
func campuses(site *v1alpha1.GameNetwork, copies int) game {
	gn := site.DeepCopy()
	root := gn.Spec.Charging.Circuits[0]
	*root.LimitKW *= float64(copies)
	gn.Spec.Agents, gn.Spec.Charging.Circuits = nil, []v1alpha1.Circuit{root}
	for k := range copies {
		rename := func(name *string) {
			if *name != root.Name {
				*name = fmt.Sprintf("%s-%d", *name, k)
			}
		}
		spec := site.DeepCopy().Spec
		for _, circuit := range spec.Charging.Circuits[1:] {
			rename(&circuit.Name)
			rename(&circuit.Parent)
			gn.Spec.Charging.Circuits = append(gn.Spec.Charging.Circuits, circuit)
		}
		for _, agent := range spec.Agents {
			rename(&agent.Name)
			rename(&agent.Charger.Circuit)
			gn.Spec.Agents = append(gn.Spec.Agents, agent)
		}
	}
	return game{GameNetwork: gn}
}

func liveHeapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

// BenchmarkScale times the first 100 rounds of ever more copies of a made-up site.
func BenchmarkScale(b *testing.B) {
	const chargers, rounds = 52, 100
	site := gametest.Site(103, chargers, 96)
	site.Spec.Charging.Circuits[0].BaseLoad = nil
	for _, copies := range []int{1, 10, 100} {
		b.Run(fmt.Sprint(chargers*copies), func(b *testing.B) {
			g := campuses(site, copies).with(v1alpha1.Solver{MaxRounds: new(int32(rounds)), Tolerance: new(1e-12)})
			before, began := liveHeapBytes(), time.Now()
			configs := g.compile(b)
			compileSeconds := time.Since(began).Seconds()
			var seconds []float64
			for range 5 {
				seconds = append(seconds, must(local.Solve(b.Context(), configs, nil)).Elapsed.Seconds())
			}
			var heap float64
			must(local.Solve(b.Context(), configs, func(agents []*solver.Agent) {
				if agents[0].Round() == rounds {
					heap = liveHeapBytes() - before
				}
			}))
			report(b, map[string]float64{"compile-s": compileSeconds, "µs/round": 1e6 * median(seconds) / rounds, "heap-MB": heap / 1e6})
		})
	}
}
