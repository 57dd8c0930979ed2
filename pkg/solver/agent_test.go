package solver_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/pkg/solver"
)

var algorithms = []solver.Algorithm{solver.AggregativeEdge, solver.AggregativeNode, solver.NetworkEdge, solver.NetworkNode}

// gradientFunc is a game on a wide box.
type gradientFunc func(at solver.Point, b solver.Batch) float64

func (f gradientFunc) Gradient(dst []float64, at solver.Point, b solver.Batch) { dst[0] = f(at, b) }
func (gradientFunc) Prox(x []float64, _ float64)                               { x[0] = min(max(x[0], -1e25), 1e25) }

// testGame is agents with one number each, on a ring with chords. Agent i wants 2 + i/n, dislikes the
// average, and has a share of 1. The limit binds, so at the equilibrium it takes 1 + (i/n − their mean).
type testGame struct {
	graph    solver.Graph
	games    []solver.Game
	problems []solver.Problem
	options  solver.Options
}

func newTestGame(n int, algorithm solver.Algorithm) *testGame {
	c := &testGame{graph: make(solver.Graph, n)}
	for i := range n {
		c.graph.Join(i, (i+1)%n, 1)
		c.graph.Join(i, (7*i+3)%n, 0.5)
	}
	for i := range n {
		wants := solver.Normal{Mean: 2 + float64(i)/float64(n), StdDev: 0.1}
		c.games = append(c.games, gradientFunc(func(at solver.Point, b solver.Batch) float64 {
			return at.Own[0] - wants.BatchMean(b) + at.Total[0]/float64(n)
		}))
		p := solver.Problem{
			Size: 1, Weights: c.graph.Weights(i), TotalSize: 1, Aggregate: solver.Identity(1),
			Constraints: []solver.Constraint{{ID: 1, Usage: solver.Identity(1), Share: []float64{1}}},
		}
		if strings.HasPrefix(string(algorithm), "Network") {
			p.AllSize, p.Offset, p.Aggregate = n, i, solver.Dense(slices.Repeat([]float64{1}, n))
		}
		c.problems = append(c.problems, p)
	}
	c.options = solver.Options{Algorithm: algorithm, Constants: c.graph.Constants()}
	c.options.Constants.Lipschitz, c.options.Constants.Monotonicity = 2, 1
	return c
}

func (c *testGame) agents(tb testing.TB) []*solver.Agent {
	tb.Helper()
	agents := make([]*solver.Agent, len(c.graph))
	for i := range agents {
		var err error
		c.options.Stream = uint64(i)
		agents[i], err = solver.New(c.games[i], c.problems[i], c.options)
		if err != nil {
			tb.Fatal(err)
		}
	}
	return agents
}

func (c *testGame) solve(tb testing.TB, want solver.Outcome) (first *solver.Agent, decisions []float64) {
	tb.Helper()
	agents := c.agents(tb)
	if err := solver.Solve(tb.Context(), c.graph, agents, nil); err != nil {
		tb.Fatal(err)
	}
	for i, agent := range agents {
		if agent.Outcome() != want || agent.Round() != agents[0].Round() {
			tb.Fatalf("%s: agent %d is %s in round %d, want %s in round %d", c.options.Algorithm, i, agent.Outcome(), agent.Round(), want, agents[0].Round())
		}
		decisions = append(decisions, agent.Decision()...)
	}
	return agents[0], decisions
}

func (c *testGame) distance(decisions []float64) float64 {
	n := float64(len(decisions))
	want := floats.Span(make([]float64, len(decisions)), 1-(n-1)/(2*n), 1+(n-1)/(2*n))
	return floats.Distance(decisions, want, 2) / floats.Norm(want, 2)
}

func TestEachAlgorithmMeetsTheToleranceThatItIsGiven(t *testing.T) {
	for _, algorithm := range algorithms {
		for _, tolerance := range []float64{1e-2, 1e-5} {
			for _, accelerate := range []bool{false, true} {
				c := newTestGame(9, algorithm)
				c.options.Tolerance, c.options.Accelerate, c.options.Constants.Potential = tolerance, accelerate, true
				if _, decisions := c.solve(t, solver.Converged); c.distance(decisions) > tolerance {
					t.Errorf("%s: %.1e away at a tolerance of %g", algorithm, c.distance(decisions), tolerance)
				}
			}
		}
	}
}

// Two polls at a time fit only a narrow graph.
func TestWarmAgentsStopTogetherOnAGraphOfAnyWidth(t *testing.T) {
	for n := 8; n <= 20; n++ {
		for _, tolerance := range []float64{1e-1, 1e-2, 1e-3} {
			c := newTestGame(n, solver.AggregativeEdge)
			c.graph = make(solver.Graph, n)
			for i := range n {
				c.graph.Join(i, (i+1)%n, 1)
			}
			for i := range n {
				c.problems[i].Weights = c.graph.Weights(i)
			}
			c.options.Constants = c.graph.Constants()
			c.options.Constants.Lipschitz, c.options.Constants.Monotonicity, c.options.Constants.Potential = 2, 1, true
			c.options.Tolerance, c.options.Accelerate, c.options.Warm = tolerance, true, true
			if _, decisions := c.solve(t, solver.Converged); c.distance(decisions) > tolerance {
				t.Errorf("%d agents: %.1e away at a tolerance of %g", n, c.distance(decisions), tolerance)
			}
		}
	}
}

