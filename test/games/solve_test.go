package games

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/gametest"
)

// answer is the part of the JSON result that the manual promises.
type answer struct {
	Converged bool `json:"converged"`
	Rounds    int  `json:"rounds"`
	Agents    []struct {
		Name     string    `json:"name"`
		Decision []float64 `json:"decision"`
	} `json:"agents"`
	Multipliers      map[string][]float64 `json:"multipliers"`
	Equilibria       string               `json:"equilibria"`
	SimulatedSeconds float64              `json:"simulatedSeconds"`
	Messages         int                  `json:"messages"`
	Bytes            int                  `json:"bytes"`
}

func (a answer) decisions() (all []float64) {
	for _, agent := range a.Agents {
		all = append(all, agent.Decision...)
	}
	return all
}

func gamenet(t *testing.T, args ...string) (code int, stdout, stderr string) {
	t.Helper()
	var out, errs bytes.Buffer
	code = cli.Main(t.Context(), args, strings.NewReader(""), &out, &errs)
	return code, out.String(), errs.String()
}

func decode(t *testing.T, text string) (a answer) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &a); err != nil {
		t.Fatal(err)
	}
	return a
}

func converge(t *testing.T, file string, flags ...string) answer {
	t.Helper()
	code, stdout, stderr := gamenet(t, append([]string{"solve", "-f", file, "-o", "json"}, flags...)...)
	if code != 0 {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	a := decode(t, stdout)
	if !a.Converged {
		t.Fatal("exit 0, but not converged")
	}
	return a
}

func example(t *testing.T, name string) string {
	t.Helper()
	return filepath.Join(testenv.Root(t), "examples", name+".yaml")
}

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "game.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func writeNetwork(t *testing.T, gn *v1alpha1.GameNetwork) string {
	t.Helper()
	data, err := json.Marshal(gn)
	if err != nil {
		t.Fatal(err)
	}
	return write(t, string(data))
}

func equilibrium(t *testing.T, file string) []float64 {
	t.Helper()
	doc, err := manifest.Load(file)
	if err != nil {
		t.Fatal(err)
	}
	want, err := gametest.Equilibrium(doc.Network)
	if err != nil {
		t.Fatal(err)
	}
	return want
}

func wantWithin(t *testing.T, tolerance float64, got, want []float64) {
	t.Helper()
	if distance := gametest.Distance(got, want); !(distance <= tolerance) {
		t.Errorf("%.1e from the equilibrium, want at most %.0e", distance, tolerance)
	}
}

func TestSharedCases(t *testing.T) {
	files, err := filepath.Glob(filepath.Join(testenv.Shared(t, "cases"), "*.yaml"))
	if err != nil || len(files) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, file := range files {
		t.Run(filepath.Base(file), func(t *testing.T) {
			want := decode(t, read(t, strings.TrimSuffix(file, ".yaml")+".expected.json")).decisions()
			wantWithin(t, 1e-3, converge(t, file).decisions(), want)
			if !strings.Contains(read(t, file), "file:") { // The tests' own reference is held to the cases too.
				wantWithin(t, 1e-5, equilibrium(t, file), want)
			}
		})
	}
}

func TestThePapersGamesWithEveryAlgorithm(t *testing.T) {
	for _, name := range []string{"cournot-ring", "paper-charging"} {
		want := equilibrium(t, example(t, name))
		for _, algorithm := range v1alpha1.Algorithms() {
			for _, shape := range []string{"Ring", "Complete"} {
				t.Run(name+"/"+string(algorithm)+"/"+shape, func(t *testing.T) {
					wantWithin(t, 1e-3, converge(t, example(t, name), "--algorithm", string(algorithm), "--topology", shape).decisions(), want)
				})
			}
		}
	}
}

