package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/cli/local"
	"gamenet.dev/gamenet/internal/view/report"
	"gamenet.dev/gamenet/internal/view/result"
	"gamenet.dev/gamenet/pkg/solver"
)

func newSolve() *cobra.Command {
	var flags gameFlags
	var output format
	var page reportFlag
	cmd := &cobra.Command{
		Use:   "solve -f FILE",
		Short: "Solve a game in memory, with the same agents and numbers as over a broker",
		Example: `  gamenet solve -f examples/garage.yaml --report garage.html
  gamenet solve -f examples/cournot-ring.yaml --algorithm AggregativeEdge --topology Complete -o json`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			g, err := flags.load(cmd)
			if err != nil {
				return err
			}
			if isLiveSite(g.Network) {
				return errLive
			}
			shown, trace := time.Now(), new(report.Trace)
			outcome, err := local.Solve(cmd.Context(), g.configs, func(agents []*solver.Agent) {
				trace.Add(agents[0].Round(), agents[0].Residual())
				if time.Since(shown) >= time.Second {
					shown = time.Now()
					showProgress(cmd, agents[0].Round(), agents[0].Residual())
				}
			})
			if err != nil {
				return err
			}
			r := result.New(g.Network, outcome.Statuses, outcome.Elapsed)
			return page.after(printResult(cmd, output, r), func() *report.Page { return report.OfResult(g.reported(), r, trace) })
		},
	}
	flags.addFile(cmd)
	flags.addOverrides(cmd)
	addFormat(cmd, &output)
	page.add(cmd)
	return cmd
}

func showProgress(cmd *cobra.Command, round int, residual float64) {
	fmt.Fprintf(cmd.ErrOrStderr(), "round %d, residual %.1e\n", round, residual)
}
