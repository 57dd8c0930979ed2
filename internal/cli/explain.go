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
	var client clientFlags
	cmd := &cobra.Command{
		Use:     "explain AGENT -f FILE --broker URL",
		Short:   "Say why a car has the current that it has, and when it will be full",
		Example: "  gamenet explain bay-1 -f site.yaml --broker mqtt://localhost",
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			doc, err := client.game.read(cmd)
			if err != nil {
				return err
			}
			if !isLiveSite(doc.Network) {
				return errNotLive
			}
			if err := checkAgent(doc.Network, args[0]); err != nil {
				return err
			}
			follower, err := client.follow(cmd.Context(), doc.Network, args[0])
			if err != nil {
				return err
			}
			defer follower.Close()
			view := follower.View()
			if view.Blind {
				return errors.New(view.Problems()[0])
			}
			i := slices.IndexFunc(view.Agents, func(a watch.Agent) bool { return a.Name == args[0] })
			_, err = fmt.Fprintln(cmd.OutOrStdout(), strings.Join(view.Explain(i), "\n\n"))
			return err
		},
	}
	client.add(cmd)
	return cmd
}
