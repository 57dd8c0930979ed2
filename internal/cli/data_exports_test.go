package cli

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// The files in testdata/made-up are made up after the layouts of real exports.
func TestDataReadsSiteOwnersExports(t *testing.T) {
	const offtake = `start,end,value [kWh]
2023-10-23T04:30:00Z,2023-10-23T04:45:00Z,0.1
2023-10-23T04:45:00Z,2023-10-23T05:00:00Z,0.2
2023-10-23T05:00:00Z,2023-10-23T05:15:00Z,0.4
2023-10-23T05:15:00Z,2023-10-23T05:30:00Z,0.3
`
	for _, c := range []struct{ file, flags, want, says string }{
		{"autumn-hour-once.csv", "--time-zone Europe/London", `start,end,value [p/kWh]
2024-10-26T23:00:00Z,2024-10-26T23:30:00Z,10
2024-10-26T23:30:00Z,2024-10-27T00:00:00Z,11
2024-10-27T00:00:00Z,2024-10-27T00:30:00Z,12
2024-10-27T00:30:00Z,2024-10-27T01:00:00Z,13
2024-10-27T02:00:00Z,2024-10-27T02:30:00Z,14
2024-10-27T02:30:00Z,2024-10-27T03:00:00Z,15
`, "the file has it once"},
		{"price-per-kwh.json", "", `start,end,value [SEK/kWh]
2026-03-16T21:00:00Z,2026-03-16T22:00:00Z,0.17
2026-03-16T22:00:00Z,2026-03-16T23:00:00Z,0.12
`, "--unit"},
		{"price-infinity.json", "", `start,end,value
2026-03-16T21:00:00Z,2026-03-16T22:00:00Z,0.17
2026-03-16T22:00:00Z,2026-03-16T23:00:00Z,0.12
`, ""},
		{"evcc-en.csv", "--time-zone Europe/Berlin", `charger,arrival,departure,energyKWh
garage,2026-03-15T16:30:00Z,2026-03-16T05:45:00Z,10.125
garage,2026-03-16T17:00:00Z,2026-03-17T06:00:00Z,20.5
yard,2026-03-17T07:10:00Z,2026-03-17T15:40:00Z,12.25
`, ""},
		{"year-0014.csv", "--time-zone UTC", `charger,arrival,departure,energyKWh
101,2014-11-18T08:00:00Z,2014-11-18T11:00:00Z,7.5
102,2014-11-19T09:30:00Z,2014-11-19T13:00:00Z,9.25
101,2015-01-20T12:00:00Z,2015-01-20T14:00:00Z,4
`, `"0014-11-18 08:00:00" lacks its century`},
		{"two-sockets.csv", "", `charger,arrival,departure,energyKWh
town-park-st1,2023-01-15T15:00:00Z,2023-01-15T19:00:00Z,10.5
town-park-st2,2023-06-20T15:30:15Z,2023-06-20T17:00:20Z,8
`, "--sockets 2 keeps 1 more"},
		{"two-sockets.csv", "--sockets 2", `charger,arrival,departure,energyKWh
town-park-st1-1,2023-01-15T15:00:00Z,2023-01-15T19:00:00Z,10.5
town-park-st1-2,2023-01-15T16:00:00Z,2023-01-16T00:00:00Z,15.25
town-park-st2-1,2023-06-20T15:30:15Z,2023-06-20T17:00:20Z,8
`, ""},
		{"day-night-registers.csv", "--time-zone Europe/Brussels", "", "--where or --sum"},
		{"day-night-registers.csv", "--time-zone Europe/Brussels --sum register=offtake", offtake, `"Offtake Day", "Offtake Night"`},
	} {
		raw, err := os.ReadFile(filepath.Join("testdata", "made-up", c.file))
		if err != nil {
			t.Fatal(err)
		}
		windows, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(string(raw), "\n", "\r\n"))
		for _, content := range []string{string(raw), windows} {
			out, errs, _ := typed(t, content, "", append([]string{"data", "FILE", "-o", "csv"}, strings.Fields(c.flags)...)...)
			if out != c.want || !strings.Contains(errs, c.says) {
				t.Errorf("%s %s:\n%s%s", c.file, c.flags, out, errs)
			}
		}
	}
}

func TestDataNamesADoubtAboutTheKind(t *testing.T) {
	const (
		stays     = `[{"in": "2024-04-03T08:00Z", "out": "2024-04-03T09:10Z", "kWh": 4}, {"in": "2024-04-03T08:30Z", "out": "2024-04-03T15:00Z", "kWh": 9}]`
		intervals = "charger,start,end,kWh\na,2024-04-03T08:00Z,2024-04-03T08:15Z,1\na,2024-04-03T08:15Z,2024-04-03T08:30Z,2\n"
	)
	for content, want := range map[string]string{
		stays: "--kind sessions",
		strings.NewReplacer(`"in"`, `"start"`, `"out"`, `"end"`).Replace(stays): "--kind sessions",
		intervals: "--kind sessions",
		"charger,start,duration (min),kWh\na,2024-04-03T08:00Z,15,1\na,2024-04-03T08:15Z,15,2\n": "--kind series",
	} {
		if out, errs, _ := typed(t, content, "", "data", "FILE"); !strings.Contains(out+errs, want) {
			t.Errorf("%s\n%s%s", content, out, errs)
		}
	}
	if out, errs, code := typed(t, intervals, "", "data", "FILE", "--kind", "series"); code != 0 || strings.Contains(out, "--kind") {
		t.Error(out, errs)
	}
}

func TestAManifestTakesASum(t *testing.T) {
	path := filepath.Join(t.TempDir(), "load.csv")
	if err := os.WriteFile(path, []byte("t,Hall A [kW],Hall B [kW]\n2024-04-03T08:00Z,1,2\n2024-04-03T09:00Z,3,4\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	out, _, _ := typed(t, "", "", "data", path, "--sum", "hall")
	_, lines, _ := strings.Cut(out, "folder:\n")
	site := "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: s}\nspec:\n" + lines + `      publishedAhead: true
  charging: {start: "2024-04-03T08:00:00Z", slots: 4, price: {mean: 1}, circuits: [{name: c, limitKW: 9, baseLoad: {signal: load}}]}
  agents: [{name: a, charger: {circuit: c, maxKW: 7}}]`
	if _, errs, code := typed(t, site, "", "validate", "-f", "FILE"); code != 0 || !strings.Contains(out, "3 to 7") {
		t.Errorf("%s\n%s\n%s", out, site, errs)
	}
}
