package signals

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/util/validation/field"
	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/data/series"
)

// prices are made up: 100 and -50 EUR/MWh on Friday 25 October 2024, from 06:00 in Berlin.
const prices = "Zeit;€/MWh\n25.10.2024 06:00;100\n25.10.2024 07:00;-50\n"

var cluster = Loader{ConfigMap: func(_, _ string) ([]byte, error) { return []byte(prices), nil }}

func load(t *testing.T, l Loader, text string, q Quantity) (Data, *field.Error) {
	t.Helper()
	var sig v1alpha1.Signal
	if err := yaml.UnmarshalStrict([]byte("name: s\n"+text), &sig); err != nil {
		t.Fatal(err)
	}
	return l.Load(field.NewPath("signal"), sig, q)
}

func TestPricesWithTariffsAndFees(t *testing.T) {
	berlin, _ := timeutil.LoadZone("Europe/Berlin")
	saturday := series.Horizon{Start: time.Date(2024, 10, 26, 6, 0, 0, 0, berlin), Slot: time.Hour, Slots: 2, Zone: berlin}
	const file = "file: {configMap: m, path: p.csv, timeZone: Europe/Berlin, historyDays: 1}\n"
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
	for text, want := range map[string][]float64{
		file: {0.1, -0.05},
		file + "fees: {perKWh: 0.1, markupPercent: 10, taxPercent: 20}": {0.252, 0.066},
		// The price is Friday's, and the fee Saturday's.
		file + "fees: {perKWh: 0.2, periods: [{days: [Sat, Sun], perKWh: 0.01}]}":                             {0.11, -0.04},
		"samples: [[1, 2]]\nfees: {taxPercent: 50}":                                                           {1.5, 3},
		`tariff: {perKWh: 0.3, periods: [{from: "22:00", to: "06:30", perKWh: 0}]}`:                           {0.15, 0.3},
		`tariff: {perKWh: 0.3, periods: [{months: [6], perKWh: 9}, {from: "07:00", perKWh: 1}, {perKWh: 2}]}`: {2, 1},
	} {
		data, failed := load(t, cluster, text, PricePerKWh)
		if failed != nil {
			t.Fatal(failed)
		}
		if rows, err := data.Scenarios(saturday); err != nil || len(rows) != 1 || !slices.EqualFunc(rows[0], want, near) {
			t.Errorf("%s: got %v, %v", text, rows, err)
		}
		if live := slices.Concat(data.Outlook(data.Series, saturday)...); data.Samples == nil && !slices.EqualFunc(live, want, near) {
			t.Errorf("%s: a live site gets %v", text, live)
		}
	}
}

func TestErrorsPointAtTheFieldThatSettlesThem(t *testing.T) {
	local := Loader{Dir: t.TempDir()}
	path := filepath.Join(local.Dir, "p.csv")
	if err := os.WriteFile(path, []byte(prices), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		loader      Loader
		text        string
		field, says string
	}{
		{local, "file: {path: p.csv}", "signal.file.timeZone", "line 2"},
		{local, "file: {path: p.csv, timeZone: UTC}", "signal.file.unit", "a power is needed"},
		{local, "file: {path: p.csv, column: Preis}", "signal.file.column", `no column "Preis"`},
		{local, "file: {path: absent.csv}", "signal.file.path", "no such file"},
		{local, "tariff: {perKWh: 1}", "signal", "only be the price"},
		{cluster, "file: {path: " + path + "}", "signal.file.path", "set configMap"},
	} {
		if _, err := load(t, c.loader, c.text, PowerKW); err == nil || err.Field != c.field || !strings.Contains(err.Detail, c.says) {
			t.Errorf("%s: got %v", c.text, err)
		}
	}
}
