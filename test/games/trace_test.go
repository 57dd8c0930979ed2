package games

import (
	"encoding/csv"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
)

// traced runs a command with a trace, and returns its answer and the trace's columns. An empty cell is NaN.
func traced(t *testing.T, args ...string) (answer, map[string][]float64) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "trace.csv")
	code, stdout, stderr := gamenet(t, append(args, "-o", "json", "--trace", path, "--trace-columns", "decisions,multipliers")...)
	if code != 0 {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	rows, err := csv.NewReader(strings.NewReader(read(t, path))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	columns := map[string][]float64{}
	for _, row := range rows[1:] {
		for k, cell := range row {
			v, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				v = math.NaN()
			}
			columns[rows[0][k]] = append(columns[rows[0][k]], v)
		}
	}
	return decode(t, stdout), columns
}

func TestATraceHasEveryRoundAndItsFiguresFollowFromItsDecisions(t *testing.T) {
	reference := write(t, `{"agents": [{"name": "p3", "decision": [2.724]}, {"name": "p1", "decision": [21.146]}, {"name": "p2", "decision": [16.027]}]}`)
	a, columns := traced(t, "solve", "-f", example(t, "river-basin"), "--reference", reference)
	if len(columns["round"]) != a.Rounds {
		t.Fatalf("%d rows for %d rounds", len(columns["round"]), a.Rounds)
	}
	for k := range a.Rounds {
		x, y, z := columns["x:p1[0]"][k], columns["x:p2[0]"][k], columns["x:p3[0]"][k]
		want := []float64{
			float64(k + 1),
			max(0, 3.25*x+1.25*y+4.125*z-100, 2.2915*x+1.5625*y+2.8125*z-100),
			math.Hypot(math.Hypot(x-21.146, y-16.027), z-2.724) / math.Hypot(math.Hypot(21.146, 16.027), 2.724),
		}
		if diff := cmp.Diff(want, []float64{columns["round"][k], columns["excess"][k], columns["distance"][k]}, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
			t.Fatalf("round, excess and distance:\n%s", diff)
		}
	}
	last := func(name string) float64 { return columns[name][a.Rounds-1] }
	wantWithin(t, 0, []float64{last("x:p1[0]"), last("x:p2[0]"), last("x:p3[0]")}, a.decisions())
	wantWithin(t, 1e-3, []float64{last("multiplier:c1[0]")}, a.Multipliers["c1"])
	for _, name := range []string{"excess", "disagreement", "multiplierDisagreement"} {
		if peak := slices.Max(columns[name]); !(last(name) < 1e-3*peak) {
			t.Errorf("%s ends at %g, after a peak of %g", name, last(name), peak)
		}
	}
}

func TestTracesAgreeInMemoryOverABrokerAndOverLossyEdges(t *testing.T) {
	for _, args := range [][]string{{example(t, "rock-paper-scissors"), "--algorithm", "NetworkNode"}, {write(t, site)}} {
		_, want := traced(t, append([]string{"solve", "-f"}, args...)...)
		delete(want, "seconds")
		for _, command := range [][]string{{"run", "-f"}, {"solve", "--loss", "0.3", "--delay", "20ms", "-f"}} {
			_, got := traced(t, append(command, args...)...)
			delete(got, "seconds")
			if !cmp.Equal(want, got, cmpopts.EquateNaNs()) {
				t.Errorf("%v %v gives another trace", command, args)
			}
		}
	}
}

func TestLossAndDelayCostTimeAndMessages(t *testing.T) {
	clean := converge(t, example(t, "river-basin"), "--delay", "20ms")
	lossy := converge(t, example(t, "river-basin"), "--delay", "20ms", "--loss", "0.1")
	wantWithin(t, 1e-9, []float64{clean.SimulatedSeconds}, []float64{0.02 * float64(clean.Rounds)})
	if lossy.SimulatedSeconds < 1.5*clean.SimulatedSeconds || lossy.Messages <= clean.Messages {
		t.Errorf("with loss %g s and %d messages, without %g s and %d", lossy.SimulatedSeconds, lossy.Messages, clean.SimulatedSeconds, clean.Messages)
	}
}

func TestTheReportDrawsTheTrace(t *testing.T) {
	page := filepath.Join(t.TempDir(), "page.html")
	converge(t, "testdata/fk-a18.yaml", "--report", page, "--reference", "testdata/fk-a18.expected.json")
	for _, want := range []string{"distance from the reference", "of multipliers", "Largest excess", "x:p1[0]", "multiplier:c1[0]", "many equilibria"} {
		if !strings.Contains(read(t, page), want) {
			t.Errorf("the page lacks %q", want)
		}
	}
}

func TestBadFlagsOfARunAreNamedBeforeItBegins(t *testing.T) {
	for want, flags := range map[string][]string{
		"--loss is 1":           {"--loss", "1"},
		"--delay is -1s":        {"--delay", "-1s"},
		"needs --trace":         {"--trace-columns", "decisions"},
		`has "prices"`:          {"--trace-columns", "prices"},
		"--trace: ":             {"--trace", filepath.Join(t.TempDir(), "absent", "trace.csv")},
		"is for a custom game":  {"--program", "./agent"},
		`"p1" needs a decision`: {"--reference", "testdata/fk-a18.expected.json"},
		"must be JSON":          {"--reference", "testdata/bilinear.yaml"},
	} {
		if code, stdout, stderr := gamenet(t, append([]string{"solve", "-f", "testdata/bilinear.yaml"}, flags...)...); code != 1 || stdout != "" || !strings.Contains(stderr, want) {
			t.Errorf("%v: exit %d, want %q in: %s", flags, code, want, stderr)
		}
	}
}
