package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/daemon"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/device/ocpp"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/report"
)

var errLive = errors.New("this site is live, as it has no spec.charging.start: `gamenet run` runs it, and `gamenet replay` tries it on recorded sessions")

// liveFlags are those of `run` that matter only to a live game.
type liveFlags struct {
	stateDir, secretsDir    string
	ocppHost, metricsListen string
	duration                time.Duration
	server                  runServer
}

func (f *liveFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.stateDir, "state-dir", "", "`folder` in which a live site's agents keep their history")
	cmd.Flags().StringVar(&f.secretsDir, "secrets-dir", "", "`folder` that holds each secret as NAME/KEY (default: "+secretsFolder+", if it is beside the file)")
	cmd.Flags().StringVar(&f.ocppHost, "ocpp-host", "", "the `host` on which to wait for OCPP chargers (default: every interface)")
	cmd.Flags().StringVar(&f.metricsListen, "metrics-listen", "", "`address` at which a live game serves /metrics, /healthz and /readyz, such as :9464")
	cmd.Flags().DurationVar(&f.duration, "for", 0, "stop a live game after this long (default: at Ctrl-C)")
	f.server.add(cmd)
}

// findSecrets takes the folder that init writes, unless one is given.
func (f *liveFlags) findSecrets(manifest string) {
	beside := filepath.Join(filepath.Dir(manifest), secretsFolder)
	if info, err := os.Stat(beside); f.secretsDir == "" && err == nil && info.IsDir() {
		f.secretsDir = beside
	}
}

func (g *game) live() bool { return g.configs[0].Solver.Warm }

// runLive runs a live game's agents until it is stopped. It prints a line for each change, and follows edits of the manifest.
func runLive(cmd *cobra.Command, g *game, source *gameSource, broker mqtt.Options, flags *liveFlags, page reportFlag) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if flags.duration > 0 {
		defer time.AfterFunc(flags.duration, cancel).Stop()
	}
	flags.findSecrets(source.flags.file)
	edits := source.edits(ctx)
	out := &livePrinter{cmd: cmd, zone: g.zone(), last: map[string]status.Status{}}
	log, monitor := out.logger(), new(daemon.Monitor)
	if flags.metricsListen != "" {
		server, err := monitor.Serve(ctx, flags.metricsListen)
		if err != nil {
			return fmt.Errorf("--metrics-listen: %w", err)
		}
		defer server.Close()
	}
	if err := flags.server.start(cmd, flags.stateDir, log); err != nil {
		return err
	}
	defer flags.server.close()
	if err := flags.server.follow(ctx, g, broker); err != nil {
		return err
	}
	ports := ocpp.NewPorts(log)
	agents := newLiveAgents(monitor, func(name string) agent.Options {
		options := agent.Options{
			MQTT: broker, SecretsDir: flags.secretsDir, ListenHost: flags.ocppHost, Ports: ports,
			Transient: true, OnStatus: out.follow(), Logger: log.With("agent", name),
		}
		if flags.stateDir != "" {
			options.StateDir = filepath.Join(flags.stateDir, name)
		}
		return options
	})
	agents.apply(ctx, g.configs)
	var failure error
	for edited := false; ctx.Err() == nil; {
		select {
		case <-ctx.Done():
		case a := <-agents.failed:
			agents.stop(a)
			if edited {
				out.note("agent %s cannot start, and the others go on: %v", a.name, a.err)
			} else {
				failure = a.err
				cancel()
			}
		case <-edits:
			next, err := source.reload(cmd, g)
			if err != nil {
				out.note("the edit is refused, and the agents go on as they were:\n%v", err)
				continue
			}
			g, edited = next, true
			out.setZone(g.zone())
			out.note("reloaded %s; %s", source.flags.file, agents.apply(ctx, g.configs))
			if err := flags.server.follow(ctx, g, broker); err != nil {
				out.note("the server cannot follow the edit: %v", err)
			}
		}
	}
	agents.stop(slices.Collect(maps.Values(agents.running))...)
	if failure != nil {
		return failure
	}
	last := make([]status.Status, len(g.configs))
	for i := range last {
		last[i] = out.last[g.configs[i].Name]
	}
	return page.after(nil, func() *report.Page { return report.OfLive(g.reported(), last, time.Now()) })
}

// zone is that of the clock by which a live game's lines are stamped.
func (g *game) zone() *time.Location {
	if isLiveSite(g.Network) {
		return compile.Horizon(g.Network.Spec.Charging).Zone
	}
	return time.Local
}
