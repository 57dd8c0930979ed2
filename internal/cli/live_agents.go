package cli

import (
	"context"
	"fmt"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/daemon"
	"gamenet.dev/gamenet/internal/config"
)

// liveAgents runs the agents of a live game in this process, and keeps them in step with its configs.
// One goroutine uses it.
type liveAgents struct {
	monitor *daemon.Monitor
	// options returns an agent's options, but for its Configs.
	options func(name string) agent.Options
	running map[string]*liveAgent
	// failed gets each agent whose first config cannot run. The receiver must call stop on it.
	failed chan *liveAgent
}

type liveAgent struct {
	name    string
	hash    config.Hash
	configs chan config.Agent
	cancel  context.CancelFunc
	done    chan struct{}
	err     error
}

// edit counts what a new set of configs did to the agents.
type edit struct{ changed, added, removed int }

func (e edit) String() string {
	if e == (edit{}) {
		return "nothing has changed"
	}
	return fmt.Sprintf("agents: %d updated, %d started, %d stopped", e.changed, e.added, e.removed)
}

func newLiveAgents(monitor *daemon.Monitor, options func(name string) agent.Options) *liveAgents {
	return &liveAgents{monitor: monitor, options: options, running: map[string]*liveAgent{}, failed: make(chan *liveAgent)}
}

// apply makes the agents those of configs. One that runs already gets its config in place.
func (l *liveAgents) apply(ctx context.Context, configs []config.Agent) edit {
	wanted := make(map[string]bool, len(configs))
	for i := range configs {
		wanted[configs[i].Name] = true
	}
	var removed []*liveAgent
	for name, a := range l.running {
		if !wanted[name] {
			removed = append(removed, a)
		}
	}
	// These go first, as another agent may take over a port.
	l.stop(removed...)
	e := edit{removed: len(removed)}
	for _, cfg := range configs {
		switch a := l.running[cfg.Name]; {
		case a == nil:
			l.start(ctx, cfg.Name).offer(cfg)
			e.added++
		case a.hash != cfg.Hash:
			a.offer(cfg)
			e.changed++
		}
	}
	return e
}

func (l *liveAgents) start(ctx context.Context, name string) *liveAgent {
	ctx, cancel := context.WithCancel(ctx)
	a := &liveAgent{name: name, configs: make(chan config.Agent, 1), cancel: cancel, done: make(chan struct{})}
	l.running[name] = a
	options := l.options(name)
	options.Configs = a.configs
	watched := l.monitor.Watch(&options)
	go func() {
		defer close(a.done)
		defer l.monitor.Remove(watched)
		a.err = agent.Run(ctx, options)
		if a.err == nil {
			return
		}
		select {
		case l.failed <- a:
		case <-ctx.Done():
		}
	}()
	return a
}

// offer replaces any config that the agent has not taken yet, so that a busy agent holds nobody up.
func (a *liveAgent) offer(cfg config.Agent) {
	select {
	case <-a.configs:
	default:
	}
	a.configs <- cfg
	a.hash = cfg.Hash
}

// stop returns once the agents have ended.
func (l *liveAgents) stop(agents ...*liveAgent) {
	for _, a := range agents {
		a.cancel()
	}
	for _, a := range agents {
		<-a.done
		delete(l.running, a.name)
	}
}
