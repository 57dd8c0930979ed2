// Package local runs all the agents of a game in one process, in memory or over a broker.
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
}

// Solve runs the agents in memory. watch, if not nil, may read them after each round.
func Solve(ctx context.Context, configs []config.Agent, watch func([]*solver.Agent)) (Outcome, error) {
	agents := make([]*solver.Agent, len(configs))
	for i := range configs {
		var err error
		agents[i], err = model.NewAgent(&configs[i])
		if err != nil {
			return Outcome{}, err
		}
	}
	var afterRound func()
	if watch != nil {
		afterRound = func() { watch(agents) }
	}
	graph, began := compile.Graph(configs), time.Now()
	if err := solver.Solve(ctx, graph, agents, afterRound); err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Elapsed: time.Since(began)}
	for i, agent := range agents {
		outcome.Statuses = append(outcome.Statuses, status.OfSolver(&configs[i], agent, agent.Outcome()))
	}
	return outcome, nil
}
