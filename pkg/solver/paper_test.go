package solver_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/pkg/solver"
)

// The step sizes all differ, so that one used in place of another shows.
const alpha, consensus, gamma, delta, nu = 0.07, 0.6, 0.11, 0.13, 0.17

// paperState is the state of all agents in the package doc's equations. Row i is agent i's.
type paperState struct{ x, e, s, z, lambda *mat.Dense }

// networkStep is the step of the decisions in Algorithms 1 and 2.
func (g *paperGame) networkStep(k paperState) (x, e *mat.Dense) {
	Le := g.L(k.e)
	F := byAgent(func(i int) []float64 { return g.F(i, k.x.RawRowView(i), k.e.RawRowView(i)) })
	ownLe := byAgent(func(i int) []float64 { return ownBlock(Le, i) })
	x = prox(add(k.x, -alpha, add(add(F, 1, g.AT(k.lambda)), consensus, ownLe)))
	e = add(k.e, -alpha*consensus, Le)
	for i := range players {
		copy(ownBlock(e, i), x.RawRowView(i))
	}
	return x, e
}

// aggregativeStep is the step of the decisions in Algorithms 3 and 4.
func (g *paperGame) aggregativeStep(k paperState) (x, s *mat.Dense) {
	u := add(k.x, 1, k.s)
	F := byAgent(func(i int) []float64 { return g.F(i, k.x.RawRowView(i), u.RawRowView(i)) })
	return prox(add(k.x, -alpha, add(add(F, 1, g.AT(k.lambda)), consensus, g.L(u)))), add(k.s, -gamma, g.L(u))
}

// nodeStep is the step of the multipliers in Algorithms 1 and 3.
func (g *paperGame) nodeStep(k paperState, x *mat.Dense) (z, lambda *mat.Dense) {
	z = add(k.z, nu, g.L(k.lambda))
	return z, nonNegative(add(k.lambda, delta, add(add(g.A(reflected(x, k.x)), -1, g.b), -1, g.L(reflected(z, k.z)))))
}

// edgeStep is the step of the multipliers in Algorithms 2 and 4.
func (g *paperGame) edgeStep(k paperState, x *mat.Dense) (z, lambda *mat.Dense) {
	z = add(k.z, nu, g.L(k.lambda))
	return z, nonNegative(add(k.lambda, delta, add(add(g.A(reflected(x, k.x)), -1, g.b), -1, reflected(z, k.z))))
}

func TestPaperAlgorithm1(t *testing.T) {
	compareRounds(t, solver.NetworkNode, func(g *paperGame, k paperState) (next paperState) {
		next.x, next.e = g.networkStep(k)
		next.z, next.lambda = g.nodeStep(k, next.x)
		return next
	})
}

func TestPaperAlgorithm2(t *testing.T) {
	compareRounds(t, solver.NetworkEdge, func(g *paperGame, k paperState) (next paperState) {
		next.x, next.e = g.networkStep(k)
		next.z, next.lambda = g.edgeStep(k, next.x)
		return next
	})
}

func TestPaperAlgorithm3(t *testing.T) {
	compareRounds(t, solver.AggregativeNode, func(g *paperGame, k paperState) (next paperState) {
		next.x, next.s = g.aggregativeStep(k)
		next.z, next.lambda = g.nodeStep(k, next.x)
		return next
	})
}

func TestPaperAlgorithm4(t *testing.T) {
	compareRounds(t, solver.AggregativeEdge, func(g *paperGame, k paperState) (next paperState) {
		next.x, next.s = g.aggregativeStep(k)
		next.z, next.lambda = g.edgeStep(k, next.x)
		return next
	})
}

