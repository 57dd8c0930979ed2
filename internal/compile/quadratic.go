package compile

import (
	"gonum.org/v1/gonum/mat"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// maxQuadraticSize bounds the numbers that all players decide together. The check for
// monotonicity takes time as its cube.
const maxQuadraticSize = 2_000

// maxQuadraticRows bounds the constraints, which are held in a dense matrix.
const maxQuadraticRows = 2_000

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
	c.setStarts()

	game := &affineGame{matrix: mat.NewDense(size, size, nil), linear: make([]float64, size)}
	for i, agent := range c.spec.Agents {
		player, own := &config.Player{Box: c.decision(i).box}, &c.agents[i].Problem
		for k := range agent.Player.Linear {
			linear := c.number(&agent.Player.Linear[k])
			player.Linear, game.linear[own.Offset+k] = append(player.Linear, linear.assignTo(i)), linear.mean()
		}
		for _, coupling := range agent.Player.Couplings {
			offset := c.agents[index[coupling.Agent]].Problem.Offset
			player.Couplings = append(player.Couplings, config.Coupling{Offset: offset, Matrix: coupling.Matrix})
			for k, entries := range coupling.Matrix {
				copy(game.matrix.RawRowView(own.Offset + k)[offset:], entries)
			}
		}
		c.agents[i].Player = player
		game.box.Lower, game.box.Upper = append(game.box.Lower, player.Lower...), append(game.box.Upper, player.Upper...)
	}
	rows := c.constraintRows(specPath.Child("quadratic", "constraints"), c.spec.Quadratic.Constraints)
	if len(rows) > maxQuadraticRows {
		c.refuse(agentsPath, len(rows), "a quadratic game has at most %d constraints, the players' own included", maxQuadraticRows)
		return
	}
	for _, r := range rows {
		coefficients := make([]float64, size)
		for _, u := range r.uses {
			copy(coefficients[c.agents[u.agent].Problem.Offset:], u.coefficients)
		}
		game.usage, game.limits = append(game.usage, coefficients), append(game.limits, r.limit)
	}
	c.chooseIteration(game)
	c.checkFeasible(rows, func(i int) solver.Box { return c.agents[i].Player.Box })
	c.addRows(rows)
}
