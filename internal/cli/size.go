package cli

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/sim/sizing"
	"gamenet.dev/gamenet/internal/view/report"
)

const (
	// A depot with no manifest has no dates, so any two days serve.
	depotFrom, depotTo = "2025-01-06", "2025-01-08"
	// maxBatterySizes bounds the replays that one command starts.
	maxBatterySizes = 20
	largestAmount   = 50_000
	// leastChargerKW is the minimum current on the three phases of a made-up depot's charger.
	leastChargerKW = 4.14
)

type sizeFlags struct {
	replayFlags
	shifts       []string
	depot        sizing.Depot
	sharePercent float64
	batteriesKWh []float64
}

func newSize() *cobra.Command {
	var flags sizeFlags
	var output format
	var page reportFlag
	cmd := &cobra.Command{
		Use:   "size {-f FILE --sessions FILE --from TIME --to TIME | --shift SHIFT...}",
		Short: "Find the smallest connection that serves every car",
		Long: "Replay a site at many limits of its root circuit, under the production agents and under simple rules, and find\n" +
			"for each the smallest whole limit at which every car gets --share of its energy. The cars come from recorded\n" +
			"sessions, or from a fleet's daily shifts. Shifts need no manifest.",
		Example: "  gamenet size -f examples/replay/site.yaml --sessions examples/replay/sessions.csv --from 2025-03-10 --to 2025-03-12\n" +
			"  gamenet size --shift 6x55kWh@17:00-05:30 --shift 2x20kWh@12:00-14:00 --other-load 10",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			options, err := flags.sizingOptions(cmd)
			if err != nil {
				return err
			}
			r, err := sizing.Run(cmd.Context(), options)
			if err != nil {
				return err
			}
			return page.after(output.print(cmd.OutOrStdout(), r), func() *report.Page { return report.OfSizing(r) })
		},
	}
	set := cmd.Flags()
	set.SortFlags = false
	set.StringVarP(&flags.game.file, "file", "f", "", "the GameNetwork manifest, or - for standard input")
	flags.addSessions(cmd)
	set.StringArrayVar(&flags.shifts, "shift", nil, "in place of --sessions: `vehicles` that plug in every day, as 30x55kWh@17:00-05:30. May be repeated")
	set.Float64Var(&flags.depot.ChargerKW, "charger-power", 11, "with no manifest, each charger's `kW`")
	set.Float64Var(&flags.depot.OtherLoadKW, "other-load", 0, "with no manifest, the site's other load in `kW`")
	set.Float64Var(&flags.depot.Price, "price", 0.3, "with no manifest, the `price` of a kWh")
	set.Float64Var(&flags.sharePercent, "share", 99, "the `percent` of its energy that every car must get")
	set.Float64SliceVar(&flags.batteriesKWh, "battery", nil, "size again for each of these capacities of the manifest's battery, in `kWh`")
	flags.addPolicy(cmd)
	addFormat(cmd, &output)
	page.add(cmd)
	flags.records.add(cmd)
	cmd.MarkFlagsOneRequired("sessions", "shift")
	cmd.MarkFlagsMutuallyExclusive("sessions", "shift")
	cmd.MarkFlagsRequiredTogether("file", "from", "to")
	for _, name := range []string{"charger-power", "other-load", "price"} {
		cmd.MarkFlagsMutuallyExclusive("file", name)
	}
	return cmd
}

func (f *sizeFlags) sizingOptions(cmd *cobra.Command) (o sizing.Options, err error) {
	if err := f.check(); err != nil {
		return o, err
	}
	o = sizing.Options{Share: f.sharePercent / 100, Policies: policiesOr(f.policy), BatteriesKWh: f.batteriesKWh}
	if f.sessions != "" {
		o.Replay, err = f.options(cmd)
	} else {
		o.Replay, err = f.shiftOptions(cmd)
	}
	var printing sync.Mutex
	o.Progress = func(c *sizing.Curve, t sizing.Trial, unit sizing.Unit) {
		printing.Lock()
		defer printing.Unlock()
		cmd.PrintErrf("%s at %d %s: the worst car gets %.1f%%\n", c.Name(), t.Limit, unit, 100*t.WorstCarShare)
	}
	return o, err
}

func (f *sizeFlags) check() error {
	switch {
	case !(f.sharePercent > 1 && f.sharePercent <= 100):
		return fmt.Errorf("--share is %g, and must be a percentage above 1 and at most 100", f.sharePercent)
	case f.sessions != "" && f.game.file == "":
		return errors.New("--sessions needs the site's manifest, with -f")
	case len(f.batteriesKWh) > maxBatterySizes:
		return fmt.Errorf("--battery has %d sizes, and the most is %d", len(f.batteriesKWh), maxBatterySizes)
	}
	errs := []error{checkAmount("--charger-power", f.depot.ChargerKW, leastChargerKW), checkAmount("--other-load", f.depot.OtherLoadKW, 0), checkAmount("--price", f.depot.Price, 0)}
	for _, kWh := range f.batteriesKWh {
		errs = append(errs, checkAmount("--battery", kWh, 1))
	}
	return errors.Join(errs...)
}

func checkAmount(flag string, value, least float64) error {
	if !(value >= least && value <= largestAmount) {
		return fmt.Errorf("%s is %g, and must be from %g to %d", flag, value, least, largestAmount)
	}
	return nil
}

// shiftOptions replays the shifts at the manifest's chargers, or with none at a made-up depot.
func (f *sizeFlags) shiftOptions(cmd *cobra.Command) (o replay.Options, err error) {
	shifts := make([]sizing.Shift, len(f.shifts))
	for k, text := range f.shifts {
		shifts[k], err = sizing.ParseShift(text)
		if err != nil {
			return o, fmt.Errorf("--shift %q: %w", text, err)
		}
	}
	f.from, f.to = cmp.Or(f.from, depotFrom), cmp.Or(f.to, depotTo)
	g, err := f.siteFor(cmd, shifts)
	if err != nil {
		return o, err
	}
	o, err = f.optionsFor(g)
	if err != nil {
		return o, err
	}
	var bays []string
	for _, agent := range g.Network.Spec.Agents {
		if agent.Charger != nil && !agent.Charger.OutOfService {
			bays = append(bays, agent.Name)
		}
	}
	if needed := sizing.ChargersFor(shifts); needed > len(bays) {
		return o, fmt.Errorf("the shifts need %d chargers, and %s has %d in service", needed, f.game.file, len(bays))
	}
	if o.To.Sub(o.From) > replay.MaxSpan {
		return o, fmt.Errorf("--from and --to are more than %d days apart", replay.MaxSpan/(24*time.Hour))
	}
	o.Records = sizing.Sessions(shifts, o.From, o.To, compile.Horizon(g.Network.Spec.Charging).Zone, bays)
	return o, nil
}

func (f *sizeFlags) siteFor(cmd *cobra.Command, shifts []sizing.Shift) (*game, error) {
	if f.game.file != "" {
		return f.game.load(cmd)
	}
	f.depot.Chargers = sizing.ChargersFor(shifts)
	if f.depot.Chargers > v1alpha1.MaxLiveAgents {
		return nil, fmt.Errorf("--shift needs %d chargers, and a site has at most %d", f.depot.Chargers, v1alpha1.MaxLiveAgents)
	}
	text, err := json.Marshal(f.depot.Network())
	if err != nil {
		return nil, err
	}
	doc, err := manifest.Read(bytes.NewReader(text), "the made-up depot", ".")
	if err != nil {
		return nil, err
	}
	return &game{Document: doc}, nil
}
