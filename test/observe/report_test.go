package observe

import (
	"encoding/xml"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
)

// reports are commands, and what each one's page must show.
var reports = map[string]struct {
	command string
	code    int
	wants   []string
}{
	"plan":    {"solve -f EXAMPLES/garage.yaml", 0, []string{"Circuit north", "limit of 50 kW", "price per kWh", "Europe/Berlin time", "06:00", "bay-7", "Residual", "Agents: 8"}},
	"run":     {"run -f EXAMPLES/river-basin.yaml", 0, []string{"Shared constraints", "Multipliers", "Residual", "messages"}},
	"live":    {"run -f EXAMPLES/live-site.yaml --for 2s", 0, []string{"house L3", "bay-4", "Agents: 4"}},
	"markets": {"solve -f EXAMPLES/cournot-ring.yaml --max-rounds 200", 3, []string{"This is no equilibrium", "capacity", "Producers"}},
	"replay": {
		"replay -f EXAMPLES/replay/site.yaml --sessions EXAMPLES/replay/sessions.csv --from 2025-03-10T06:00 --to 2025-03-10T08:00", 0,
		[]string{"least-laxity", "Mean price paid", "Circuit south", "plugged in", "% of plans"},
	},
}

// writeReport runs a command in which EXAMPLES stands for that folder, and returns the report's path.
func writeReport(t *testing.T, command, name string, wantCode int) string {
	t.Helper()
	path, args := filepath.Join(t.TempDir(), name), strings.Fields(command)
	for k := range args {
		args[k] = strings.Replace(args[k], "EXAMPLES", filepath.Join(testenv.Root(t), "examples"), 1)
	}
	if text, code := gamenet(t.Context(), append(args, "--report", path)...); code != wantCode {
		t.Fatalf("exit code %d: %s", code, text)
	}
	return path
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func TestEachKindOfGameHasItsPictures(t *testing.T) {
	t.Parallel()
	for name, c := range reports {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			page := read(t, writeReport(t, c.command, "report.html", c.code))
			mustHold(t, page, c.wants...)
			for _, bad := range []string{"NaN", "Inf", "ZgotmplZ", "<script", "http://", "https://"} {
				if strings.Contains(page, bad) {
					t.Errorf("the page holds %q", bad)
				}
			}
		})
	}
}

func TestThePictureIsWellFormed(t *testing.T) {
	t.Parallel()
	picture := read(t, writeReport(t, reports["plan"].command, "plan.svg", 0))
	mustHold(t, picture, "Circuit site", "bay-1")
	for decoder := xml.NewDecoder(strings.NewReader(picture)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatal(err)
		}
	}
}

func TestABadPathIsRefusedBeforeAnyWork(t *testing.T) {
	t.Parallel()
	manifest := liveSite(t, 1)
	before := read(t, manifest)
	for path, want := range map[string]string{manifest: "must end in .html", filepath.Join(t.TempDir(), "absent", "r.html"): "its folder"} {
		text, code := gamenet(t.Context(), "run", "-f", manifest, "--for", "1s", "--report", path)
		if mustHold(t, text, want); code != 2 || read(t, manifest) != before {
			t.Errorf("%s: the exit code is %d, or the manifest has changed", path, code)
		}
	}
}
