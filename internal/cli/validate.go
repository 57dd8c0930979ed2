package cli

import (
	"fmt"

	"github.com/spf13/cobra"
)

func newValidate() *cobra.Command {
	var flags gameFlags
	cmd := &cobra.Command{
		Use:     "validate -f FILE",
		Short:   "Check a manifest and its data, without solving it",
		Example: "  gamenet validate -f examples/garage.yaml",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			g, err := flags.load(cmd)
			if err != nil {
				return err
			}
			ends := 0
			for i := range g.configs {
				ends += len(g.configs[i].Neighbours)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s is valid: %d agents and %d edges, at most %d hops apart, for %s.\n",
				g.Network.Name, len(g.configs), ends/2, g.configs[0].Solver.Constants.Diameter, g.Network.Spec.Solver.Algorithm)
			explainSite(cmd.OutOrStdout(), &g.Network.Spec, g.configs)
			explainLastingLimits(cmd.OutOrStdout(), g.configs)
			explainPlants(cmd.OutOrStdout(), &g.Network.Spec, g.configs)
			return err
		},
	}
	flags.addFile(cmd)
	flags.addOverrides(cmd)
	return cmd
}
