package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/site/messages"
)

func newSessionRule() *cobra.Command {
	var client clientFlags
	var atOnce, firm, surplusOnly bool
	var firstKWh, energyKWh float64
	var leaves []string
	update := messages.RuleUpdate{Version: messages.Version}
	cmd := &cobra.Command{
		Use:   "rule ID -f FILE --broker URL",
		Short: "Set a standing rule for the site, a bay or a card",
		Long: "The rule holds beside those of spec.charging.rules until it is replaced. It replaces any earlier rule with its ID\n" +
			"whole, so one that says nothing takes that back.",
		Example: `  gamenet session rule visitors -f site.yaml --broker mqtt://localhost --bay bay-1 --now
  gamenet session rule van-7 -f site.yaml --broker mqtt://localhost --card 04A1B2 --leaves "05:30 Mon,Tue,Wed,Thu,Fri"`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			gn, id, err := client.site(cmd, v1alpha1.RoleDriver)
			if err != nil {
				return err
			}
			update.At = time.Now()
			update.AtOnce, update.Firm = ifGiven(cmd, "now", &atOnce), ifGiven(cmd, "firm", &firm)
			update.FirstKWh, update.EnergyKWh = ifGiven(cmd, "first", &firstKWh), ifGiven(cmd, "energy", &energyKWh)
			update.SurplusOnly = ifGiven(cmd, "surplus-only", &surplusOnly)
			for _, text := range leaves {
				at, days, _ := strings.Cut(text, " ")
				update.Leaves = append(update.Leaves, messages.Leaving{At: at, Days: strings.Fields(strings.ReplaceAll(days, ",", " "))})
			}
			if err := update.Check(); err != nil {
				return fmt.Errorf("the rule: %w", err)
			}
			return ask(cmd, &client, gn, question{client: id, kind: messages.RuleKind, bay: update.Bay, id: args[0], at: update.At}, update)
		},
	}
	client.add(cmd)
	flags := cmd.Flags()
	flags.StringVar(&update.Bay, "bay", "", "only for the charger of this `agent`")
	flags.StringVar(&update.Card, "card", "", "only for cars that this `idTag` starts")
	flags.BoolVar(&atOnce, "now", false, "charge at once, as an equal split would")
	flags.Float64Var(&firstKWh, "first", 0, "give the first so many `kWh` at once")
	flags.StringArrayVar(&leaves, "leaves", nil, "the `time` at which the car leaves, as in 05:30 or \"09:00 Sat,Sun\"; may be repeated")
	flags.Float64Var(&energyKWh, "energy", 0, "the `kWh` that the car wants")
	flags.BoolVar(&firm, "firm", false, "make a promise of --energy and --leaves")
	flags.BoolVar(&surplusOnly, "surplus-only", false, "charge with no more than the site would export")
	addChoice(cmd, &update.Priority, "priority", "", "who comes first when there is too little for all", messages.Low, messages.Normal, messages.High)
	return cmd
}

// ifGiven returns a flag's value, or nil if the flag is absent.
func ifGiven[T any](cmd *cobra.Command, flag string, value *T) *T {
	if cmd.Flags().Changed(flag) {
		return value
	}
	return nil
}
