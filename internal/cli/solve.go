package cli

import (
	"cmp"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/pkg/solver"
)

func newSolve() *cobra.Command {
	var flags gameFlags
	var output format
	var page reportFlag
	var once onceFlags
	var links local.Links
	cmd := &cobra.Command{
		Use:   "solve -f FILE",
		Short: "Solve a game in memory, with the same agents and numbers as over a broker",
		Example: `  gamenet solve -f examples/garage.yaml --report garage.html
  gamenet solve -f examples/cournot-ring.yaml --algorithm AggregativeEdge --topology Complete -o json
  gamenet solve -f examples/river-basin.yaml --trace rounds.csv --loss 0.1 --delay 20ms`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			g, err := flags.load(cmd)
			if err != nil {
				return err
			}
			if isLiveSite(g.Network) {
				return errLive
			}
			if err := cmp.Or(once.check(g), checkLinks(links)); err != nil {
				return err
			}
			run, err := once.begin(cmd, g, page)
			if err != nil {
				return err
			}
			solve := local.SolveWith
			if cmd.Flags().Changed("loss") || cmd.Flags().Changed("delay") {
				solve = links.Solve
			}
			outcome, err := run.iterateHere(func(hooks local.Hooks) (local.Outcome, error) {
				return solve(cmd.Context(), g.configs, withProgress(cmd, hooks))
			})
			return run.end(output, outcome, err)
		},
	}
	flags.addFile(cmd)
	flags.addOverrides(cmd)
	addFormat(cmd, &output)
	page.add(cmd)
	once.add(cmd)
	cmd.Flags().Float64Var(&links.Loss, "loss", 0, "simulate edges that lose each message with this `chance`, such as 0.1")
	cmd.Flags().DurationVar(&links.Delay, "delay", 0, "simulate edges on which each message takes this long, such as 20ms")
	return cmd
}

func checkLinks(links local.Links) error {
	const maxLoss, maxDelay = 0.9, time.Minute
	switch {
	case !(links.Loss >= 0 && links.Loss <= maxLoss):
		return fmt.Errorf("--loss is %g, and must be from 0 to %g", links.Loss, maxLoss)
	case links.Delay < 0 || links.Delay > maxDelay:
		return fmt.Errorf("--delay is %s, and must be from 0 to %s", links.Delay, maxDelay)
	}
	return nil
}

// withProgress shows the first agent's round once a second.
func withProgress(cmd *cobra.Command, hooks local.Hooks) local.Hooks {
	shown, record := time.Now(), hooks.OnRound
	hooks.OnRound = func(index int, agent *solver.Agent, elapsed time.Duration) {
		record(index, agent, elapsed)
		if index == 0 && time.Since(shown) >= time.Second {
			shown = time.Now()
			showProgress(cmd, agent.Round(), agent.Residual())
		}
	}
	return hooks
}

func showProgress(cmd *cobra.Command, round int, residual float64) {
	fmt.Fprintf(cmd.ErrOrStderr(), "round %d, residual %.1e\n", round, residual)
}
