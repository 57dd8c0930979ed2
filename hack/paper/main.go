// Command paper repeats the two experiments of Franci and Grammatico, prints a table and draws them.
// Run it from the root of the repository.
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"path/filepath"
	"runtime"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/testenv/gametest"
)

// experiment is one of the paper's games, and its edge-based and node-based algorithm.
type experiment struct {
	example, title string
	algorithms     [2]v1alpha1.Algorithm
	// ringNodeRounds replaces rounds for the slowest curve.
	ringNodeRounds int
}

const rounds = 4000

var experiments = []experiment{
	{"cournot-ring", "Cournot: 20 firms, 7 markets", [2]v1alpha1.Algorithm{v1alpha1.NetworkEdge, v1alpha1.NetworkNode}, rounds},
	{"paper-charging", "Charging: 10 users, 12 slots", [2]v1alpha1.Algorithm{v1alpha1.AggregativeEdge, v1alpha1.AggregativeNode}, 30_000},
}

func main() {
	out := flag.String("out", ".", "the `folder` for the plots")
	runs := flag.Int("runs", 100, "seeded runs of each curve")
	flag.Parse()
	runtime.GOMAXPROCS(1) // Computing time is then that of all agents together.
	fmt.Println("| Game | Algorithm | Graph | Rounds to 1e-3 | Milliseconds to 1e-3 | Distance at the end |\n|---|---|---|---|---|---|")
	for _, e := range experiments {
		if err := e.repeat(context.Background(), *runs, *out); err != nil {
			log.Fatal(err)
		}
	}
}

func (e experiment) repeat(ctx context.Context, runs int, out string) error {
	doc, err := manifest.Load(filepath.Join("examples", e.example+".yaml"))
	if err != nil {
		return err
	}
	want, err := gametest.Equilibrium(doc.Network)
	if err != nil {
		return err
	}
	var curves []*curve
	for _, shape := range []v1alpha1.Shape{v1alpha1.ShapeComplete, v1alpha1.ShapeRing} {
		for _, algorithm := range e.algorithms {
			length := rounds
			if shape == v1alpha1.ShapeRing && algorithm == e.algorithms[1] {
				length = e.ringNodeRounds
			}
			curves = append(curves, newCurve(algorithm, shape, length))
		}
	}
	// The curves take turns, so that a busy spell of the machine slows all alike.
	for seed := range runs {
		for _, c := range curves {
			if err := c.run(ctx, doc.Network, int64(seed), want); err != nil {
				return err
			}
		}
	}
	for _, c := range curves {
		fmt.Printf("| %s | %s | %s | %s |\n", e.example, c.algorithm, c.shape, c.summary())
	}
	return draw(filepath.Join(out, e.example+".svg"), e.title, curves)
}
