package result

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/pkg/solver"
)

// Equilibria says how many equilibria a game has. Multipliers do not count.
type Equilibria string

// A monotone game's equilibria form a convex set, so two mean infinitely many.
const (
	OneEquilibrium    Equilibria = "One"
	ManyEquilibria    Equilibria = "Many"
	UnknownEquilibria Equilibria = "Unknown"
)

// maxCounted bounds the decided numbers and constraints of a game whose equilibria are counted, which takes time as its cube.
const maxCounted = 500

// CountEquilibria sets Equilibria, in a result that has converged. A custom game must state its monotonicity for that.
func (r *Result) CountEquilibria(configs []config.Agent) {
	switch first := &configs[0]; {
	case !r.Converged, first.Custom != nil && r.network.Spec.Custom.Monotonicity == nil:
	case first.Solver.Constants.Monotonicity > 0 || first.Solver.Proximal != solver.ProximalAlways:
		r.Equilibria = OneEquilibrium
	case first.Player == nil || first.Problem.AllSize+len(r.Multipliers) > maxCounted:
		r.Equilibria = UnknownEquilibria
	default:
		r.Equilibria = newSolved(r, configs).count()
	}
}

// solved is a quadratic game at an equilibrium, in the units in which its agents step.
type solved struct {
	matrix              *mat.Dense
	x, gradient         []float64 // the gradient includes the multipliers' terms
	bounds, constraints []limit
	// nearX and nearGradient are the lengths below which a slack or a multiplier counts as 0.
	nearX, nearGradient float64
}

// limit is a constraint or a pair of bounds.
type limit struct {
	coefficients      []float64
	slack, multiplier float64
	equal             bool
}

func newSolved(r *Result, configs []config.Agent) *solved {
	var all, units []float64
	for i := range configs {
		all, units = append(all, r.Agents[i].Decision...), append(units, configs[i].Problem.Units...)
	}
	n := len(all)
	s := &solved{matrix: mat.NewDense(n, n, nil), x: floats.DivTo(make([]float64, n), all, units), gradient: make([]float64, n)}
	for i := range configs {
		s.addPlayer(&configs[i], all, units)
	}
	floats.Mul(s.gradient, units)
	options := &configs[0].Solver
	size := max(floats.Norm(s.x, 2), floats.Norm(s.gradient, 2)/options.Constants.Lipschitz)
	for k, start := range configs[0].Problem.Start {
		size = max(size, math.Abs(start)/units[k])
	}
	s.nearX = options.Tolerance / 100 * cmp.Or(size, 1)
	s.nearGradient = s.nearX * options.Constants.Lipschitz
	s.matrix.Scale(1/options.Constants.Lipschitz, s.matrix)
	s.addConstraints(r, configs, units)
	return s
}

func (s *solved) addPlayer(cfg *config.Agent, all, units []float64) {
	from, to := cfg.Problem.Offset, cfg.Problem.Offset+cfg.Problem.Size
	// The agents have just made the same game, and an endless batch gives its expected gradient.
	if game, err := model.New(cfg); err == nil {
		game.Gradient(s.gradient[from:to], solver.Point{Own: all[from:to], All: all}, solver.Batch{Size: math.Inf(1), Rand: rand.New(rand.NewPCG(0, 0))})
	}
	for k := from; k < to; k++ {
		lower, upper := cfg.Player.Lower[k-from], cfg.Player.Upper[k-from]
		s.bounds = append(s.bounds, limit{slack: min(all[k]-lower, upper-all[k]) / units[k], equal: lower == upper})
		for _, coupling := range cfg.Player.Couplings {
			for j, v := range coupling.Matrix[k-from] {
				s.matrix.Set(k, coupling.Offset+j, v*units[k]*units[coupling.Offset+j])
			}
		}
	}
}

func (s *solved) addConstraints(r *Result, configs []config.Agent, units []float64) {
	index := map[string]int{}
	for i := range configs {
		for _, label := range configs[i].Labels {
			block := &configs[i].Problem.Constraints[label.Block]
			if _, ok := index[label.Name]; !ok {
				index[label.Name] = len(s.constraints)
				s.constraints = append(s.constraints, limit{
					coefficients: make([]float64, len(s.x)), multiplier: r.Multipliers[label.Name][0] * label.Scale, equal: block.Equal,
				})
			}
			c := &s.constraints[index[label.Name]]
			c.slack += block.Share[label.Row]
			for _, d := range block.Usage {
				if k := configs[i].Problem.Offset + d.Column; d.Row == label.Row {
					c.coefficients[k] = d.Value * units[k]
				}
			}
		}
	}
	for k := range s.constraints {
		c := &s.constraints[k]
		c.slack -= floats.Dot(c.coefficients, s.x)
		floats.AddScaled(s.gradient, c.multiplier, c.coefficients)
	}
	for k := range s.bounds {
		s.bounds[k].multiplier = math.Abs(s.gradient[k])
	}
}

// holds reports whether a limit has no slack, and whether it also has a multiplier that may change a little either way.
func (s *solved) holds(l limit) (tight, priced bool) {
	tight = l.equal || l.slack <= s.nearX
	return tight, l.equal || (tight && l.multiplier > s.nearGradient)
}

// count looks for a change of the decisions and the multipliers that keeps every tight limit tight,
// and the gradient in balance. If there is none, the equilibrium is the only one, unless a limit is
// tight without a price: others may then lie away from that limit.
func (s *solved) count() Equilibria {
	var free, balanced []int
	var tightRows, pricedRows [][]float64
	for k, bound := range s.bounds {
		tight, priced := s.holds(bound)
		if !tight {
			free = append(free, k)
		}
		if !priced {
			balanced = append(balanced, k)
		}
	}
	for _, c := range s.constraints {
		tight, priced := s.holds(c)
		if tight {
			tightRows = append(tightRows, c.coefficients)
		}
		if priced {
			pricedRows = append(pricedRows, c.coefficients)
		}
	}
	// Each column is the effect of one change: on the gradient, and then on the tight constraints.
	var byDecision, byMultiplier [][]float64
	for _, k := range free {
		column := pick(mat.Col(nil, k, s.matrix), balanced)
		for _, row := range tightRows {
			column = append(column, row[k])
		}
		byDecision = append(byDecision, column)
	}
	for _, row := range pricedRows {
		byMultiplier = append(byMultiplier, append(pick(row, balanced), make([]float64, len(tightRows))...))
	}
	switch {
	case rank(slices.Concat(byDecision, byMultiplier)) < len(free)+rank(byMultiplier):
		return ManyEquilibria
	case len(balanced) > len(free) || len(tightRows) > len(pricedRows):
		return UnknownEquilibria
	}
	return OneEquilibrium
}

func pick(values []float64, indices []int) (picked []float64) {
	for _, k := range indices {
		picked = append(picked, values[k])
	}
	return picked
}

// rank takes vectors of one length, whose entries are at most about 1.
func rank(vectors [][]float64) (rank int) {
	const roundOff = 1e-10
	var svd mat.SVD
	if len(vectors) == 0 || !svd.Factorize(mat.NewDense(len(vectors), len(vectors[0]), slices.Concat(vectors...)), mat.SVDNone) {
		return 0
	}
	for _, v := range svd.Values(nil) {
		if v > roundOff {
			rank++
		}
	}
	return rank
}