// compareRounds runs the solver beside round on random games, and compares x and λ after every
// round. An error in e, s or z shows in those a round later.
func compareRounds(t *testing.T, algorithm solver.Algorithm, round func(*paperGame, paperState) paperState) {
	t.Helper()
	for seed := range uint64(10) {
		g := newPaperGame(seed, algorithm)
		agents, k, largestMultiplier := g.agents(t), startState(), 0.0
		err := solver.Solve(t.Context(), g.graph, agents, func() {
			k = round(g, k)
			g.round++
			largestMultiplier = max(largestMultiplier, mat.Max(k.lambda))
			for i, a := range agents {
				got, want := slices.Concat(a.Decision(), a.Multipliers(0)), slices.Concat(k.x.RawRowView(i), k.lambda.RawRowView(i))
				if !floats.EqualApprox(got, want, 1e-11) {
					t.Fatalf("seed %d, round %d, agent %d: x and λ are %v, want %v", seed, g.round, i, got, want)
				}
			}
		})
		if err != nil || g.round != paperRounds || largestMultiplier == 0 {
			t.Fatalf("seed %d: error %v after %d rounds, with multipliers up to %g", seed, err, g.round, largestMultiplier)
		}
	}
}

const players, decisionSize, constraintRows, paperRounds = 5, 3, 2, 200

// paperGame is a random game. F_i(x_i, y) is x_i + Q_i y + ξ_i, where y is e_i or u_i, and ξ_i is
// normal. g_i is l1Weight·‖x‖₁ on the box from lowerBound to upperBound.
type paperGame struct {
	algorithm    solver.Algorithm
	seed         uint64
	graph        solver.Graph
	laplacian, b *mat.Dense
	a, q         []*mat.Dense
	streams      []*rand.Rand
	round        int
}

const l1Weight, lowerBound, upperBound, noiseMean, noiseStdDev = 0.2, 0.1, 1.5, -2, 0.5

func newPaperGame(seed uint64, algorithm solver.Algorithm) *paperGame {
	rng := rand.New(rand.NewPCG(seed, players))
	random := func(rows, columns int, low, high float64) *mat.Dense {
		m := mat.NewDense(rows, columns, nil)
		m.Apply(func(int, int, float64) float64 { return low + (high-low)*rng.Float64() }, m)
		return m
	}
	g := &paperGame{
		algorithm: algorithm, seed: seed, graph: make(solver.Graph, players),
		laplacian: mat.NewDense(players, players, nil), b: random(players, constraintRows, 0, 1.2),
	}
	estimateSize := decisionSize
	if algorithm == solver.NetworkNode || algorithm == solver.NetworkEdge {
		estimateSize *= players
	}
	for i := range players {
		g.graph.Join(i, (i+1)%players, 0.3+rng.Float64())
		g.graph.Join(i, rng.IntN(players), 0.3+rng.Float64())
		g.a = append(g.a, random(constraintRows, decisionSize, -0.2, 1))
		g.q = append(g.q, random(decisionSize, estimateSize, -0.1, 0.2))
		g.streams = append(g.streams, rand.New(rand.NewPCG(seed, uint64(i))))
	}
	for i, edges := range g.graph {
		g.laplacian.Set(i, i, floats.Sum(g.graph.Weights(i)))
		for _, edge := range edges {
			g.laplacian.Set(i, edge.To, -edge.Weight)
		}
	}
	return g
}

func startState() paperState {
	zeros := func(columns int) *mat.Dense { return mat.NewDense(players, columns, nil) }
	k := paperState{prox(zeros(decisionSize)), zeros(players * decisionSize), zeros(decisionSize), zeros(constraintRows), zeros(constraintRows)}
	for i := range players {
		copy(ownBlock(k.e, i), k.x.RawRowView(i))
	}
	return k
}

// F draws the mean of the (k + 1)⁴ samples of round k.
func (g *paperGame) F(i int, x, y []float64) []float64 {
	return g.gradient(i, x, y, solver.Batch{Size: math.Pow(float64(g.round+1), 4), Rand: g.streams[i]})
}

