package cli

import (
	"fmt"
	"math"
	"strconv"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site/messages"
)

func newCap() *cobra.Command {
	var client clientFlags
	cmd := &cobra.Command{
		Use:   "cap KW|lift -f FILE --broker URL",
		Short: "Set or lift the grid operator's cap on all chargers of a live site",
		Example: `  gamenet cap 7.56 -f site.yaml --broker mqtt://localhost
  gamenet cap lift -f site.yaml --broker mqtt://localhost`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			gn, id, err := client.site(cmd, v1alpha1.RoleGridOperator)
			if err != nil {
				return err
			}
			message := messages.Cap{Version: messages.Version, Lifted: args[0] == "lift"}
			if !message.Lifted {
				limitKW, err := strconv.ParseFloat(args[0], 64)
				if err != nil || !(limitKW >= 0) || math.IsInf(limitKW, 0) {
					return fmt.Errorf("%q is neither a number of kW nor lift", args[0])
				}
				message.LimitKW = &limitKW
				if limitKW < *gn.Spec.Charging.GridCap.LowestKW {
					cmd.PrintErrln("This is below spec.charging.gridCap.lowestKW. A charger whose agent is gone may exceed it.")
				}
			}
			if err := retain(cmd.Context(), client.mqtt, id, config.CapTopic(id), message); err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "The broker has the new cap.")
			return err
		},
	}
	client.add(cmd)
	return cmd
}
