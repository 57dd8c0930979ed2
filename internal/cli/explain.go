package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/view/watch"
)

func newExplain() *cobra.Command {
	var flags viewFlags
	cmd := &cobra.Command{
		Use:     "explain {[NETWORK] AGENT | AGENT -f FILE --broker URL}",
		Short:   "Say why a car has the current that it has, and when it will be full, or what a solar plant or battery does",
		Example: "  gamenet explain depot bay-1 -n garages\n  gamenet explain bay-1 -f site.yaml --broker mqtt://localhost",
		Args:    flags.args(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			agent := args[len(args)-1]
			follower, err := flags.open(cmd, args[:len(args)-1], agent)
			if err != nil {
				return err
			}
			defer follower.Close()
			view := follower.View()
			if view.Blind {
				return errors.New(view.Problems()[0])
			}
			i := slices.IndexFunc(view.Agents, func(a watch.Agent) bool { return a.Name == agent })
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(view.Explain(i), "\n\n"))
			return err
		},
	}
	flags.add(cmd)
	return cmd
}
