package cli

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/text"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/site/messages"
)

func newSession() *cobra.Command {
	set := newSessionSet()
	cmd := &cobra.Command{
		Use: "session", Short: "Tell a live site about its cars", Example: set.Example,
		// Without these, a request that leaves out the word set would seem to succeed.
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(set, newSessionRule())
	return cmd
}

type requestFlags struct {
	client                 clientFlags
	id, arrival, departure string
	energyKWh              float64
	request                messages.Request
}

func newSessionSet() *cobra.Command {
	var f requestFlags
	cmd := &cobra.Command{
		Use:   "set [AGENT] -f FILE --broker URL",
		Short: "Say what a car needs, and by when",
		Long: "The request is for the car at a charger, or with --card and no agent for that card's car at any charger. Without\n" +
			"--arrival the car must be there, or plug in within 15 minutes. A request replaces any earlier one with its --id\n" +
			"whole, so one that asks for nothing takes that back. What the charger itself reports comes first.\n\n" +
			"The command prints the site's answer. It fails if the request does not count, or is firm and cannot be kept.",
		Example: `  gamenet session set bay-1 -f site.yaml --broker mqtt://localhost --energy 25 --departure 17:30
  gamenet session set bay-1 -f site.yaml --broker mqtt://localhost --now
  gamenet session set --card 04A1B2 -f site.yaml --broker mqtt://localhost --id tour-7 --firm --energy 60 --arrival 18:00 --departure 05:30`,
		Args: cobra.MaximumNArgs(1),
		RunE: f.run,
	}
	f.client.add(cmd)
	flags := cmd.Flags()
	flags.Float64Var(&f.energyKWh, "energy", 0, "the `kWh` that the car wants in the whole session")
	flags.StringVar(&f.departure, "departure", "", "when it leaves: a `time` on the site's clock such as 17:30, a date and time, or a span such as 3h")
	flags.StringVar(&f.arrival, "arrival", "", "the `time` at which it is expected, up to 31 days ahead; --departure then counts from there")
	flags.BoolVar(&f.request.AtOnce, "now", false, "charge at once, whatever the price")
	flags.BoolVar(&f.request.Firm, "firm", false, "ask for a promise of --energy by --departure, whatever the price")
	flags.BoolVar(&f.request.Estimate, "estimate", false, "the figures are a guess: weigh them against past stays, and do not stop at --energy")
	flags.StringVar(&f.request.Card, "card", "", "only for the car that this `idTag` starts")
	flags.StringVar(&f.id, "id", "", "a `name` for the request, so that there can be several (default: one made of --card and --arrival)")
	cmd.MarkFlagsMutuallyExclusive("firm", "estimate")
	return cmd
}

func (f *requestFlags) run(cmd *cobra.Command, args []string) error {
	if len(args) == 0 && f.request.Card == "" {
		return errors.New("name the agent whose charger the car is at, or give --card")
	}
	gn, client, err := f.client.site(cmd, v1alpha1.RoleDriver)
	if err != nil {
		return err
	}
	if err := f.fill(cmd, time.Now().In(compile.Horizon(gn.Spec.Charging).Zone)); err != nil {
		return err
	}
	q := question{client: client, kind: messages.CardKind, id: cmp.Or(f.id, defaultID(&f.request)), at: f.request.At, firm: f.request.Firm}
	if len(args) == 1 {
		q.kind, q.bay = messages.RequestKind, args[0]
	}
	if q.id == "" {
		q.kind = messages.SessionKind
	}
	return ask(cmd, &f.client, gn, q, f.request)
}

// fill completes the request from the flags.
func (f *requestFlags) fill(cmd *cobra.Command, now time.Time) (err error) {
	r := &f.request
	r.Version, r.At = messages.Version, now
	if cmd.Flags().Changed("energy") {
		r.EnergyKWh = &f.energyKWh
		if !(f.energyKWh >= 0 && f.energyKWh <= messages.MaxRequestKWh) {
			return fmt.Errorf("--energy is %g, and must be from 0 to %d kWh", f.energyKWh, messages.MaxRequestKWh)
		}
	}
	from := now
	if f.arrival != "" {
		r.Arrival, err = parseNext("--arrival", f.arrival, now)
		if err != nil {
			return err
		}
		from = r.Arrival.In(now.Location())
	}
	if f.departure != "" {
		r.Departure, err = parseNext("--departure", f.departure, from)
		if err != nil {
			return err
		}
	}
	switch {
	case r.Firm && (r.EnergyKWh == nil || f.departure == ""):
		return errors.New("--firm needs --energy and --departure")
	case r.Estimate && r.EnergyKWh == nil && f.departure == "":
		return errors.New("--estimate needs --energy or --departure")
	case f.arrival != "" && f.departure == "":
		return errors.New("--arrival needs --departure")
	case from.Sub(now) > messages.MaxAhead:
		return fmt.Errorf("--arrival %q is more than %.0f days ahead", f.arrival, messages.MaxAhead.Hours()/24)
	}
	return r.Check()
}

// defaultID keeps the requests for different cards and arrivals apart. It is empty for a request with neither.
func defaultID(r *messages.Request) string {
	var parts []string
	if r.Card != "" {
		// A card may hold what a topic cannot.
		parts = append(parts, fmt.Sprintf("%.8x", sha256.Sum256([]byte(strings.ToLower(r.Card)))))
	}
	if !r.Arrival.IsZero() {
		parts = append(parts, r.Arrival.UTC().Format("20060102T1504Z"))
	}
	return strings.Join(parts, "-")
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

// checkCharger is checkAgent for an agent that must have a charger.
func checkCharger(gn *v1alpha1.GameNetwork, name string) error {
	if slices.ContainsFunc(gn.Spec.Agents, func(a v1alpha1.Agent) bool { return a.Name == name && a.Inverter() != nil }) {
		return fmt.Errorf("agent %q is a solar plant or a battery, and has no charger", name)
	}
	return checkAgent(gn, name)
}

// parseNext reads a time after now. It takes a bare time of day as the next one on now's clock, also across a clock change.
func parseNext(flag, text string, now time.Time) (time.Time, error) {
	if clock, err := time.Parse("15:04", text); err == nil {
		for day := now.Day(); ; day++ {
			if t := time.Date(now.Year(), now.Month(), day, clock.Hour(), clock.Minute(), 0, 0, now.Location()); t.After(now) {
				return t, nil
			}
		}
	}
	t, err := parseTime(flag, text, now.Location())
	if span, notSpan := time.ParseDuration(text); notSpan == nil {
		t, err = now.Add(span), nil
	}
	switch {
	case err != nil:
		return t, fmt.Errorf("%s %q is not a time like 17:30 or %s, or a span like 3h or 90m", flag, text, now.Format(time.DateOnly)+"T17:30")
	case !t.After(now):
		return t, fmt.Errorf("%s %q is not after %s", flag, text, now.Format("Mon 2 Jan 15:04"))
	}
	return t, nil
}
