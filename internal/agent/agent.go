// Package agent runs one agent: it connects the parts that do no I/O to a broker and a clock.
//
// On a live site it gives a site.Core the data of package feed, the neighbours' messages and the
// devices' reports, all from one goroutine. It hands the Core's schedules to the charger's driver.
package agent

import (
	"cmp"
	"context"
	"log/slog"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/ocpp"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// Options set up an agent.
type Options struct {
	// MQTT says how to reach the broker. The agent sets the client id, will and subscriptions.
	MQTT mqtt.Options
	// Configs delivers the first config, and each that replaces it. It may be closed after any.
	Configs <-chan config.Agent
	// StateDir keeps what must outlive the process. With none, nothing does.
	StateDir string
	// SecretsDir holds each secret that a config names, as <name>/<key>.
	SecretsDir string
	// ListenHost is the address that OCPP chargers connect to. Empty means every interface.
	ListenHost string
	// Ports lets the agents of one process share an OCPP port. It may be nil.
	Ports *ocpp.Ports
	// NewGame makes the agent's cost. The default knows the built-in models.
	NewGame func(*config.Agent) (solver.Game, error)
	// NewSimulated, if set, makes the charger of a config that asks for a simulated one. The agent then does not wait for an earlier agent's writes.
	NewSimulated func(*config.Site) device.Charger
	// OnStatus, if set, is called with each change of status. It must not block.
	OnStatus func(status.Status)
	// OnConfig, if set, is called with each config that has begun to run.
	OnConfig func(*config.Agent)
	// OnRound, if set, may read the solver after each round of a game that is solved once.
	OnRound func(*solver.Agent)
	// OnAlive, if set, is called every second while the event loop runs.
	OnAlive func()
	// Standby says that an earlier process of this agent may still run on another node, and may have its charger.
	Standby bool
	// Inheritances, if set, delivers the state folders that earlier processes have left on other disks.
	Inheritances <-chan Inheritance
	// Transient makes the agent clear its retained status when it stops, rather than mark it Offline.
	Transient bool
	Logger    *slog.Logger
}

// Run runs an agent until ctx ends, and then returns nil. It fails on a first config that cannot
// run. A later one that cannot is reported, and the agent carries on as it was.
func Run(ctx context.Context, options Options) error {
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	if options.NewGame == nil {
		options.NewGame = model.New
	}
	r := newRunner(options)
	defer r.close()
	select {
	case <-ctx.Done():
		return nil
	case cfg := <-r.configs:
		if err := r.adopt(r.now(), &cfg); err != nil {
			return err
		}
	}
	r.loop(ctx)
	return nil
}

// Only returns the Options.Configs of an agent whose config never changes.
func Only(cfg config.Agent) <-chan config.Agent {
	configs := make(chan config.Agent, 1)
	configs <- cfg
	close(configs)
	return configs
}
