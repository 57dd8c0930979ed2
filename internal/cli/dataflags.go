package cli

import (
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"gamenet.dev/gamenet/internal/data/notation"
	"gamenet.dev/gamenet/internal/data/sessionfile"
	"gamenet.dev/gamenet/internal/data/table"
)

// tableFlags say how a file of any kind is laid out. Each is an option's name, with hyphens.
type tableFlags struct {
	table.Options
	headerLine int
}

func (f *tableFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.Decimal, "decimal", "", "the decimal `mark`: . or ,")
	flags.StringVar(&f.Separator, "separator", "", "the `character` between cells, or tab or space")
	flags.StringVar(&f.Encoding, "encoding", "", "the `name` of the text's encoding, such as windows-1250")
	flags.IntVar(&f.headerLine, "header-line", 0, "the `line` of the titles, or 0 for none")
	flags.StringVar(&f.Sheet, "sheet", "", "the `name` of a workbook's sheet")
	flags.StringVar(&f.JSONPath, "json-path", "", "the `path` to the records in JSON, such as data.prices")
}

// parse returns the table in a file, or for "-" in standard input.
func (f *tableFlags) parse(cmd *cobra.Command, path string) (*table.Table, error) {
	if cmd.Flags().Changed("header-line") {
		f.HeaderLine = &f.headerLine
	}
	var content string
	var err error
	if path == "-" {
		content, err = table.ReadAll(cmd.InOrStdin())
	} else {
		content, err = table.ReadFile(path)
	}
	if err != nil {
		return nil, err
	}
	t, err := table.Parse(content, f.Options)
	return t, inFile(path, err)
}

// inFile names the file in an error, and the flag that would settle it.
func inFile(path string, err error) error {
	if ask, ok := errors.AsType[*table.OptionError](err); ok {
		flags := ask.Option.Flag()
		if ask.Or != "" {
			flags += " or " + ask.Or.Flag()
		}
		return fmt.Errorf("%s: %s. Settle it with %s", path, ask.Cause, flags)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// sessionFlags say how to read charging records.
type sessionFlags struct {
	tableFlags
	columns        sessionfile.Columns
	where          []string
	unit, timeZone string
	dateOrder      notation.Order
	sockets        int
}

func (f *sessionFlags) add(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringArrayVar(&f.where, "where", nil, "keep only the rows with this `COLUMN=VALUE`; may be repeated")
	flags.StringVar(&f.unit, "unit", "", "the `unit` of the values, such as EUR/MWh, ct/kWh, kW or kWh")
	flags.StringVar(&f.timeZone, "time-zone", "", "the `zone` of times without an offset, such as Europe/Berlin or UTC+10")
	addChoice(cmd, &f.dateOrder, "date-order", "", "the order in a date such as 03/04/2024", notation.DMY, notation.MDY, notation.YMD)
	f.tableFlags.add(cmd)
	flags.StringVar(&f.columns.Charger, "charger-column", "", "the `column` of charging records that names the charger")
	flags.StringVar(&f.columns.Arrival, "arrival-column", "", "their `column` of arrivals")
	flags.StringVar(&f.columns.Departure, "departure-column", "", "their `column` of departures, or of the stays' lengths")
	flags.StringVar(&f.columns.Energy, "energy-column", "", "their `column` of energy")
	flags.IntVar(&f.sockets, "sockets", 0, "the `number` of sockets at each station, where the records do not name them")
}

func (f *sessionFlags) conditions() (map[string]string, error) {
	var where map[string]string
	for _, condition := range f.where {
		column, value, ok := strings.Cut(condition, "=")
		column = strings.TrimSpace(column)
		if _, repeated := where[column]; !ok || column == "" || repeated {
			return nil, fmt.Errorf("--where %q must be COLUMN=VALUE, once for a column", condition)
		}
		if where == nil {
			where = map[string]string{}
		}
		where[column] = value
	}
	return where, nil
}

// records reads a table from parse. siteZone, if not nil, is that of times for which nothing else names one.
func (f *sessionFlags) records(path string, t *table.Table, siteZone *time.Location) (sessionfile.Log, error) {
	where, err := f.conditions()
	if err != nil {
		return sessionfile.Log{}, err
	}
	log, err := sessionfile.FromTable(t, sessionfile.Options{
		Columns: f.columns, Where: where, Unit: f.unit, TimeZone: f.timeZone, Zone: siteZone, DateOrder: f.dateOrder, Sockets: f.sockets,
	})
	return log, inFile(path, err)
}
