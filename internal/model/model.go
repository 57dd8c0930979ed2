// Package model holds the costs of the built-in games, as the solver wants them. It does no I/O.
//
// [New] makes the cost that a config describes. On a live site, package site keeps a [Charger],
// a [Solar] or a [Battery], and poses it anew before each plan.
package model

import (
	"errors"
	"fmt"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/pkg/solver"
)

// New returns the cost of the agent that cfg describes.
func New(cfg *config.Agent) (solver.Game, error) {
	inputs := &inputs{signals: cfg.Signals, feeds: cfg.Feeds}
	var game solver.Game
	var err error
	switch {
	case cfg.Producer != nil:
		game, err = newProducer(cfg.Producer, &cfg.Problem, inputs)
	case cfg.Player != nil:
		game, err = newPlayer(cfg.Player, cfg, inputs)
	case cfg.Charger != nil:
		game, err = newCharger(cfg.Charger, &cfg.Problem, inputs)
	case cfg.Plant != nil:
		game, err = newPlant(cfg.Plant, &cfg.Problem, inputs)
	case cfg.Custom != nil:
		err = errors.New("only its own program can run a custom game: give that program the configs from `gamenet compile`")
	default:
		err = errors.New("it has none of the built-in models")
	}
	err = errors.Join(err, inputs.err)
	if err != nil {
		return nil, fmt.Errorf("config of agent %q: %w", cfg.Name, err)
	}
	return game, nil
}

// NewAgent returns a solver for the agent that cfg describes.
func NewAgent(cfg *config.Agent) (*solver.Agent, error) {
	game, err := New(cfg)
	if err != nil {
		return nil, err
	}
	return solver.New(game, cfg.Problem, cfg.Solver)
}
