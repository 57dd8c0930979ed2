package local

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// RunOptions say how Run reaches its broker.
type RunOptions struct {
	MQTT mqtt.Options
	// Patience is how long the agents may go without finishing a round. Zero is for ever.
	Patience time.Duration
	// Progress, if set, is called about once a second with the status of the agent that is furthest behind.
	Progress func(status.Status)
	Hooks
}

// Run runs the agents over a broker, each on its own connection, until all have stopped.
func Run(ctx context.Context, configs []config.Agent, options RunOptions) (Outcome, error) {
	began := time.Now()
	return track(ctx, configs, options, func(ctx context.Context, group *errgroup.Group, t *statusTracker) {
		for i := range configs {
			own := agent.Options{
				MQTT: options.MQTT, Configs: agent.Only(configs[i]), Transient: true, NewGame: options.NewGame,
				OnStatus: func(s status.Status) { t.record(i, s) },
			}
			if options.OnRound != nil {
				own.OnRound = func(a *solver.Agent) { options.OnRound(i, a, time.Since(began)) }
			}
			group.Go(func() error { return agent.Run(ctx, own) })
		}
	})
}

// track has start run the agents in a group, and waits until the statuses say that all have stopped.
func track(ctx context.Context, configs []config.Agent, options RunOptions, start func(context.Context, *errgroup.Group, *statusTracker)) (Outcome, error) {
	t := &statusTracker{statuses: make([]status.Status, len(configs)), done: make(chan struct{})}
	agentsCtx, stop := context.WithCancel(ctx)
	defer stop()
	agents, agentsCtx := errgroup.WithContext(agentsCtx)
	for i := range configs {
		t.statuses[i] = status.New(&configs[i], status.Connecting)
	}
	start(agentsCtx, agents, t)
	err := t.await(agentsCtx, options)
	stop()
	if failed := agents.Wait(); failed != nil {
		return Outcome{}, failed
	}
	return t.outcome, err
}

// statusTracker gathers the agents' statuses.
type statusTracker struct {
	mu                 sync.Mutex
	statuses           []status.Status
	connected, stopped int
	began              time.Time
	outcome            Outcome
	done               chan struct{}
}

func (t *statusTracker) record(i int, s status.Status) {
	t.mu.Lock()
	defer t.mu.Unlock()
	was := t.statuses[i].State
	t.statuses[i] = s
	t.connected += oneIf(s.State != status.Connecting) - oneIf(was != status.Connecting)
	t.stopped += oneIf(s.State.Stopped()) - oneIf(was.Stopped())
	if t.connected == len(t.statuses) && t.began.IsZero() {
		t.began = time.Now()
	}
	if t.stopped == len(t.statuses) && t.outcome.Statuses == nil {
		t.outcome = Outcome{Statuses: slices.Clone(t.statuses), Elapsed: time.Since(t.began), Traffic: true}
		close(t.done)
	}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// slowest returns the status with the lowest round. Among equals it prefers one that names a problem.
func (t *statusTracker) slowest() status.Status {
	t.mu.Lock()
	defer t.mu.Unlock()
	return slices.MinFunc(t.statuses, func(x, y status.Status) int {
		if x.Round != y.Round {
			return x.Round - y.Round
		}
		return len(y.Conditions) + len(y.Missing) - len(x.Conditions) - len(x.Missing)
	})
}

func (t *statusTracker) await(ctx context.Context, options RunOptions) error {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	round, since := 0, time.Now()
	for {
		select {
		case <-t.done:
			return nil
		case <-ctx.Done():
			return ctx.Err()
		case <-ticker.C:
		}
		s := t.slowest()
		if options.Progress != nil {
			options.Progress(s)
		}
		if s.Round != round {
			round, since = s.Round, time.Now()
		}
		if options.Patience > 0 && time.Since(since) > options.Patience {
			return fmt.Errorf("no round has ended for %s: %s", options.Patience, cmp.Or(Obstacle(s), "no agent knows why"))
		}
	}
}

// Obstacle says what holds an agent up, or returns "" if it knows of nothing.
func Obstacle(s status.Status) string {
	switch {
	case len(s.Conditions) > 0:
		return s.Conditions[0].Message
	case len(s.Missing) > 0:
		return fmt.Sprintf("agent %s waits for %s, which %s", s.Agent, s.Missing[0].Name, s.Missing[0].Reason)
	}
	return ""
}
