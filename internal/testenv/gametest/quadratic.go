package gametest

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

// Quadratic returns a random strongly monotone game that is feasible, on any topology. Most are
// asymmetric, and half give each number of the decision a unit of its own.
func Quadratic(seed uint64) *v1alpha1.GameNetwork {
	gn, _ := quadraticGame(newDice(seed), "quadratic", seed, definite)
	return gn
}

// quadraticGame also returns decisions, by agent, that are inside all bounds and constraints.
func quadraticGame(d dice.Dice, name string, seed uint64, drawMatrix func(dice.Dice, int) *mat.Dense) (*v1alpha1.GameNetwork, [][]float64) {
	gn := newNetwork(name, seed, 1+d.IntN(8))
	spec := &gn.Spec
	connect(d, spec)
	spec.Solver.Algorithm = dice.Pick(d, v1alpha1.NetworkEdge, v1alpha1.NetworkNode)

	ends := make([]int, len(spec.Agents)+1)
	for i := range spec.Agents {
		ends[i+1] = ends[i] + 1 + d.IntN(3)
	}
	n := ends[len(spec.Agents)]
	money, goods, unevenness := d.Spread(1e-3, 1e3), d.Spread(1e-2, 1e3), dice.Pick(d, 1.0, 1, 3, 15)
	units, lower, upper, inside := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for k := range units {
		units[k] = goods * d.Spread(1/unevenness, unevenness)
		lower[k] = units[k] * dice.Pick(d, 0, d.Between(-3, 1))
		upper[k] = lower[k] + units[k]*d.Between(0.5, 6)
		inside[k] = lower[k] + (upper[k]-lower[k])*d.Between(0.1, 0.9)
	}
	matrix := drawMatrix(d, n)
	matrix.Apply(func(r, c int, v float64) float64 { return money * v / (units[r] * units[c]) }, matrix)

	var insideByAgent [][]float64
	for i := range spec.Agents {
		from, to := ends[i], ends[i+1]
		insideByAgent = append(insideByAgent, inside[from:to])
		player := &v1alpha1.Player{Lower: lower[from:to], Upper: upper[from:to]}
		for k := from; k < to; k++ {
			player.Linear = append(player.Linear, *noisy(d, money/units[k]*d.Between(-4, 2)))
		}
		player.Couplings = couplings(spec, matrix, i, func(j int) int { return ends[j] })
		spec.Agents[i].Player = player
	}
	spec.Quadratic = &v1alpha1.Quadratic{}
	for range d.IntN(4) {
		constrain(d, spec, ends, units, inside)
	}
	return gn, insideByAgent
}

// couplings cuts a player's rows of the matrix into blocks. offset says where each decision begins, and the last ends.
func couplings(spec *v1alpha1.GameNetworkSpec, matrix *mat.Dense, player int, offset func(agent int) int) (all []v1alpha1.Coupling) {
	for j, other := range spec.Agents {
		coupling := v1alpha1.Coupling{Agent: other.Name}
		for k := offset(player); k < offset(player+1); k++ {
			coupling.Matrix = append(coupling.Matrix, matrix.RawRowView(k)[offset(j):offset(j+1)])
		}
		all = append(all, coupling)
	}
	return all
}

// definite returns a positive definite matrix plus a skew one.
func definite(d dice.Dice, n int) *mat.Dense {
	root, matrix := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	root.Apply(func(int, int, float64) float64 { return d.NormFloat64() / math.Sqrt(float64(n)) }, root)
	matrix.Mul(root, root.T())
	addRotation(d, matrix, d.Spread(0.03, 1), dice.Pick(d, 0, 0.3, 1, 3))
	return matrix
}

// addRotation adds least times the identity, and a skew matrix whose rows have about the norm rotation.
func addRotation(d dice.Dice, matrix *mat.Dense, least, rotation float64) {
	n, _ := matrix.Dims()
	rotation /= math.Sqrt(float64(n))
	for r := range n {
		matrix.Set(r, r, matrix.At(r, r)+least)
		for c := range r {
			skew := rotation * d.NormFloat64()
			matrix.Set(r, c, matrix.At(r, c)+skew)
			matrix.Set(c, r, matrix.At(c, r)-skew)
		}
	}
}

// constrain adds a constraint, in a unit of its own, that the point inside meets with room to spare.
func constrain(d dice.Dice, spec *v1alpha1.GameNetworkSpec, ends []int, units, inside []float64) {
	name, unit := fmt.Sprintf("c%d", len(spec.Quadratic.Constraints)), d.Spread(1e-3, 1e3)
	limit := unit * d.Spread(0.01, 1)
	for i := range spec.Agents {
		if d.Chance(0.3) {
			continue
		}
		usage := v1alpha1.Usage{Constraint: name}
		for _, u := range units[ends[i]:ends[i+1]] {
			usage.Coefficients = append(usage.Coefficients, unit/u*d.Between(-0.5, 1.5))
		}
		limit += floats.Dot(usage.Coefficients, inside[ends[i]:ends[i+1]])
		spec.Agents[i].Player.Usage = append(spec.Agents[i].Player.Usage, usage)
	}
	spec.Quadratic.Constraints = append(spec.Quadratic.Constraints, v1alpha1.Constraint{Name: name, Limit: &limit})
}
