package cli

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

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

// runLive runs a live game's agents until it is stopped. It prints a line for each change, and follows edits of the manifest.
func runLive(cmd *cobra.Command, g *game, source *gameSource, broker mqtt.Options, flags *liveFlags, page reportFlag) error {
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	if flags.duration > 0 {
		defer time.AfterFunc(flags.duration, cancel).Stop()
	}
	edits := source.edits(ctx)
	out := &livePrinter{cmd: cmd, zone: g.zone(), last: map[string]status.Status{}}
	agents := newLiveAgents(func(name string) agent.Options {
		options := agent.Options{MQTT: broker, SecretsDir: flags.secretsDir, Transient: true, OnStatus: out.follow()}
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

// livePrinter prints the lines of a live game. It is safe for concurrent use.
type livePrinter struct {
	cmd *cobra.Command

	mu   sync.Mutex
	zone *time.Location
	last map[string]status.Status // by agent
}

// follow returns the OnStatus of one agent.
func (p *livePrinter) follow() func(status.Status) {
	said, first := "", true
	return func(s status.Status) {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.last[s.Agent] = s
		// The first status comes before anything has had time to connect.
		early := first && s.State == status.Connecting
		first = false
		if line := liveLine(&s); line != said && !early {
			said = line
			fmt.Fprintf(p.cmd.OutOrStdout(), "%s  %s  %s\n", p.stamp(), s.Agent, line)
		}
	}
}

// note prints news of the run itself, which may quote the manifest.
func (p *livePrinter) note(format string, args ...any) {
	p.mu.Lock()
	defer p.mu.Unlock()
	fmt.Fprintf(p.cmd.ErrOrStderr(), "%s  %s\n", p.stamp(), text.Lines(fmt.Sprintf(format, args...)))
}

func (p *livePrinter) setZone(zone *time.Location) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.zone = zone
}

func (p *livePrinter) stamp() string { return time.Now().In(p.zone).Format(time.TimeOnly) }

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
