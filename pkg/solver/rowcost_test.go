package solver_test

import (
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/pkg/solver"
)

// wanting has the cost ‖x − itself‖²/2.
type wanting []float64

func (w wanting) Gradient(dst []float64, at solver.Point, _ solver.Batch) {
	floats.SubTo(dst, at.Own, w)
}
func (wanting) Prox([]float64, float64) {}

func TestRowCostsGiveTheMultipliersOfEachKink(t *testing.T) {
	// Two agents want the same, so each decides what it wants less the multiplier. The rows are, in order: below 0,
	// held at 0, held at the lower limit, twice at a peak that rises, under that peak, at a free peak, and in no peak.
	wants := wanting{-2, -0.5, -7, 9, 7, 1, 4, 8}
	multipliers := []float64{-1, -0.5, -4, 3, 1, 0, 2, 0}
	cost := &solver.RowCost{
		Below: []float64{1, 1, 1, 1, 1, 1, 1, 1}, MaxBelow: []float64{3, 3, 3, 3, 3, 3, 3, 3},
		Peaks: []solver.Peak{{Length: 6, Price: 4, Free: 2}, {Row: 6, Length: 1, Price: 4, Free: 2}},
	}
	graph, n := make(solver.Graph, 2), len(wants)
	graph.Join(0, 1, 1)
	for _, algorithm := range []solver.Algorithm{solver.AggregativeEdge, solver.AggregativeNode, solver.NetworkEdge, solver.NetworkNode} {
		options := solver.Options{Algorithm: algorithm, Constants: graph.Constants(), Tolerance: 1e-6}
		options.Constants.Lipschitz = 1
		var agents []*solver.Agent
		for i := range graph {
			agent, err := solver.New(wants, solver.Problem{
				Size: n, AllSize: 2 * n, Offset: i * n, TotalSize: 1, Weights: graph.Weights(i),
				Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(n), Share: make([]float64, n), Cost: cost}},
			}, options)
			if err != nil {
				t.Fatal(err)
			}
			agents = append(agents, agent)
		}
		if err := solver.Solve(t.Context(), graph, agents, nil); err != nil {
			t.Fatal(err)
		}
		if got := agents[1].Multipliers(0); agents[1].Outcome() != solver.Converged || !floats.EqualApprox(got, multipliers, 1e-4) {
			t.Errorf("%s: %s with the multipliers %.4f, want %v", algorithm, agents[1].Outcome(), got, multipliers)
		}
	}
}

func TestBadRowCostsAreRefused(t *testing.T) {
	zeros := []float64{0, 0}
	for want, cost := range map[string]solver.RowCost{
		"below must be 2":    {Below: []float64{1}},
		"none negative":      {Below: []float64{1, -1}},
		"maxBelow":           {Below: zeros, MaxBelow: []float64{1}},
		"must fit the rows":  {Below: zeros, Peaks: []solver.Peak{{Row: 1, Length: 2}}},
		"without overlap":    {Below: zeros, Peaks: []solver.Peak{{Length: 2}, {Row: 1, Length: 1}}},
		"no negative price ": {Below: zeros, Peaks: []solver.Peak{{Length: 2, Price: -1}}},
	} {
		problem := solver.Problem{Size: 2, TotalSize: 2, Constraints: []solver.Constraint{{ID: 1, Share: zeros, Cost: &cost}}}
		err := solver.Check(problem, solver.Options{Algorithm: solver.AggregativeEdge, Constants: solver.Constants{Agents: 1, Lipschitz: 1}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
