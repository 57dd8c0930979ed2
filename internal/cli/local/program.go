package local

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"gamenet.dev/gamenet/internal/agent/piped"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

// Program is a custom game's program. It is started once for each agent.
type Program struct {
	Path string
	// Log takes what the processes print.
	Log io.Writer

	logging sync.Mutex
}

// Write passes one process's output on to Log at a time.
func (p *Program) Write(text []byte) (int, error) {
	p.logging.Lock()
	defer p.logging.Unlock()
	return p.Log.Write(text)
}

// WithGames calls solve with a Hooks.NewGame whose games ask the program for their gradient and prox.
func (p *Program) WithGames(ctx context.Context, configs []config.Agent, solve func(newGame func(*config.Agent) (solver.Game, error)) error) (err error) {
	games := map[string]*piped.Game{}
	defer func() {
		for _, game := range games {
			err = cmp.Or(err, game.Close())
		}
		err = cmp.Or(ctx.Err(), err)
	}()
	for i := range configs {
		game, err := piped.Start(ctx, p.Path, &configs[i], p)
		if err != nil {
			return err
		}
		games[configs[i].Name] = game
	}
	return solve(func(cfg *config.Agent) (solver.Game, error) { return games[cfg.Name], nil })
}

// Run runs the program as whole agents, as a cluster would, and follows their statuses at the broker. It uses no Hooks.
func (p *Program) Run(ctx context.Context, configs []config.Agent, options RunOptions) (Outcome, error) {
	dir, err := os.MkdirTemp("", "gamenet-run-")
	if err != nil {
		return Outcome{}, err
	}
	defer os.RemoveAll(dir)
	return track(ctx, configs, options, func(ctx context.Context, group *errgroup.Group, t *statusTracker) {
		group.Go(func() error { return followStatuses(ctx, configs, options.MQTT, t) })
		for i := range configs {
			group.Go(func() error { return p.runAgent(ctx, dir, &configs[i], options.MQTT) })
		}
	})
}

// runAgent runs one process until ctx ends.
func (p *Program) runAgent(ctx context.Context, dir string, cfg *config.Agent, broker mqtt.Options) error {
	path := filepath.Join(dir, cfg.Name+".json")
	text, err := cfg.Marshal()
	if err != nil {
		return err
	}
	if err := os.WriteFile(path, text, 0o600); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, p.Path, append(brokerFlags(broker), "--config", path)...)
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = p, p, 5*time.Second
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	ended := cmp.Or(cmd.Run(), errors.New("it must call edge.Main"))
	select {
	case <-ctx.Done():
		return nil
	default:
		return fmt.Errorf("the program of agent %q ended early: %w", cfg.Name, ended)
	}
}

func brokerFlags(o mqtt.Options) (args []string) {
	for _, broker := range o.Brokers {
		args = append(args, "--broker="+broker)
	}
	for _, broker := range o.ExtraBrokers {
		args = append(args, "--extra-broker="+broker)
	}
	return append(args, "--ca-file="+o.TLS.CAFile, "--cert-file="+o.TLS.CertFile, "--key-file="+o.TLS.KeyFile,
		"--username="+o.Username, "--password-file="+o.PasswordFile)
}

func followStatuses(ctx context.Context, configs []config.Agent, options mqtt.Options, t *statusTracker) error {
	agentOf := map[string]int{}
	for i := range configs {
		topic := configs[i].Identity().StatusTopic()
		agentOf[topic], options.Subscriptions = i, append(options.Subscriptions, topic)
	}
	options.ClientID, options.InboxSize = "viewer-"+rand.Text()[:12], 1024+4*len(configs)
	client, err := mqtt.Connect(options)
	if err != nil {
		return err
	}
	defer client.Close()
	for {
		select {
		case <-ctx.Done():
			return nil
		case m := <-client.Inbox():
			i, known := agentOf[m.Topic]
			// The broker may hold the last word of an earlier run.
			if s, err := status.Parse(m.Payload); known && err == nil && s.Hash == configs[i].Hash && s.State != status.Offline {
				t.record(i, s)
			}
		}
	}
}
