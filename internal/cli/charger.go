package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/remote"
)

func newCharger() *cobra.Command {
	cmd := &cobra.Command{
		Use: "charger", Short: "Start, stop, unlock or reset an OCPP charger of a live site",
		Example: `  gamenet charger start bay-1 -f site.yaml --broker mqtt://localhost --card 04A2B3C4
  gamenet charger unlock bay-1 -f site.yaml --broker mqtt://localhost`,
		// Without these, a command with no action would seem to succeed.
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(
		newChargerAction(device.Start, "Start a transaction for the car that is plugged in"),
		newChargerAction(device.Stop, "End the transaction, until the car is plugged in or started again"),
		newChargerAction(device.Unlock, "Release the cable"),
		newChargerAction(device.Reset, "Restart the whole charger, which interrupts the cars at all its connectors"),
	)
	return cmd
}

func newChargerAction(action device.Action, short string) *cobra.Command {
	var client clientFlags
	command, name := device.Command{Action: action}, strings.ToLower(string(action))
	cmd := &cobra.Command{
		Use: name + " AGENT -f FILE --broker URL", Short: short, Args: cobra.ExactArgs(1),
		Example: "  gamenet charger " + name + " bay-1 -f site.yaml --broker mqtt://localhost",
		RunE: func(cmd *cobra.Command, args []string) error {
			gn, id, err := client.site(cmd, v1alpha1.RoleChargerOperator)
			if err != nil {
				return err
			}
			if err := checkCharger(gn, args[0]); err != nil {
				return err
			}
			network := compile.NetworkName(gn, client.game.cluster)
			as := strings.TrimPrefix(string(id), string(network.Identity("")))
			if err := remote.Send(cmd.Context(), client.mqtt, network, as, args[0], command); err != nil {
				return fmt.Errorf("cannot %s %s: %w", name, args[0], err)
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The charger of %s has accepted the command to %s.\n", args[0], name)
			return err
		},
	}
	client.add(cmd)
	if action == device.Start {
		cmd.Flags().StringVar(&command.Card, "card", "", "the card's `id` to charge under (default: the stay's own, or else startTag)")
	}
	return cmd
}
