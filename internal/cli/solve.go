package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/local"
	"gamenet.dev/gamenet/internal/result"
	"gamenet.dev/gamenet/pkg/solver"
)

func newSolve() *cobra.Command {
	var flags gameFlags
	var output format
	cmd := &cobra.Command{
		Use:   "solve -f FILE",
		Short: "Solve a game in memory, with the same agents and numbers as over a broker",
		Example: `  gamenet solve -f examples/garage.yaml
  gamenet solve -f examples/cournot-ring.yaml --algorithm AggregativeEdge --topology Complete -o json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			g, err := flags.load(cmd)
			if err != nil {
				return err
			}
			if g.configs[0].Site != nil {
				return errLive
			}
			shown := time.Now()
			outcome, err := local.Solve(cmd.Context(), g.configs, func(agents []*solver.Agent) {
				if time.Since(shown) >= time.Second {
					shown = time.Now()
					showProgress(cmd, agents[0].Round(), agents[0].Residual())
				}
			})
			if err != nil {
				return err
			}
			return printResult(cmd, output, result.New(g.Network, outcome.Statuses, outcome.Elapsed))
		},
	}
	flags.addFile(cmd)
	flags.addOverrides(cmd)
	addFormat(cmd, &output)
	return cmd
}

func showProgress(cmd *cobra.Command, round int, residual float64) {
	fmt.Fprintf(cmd.ErrOrStderr(), "round %d, residual %.1e\n", round, residual)
}
