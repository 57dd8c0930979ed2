package gametest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

// Monotone returns a random game like those of Quadratic, but monotone only, or barely more. Its
// matrix may be skew, singular or zero. Some have equalities, players' own constraints and a start.
func Monotone(seed uint64) *v1alpha1.GameNetwork {
	d := newDice(seed)
	gn, inside := quadraticGame(d, "monotone", seed, semidefinite)
	spec := &gn.Spec
	for k := range spec.Quadratic.Constraints {
		if constraint := &spec.Quadratic.Constraints[k]; k == 0 && d.Chance(0.4) {
			constraint.Relation, constraint.Limit = v1alpha1.RelationEqual, new(usageAt(spec, constraint.Name, inside))
		}
	}
	for i, agent := range spec.Agents {
		player := agent.Player
		if len(player.Lower) > 1 && d.Chance(0.2) {
			own := v1alpha1.OwnConstraint{Name: "own", Relation: dice.Pick(d, v1alpha1.RelationAtMost, v1alpha1.RelationAtLeast, v1alpha1.RelationEqual)}
			for k, lower := range player.Lower {
				own.Coefficients = append(own.Coefficients, d.Between(0.3, 1)/(player.Upper[k]-lower))
			}
			own.Limit = new(floats.Dot(own.Coefficients, inside[i]))
			player.Constraints = append(player.Constraints, own)
		}
		if d.Chance(0.1) {
			player.Start = slices.Clone(player.Upper)
		}
	}
	return gn
}

func usageAt(spec *v1alpha1.GameNetworkSpec, constraint string, decisions [][]float64) (sum float64) {
	for i, agent := range spec.Agents {
		for _, usage := range agent.Player.Usage {
			if usage.Constraint == constraint {
				sum += floats.Dot(usage.Coefficients, decisions[i])
			}
		}
	}
	return sum
}

// semidefinite returns a matrix of low rank, often 0, plus a skew one, and sometimes a trace of the identity.
func semidefinite(d dice.Dice, n int) *mat.Dense {
	matrix := mat.NewDense(n, n, nil)
	for range dice.Pick(d, 0, d.IntN(n)) {
		v := mat.NewVecDense(n, nil)
		for k := range n {
			v.SetVec(k, d.NormFloat64()/math.Sqrt(float64(n)))
		}
		matrix.RankOne(matrix, 1, v, v)
	}
	addRotation(d, matrix, dice.Pick(d, 0, 0, 0, d.Spread(1e-6, 1e-2)), dice.Pick(d, 0, 0.3, 1, 3))
	return matrix
}

// Nearest returns the equilibrium of a monotone quadratic game that is nearest to the decisions x,
// each number counted in widths of its bounds. It solves the game with a slight pull towards x.
func Nearest(gn *v1alpha1.GameNetwork, x []float64) ([]float64, error) {
	const pull = 1e-6
	game := quadratic(&gn.Spec)
	return game.solve(gn.Name, func(p *inequality, free []int) {
		for r, k := range free {
			p.m.Set(r, r, p.m.At(r, r)+pull)
			p.c[r] -= pull * (x[k] - game.lower[k]) / (game.upper[k] - game.lower[k])
		}
	})
}

// Bilinear returns a random game whose matrix is skew, with an equilibrium far inside its bounds, so
// that nothing damps the circling of its decisions. Half are zero-sum games in mixed strategies.
func Bilinear(seed uint64) *v1alpha1.GameNetwork {
	d := newDice(seed)
	players, size, mixed := 2+d.IntN(7), 1+d.IntN(3), d.Chance(0.5)
	if mixed {
		players, size = 2, 2+d.IntN(9)
	}
	gn := newNetwork("bilinear", seed, players)
	spec := &gn.Spec
	connect(d, spec)
	spec.Quadratic = &v1alpha1.Quadratic{}
	n := players * size
	matrix, answer := mat.NewDense(n, n, nil), make([]float64, n)
	addRotation(d, matrix, 0, 1)
	matrix.Apply(func(r, c int, v float64) float64 { return when(r/size != c/size, v) }, matrix)
	for k := range answer {
		answer[k] = when(!mixed, d.Between(-1, 1))
	}
	repeated := func(v float64) []float64 { return slices.Repeat([]float64{v}, size) }
	for i := range spec.Agents {
		player := &v1alpha1.Player{Lower: repeated(-5), Upper: repeated(5), Couplings: couplings(spec, matrix, i, func(j int) int { return j * size })}
		for k := range size {
			player.Linear = append(player.Linear, v1alpha1.Value{Mean: new(-floats.Dot(matrix.RawRowView(i*size+k), answer))})
		}
		if mixed {
			player.Lower, player.Upper = repeated(0), repeated(1)
			player.Constraints = []v1alpha1.OwnConstraint{{Name: "sum", Coefficients: repeated(1), Limit: new(1.0), Relation: v1alpha1.RelationEqual}}
		}
		spec.Agents[i].Player = player
	}
	return gn
}
