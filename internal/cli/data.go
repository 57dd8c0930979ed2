package cli

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/seriesfile"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/internal/view/preview"
)

type dataKind string

const (
	kindSeries   dataKind = "series"
	kindSessions dataKind = "sessions"
)

type dataFlags struct {
	sessionFlags
	series          seriesfile.Options
	kind            dataKind
	resampleMinutes int
	format          format
}

func newData() *cobra.Command {
	var f dataFlags
	cmd := &cobra.Command{
		Use:   "data FILE",
		Short: "Show how a file of prices, loads or charging records is understood",
		Long: "Data reads a CSV, JSON or xlsx file, or standard input for -, and prints its layout, span and range,\n" +
			"and the lines for a manifest. A flag is needed only for what the file does not say.\n" +
			"With -o csv it writes the data themselves, in a plain layout.",
		Example: "  gamenet data prices.csv --time-zone Europe/Berlin\n" +
			"  gamenet data spot.csv --column SpotPriceEUR --where PriceArea=DK1 --unit EUR/MWh\n" +
			"  gamenet data meter.xlsx --resample 15 -o csv",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			t, err := f.parse(cmd, args[0])
			if err != nil {
				return err
			}
			view, notes, err := f.preview(args[0], t)
			if err != nil {
				return err
			}
			for i := 0; f.format == formatCSV && i < len(notes); i++ {
				fmt.Fprintf(cmd.ErrOrStderr(), "%s: %s\n", args[0], notes[i])
			}
			return f.format.print(cmd.OutOrStdout(), view)
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	addFormat(cmd, &f.format)
	flags.StringVar(&f.series.Column, "column", "", "the `column` of the values: its title, words from it, or its number from 1")
	flags.StringArrayVar(&f.series.Sum, "sum", nil, "add up the columns with this `name`, or the rows with this COLUMN=VALUE; may be repeated")
	flags.StringVar(&f.series.TimeColumn, "time-column", "", "the `column` of their times")
	addChoice(cmd, &f.series.Stamps, "stamps", "", "which end of its interval a time marks", fileopts.Start, fileopts.End)
	flags.IntVar(&f.series.StepMinutes, "step-minutes", 0, "how many `minutes` a value holds")
	addChoice(cmd, &f.series.Energy, "energy", "", "what values in kWh count", fileopts.PerInterval, fileopts.Counter)
	flags.BoolVar(&f.series.SkipInvalid, "skip-invalid", false, "leave out rows whose time is unreadable, does not exist or is taken")
	flags.IntVar(&f.resampleMinutes, "resample", 0, "show the mean over steps of so many `minutes`; energies become kW")
	f.add(cmd)
	addChoice(cmd, &f.kind, "kind", "", "what the file holds", kindSeries, kindSessions)
	return cmd
}

// kindOf returns what a table holds, and a note if neither a flag nor the file makes that clear.
func (f *dataFlags) kindOf(t *table.Table) (kind dataKind, doubt string) {
	switch {
	case f.kind != "":
		return f.kind, ""
	case f.columns != sessionfile.Columns{} || f.sockets != 0:
		return kindSessions, ""
	case f.series.Column != "" || f.series.TimeColumn != "" || f.series.Sum != nil:
		return kindSeries, ""
	}
	records, sure := sessionfile.Detect(t)
	kind, doubt = kindSeries, "the file is taken for a series. If it holds charging records, give --kind sessions"
	if records {
		kind, doubt = kindSessions, "the file is taken for charging records. If it holds a series, give --kind series"
	}
	if sure {
		return kind, ""
	}
	return kind, doubt
}

func (f *dataFlags) preview(path string, t *table.Table) (view printable, notes []string, err error) {
	kind, doubt := f.kindOf(t)
	if doubt != "" {
		notes = []string{doubt}
	}
	if kind == kindSessions {
		view, notes, err = f.previewRecords(path, t, notes)
	} else {
		view, notes, err = f.previewSeries(path, t, notes)
	}
	if err != nil && doubt != "" {
		err = fmt.Errorf("%w\n%s: %s", err, path, doubt)
	}
	return view, notes, err
}

func (f *dataFlags) previewRecords(path string, t *table.Table, notes []string) (printable, []string, error) {
	log, err := f.records(path, t, nil)
	log.Notes = append(notes, log.Notes...)
	return preview.Records{Log: log}, append(log.SkipReport(), log.Notes...), err
}

func (f *dataFlags) previewSeries(path string, t *table.Table, notes []string) (view printable, _ []string, err error) {
	if f.resampleMinutes < 0 || f.resampleMinutes > 24*60 {
		return nil, nil, fmt.Errorf("--resample is %d, and must be from 1 to %d minutes", f.resampleMinutes, 24*60)
	}
	opts := f.series
	opts.Table, opts.Unit, opts.TimeZone, opts.DateOrder = f.Options, f.unit, f.timeZone, f.dateOrder
	opts.Where, err = f.conditions()
	if err != nil {
		return nil, nil, err
	}
	file, err := seriesfile.FromTable(t, opts)
	if err != nil {
		return nil, nil, inFile(path, err)
	}
	file.Notes = append(notes, file.Notes...)
	view = preview.Series{Path: path, Options: opts, File: file, Original: *file}
	if f.resampleMinutes > 0 {
		err = file.Resample(time.Duration(f.resampleMinutes) * time.Minute)
	}
	return view, file.Notes, inFile(path, err)
}
