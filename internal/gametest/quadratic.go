package gametest

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// Quadratic returns a random strongly monotone game that is feasible, on any topology. Most are
// asymmetric, and half give each number of the decision a unit of its own.
func Quadratic(seed uint64) *v1alpha1.GameNetwork {
	d := newDice(seed)
	gn := newNetwork("quadratic", seed, 1+d.IntN(8))
	spec := &gn.Spec
	d.connect(spec)
	spec.Solver.Algorithm = pick(d, v1alpha1.NetworkEdge, v1alpha1.NetworkNode)

	ends := make([]int, len(spec.Agents)+1)
	for i := range spec.Agents {
		ends[i+1] = ends[i] + 1 + d.IntN(3)
	}
	n := ends[len(spec.Agents)]
	money, goods, unevenness := d.spread(1e-3, 1e3), d.spread(1e-2, 1e3), pick(d, 1.0, 1, 3, 15)
	units, lower, upper, inside := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
	for k := range units {
		units[k] = goods * d.spread(1/unevenness, unevenness)
		lower[k] = units[k] * pick(d, 0, d.between(-3, 1))
		upper[k] = lower[k] + units[k]*d.between(0.5, 6)
		inside[k] = lower[k] + (upper[k]-lower[k])*d.between(0.1, 0.9)
	}
	matrix := d.monotone(n)
	matrix.Apply(func(r, c int, v float64) float64 { return money * v / (units[r] * units[c]) }, matrix)

	for i := range spec.Agents {
		from, to := ends[i], ends[i+1]
		player := &v1alpha1.Player{Lower: lower[from:to], Upper: upper[from:to]}
		for k := from; k < to; k++ {
			player.Linear = append(player.Linear, *d.noisy(money / units[k] * d.between(-4, 2)))
		}
		for j, other := range spec.Agents {
			coupling := v1alpha1.Coupling{Agent: other.Name}
			for k := from; k < to; k++ {
				coupling.Matrix = append(coupling.Matrix, matrix.RawRowView(k)[ends[j]:ends[j+1]])
			}
			player.Couplings = append(player.Couplings, coupling)
		}
		spec.Agents[i].Player = player
	}
	spec.Quadratic = &v1alpha1.Quadratic{}
	for range d.IntN(4) {
		d.constrain(spec, ends, units, inside)
	}
	return gn
}

// monotone returns a positive definite matrix plus a skew one.
func (d dice) monotone(n int) *mat.Dense {
	root, matrix := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	root.Apply(func(int, int, float64) float64 { return d.NormFloat64() / math.Sqrt(float64(n)) }, root)
	matrix.Mul(root, root.T())
	least, rotation := d.spread(0.03, 1), pick(d, 0, 0.3, 1, 3)/math.Sqrt(float64(n))
	for r := range n {
		matrix.Set(r, r, matrix.At(r, r)+least)
		for c := range r {
			skew := rotation * d.NormFloat64()
			matrix.Set(r, c, matrix.At(r, c)+skew)
			matrix.Set(c, r, matrix.At(c, r)-skew)
		}
	}
	return matrix
}

// constrain adds a constraint, in a unit of its own, that the point inside meets with room to spare.
func (d dice) constrain(spec *v1alpha1.GameNetworkSpec, ends []int, units, inside []float64) {
	name, unit := fmt.Sprintf("c%d", len(spec.Quadratic.Constraints)), d.spread(1e-3, 1e3)
	limit := unit * d.spread(0.01, 1)
	for i := range spec.Agents {
		if d.chance(0.3) {
			continue
		}
		usage := v1alpha1.Usage{Constraint: name}
		for _, u := range units[ends[i]:ends[i+1]] {
			usage.Coefficients = append(usage.Coefficients, unit/u*d.between(-0.5, 1.5))
		}
		limit += floats.Dot(usage.Coefficients, inside[ends[i]:ends[i+1]])
		spec.Agents[i].Player.Usage = append(spec.Agents[i].Player.Usage, usage)
	}
	spec.Quadratic.Constraints = append(spec.Quadratic.Constraints, v1alpha1.Constraint{Name: name, Limit: &limit})
}
