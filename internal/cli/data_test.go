package cli

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/seriesfile"
)

// typed runs a command line in which FILE stands for a file with the given content.
func typed(t *testing.T, content, stdin string, args ...string) (stdout, stderr string, code int) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "made up.csv")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	for i := range args {
		args[i] = strings.Replace(args[i], "FILE", path, 1)
	}
	var out, errs strings.Builder
	code = Main(t.Context(), args, strings.NewReader(stdin), &out, &errs)
	return out.String(), errs.String(), code
}

// twoAreas has three made-up days of prices from 0 to 23, for two areas, below a title that tries to colour the terminal.
func twoAreas() string {
	text := "Zeit;Gebiet;\"Preis \x1b[31m: \"\"neu\"\" [ct/kWh]\"\n"
	for hour := range 72 {
		at := time.Date(2024, 4, 3, hour, 0, 0, 0, time.UTC).Format("02/01/2006 15:04")
		text += fmt.Sprintf("%s;Süd;%d,0\n%[1]s;Nord;99\n", at, hour%24)
	}
	return text
}

func TestDataNamesTheFlagThatIsNeeded(t *testing.T) {
	for flag, args := range map[string][]string{
		"--time-zone": {"data", "FILE"},
		"--where":     {"data", "FILE", "--time-zone", "UTC"},
		"--unit":      {"data", "FILE", "--unit", "furlongs"},
	} {
		if out, errs, code := typed(t, twoAreas(), "", args...); code != exitFailed || out != "" || !strings.Contains(errs, flag) {
			t.Errorf("%v: exit %d, %s", args, code, errs)
		}
	}
}

func TestDataPrintsLinesThatAManifestTakes(t *testing.T) {
	path := filepath.Join(t.TempDir(), "prices.csv")
	if err := os.WriteFile(path, []byte(twoAreas()), 0o600); err != nil {
		t.Fatal(err)
	}
	out, errs, _ := typed(t, "", "", "data", path, "--time-zone", "Europe/Berlin", "--where", "gebiet=süd")
	if !strings.Contains(out, "0 to 23, mean 11.5") || !strings.Contains(out, "█") || strings.Contains(out, "\x1b") {
		t.Fatalf("%q\n%s", out, errs)
	}
	_, lines, _ := strings.Cut(out, "folder:\n")
	site := "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: s}\nspec:\n" + lines + `
  charging: {start: "2024-04-06T00:00:00+02:00", timeZone: Europe/Berlin, price: {signal: price}, circuits: [{name: c, limitKW: 9}]}
  agents: [{name: a, charger: {circuit: c, maxKW: 7}}]`
	if _, errs, code := typed(t, site, "", "validate", "-f", "FILE"); code != 0 {
		t.Errorf("%s\n%s", site, errs)
	}
}

func TestDataWritesCSVThatNeedsNoFlag(t *testing.T) {
	plain, _, _ := typed(t, "", twoAreas(), "data", "-", "--time-zone", "Europe/Berlin", "--where", "Gebiet=Süd", "--resample", "15", "-o", "csv")
	out, errs, _ := typed(t, plain, "", "data", "FILE", "-o", "json")
	var got seriesfile.Summary
	if err := json.Unmarshal([]byte(out), &got); err != nil {
		t.Fatal(err, errs)
	}
	if got.Values != 4*72 || math.Abs(got.Mean-11.5) > 1e-9 || got.Max != 23 || got.First.Format(time.RFC3339) != "2024-04-02T22:00:00Z" || got.Last.Format(time.RFC3339) != "2024-04-05T21:45:00Z" {
		t.Errorf("got %+v", got)
	}
}

func TestDataShowsChargingRecords(t *testing.T) {
	const records = "who,in,out,Wh\n=1+1,2024-04-03T08:00Z,2024-04-03T09:00Z,1500\nb,2024-04-03T08:00Z,,1\n"
	out, errs, _ := typed(t, records, "", "data", "FILE", "--charger-column", "who", "--arrival-column", "in", "--departure-column", "out", "-o", "csv")
	if out != "charger,arrival,departure,energyKWh\n1-1,2024-04-03T08:00:00Z,2024-04-03T09:00:00Z,1.5\n" || !strings.Contains(errs, "no departure: line 3") {
		t.Fatal(out, errs)
	}
	out, errs, _ = typed(t, out, "", "data", "FILE")
	if !strings.Contains(out, "1 of 1 rows") {
		t.Error(out, errs)
	}
}
