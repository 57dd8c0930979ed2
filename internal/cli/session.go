package cli

import (
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/site/messages"
)

func newSession() *cobra.Command {
	var client clientFlags
	var energyKWh float64
	var departure string
	request := messages.Request{Version: messages.Version}
	set := &cobra.Command{
		Use:   "set AGENT -f FILE --broker URL",
		Short: "Say what the car at a charger needs, and by when",
		Long: "The request is for the car that is plugged in, or that plugs in within 15 minutes. It replaces any earlier\n" +
			"one whole, so with no flags it takes that back. What the charger itself reports comes first.",
		Example: `  gamenet session set bay-1 -f site.yaml --broker mqtt://localhost --energy 25 --departure 17:30
  gamenet session set bay-1 -f site.yaml --broker mqtt://localhost --now`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			gn, id, err := client.site(cmd, v1alpha1.RoleDriver)
			if err != nil {
				return err
			}
			if err := checkAgent(gn, args[0]); err != nil {
				return err
			}
			request.At = time.Now().In(compile.Horizon(gn.Spec.Charging).Zone)
			if cmd.Flags().Changed("energy") {
				request.EnergyKWh = &energyKWh
				if !(energyKWh >= 0 && energyKWh <= messages.MaxRequestKWh) {
					return fmt.Errorf("--energy is %g, and must be from 0 to %d kWh", energyKWh, messages.MaxRequestKWh)
				}
			}
			if departure != "" {
				request.Departure, err = parseDeparture(departure, request.At)
				if err != nil {
					return err
				}
			}
			if err := retain(cmd.Context(), client.mqtt, id, config.RequestTopic(id, args[0]), request); err != nil {
				return err
			}
			_, err = fmt.Fprintf(cmd.OutOrStdout(), "The broker has the request for %s.\n", args[0])
			return err
		},
	}
	client.add(set)
	set.Flags().Float64Var(&energyKWh, "energy", 0, "the `kWh` that the car wants in the whole session")
	set.Flags().StringVar(&departure, "departure", "", "when it leaves: a `time` on the site's clock such as 17:30, a date and time, or a span such as 3h")
	set.Flags().BoolVar(&request.AtOnce, "now", false, "charge at once, whatever the price")
	cmd := &cobra.Command{
		Use: "session", Short: "Tell a live site about a car", Example: set.Example,
		// Without these, a request that leaves out the word set would seem to succeed.
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(set)
	return cmd
}

func checkAgent(gn *v1alpha1.GameNetwork, name string) error {
	var names []string
	for _, agent := range gn.Spec.Agents {
		names = append(names, agent.Name)
	}
	if !slices.Contains(names, name) {
		return fmt.Errorf("%s has no agent %q%s", gn.Name, name, text.Hint(name, names))
	}
	return nil
}

// parseDeparture takes a bare time of day as the next one on now's clock, also across a clock change.
func parseDeparture(text string, now time.Time) (time.Time, error) {
	if clock, err := time.Parse("15:04", text); err == nil {
		for day := now.Day(); ; day++ {
			if t := time.Date(now.Year(), now.Month(), day, clock.Hour(), clock.Minute(), 0, 0, now.Location()); t.After(now) {
				return t, nil
			}
		}
	}
	t, err := parseTime("--departure", text, now.Location())
	if span, notSpan := time.ParseDuration(text); notSpan == nil {
		t, err = now.Add(span), nil
	}
	if err == nil && !t.After(now) {
		err = fmt.Errorf("--departure %q has passed", text)
	}
	return t, err
}
