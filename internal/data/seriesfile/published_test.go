package seriesfile

import (
	"encoding/json"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/fileopts"
	"gamenet.dev/gamenet/internal/data/table"
	"gamenet.dev/gamenet/internal/testenv"
)

type figures struct {
	Rows           int `json:"data_rows"`
	Missing        int `json:"rows_missing_value"`
	Mean, Min, Max float64
}

type published struct {
	figures
	First   time.Time          `json:"first_utc"`
	Last    time.Time          `json:"last_utc"`
	Marks   string             `json:"timestamp_marks"`
	Step    int                `json:"step_minutes"`
	Absent  int                `json:"absent_intervals"`
	Others  map[string]figures `json:"other_columns"`
	Series  map[string]figures
	Divider string `json:"series_column"`
}

// told is all that a user has to say of each file, and the unit that the file states.
var told = map[string]struct {
	opts Options
	unit string
}{
	"load/home_assistant_grid_import_counter_2023_2024.csv":           {},
	"load/rye_microgrid_load_pv_wind_price_2020_hourly.csv":           {opts: Options{Column: "consumption", TimeZone: "UTC"}},
	"load/ucsd_hopkins_parking_building_2019_15min.csv":               {opts: Options{TimeZone: "America/Los_Angeles"}},
	"pv/ucsd_hopkins_parking_pv_2019_15min.csv":                       {opts: Options{TimeZone: "America/Los_Angeles"}},
	"prices/aemo_price_and_demand_nsw1_2024_05_5min.csv":              {opts: Options{Column: "RRP", TimeZone: "UTC+10"}},
	"prices/awattar_at_2024_10_27_hourly.json":                        {unit: "EUR/MWh"},
	"prices/awattar_shape_at_2025_10_26_15min.json":                   {unit: "EUR/MWh"},
	"prices/energinet_elspotprices_dk1_dk2_2024_hourly.csv":           {opts: Options{Column: "SpotPriceEUR"}},
	"prices/entsoe_fr_2022_hourly.csv":                                {unit: "EUR/MWh"},
	"prices/entsoe_new_export_fi_2025_15min.csv":                      {unit: "EUR/MWh"},
	"prices/nyiso_dam_zones_2017_11_05_hourly.csv":                    {Options{Column: "LBMP", TimeZone: "America/New_York"}, "$/MWh"},
	"prices/octopus_agile_eastern_england_2020_30min_no_header.csv":   {},
	"prices/smard_multi_zone_2024_10_hourly_prices_in_15min_rows.csv": {Options{Column: "Deutschland/Luxemburg", TimeZone: "Europe/Berlin"}, "EUR/MWh"},
	"prices/smard_multi_zone_2024_hourly.csv":                         {Options{Column: "Deutschland/Luxemburg", TimeZone: "Europe/Berlin"}, "EUR/MWh"},
}

func readPublished(t *testing.T, name string, opts Options) (*File, error) {
	t.Helper()
	content, err := table.ReadFile(testenv.Shared(t, "data/"+name))
	if err != nil {
		t.Fatal(err)
	}
	return Read(content, opts)
}

func checkFigures(t *testing.T, name string, opts Options, rows int, want figures) (*File, Summary) {
	t.Helper()
	f, err := readPublished(t, name, opts)
	if err != nil {
		t.Fatalf("%+v: %v", opts, err)
	}
	got := Summarize(f.Series)
	if got.Values != rows-want.Missing || math.Abs(got.Mean-want.Mean) > 1e-6 || math.Abs(got.Min-want.Min) > 1e-9 || math.Abs(got.Max-want.Max) > 1e-9 {
		t.Errorf("%+v: got %+v, want %+v; notes: %q", opts, got, want, f.Notes)
	}
	return f, got
}

func TestPublishedFiles(t *testing.T) {
	raw, err := os.ReadFile(testenv.Shared(t, "data/expected.json"))
	if err != nil {
		t.Fatal(err)
	}
	var expected struct{ Files map[string]published }
	if err := json.Unmarshal(raw, &expected); err != nil {
		t.Fatal(err)
	}
	for name, want := range expected.Files {
		if !strings.HasPrefix(name, "sessions/") {
			t.Run(name, func(t *testing.T) { checkPublished(t, name, want) })
		}
	}
}

func checkPublished(t *testing.T, name string, want published) {
	opts := told[name].opts
	for column, other := range want.Others {
		if opts := opts; other.Missing < want.Rows {
			opts.Column = column
			checkFigures(t, name, opts, want.Rows, other)
		}
	}
	if want.Divider != "" {
		if _, err := readPublished(t, name, opts); asked(err) != table.OptionWhere || !strings.Contains(err.Error(), want.Divider) {
			t.Errorf("without a choice of series: %v", err)
		}
	}
	for value, one := range want.Series {
		opts.Where, want.figures = map[string]string{want.Divider: value}, one
		checkFigures(t, name, opts, one.Rows, one)
	}
	f, got := checkFigures(t, name, opts, want.Rows, want.figures)
	step := time.Duration(want.Step) * time.Minute
	if want.Marks == "interval end" {
		want.First, want.Last = want.First.Add(-step), want.Last.Add(-step)
	}
	if strings.Contains(name, "hourly_prices_in_15min_rows") {
		step, want.Last = time.Hour, want.Last.Truncate(time.Hour)
	}
	if !got.First.Equal(want.First) || !got.Last.Equal(want.Last) || f.Step != step || f.Unit.Name != told[name].unit {
		t.Errorf("got %v to %v every %v in %q, want %v to %v every %v", got.First, got.Last, f.Step, f.Unit.Name, want.First, want.Last, step)
	}
	if step > 0 && got.GapSeconds != int64(want.Absent)*int64(step.Seconds()) {
		t.Errorf("got gaps of %d s, want %d steps", got.GapSeconds, want.Absent)
	}
}

func TestPublishedCounterGivesPlausiblePower(t *testing.T) {
	f, err := readPublished(t, "load/home_assistant_grid_import_counter_2023_2024.csv", Options{Unit: "kWh"})
	if err != nil {
		t.Fatal(err)
	}
	power, err := f.As(fileopts.PowerKW)
	if err != nil {
		t.Fatal(err)
	}
	var kWh float64
	for in := range power.All() {
		kWh += in.Value * in.End.Sub(in.Start).Hours()
	}
	// The counter ends 3,862 kWh above its start, after falls that take back about 142.
	if got := Summarize(power); f.Energy != fileopts.Counter || got.Min < 0 || math.Abs(kWh-3862) > 200 {
		t.Errorf("got %s, %.0f kWh, %+v", f.Energy, kWh, got)
	}
}