// Krawczyk and Uryasev's game has a published answer, in which only the first constraint binds.
func TestRiverBasinHasItsPublishedEquilibrium(t *testing.T) {
	a := converge(t, example(t, "river-basin"))
	wantWithin(t, 1e-3, a.decisions(), []float64{21.146, 16.027, 2.724})
	// The first player is inside its bounds, so its gradient and the price of c1 cancel.
	price := (2.9 - 0.04*21.146 - 0.01*(16.027+2.724)) / 3.25
	wantWithin(t, 1e-2, slices.Concat(a.Multipliers["c1"], a.Multipliers["c2"]), []float64{price, 0})
}

func TestSolveAndRunGiveTheSameNumbers(t *testing.T) {
	for name, args := range map[string][]string{
		"site":         {writeNetwork(t, gametest.Site(1, 12, 24))},
		"network edge": {example(t, "river-basin")},
		"network node": {example(t, "river-basin"), "--algorithm", "NetworkNode"},
		"noisy":        {example(t, "paper-charging"), "--algorithm", "AggregativeNode", "--topology", "Star", "--seed", "7", "--max-rounds", "150"},
	} {
		t.Run(name, func(t *testing.T) {
			args = append([]string{"-o", "json", "-f"}, args...)
			solveCode, solved, _ := gamenet(t, append([]string{"solve"}, args...)...)
			runCode, ran, stderr := gamenet(t, append([]string{"run"}, args...)...)
			if runCode != solveCode {
				t.Fatalf("solve exits %d, and run %d: %s", solveCode, runCode, stderr)
			}
			got := decode(t, ran)
			if got.Messages < got.Rounds || got.Bytes < got.Messages {
				t.Errorf("%d rounds took %d messages and %d bytes", got.Rounds, got.Messages, got.Bytes)
			}
			got.Messages, got.Bytes = 0, 0
			if diff := cmp.Diff(decode(t, solved), got); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestTheSeedFixesTheDraws(t *testing.T) {
	with := func(seed string) []float64 {
		return converge(t, example(t, "cournot-ring"), "--seed", seed).decisions()
	}
	if first := with("1"); !slices.Equal(first, with("1")) || slices.Equal(first, with("2")) {
		t.Error("one seed must give the same numbers, and another seed others")
	}
}

func TestRoundsThatRunOutStillGiveAResult(t *testing.T) {
	for format, want := range map[string]string{"json": `"converged":false`, "table": "did NOT converge in 5 rounds", "csv": "agent,index,value"} {
		code, stdout, stderr := gamenet(t, "solve", "-f", example(t, "river-basin"), "--max-rounds", "5", "-o", format)
		if code != 3 || !strings.Contains(stdout, want) || !strings.Contains(stdout, "p3") || !strings.Contains(stderr, "--max-rounds") {
			t.Errorf("%s: exit %d, with\n%s\n%s", format, code, stdout, stderr)
		}
	}
}

func TestTablesAndCSVNameWhatTheyShow(t *testing.T) {
	site := write(t, site)
	for _, test := range []struct{ file, format, want string }{
		{site, "table", `(?s)converged in.*bay-1 +Tue 00:00 – Tue 04:00 +10\.0 +10\.0.*bay-3 +no car.*panel +11 `},
		{site, "csv", `agent,start,kW\r?\nbay-1,2025-03-04T00:00:00Z,\d`},
		{example(t, "cournot-ring"), "table", `(?s)AGENT +SELLS.*m1 +1\.51\d +1\.512 +\d`},
		{example(t, "cournot-ring"), "csv", `agent,market,quantity\r?\n[\w-]+,m\d,\d`},
		{example(t, "river-basin"), "table", `(?s)p1 +21\.1\d.*c2 +0\n`},
	} {
		code, stdout, stderr := gamenet(t, "solve", "-f", test.file, "-o", test.format)
		if code != 0 || !regexp.MustCompile(test.want).MatchString(stdout) {
			t.Errorf("exit %d, want %s in\n%s\n%s", code, test.want, stdout, stderr)
		}
	}
}