func (g *paperGame) gradient(i int, x, y []float64, batch solver.Batch) []float64 {
	f := times(g.q[i], y)
	for r := range f {
		f[r] += x[r] + noiseMean + noiseStdDev*batch.Rand.NormFloat64()/math.Sqrt(batch.Size)
	}
	return f
}

func (g *paperGame) L(y *mat.Dense) *mat.Dense {
	var product mat.Dense
	product.Mul(g.laplacian, y)
	return &product
}

func (g *paperGame) A(x *mat.Dense) *mat.Dense {
	return byAgent(func(i int) []float64 { return times(g.a[i], x.RawRowView(i)) })
}

func (g *paperGame) AT(lambda *mat.Dense) *mat.Dense {
	return byAgent(func(i int) []float64 { return times(g.a[i].T(), lambda.RawRowView(i)) })
}

// agents poses the game to the solver.
func (g *paperGame) agents(t *testing.T) (agents []*solver.Agent) {
	t.Helper()
	options := solver.Options{
		Algorithm: g.algorithm, Constants: g.graph.Constants(), Seed: g.seed, MaxRounds: paperRounds, Tolerance: 1e-15,
		Steps: solver.Steps{Decision: alpha, Consensus: consensus, Tracking: gamma, Multiplier: delta, Flow: nu},
	}
	options.Constants.Lipschitz = 1 // Unused, as every step is given.
	for i := range players {
		problem := solver.Problem{
			Size: decisionSize, Weights: g.graph.Weights(i), AllSize: players * decisionSize, Offset: i * decisionSize,
			TotalSize: decisionSize, Aggregate: solver.Identity(decisionSize),
			Constraints: []solver.Constraint{{ID: 1, Usage: solver.Dense(g.a[i].RawRowView(0), g.a[i].RawRowView(1)), Share: g.b.RawRowView(i)}},
		}
		options.Stream = uint64(i)
		agent, err := solver.New(paperCost{g, i}, problem, options)
		if err != nil {
			t.Fatal(err)
		}
		agents = append(agents, agent)
	}
	return agents
}

// paperCost is one agent's cost as a solver.Game.
type paperCost struct {
	game  *paperGame
	agent int
}

func (c paperCost) Gradient(dst []float64, at solver.Point, batch solver.Batch) {
	y := at.All
	if y == nil {
		y = floats.ScaleTo(make([]float64, decisionSize), 1.0/players, at.Total)
	}
	copy(dst, c.game.gradient(c.agent, at.Own, y, batch))
}

func (paperCost) Prox(x []float64, step float64) {
	for r, v := range x {
		x[r] = proxEntry(v, step)
	}
}

func proxEntry(v, step float64) float64 { return min(max(v-step*l1Weight, lowerBound), upperBound) }

func prox(m *mat.Dense) *mat.Dense {
	m.Apply(func(_, _ int, v float64) float64 { return proxEntry(v, alpha) }, m)
	return m
}

func nonNegative(m *mat.Dense) *mat.Dense {
	m.Apply(func(_, _ int, v float64) float64 { return max(0, v) }, m)
	return m
}

// add returns a + scale·b.
func add(a *mat.Dense, scale float64, b *mat.Dense) *mat.Dense {
	var sum mat.Dense
	sum.Scale(scale, b)
	sum.Add(a, &sum)
	return &sum
}

// reflected returns 2y⁺ − y.
func reflected(next, y *mat.Dense) *mat.Dense { return add(add(next, 1, next), -1, y) }

func times(m mat.Matrix, v []float64) []float64 {
	var product mat.VecDense
	product.MulVec(m, mat.NewVecDense(len(v), v))
	return product.RawVector().Data
}

func byAgent(row func(i int) []float64) *mat.Dense {
	var data []float64
	for i := range players {
		data = append(data, row(i)...)
	}
	return mat.NewDense(players, len(data)/players, data)
}

func ownBlock(e *mat.Dense, i int) []float64 {
	return e.RawRowView(i)[i*decisionSize : (i+1)*decisionSize]
}
