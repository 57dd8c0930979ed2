package cli

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"runtime"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/sync/errgroup"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/sim/replay"
	"gamenet.dev/gamenet/internal/view/report"
)

type replayFlags struct {
	game                      gameFlags
	records                   sessionFlags
	sessions, from, to, stays string
	policy                    replay.Policy
	undeclared                bool
}

func newReplay() *cobra.Command {
	var flags replayFlags
	var output format
	var page reportFlag
	cmd := &cobra.Command{
		Use:   "replay -f FILE --sessions FILE --from TIME --to TIME",
		Short: "Try a live site on recorded charging sessions, and compare it with simple rules",
		Long: "Run the production agents on a virtual clock. Sessions that arrive from --from until --to count, each until\n" +
			"it departs; earlier ones are the agents' history. The recorded baseLoad is the meter. The agents see no\n" +
			"future arrival, load or unpublished price.",
		Example: "  gamenet replay -f examples/replay/site.yaml --sessions examples/replay/sessions.csv --from 2025-03-10 --to 2025-03-12",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if flags.stays != "" {
				if err := checkWritable(flags.stays); err != nil {
					return fmt.Errorf("--stays %q: %w", flags.stays, err)
				}
			}
			options, err := flags.options(cmd)
			if err != nil {
				return err
			}
			r, err := compare(cmd, options, flags.policy)
			if err != nil {
				return err
			}
			g := report.Game{Network: options.Network, Configs: options.Configs}
			return page.after(errors.Join(output.print(cmd.OutOrStdout(), r), writeStays(flags.stays, r)), func() *report.Page { return report.OfReplay(g, r) })
		},
	}
	cmd.Flags().SortFlags = false
	flags.game.addFile(cmd)
	flags.addSessions(cmd)
	for _, name := range []string{"sessions", "from", "to"} {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	flags.addPolicy(cmd)
	cmd.Flags().StringVar(&flags.stays, "stays", "", "also write a CSV `file` with a row for each stay under each policy")
	addFormat(cmd, &output)
	page.add(cmd)
	flags.game.addOverrides(cmd)
	flags.records.add(cmd)
	return cmd
}

func (f *replayFlags) addSessions(cmd *cobra.Command) {
	cmd.Flags().StringVar(&f.sessions, "sessions", "", "the `file` of charging records")
	cmd.Flags().StringVar(&f.from, "from", "", "the `time` from which arrivals count, such as 2024-10-14 or 2024-10-14T06:00:00+02:00")
	cmd.Flags().StringVar(&f.to, "to", "", "the `time` until which they count")
}

func (f *replayFlags) addPolicy(cmd *cobra.Command) {
	addChoice(cmd, &f.policy, "policy", "", "run only this, instead of the game beside the three rules", replay.Policies()...)
	cmd.Flags().BoolVar(&f.undeclared, "undeclared", false, "keep each car's need and departure from the policy, as OCPP 1.6 does")
}

// optionsFor returns a site's, with no sessions yet.
func (f *replayFlags) optionsFor(g *game) (o replay.Options, err error) {
	if !isLiveSite(g.Network) {
		return o, errNotLive
	}
	o = replay.Options{Network: g.Network, Configs: g.configs, Signals: loaderOf(g.Document), Undeclared: f.undeclared}
	zone := compile.Horizon(g.Network.Spec.Charging).Zone
	o.From, err = parseTime("--from", f.from, zone)
	if err != nil {
		return o, err
	}
	o.To, err = parseTime("--to", f.to, zone)
	return o, err
}

func (f *replayFlags) options(cmd *cobra.Command) (o replay.Options, err error) {
	g, err := f.game.load(cmd)
	if err != nil {
		return o, err
	}
	o, err = f.optionsFor(g)
	if err != nil {
		return o, err
	}
	t, err := f.records.parse(cmd, f.sessions)
	if err != nil {
		return o, err
	}
	log, err := f.records.records(f.sessions, t, compile.Horizon(g.Network.Spec.Charging).Zone)
	for _, line := range append(log.Notes, log.SkipReport()...) {
		cmd.PrintErrf("%s: %s\n", f.sessions, line)
	}
	o.Records, o.Declared = log.Records, log.Declares
	return o, err
}

func writeStays(path string, r *replay.Result) error {
	if path == "" {
		return nil
	}
	var rows bytes.Buffer
	if err := r.WriteStays(&rows); err != nil {
		return err
	}
	return os.WriteFile(path, rows.Bytes(), 0o666)
}

// policiesOr returns all policies, unless one is named.
func policiesOr(only replay.Policy) []replay.Policy {
	if only != "" {
		return []replay.Policy{only}
	}
	return replay.Policies()
}

// compare runs one policy, or with none the game and every rule.
func compare(cmd *cobra.Command, o replay.Options, only replay.Policy) (*replay.Result, error) {
	policies := policiesOr(only)
	var printing sync.Mutex
	shown := time.Now()
	o.Progress = func(policy replay.Policy, at time.Time) {
		printing.Lock()
		defer printing.Unlock()
		if time.Since(shown) >= time.Second {
			shown = time.Now()
			cmd.PrintErrf("%s: %s\n", policy, at.Format(time.DateOnly))
		}
	}
	results := make([]*replay.Result, len(policies))
	runs, ctx := errgroup.WithContext(cmd.Context())
	runs.SetLimit(runtime.GOMAXPROCS(0))
	for k, policy := range policies {
		runs.Go(func() (err error) {
			results[k], err = replay.Run(ctx, o, policy)
			return err
		})
	}
	if err := runs.Wait(); err != nil {
		return nil, err
	}
	results[0].Rules = results[1:]
	return results[0], nil
}

// parseTime reads a time, which is local to the site unless it says otherwise.
func parseTime(flag, text string, zone *time.Location) (time.Time, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, "2006-01-02 15:04", time.DateOnly} {
		if t, err := time.ParseInLocation(layout, text, zone); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%s %q is not a time like 2024-10-14, 2024-10-14T17:30 or 2024-10-14T17:30:00+02:00", flag, text)
}
