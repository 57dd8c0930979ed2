package compile

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// zeroEigenvalue is the part of the Lipschitz constant below which an eigenvalue is rounding error.
	zeroEigenvalue = 1e-12
	// worthScaling is the factor by which units must improve a strongly monotone game's condition.
	// Below it, they can cost rounds.
	worthScaling = 3
	// barelyMonotone is the condition, Lipschitz over Monotonicity, from which the plain iteration can be slow in any units.
	barelyMonotone = 1000
	// Values of circling. Above mayCycle the plain iteration can back off again and again. Up to
	// needsAnchor the proximal one is faster without its anchor.
	mayCycle, needsAnchor = 5, 15
)

// chooseIteration refuses a quadratic game that is not monotone. For any other it picks the plain
// or the proximal iteration, and sets the constants for it.
func (c *compiler) chooseIteration(g *affineGame) {
	c.constants.Lipschitz, c.constants.Monotonicity = c.largestRowsNorm(g.matrix), leastEigenvalue(g.matrix)
	strongly := c.constants.Monotonicity > zeroEigenvalue*c.constants.Lipschitz
	if strongly && !c.mayLeavePlain() {
		return
	}
	curvatures := g.linearCurvatures()
	units := g.units(curvatures)
	scaled := mat.DenseCopyOf(g.matrix)
	scaled.Apply(func(r, k int, v float64) float64 { return v * units[r] * units[k] }, scaled)
	lipschitz, monotonicity := c.largestRowsNorm(scaled), leastEigenvalue(scaled)
	if !strongly && !(monotonicity >= -zeroEigenvalue*lipschitz) {
		i := c.weakestPlayer(scaled)
		c.refuse(agentsPath.Index(i).Child("player", "couplings"), field.OmitValueType{},
			"the game is not monotone: the symmetric part of its matrix has the eigenvalue %.3g, and none may be below 0; "+
				"the own block of agent %q is weakest against its couplings", c.constants.Monotonicity, c.agents[i].Name)
		return
	}
	turns := circling(scaled)
	if strongly && c.constants.Lipschitz/c.constants.Monotonicity < worthScaling*lipschitz/monotonicity {
		c.beginPlain(g, turns, max(c.constants.Lipschitz, floats.Max(curvatures))/c.constants.Monotonicity)
		return
	}
	if turns > needsAnchor {
		c.constants.Skew = productNorm(skewPart(scaled))
	}
	if monotonicity <= zeroEigenvalue*lipschitz {
		monotonicity, c.constants.Sensitivity = 0, leastSingularValueAbove(scaled, zeroEigenvalue*lipschitz)
	}
	for k, curvature := range curvatures {
		lipschitz = max(lipschitz, curvature*units[k]*units[k])
	}
	c.constants.Lipschitz, c.constants.Monotonicity = cmp.Or(lipschitz, 1), monotonicity
	for i := range c.agents {
		p := &c.agents[i].Problem
		p.Units = units[p.Offset : p.Offset+p.Size]
	}
	c.useProximal()
}

// beginPlain is for a game that the plain iteration may well solve first. Only if the game looks
// hard for it do the configs name the proximal one, so that all others stay as older releases know them.
func (c *compiler) beginPlain(g *affineGame, turns, condition float64) {
	if turns > mayCycle {
		c.proximal, c.constants.Skew = solver.ProximalIfSlow, productNorm(skewPart(g.matrix))
	}
	if condition > barelyMonotone {
		c.proximal, c.tinySteps = solver.ProximalIfSlow, true
	}
}

// mayLeavePlain reports whether a strongly monotone game may use the proximal iteration to save
// rounds. An external agent may be of an older release, which has only the plain one.
func (c *compiler) mayLeavePlain() bool {
	s := &c.spec.Solver
	return !c.live && s.Acceleration == v1alpha1.AccelerationAuto && s.Steps == v1alpha1.Steps{} &&
		!slices.ContainsFunc(c.spec.Agents, func(a v1alpha1.Agent) bool { return a.External })
}

