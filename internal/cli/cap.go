package cli

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site/messages"
)

func newCap() *cobra.Command {
	var client clientFlags
	var duration, heartbeat time.Duration
	cmd := &cobra.Command{
		Use:   "cap KW|lift -f FILE --broker URL",
		Short: "Set or lift the grid operator's cap on all chargers of a live site",
		Example: `  gamenet cap 7.56 -f site.yaml --broker mqtt://localhost --for 2h
  gamenet cap lift -f site.yaml --broker mqtt://localhost
  gamenet cap lift -f site.yaml --broker mqtt://localhost --heartbeat 2m`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			gn, id, err := client.site(cmd, v1alpha1.RoleGridOperator)
			if err != nil {
				return err
			}
			message, err := capMessage(cmd, args[0], duration, heartbeat)
			if err != nil {
				return err
			}
			if message.KW() < *gn.Spec.Charging.GridCap.LowestKW {
				cmd.PrintErrln("This is below spec.charging.gridCap.lowestKW. A charger whose agent is gone may exceed it.")
			}
			if err := retain(cmd.Context(), client.mqtt, id, config.CapTopic(id), message); err != nil {
				return err
			}
			_, err = fmt.Fprintln(cmd.OutOrStdout(), "The broker has the new cap.")
			return err
		},
	}
	client.add(cmd)
	cmd.Flags().DurationVar(&duration, "for", 0, "lift the cap after this long (default: it holds until the next)")
	cmd.Flags().DurationVar(&heartbeat, "heartbeat", 0, "have the site assume the lowest cap unless the next comes within this time")
	return cmd
}

// capMessage leaves out the time unless it is needed, since an agent of the first release refuses that key.
func capMessage(cmd *cobra.Command, amount string, duration, heartbeat time.Duration) (messages.Cap, error) {
	m := messages.Cap{Version: messages.Version, Lifted: amount == "lift"}
	if !m.Lifted {
		limitKW, err := strconv.ParseFloat(amount, 64)
		if err != nil || !(limitKW >= 0) || math.IsInf(limitKW, 0) {
			return m, fmt.Errorf("%q is neither a number of kW nor lift", amount)
		}
		m.LimitKW = &limitKW
	}
	seconds := func(flag string, d time.Duration) (*int, error) {
		if !cmd.Flags().Changed(flag) {
			return nil, nil
		}
		if d < time.Second || d%time.Second != 0 || d > messages.MaxCapSeconds*time.Second {
			return nil, fmt.Errorf("--%s is %v, and must be whole seconds, from 1s to a year", flag, d)
		}
		m.At = time.Now().UTC()
		return new(int(d / time.Second)), nil
	}
	var durationErr, heartbeatErr error
	m.DurationSeconds, durationErr = seconds("for", duration)
	m.HeartbeatSeconds, heartbeatErr = seconds("heartbeat", heartbeat)
	if m.Lifted && m.DurationSeconds != nil {
		return m, errors.New("--for is for a limit; --heartbeat ends a lifted cap")
	}
	return m, errors.Join(durationErr, heartbeatErr)
}
