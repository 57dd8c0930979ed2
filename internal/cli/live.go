package cli

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/view/report"
)

var errLive = errors.New("this site is live, as it has no spec.charging.start: `gamenet run` runs it, and `gamenet replay` tries it on recorded sessions")

// liveFlags are those of `run` that matter only to a live game.
type liveFlags struct {
	stateDir, secretsDir string
	duration             time.Duration
}

func (f *liveFlags) add(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.stateDir, "state-dir", "", "`folder` in which a live site's agents keep their history")
	cmd.Flags().StringVar(&f.secretsDir, "secrets-dir", "", "`folder` that holds each secret as NAME/KEY")
	cmd.Flags().DurationVar(&f.duration, "for", 0, "stop a live game after this long (default: at Ctrl-C)")
}

func (g *game) live() bool { return g.configs[0].Solver.Warm }

// runLive runs a live game's agents until it is stopped, and prints a line for each change.
func runLive(cmd *cobra.Command, g *game, broker mqtt.Options, flags *liveFlags, page reportFlag) error {
	ctx := cmd.Context()
	if flags.duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, flags.duration)
		defer cancel()
	}
	agents, ctx := errgroup.WithContext(ctx)
	zone := time.Local
	if isLiveSite(g.Network) {
		zone = compile.Horizon(g.Network.Spec.Charging).Zone
	}
	var printing sync.Mutex
	last := make([]status.Status, len(g.configs))
	for i := range g.configs {
		options := agent.Options{MQTT: broker, Configs: agent.Only(g.configs[i]), SecretsDir: flags.secretsDir, Transient: true}
		if flags.stateDir != "" {
			options.StateDir = filepath.Join(flags.stateDir, g.configs[i].Name)
		}
		var said string
		options.OnStatus = func(s status.Status) {
			// The first status comes before anything has had time to connect.
			early := last[i].Agent == "" && s.State == status.Connecting
			last[i] = s
			if line := liveLine(&s); line != said && !early {
				said = line
				printing.Lock()
				defer printing.Unlock()
				fmt.Fprintf(cmd.OutOrStdout(), "%s  %s  %s\n", time.Now().In(zone).Format(time.TimeOnly), s.Agent, line)
			}
		}
		agents.Go(func() error { return agent.Run(ctx, options) })
	}
	if err := agents.Wait(); err != nil {
		return err
	}
	return page.after(nil, func() *report.Page { return report.OfLive(g.reported(), last, time.Now()) })
}

func liveLine(s *status.Status) string {
	line := string(s.State)
	switch {
	case s.Site != nil && s.Site.Reason == status.Starting:
		line = string(s.Site.Reason)
	case s.Site != nil:
		line = fmt.Sprintf("%4.1f A  %s", s.Site.LimitA, s.Site.Reason)
	case s.State.Stopped():
		line += fmt.Sprintf("  %.4g", s.Decision)
	}
	for _, c := range s.Conditions {
		line += fmt.Sprintf("  [%s: %s]", c.Type, text.Printable(c.Message))
	}
	return line
}