func (c *compiler) useProximal() {
	c.proximal, c.tinySteps = solver.ProximalAlways, true
	if c.live {
		c.refuse(specPath.Child("signals"), field.OmitValueType{}, "the game is not strongly monotone, so it cannot follow a window")
	}
}

// largestRowsNorm returns the largest norm of one agent's rows.
func (c *compiler) largestRowsNorm(matrix *mat.Dense) (norm float64) {
	_, size := matrix.Dims()
	for i := range c.agents {
		p := &c.agents[i].Problem
		norm = max(norm, largestSingularValue(matrix.Slice(p.Offset, p.Offset+p.Size, 0, size)))
	}
	return norm
}

func symmetricPart(matrix *mat.Dense) *mat.SymDense {
	n, _ := matrix.Dims()
	symmetric := mat.NewSymDense(n, nil)
	for r := range n {
		for k := r; k < n; k++ {
			symmetric.SetSym(r, k, (matrix.At(r, k)+matrix.At(k, r))/2)
		}
	}
	return symmetric
}

// leastEigenvalue returns that of the symmetric part, or NaN.
func leastEigenvalue(matrix *mat.Dense) float64 {
	var eigen mat.EigenSym
	if !eigen.Factorize(symmetricPart(matrix), false) {
		return math.NaN()
	}
	return floats.Min(eigen.Values(nil))
}

// leastSingularValueAbove returns 0 if there is none.
func leastSingularValueAbove(matrix *mat.Dense, floor float64) (least float64) {
	var svd mat.SVD
	if !svd.Factorize(matrix, mat.SVDNone) {
		return floor
	}
	for _, v := range svd.Values(nil) {
		if v > floor {
			least = v // They descend.
		}
	}
	return least
}

func skewPart(matrix *mat.Dense) *mat.Dense {
	var skew mat.Dense
	skew.Sub(matrix, matrix.T())
	skew.Scale(0.5, &skew)
	return &skew
}

// circling says how many radians the decisions of a strongly monotone game can turn around its
// equilibrium, while their distance from it falls by a factor of e. That is the norm of the skew part,
// in the coordinates in which the symmetric part is the identity.
func circling(matrix *mat.Dense) float64 {
	var cholesky mat.Cholesky
	var inverse mat.TriDense
	if !cholesky.Factorize(symmetricPart(matrix)) || inverse.InverseTri(cholesky.RawU()) != nil {
		return math.Inf(1)
	}
	return productNorm(inverse.T(), skewPart(matrix), &inverse)
}

// productNorm returns about the norm of a product of square matrices that is symmetric or skew. Power
// iteration is far cheaper than a factorisation, and its callers have room for its error.
func productNorm(factors ...mat.Matrix) (norm float64) {
	const steps = 50
	n, _ := factors[0].Dims()
	v, next := mat.NewVecDense(n, nil), mat.NewVecDense(n, nil)
	for k := range n {
		v.SetVec(k, math.Sin(float64((k+1)*(k+1)))) // Any start without a pattern will do.
	}
	for range steps {
		for _, factor := range slices.Backward(factors) {
			next.MulVec(factor, v)
			v, next = next, v
		}
		norm = v.Norm(2)
		if norm == 0 {
			break
		}
		v.ScaleVec(1/norm, v)
	}
	return norm
}

// weakestPlayer returns the owner of the row whose diagonal falls furthest short of the rest of it.
func (c *compiler) weakestPlayer(matrix *mat.Dense) int {
	symmetric := symmetricPart(matrix)
	weakest, least := 0, math.Inf(1)
	for i := range c.agents {
		p := &c.agents[i].Problem
		for r := p.Offset; r < p.Offset+p.Size; r++ {
			own := symmetric.At(r, r)
			if margin := own + math.Abs(own) - floats.Norm(mat.Row(nil, r, symmetric), 1); margin < least {
				weakest, least = i, margin
			}
		}
	}
	return weakest
}
