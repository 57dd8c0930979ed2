package cli

import (
	"bufio"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/sim/soak"
)

// maxFailedSeeds returns how many failures end a run early. Each failed seed is reported, and fails the run.
func maxFailedSeeds(seeds int) int { return max(20, seeds/20) }

func newSimulate() *cobra.Command {
	var seed uint64
	var seeds int
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Try the production agents on made-up sites under made-up faults",
		Long: "Each seed picks a site and its faults. It fails if the limits in force ever break a headroom, if a car\n" +
			"is paused without cause or too much current is left unused, or if the agents do not return to the\n" +
			"equilibrium. A single seed prints a trace. The sites of seeds from " + strconv.Itoa(soak.FirstPlantSeed) + " on have solar plants and batteries too.\n" +
			"Those from " + strconv.Itoa(soak.FirstLargeSeed) + " on have 34 to 48 chargers, and no plants.",
		Example: `  gamenet simulate --seeds 300
  gamenet simulate --seed 42`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			out := bufio.NewWriter(cmd.OutOrStdout())
			switch {
			case seeds < 1:
				return fmt.Errorf("--seeds is %d, and must be at least 1", seeds)
			case seeds == 1:
				_, err := soak.Trial(seed, out)
				return errors.Join(err, out.Flush())
			}
			summary := soak.Run(cmd.Context(), seed, seeds, maxFailedSeeds(seeds))
			for _, f := range summary.Failures {
				fmt.Fprintf(out, "seed %d: %v\n", f.Seed, strings.ReplaceAll(f.Err.Error(), "\n", "\n  "))
			}
			fmt.Fprintln(out, summary)
			return errors.Join(cmd.Context().Err(), summary.Err(), out.Flush())
		},
	}
	cmd.Flags().Uint64Var(&seed, "seed", 1, "the first seed")
	cmd.Flags().IntVar(&seeds, "seeds", 1, "how many seeds to run")
	return cmd
}
