package compile

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"k8s.io/apimachinery/pkg/util/validation/field"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// maxQuadraticSize bounds the numbers that all players decide together. The check for
// monotonicity takes time as its cube.
const maxQuadraticSize = 2_000

func (c *compiler) quadratic() {
	size := 0
	for _, agent := range c.spec.Agents {
		size += len(agent.Player.Lower)
	}
	if size > maxQuadraticSize {
		c.refuse(agentsPath, size, "the players of a quadratic game decide at most %d numbers in all", maxQuadraticSize)
		return
	}
	c.buildGraph(nil)
	index := make(map[string]int, len(c.agents))
	for i, agent := range c.spec.Agents {
		index[agent.Name], c.agents[i].Problem.Size = i, len(agent.Player.Lower)
	}
	c.placeDecisions(0, func(int) solver.Matrix { return nil })

	matrix := mat.NewDense(size, size, nil)
	for i, agent := range c.spec.Agents {
		player, own := &config.Player{Box: solver.Box{Lower: agent.Player.Lower, Upper: agent.Player.Upper}}, &c.agents[i].Problem
		for k := range agent.Player.Linear {
			player.Linear = append(player.Linear, c.number(&agent.Player.Linear[k]).assignTo(i))
		}
		for _, coupling := range agent.Player.Couplings {
			offset := c.agents[index[coupling.Agent]].Problem.Offset
			player.Couplings = append(player.Couplings, config.Coupling{Offset: offset, Matrix: coupling.Matrix})
			for k, entries := range coupling.Matrix {
				copy(matrix.RawRowView(own.Offset + k)[offset:], entries)
			}
		}
		c.agents[i].Player = player
		c.constants.Lipschitz = max(c.constants.Lipschitz, largestSingularValue(matrix.Slice(own.Offset, own.Offset+own.Size, 0, size)))
	}
	c.checkMonotone(matrix)
	rows := c.usageRows(c.spec.Quadratic.Constraints, func(a *v1alpha1.Agent) []v1alpha1.Usage { return a.Player.Usage })
	c.checkFeasible(specPath.Child("quadratic", "constraints"), rows, func(i int) solver.Box { return c.agents[i].Player.Box })
	c.addSharedRows(rows)
}

func (c *compiler) usageRows(constraints []v1alpha1.Constraint, usageOf func(*v1alpha1.Agent) []v1alpha1.Usage) []row {
	index, rows := make(map[string]int, len(constraints)), make([]row, len(constraints))
	for k, constraint := range constraints {
		index[constraint.Name], rows[k] = k, row{name: constraint.Name, limit: *constraint.Limit}
	}
	for i, agent := range c.spec.Agents {
		for _, usage := range usageOf(&agent) {
			r := &rows[index[usage.Constraint]]
			r.uses = append(r.uses, use{i, usage.Coefficients})
		}
	}
	return rows
}

// checkMonotone wants the symmetric part of the game's matrix to be positive definite.
func (c *compiler) checkMonotone(matrix *mat.Dense) {
	n, _ := matrix.Dims()
	symmetric := mat.NewSymDense(n, nil)
	for r := range n {
		for k := r; k < n; k++ {
			symmetric.SetSym(r, k, (matrix.At(r, k)+matrix.At(k, r))/2)
		}
	}
	var eigen mat.EigenSym
	smallest := math.NaN()
	if eigen.Factorize(symmetric, false) {
		smallest = floats.Min(eigen.Values(nil))
	}
	c.constants.Monotonicity = smallest
	if smallest > 1e-12*c.constants.Lipschitz {
		return
	}
	i := c.weakestPlayer(symmetric)
	c.refuse(agentsPath.Index(i).Child("player", "couplings"), field.OmitValueType{},
		"the game is not strongly monotone: the symmetric part of its matrix has the eigenvalue %.3g, and all must be above 0; "+
			"the own block of agent %q is weakest against its couplings", smallest, c.agents[i].Name)
}

// weakestPlayer returns the owner of the row whose diagonal falls furthest short of the rest of it.
func (c *compiler) weakestPlayer(symmetric *mat.SymDense) int {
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