func TestCoresChangeNoNumber(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	c := newTestGame(260, solver.AggregativeEdge)
	_, alone := c.solve(t, solver.Converged)
	runtime.GOMAXPROCS(4)
	if _, together := c.solve(t, solver.Converged); !slices.Equal(alone, together) {
		t.Error("four cores give other numbers than one")
	}
}

func TestRotationMakesTheAgentsBackOff(t *testing.T) {
	c := newTestGame(2, solver.NetworkEdge)
	for i, sign := range []float64{1, -1} {
		c.problems[i].Constraints = nil
		c.games[i] = gradientFunc(func(at solver.Point, _ solver.Batch) float64 { return 0.2*(at.Own[0]-1) + sign*(at.All[1-i]-1) })
	}
	c.options.Constants.Lipschitz, c.options.Constants.Monotonicity = math.Hypot(0.2, 1), 0.2
	if first, decisions := c.solve(t, solver.Converged); first.Backoffs() == 0 || !floats.EqualApprox(decisions, []float64{1, 1}, 1e-3) {
		t.Errorf("%v after %d backoffs", decisions, first.Backoffs())
	}
	c.options.Steps.Decision = 0.5
	c.solve(t, solver.Diverged)
}

func TestOneGradientThatIsNotANumberStopsAll(t *testing.T) {
	for _, algorithm := range algorithms {
		c := newTestGame(9, algorithm)
		c.games[4] = gradientFunc(func(solver.Point, solver.Batch) float64 { return math.NaN() })
		c.solve(t, solver.Diverged)
	}
}

func TestAnInfeasibleGameNeverConverges(t *testing.T) {
	for _, algorithm := range algorithms {
		c := newTestGame(3, algorithm)
		for i := range c.problems {
			c.problems[i].Constraints = append(c.problems[i].Constraints, solver.Constraint{ID: 2, Usage: solver.Dense([]float64{-1}), Share: []float64{-1.01}})
		}
		c.options.Constants.Usage, c.options.MaxRounds = 2, 5000
		c.solve(t, solver.Exhausted)
	}
}

func TestSolveEndsWithItsContext(t *testing.T) {
	c := newTestGame(40, solver.AggregativeNode)
	agents := c.agents(t)
	ctx, cancel := context.WithCancel(t.Context())
	if err := solver.Solve(ctx, c.graph, agents, cancel); !errors.Is(err, context.Canceled) || agents[0].Round() != 1 {
		t.Errorf("error %v after %d rounds", err, agents[0].Round())
	}
}

func TestARoundAllocatesNothing(t *testing.T) {
	for _, algorithm := range algorithms {
		c := newTestGame(2, algorithm)
		c.options.Warm, c.options.Accelerate, c.options.Constants.Potential = true, true, true
		agents, inbox := c.agents(t), make([]*solver.Message, 2)
		exchanges := func() {
			for range 50 {
				inbox[0], inbox[1] = agents[1].Message(), agents[0].Message()
				agents[0].Step(inbox[:1])
				agents[1].Step(inbox[1:])
			}
		}
		if allocations := testing.AllocsPerRun(1, exchanges); allocations > 0 {
			t.Errorf("%s: %v allocations", algorithm, allocations)
		}
	}
}

func TestNewNamesWhatIsWrong(t *testing.T) {
	for want, spoil := range map[string]func(*solver.Problem, *solver.Options){
		"algorithm":  func(_ *solver.Problem, o *solver.Options) { o.Algorithm = "" },
		"lipschitz":  func(_ *solver.Problem, o *solver.Options) { o.Constants.Lipschitz = math.NaN() },
		"tolerance":  func(_ *solver.Problem, o *solver.Options) { o.Tolerance = -1 },
		"steps":      func(_ *solver.Problem, o *solver.Options) { o.Steps.Flow = -1 },
		"size":       func(p *solver.Problem, _ *solver.Options) { p.Size = solver.MaxSize + 1 },
		"weights":    func(p *solver.Problem, _ *solver.Options) { p.Weights[0] = 0 },
		"aggregate":  func(p *solver.Problem, _ *solver.Options) { p.Aggregate = solver.Identity(2) },
		"id":         func(p *solver.Problem, _ *solver.Options) { p.Constraints[0].ID = 0 },
		"share":      func(p *solver.Problem, _ *solver.Options) { p.Constraints[0].Share[0] = math.Inf(1) },
		"neighbours": func(p *solver.Problem, _ *solver.Options) { p.Constraints[0].Neighbours = []int{9} },
		"usage":      func(p *solver.Problem, _ *solver.Options) { p.Constraints[0].Usage[0].Row = math.MaxInt },
	} {
		c := newTestGame(3, solver.AggregativeEdge)
		spoil(&c.problems[0], &c.options)
		if _, err := solver.New(c.games[0], c.problems[0], c.options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v", want, err)
		}
	}
}

func TestLaplacianMatchesAFactorisation(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		n := 2 + rng.IntN(40)
		g, laplacian := make(solver.Graph, n), mat.NewSymDense(n, nil)
		for i := 1; i < n; i++ {
			g.Join(i, rng.IntN(i), 0.1+rng.Float64())
			g.Join(i, rng.IntN(n), 1)
		}
		for i, edges := range g {
			laplacian.SetSym(i, i, floats.Sum(g.Weights(i)))
			for _, e := range edges {
				laplacian.SetSym(i, e.To, -e.Weight)
			}
		}
		var eigen mat.EigenSym
		eigen.Factorize(laplacian, false)
		if got, want := g.Laplacian(), floats.Max(eigen.Values(nil)); math.Abs(got-want) > 0.02*want {
			t.Errorf("%g, want %g", got, want)
		}
	}
}
