// Command edge-agent runs one agent from one config, until it is stopped.
package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"syscall"
	_ "time/tzdata" // Small devices have no zone files.

	"github.com/spf13/pflag"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/version"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "edge-agent:", err)
		os.Exit(1)
	}
}

func run() error {
	options := agent.Options{Logger: slog.New(slog.NewTextHandler(os.Stderr, nil))}
	path := pflag.String("config", "", "the agent's config `file`, from gamenet compile")
	showVersion := pflag.Bool("version", false, "print the version")
	pflag.StringVar(&options.StateDir, "state-dir", "", "`folder` for what must outlive the process")
	pflag.StringVar(&options.SecretsDir, "secrets-dir", "", "`folder` that holds each secret as NAME/KEY")
	options.MQTT.BindFlags(pflag.CommandLine)
	pflag.Parse()
	if *showVersion {
		fmt.Println("edge-agent version", version.String())
		return nil
	}
	if *path == "" {
		return errors.New("--config is needed")
	}
	cfg, err := config.Load(*path)
	if err != nil {
		return err
	}
	options.Configs = agent.Only(cfg)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return agent.Run(ctx, options)
}
