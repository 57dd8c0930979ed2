// Package local runs all the agents of a game on this machine, in memory or over a broker.
package local

import (
	"context"
	"time"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// Outcome is where the agents stopped.
type Outcome struct {
	// Statuses are in the order of the configs.
	Statuses []status.Status
	// Elapsed is the time of the rounds alone.
	Elapsed time.Duration
	// Simulated is the time that they took on the clock of simulated Links.
	Simulated time.Duration
	// Traffic is true if the statuses count messages.
	Traffic bool
}

// Hooks reach into the agents of a game that is solved once. Each may be nil.
type Hooks struct {
	// NewGame makes an agent's cost. The default knows the built-in models.
	NewGame func(*config.Agent) (solver.Game, error)
	// OnRound may read an agent after each of its rounds. Over a broker, each agent calls it from its own goroutine.
	OnRound func(index int, agent *solver.Agent, elapsed time.Duration)
}

func (h Hooks) newAgents(configs []config.Agent) ([]*solver.Agent, error) {
	newGame := h.NewGame
	if newGame == nil {
		newGame = model.New
	}
	agents := make([]*solver.Agent, len(configs))
	for i := range configs {
		game, err := newGame(&configs[i])
		if err != nil {
			return nil, err
		}
		agents[i], err = solver.New(game, configs[i].Problem, configs[i].Solver)
		if err != nil {
			return nil, err
		}
	}
	return agents, nil
}

// Solve runs the agents of a built-in model in memory. watch, if not nil, may read them after each round.
func Solve(ctx context.Context, configs []config.Agent, watch func([]*solver.Agent)) (Outcome, error) {
	if watch == nil {
		return SolveWith(ctx, configs, Hooks{})
	}
	agents := make([]*solver.Agent, len(configs))
	return SolveWith(ctx, configs, Hooks{OnRound: func(i int, agent *solver.Agent, _ time.Duration) {
		agents[i] = agent
		if i == len(agents)-1 {
			watch(agents)
		}
	}})
}

// SolveWith runs the agents in memory. It calls OnRound for each in turn.
func SolveWith(ctx context.Context, configs []config.Agent, hooks Hooks) (Outcome, error) {
	agents, err := hooks.newAgents(configs)
	if err != nil {
		return Outcome{}, err
	}
	graph, began := compile.Graph(configs), time.Now()
	var afterRound func()
	if hooks.OnRound != nil {
		afterRound = func() {
			elapsed := time.Since(began)
			for i, agent := range agents {
				hooks.OnRound(i, agent, elapsed)
			}
		}
	}
	if err := solver.Solve(ctx, graph, agents, afterRound); err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Elapsed: time.Since(began)}
	for i, agent := range agents {
		outcome.Statuses = append(outcome.Statuses, status.OfSolver(&configs[i], agent, agent.Outcome()))
	}
	return outcome, nil
}
