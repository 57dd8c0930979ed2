package model

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// player has the gradient Σ matrix·x + linear.
type player struct {
	solver.Box
	couplings []config.Coupling
	linear    []Input
}

func newPlayer(cfg *config.Player, agent *config.Agent, in *inputs) (*player, error) {
	size, all := agent.Problem.Size, agent.Problem.AllSize
	if algorithm := agent.Solver.Algorithm; algorithm != solver.NetworkEdge && algorithm != solver.NetworkNode {
		return nil, fmt.Errorf("a quadratic game has no aggregate for %s", algorithm)
	}
	if len(cfg.Lower) != size || len(cfg.Upper) != size || (len(cfg.Linear) != size && len(cfg.Linear) != 0) {
		return nil, errors.New("lower, upper and linear need an entry for each number of the decision")
	}
	for _, c := range cfg.Couplings {
		fits := len(c.Matrix) == size && c.Offset >= 0 && c.Offset <= all
		for _, row := range c.Matrix {
			fits = fits && len(row) <= all-c.Offset
		}
		if !fits {
			return nil, fmt.Errorf("the coupling at %d does not fit the decisions", c.Offset)
		}
	}
	p := &player{Box: cfg.Box, couplings: cfg.Couplings}
	for _, v := range cfg.Linear {
		p.linear = append(p.linear, in.of(v, 1))
	}
	return p, nil
}

func (p *player) Gradient(dst []float64, at solver.Point, b solver.Batch) {
	clear(dst)
	for k, linear := range p.linear {
		dst[k] = linear.BatchMean(b)[0]
	}
	for _, c := range p.couplings {
		for k, row := range c.Matrix {
			dst[k] += floats.Dot(row, at.All[c.Offset:c.Offset+len(row)])
		}
	}
}
