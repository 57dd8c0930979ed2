package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli/scaffold"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/data/table"
)

type initFlags struct {
	site                             scaffold.Site
	devices                          deviceFlags
	chargers                         int
	chargerKW                        float64
	limitA, limitKW, otherA, otherKW float64
	sheets                           []string
	decimal, file                    string
}

func newInit() *cobra.Command {
	var f initFlags
	cmd := &cobra.Command{
		Use:   "init",
		Short: "Write the manifest of a live charging site, from answers, flags or a spreadsheet",
		Long: "Init writes a manifest that `gamenet run` runs as it is. Its chargers are simulated, or with --ocpp real:\n" +
			"then it also makes their passwords, and its last line is the address to type into them.\n" +
			"It asks a few questions, unless it is given the site's limit or a spreadsheet.",
		Example: "  gamenet init -f site.yaml\n" +
			"  gamenet init --chargers 8 --limit-a 63 --other-load-a 20 --time-zone Europe/Berlin\n" +
			"  gamenet init --from chargers.xlsx --price-area DE-LU --ocpp -f site.yaml\n" +
			"  gamenet init -f site.yaml --chargers 12 --limit-a 125 --other-load-a 50 --ocpp --cards 04A1B2,04C3D4 \\\n" +
			"    --meter 192.168.1.20 --meter-preset EastronSDM630 --cap-contact 192.168.1.30",
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if _, err := os.Lstat(f.file); err == nil {
				return fmt.Errorf("%s exists, and is left as it is", f.file)
			}
			if len(f.sheets) == 0 && !f.connection(cmd).Given() {
				if err := interview(cmd); err != nil {
					return err
				}
			}
			text, err := f.manifest(cmd)
			if err != nil {
				return err
			}
			return f.write(cmd, text)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.file, "file", "f", "", "the new `file` to write (default: standard output)")
	flags.StringVar(&f.site.Name, "name", "site", "the site's `name`")
	flags.IntVar(&f.chargers, "chargers", 4, "the `number` of three-phase chargers")
	flags.Float64Var(&f.chargerKW, "charger-kw", 11, "the full power of each, in `kW`")
	flags.StringArrayVar(&f.sheets, "from", nil, "a CSV or xlsx `file` that lists chargers and circuits; may be repeated")
	flags.StringVar(&f.decimal, "decimal", "", "its decimal `mark`: . or ,")
	flags.Float64Var(&f.limitA, "limit-a", 0, "the connection's limit on each phase, in `A`")
	flags.Float64Var(&f.otherA, "other-load-a", 0, "the most that other loads take of it, in `A`")
	flags.Float64Var(&f.limitKW, "limit-kw", 0, "the connection's limit, in `kW`")
	flags.Float64Var(&f.otherKW, "other-load-kw", 0, "the most that other loads take of it, in `kW`")
	flags.StringVar(&f.site.TimeZone, "time-zone", "UTC", "the site's `zone`, such as Europe/Berlin")
	flags.Float64Var(&f.site.PricePerKWh, "price", 0.3, "a fixed `price` for each kWh")
	flags.StringVar(&f.site.PriceArea, "price-area", "", "a bidding `zone` such as DE-LU, whose day-ahead prices to fetch from Energy-Charts")
	f.devices.add(cmd)
	cmd.MarkFlagsMutuallyExclusive("from", "chargers")
	cmd.MarkFlagsMutuallyExclusive("from", "charger-kw")
	cmd.MarkFlagsMutuallyExclusive("price", "price-area")
	return cmd
}

func (f *initFlags) connection(cmd *cobra.Command) scaffold.Limits {
	given := func(name string, v *float64) *float64 {
		if cmd.Flags().Changed(name) {
			return v
		}
		return nil
	}
	return scaffold.Limits{
		LimitA: given("limit-a", &f.limitA), OtherLoadA: given("other-load-a", &f.otherA),
		LimitKW: given("limit-kw", &f.limitKW), OtherLoadKW: given("other-load-kw", &f.otherKW),
	}
}

// manifest returns the site's text, once that is known to compile.
func (f *initFlags) manifest(cmd *cobra.Command) (string, error) {
	connection := f.connection(cmd)
	switch {
	case f.chargers < 1 || f.chargers > v1alpha1.MaxLiveAgents:
		return "", fmt.Errorf("--chargers is %d, and must be from 1 to %d", f.chargers, v1alpha1.MaxLiveAgents)
	case !connection.Matched():
		return "", errors.New("--other-load-a needs --limit-a, and --other-load-kw needs --limit-kw")
	case len(f.sheets) == 0:
		f.site.AddChargers(f.chargers, f.chargerKW)
	}
	for _, path := range f.sheets {
		content, err := table.ReadFile(path)
		if err != nil {
			return "", err
		}
		if err := f.site.Read(path, content, table.Options{Decimal: f.decimal}); err != nil {
			if ask, ok := errors.AsType[*table.OptionError](err); ok && ask.Option != table.OptionDecimal {
				err = errors.New(ask.Cause) // This command has no flag for it.
			}
			return "", inFile(path, err)
		}
	}
	if err := f.site.Connect(connection); errors.Is(err, scaffold.ErrNoConnection) {
		return "", fmt.Errorf("%w: give --limit-a or --limit-kw", err)
	} else if err != nil {
		return "", err
	}
	if err := f.devices.addTo(&f.site, cmd); err != nil {
		return "", err
	}
	text, err := f.site.Manifest()
	if err != nil {
		return "", err
	}
	doc, err := manifest.Read(strings.NewReader(text), "manifest", ".")
	if err == nil {
		_, errs := compile.Network(doc.Network, compile.Options{})
		err = doc.Explain(errs)
	}
	if err != nil {
		return "", fmt.Errorf("nothing was written, as this site could not run:\n%w", err)
	}
	return text, nil
}

// write makes the passwords first, so that a failure leaves no manifest in the way of another try.
func (f *initFlags) write(cmd *cobra.Command, text string) error {
	secretsDir := f.devices.secretsDir
	if f.site.OCPP != nil && f.file != "" {
		if _, err := os.Stat(filepath.Dir(f.file)); err != nil {
			return err
		}
		secretsDir = cmp.Or(secretsDir, filepath.Join(filepath.Dir(f.file), secretsFolder))
	}
	if secretsDir != "" {
		if err := writePasswords(secretsDir, f.site.Chargers); err != nil {
			return fmt.Errorf("the chargers' passwords: %w", err)
		}
	}
	var err error
	notes := cmd.OutOrStdout()
	if f.file == "" {
		notes = cmd.ErrOrStderr()
		_, err = io.WriteString(cmd.OutOrStdout(), text)
	} else {
		err = createFile(f.file, text, 0o666)
	}
	switch {
	case err != nil:
		return err
	case f.site.OCPP != nil:
		printNextSteps(notes, &f.site, f.file, secretsDir)
	case f.file != "":
		cmd.PrintErrf("Wrote %s. Try it with: gamenet run -f %s\n", f.file, shellWord(f.file))
	}
	return nil
}
