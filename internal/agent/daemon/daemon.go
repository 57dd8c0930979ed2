// Package daemon is the process around one agent: its flags, its source of configs, its probes
// and its metrics.
//
// It reads a config from a file, or gets configs from package provision, and runs package agent on them.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	_ "time/tzdata" // Small devices have no zone files.

	"github.com/spf13/pflag"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/agent/handover"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/agent/snapshot"
	"gamenet.dev/gamenet/internal/base/version"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/pkg/solver"
)

// Main runs an agent until the process is told to stop, and exits. A nil newGame means the built-in models.
func Main(newGame func(*config.Agent) (solver.Game, error)) {
	name := filepath.Base(os.Args[0])
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := Run(ctx, name, os.Args[1:], agent.Options{NewGame: newGame, Logger: slog.New(slog.NewTextHandler(os.Stderr, nil))})
	stop()
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", name, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// Run is Main for given arguments.
func Run(ctx context.Context, name string, args []string, options agent.Options) error {
	flags := pflag.NewFlagSet(name, pflag.ExitOnError)
	path := flags.String("config", "", "the agent's config `file`, from gamenet compile")
	bundle := flags.String("bundle", "", "`folder` with config and credentials, from gamenet bundle; the operator keeps both up to date")
	listen := flags.String("listen", "", "`address` at which to serve /healthz, /readyz and /metrics, such as :9464")
	exportState := flags.Bool("export-state", false, "print a copy of the state folder, for gamenet backup")
	importState := flags.Bool("import-state", false, "fill a blank state folder from such a copy on standard input")
	handOverTo := flags.String("hand-over-to", "", "send the state folder to the agent's process at this `address`, and end; the operator does this after a move")
	volume := flags.String("volume", "", "with --hand-over-to, the `name` of the state folder's volume")
	showVersion := flags.Bool("version", false, "print the version")
	flags.StringVar(&options.StateDir, "state-dir", "", "`folder` for what must outlive the process")
	flags.StringVar(&options.SecretsDir, "secrets-dir", "", "`folder` that holds each secret as NAME/KEY")
	flags.StringVar(&options.ListenHost, "ocpp-host", "", "the `host` on which to wait for an OCPP charger (default: every interface)")
	if extra := os.Getenv(mqtt.ExtraBrokersVariable); extra != "" {
		options.MQTT.ExtraBrokers = strings.Split(extra, ",")
	}
	options.MQTT.BindFlags(flags)
	if err := flags.Parse(args); err != nil {
		return err
	}
	switch {
	case *showVersion:
		fmt.Println(name, "version", version.String())
		return nil
	case flags.NArg() > 0:
		return fmt.Errorf("unexpected argument %q", flags.Arg(0))
	case *exportState || *importState:
		return copyState(options.StateDir, *exportState)
	case (*path == "") == (*bundle == ""):
		return errors.New("give either --config or --bundle")
	case *handOverTo != "":
		return handover.Send(ctx, handover.Folders{Bundle: *bundle, State: options.StateDir}, *volume, *handOverTo, options.Logger)
	}
	monitor := new(Monitor)
	var heir *handover.Receiver
	options.Standby = os.Getenv(handover.StandbyVariable) != ""
	if awaited := os.Getenv(handover.AwaitVariable); options.Standby || awaited != "" {
		heir = handover.NewReceiver(handover.Folders{Bundle: *bundle, State: options.StateDir}, awaited, options.Logger)
		monitor.handover, options.Inheritances = heir, heir.Inheritances()
	}
	watched := monitor.Watch(&options)
	if *listen != "" {
		server, err := monitor.Serve(ctx, *listen)
		if err != nil {
			return fmt.Errorf("--listen: %w", err)
		}
		defer server.Close()
	}
	if heir != nil {
		heir.Await(ctx)
	}
	if *bundle != "" {
		return runBundle(ctx, *bundle, options, watched.markIdle)
	}
	cfg, err := config.Load(*path)
	if err != nil {
		return err
	}
	options.Configs = agent.Only(cfg)
	return agent.Run(ctx, options)
}

// runBundle calls stopped each time that the agent stops. The process outlives an agent that is removed from its network.
func runBundle(ctx context.Context, dir string, options agent.Options, stopped func()) error {
	switch given := options.MQTT; {
	case options.StateDir == "":
		return errors.New("--bundle needs --state-dir, to keep renewed certificates in")
	case given.TLS != mqtt.TLS{} || given.Username+given.PasswordFile+options.SecretsDir != "":
		return errors.New("--bundle holds the credentials and secrets, so give no flags for them")
	}
	snapshot.Await(ctx, dir, options.StateDir, options.Logger)
	receiver, err := provision.Open(provision.Options{
		Dir: dir, StateDir: options.StateDir, Brokers: options.MQTT.Brokers, ExtraBrokers: options.MQTT.ExtraBrokers, Logger: options.Logger,
	}, config.Parse)
	if err != nil {
		return err
	}
	defer receiver.Close()
	return receiver.Run(ctx, func(ctx context.Context, supply provision.Supply[config.Agent]) error {
		defer stopped()
		options.MQTT, options.SecretsDir, options.Configs = supply.MQTT, supply.SecretsDir, supply.Configs
		return agent.Run(ctx, options)
	})
}
