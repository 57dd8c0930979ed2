package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/mqtt/embedded"
	"gamenet.dev/gamenet/internal/status"
)

// slowRounds is the rounds a second below which a broker probably waits to fill its packets.
const slowRounds = 35

func newRun() *cobra.Command {
	var flags gameFlags
	var output format
	var page reportFlag
	var once onceFlags
	var options local.RunOptions
	var live liveFlags
	var brokerListen string
	cmd := &cobra.Command{
		Use:   "run -f FILE",
		Short: "Run a game's agents on this machine, over an MQTT broker",
		Long:  "Run each agent on its own MQTT connection. Without --broker, a broker is started on loopback.\nA live site runs until it is stopped, and prints each change of a limit, on its own clock, whatever -o says.\nIts agents' log goes to standard error.\nIt reloads its manifest when the file changes, and on SIGHUP.",
		Example: `  gamenet run -f examples/garage.yaml
  gamenet run -f examples/garage.yaml --broker mqtt://localhost:1883 -o csv
  gamenet run -f site.yaml --secrets-dir secrets --state-dir state --metrics-listen :9464`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			flags.withServer = live.server.wanted()
			source := newGameSource(&flags)
			g, err := flags.load(cmd)
			if err != nil {
				return err
			}
			if err := once.check(g); err != nil {
				return err
			}
			ownBroker := len(options.MQTT.Brokers) == 0
			if ownBroker {
				b, err := startBroker(cmd, brokerListen)
				if err != nil {
					return err
				}
				defer b.Close()
				options.MQTT.Brokers = []string{b.URL()}
			}
			fmt.Fprintf(cmd.ErrOrStderr(), "starting %d agents on %s\n", len(g.configs), mqtt.Redact(options.MQTT.Brokers[0]))
			if g.live() {
				return runLive(cmd, g, source, options.MQTT, &live, page)
			}
			run, err := once.begin(cmd, g, page)
			if err != nil {
				return err
			}
			options.Progress = runProgress(cmd, ownBroker)
			outcome, err := run.overBroker(options)
			return run.end(output, outcome, err)
		},
	}
	flags.addFile(cmd)
	flags.addOverrides(cmd)
	flags.addCluster(cmd)
	addFormat(cmd, &output)
	page.add(cmd)
	once.add(cmd)
	live.add(cmd)
	options.MQTT.BindFlags(cmd.Flags())
	cmd.Flags().StringVar(&brokerListen, "broker-listen", "", "`HOST:PORT` of the broker that is started, which asks for no password (default: a free port on loopback)")
	cmd.MarkFlagsMutuallyExclusive("broker", "broker-listen")
	cmd.Flags().DurationVar(&options.Patience, "patience", time.Minute, "give up when no round has ended for this long; 0 waits for ever")
	return cmd
}

func startBroker(cmd *cobra.Command, address string) (*embedded.Broker, error) {
	if address == "" {
		return embedded.Start()
	}
	b, err := embedded.StartAt(address)
	if err != nil {
		return nil, fmt.Errorf("--broker-listen: %w", err)
	}
	if !b.OnLoopback() {
		cmd.PrintErrf("warning: whoever can reach %s can pose as an agent, a meter or the grid operator\n", address)
	}
	return b, nil
}

func runProgress(cmd *cobra.Command, ownBroker bool) func(status.Status) {
	var said string
	lastRound, slowSeconds := 0, 0
	return func(s status.Status) {
		if obstacle := local.Obstacle(s); obstacle != "" {
			if obstacle != said {
				fmt.Fprintln(cmd.ErrOrStderr(), "waiting:", text.Printable(obstacle))
			}
			said = obstacle
			return
		}
		said = ""
		showProgress(cmd, s.Round, s.Residual)
		if rounds := s.Round - lastRound; !ownBroker && rounds > 0 && rounds < slowRounds {
			slowSeconds++
			if slowSeconds == 3 {
				fmt.Fprintln(cmd.ErrOrStderr(), "the broker is slow; if it is Mosquitto, give it `set_tcp_nodelay true`")
			}
		}
		lastRound = s.Round
	}
}
