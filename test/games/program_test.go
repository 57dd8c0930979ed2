package games

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/internal/testenv"
)

func TestACustomGamesProgram(t *testing.T) {
	program, file := build(t, "examples/custom"), filepath.Join(testenv.Root(t), "examples", "custom", "aquifer.yaml")
	edited := func(old, with string) string { return write(t, strings.Replace(read(t, file), old, with, 1)) }
	solved := converge(t, file, "--program", program)
	wantWithin(t, 1e-3, solved.decisions(), []float64{1, 2, 3})

	t.Run("gives the same numbers as whole agents over a broker", func(t *testing.T) {
		code, stdout, stderr := gamenet(t, "run", "-f", file, "--program", program, "-o", "json")
		if code != 0 {
			t.Fatalf("exit %d: %s", code, stderr)
		}
		page := filepath.Join(t.TempDir(), "page.html")
		withTrace, columns := traced(t, "run", "-f", file, "--program", program, "--report", page)
		for _, ran := range []answer{decode(t, stdout), withTrace} {
			if diff := cmp.Diff(solved.Agents, ran.Agents); diff != "" || len(columns["round"]) != ran.Rounds {
				t.Errorf("%d rows for %d rounds\n%s", len(columns["round"]), ran.Rounds, diff)
			}
		}
	})
	t.Run("may be monotone only", func(t *testing.T) {
		a := converge(t, edited("lipschitz: 28", "lipschitz: 28\n    monotonicity: 0"), "--program", program)
		wantWithin(t, 1e-3, a.decisions(), []float64{1, 2, 3})
	})
	t.Run("takes an equality", func(t *testing.T) {
		a := converge(t, edited("limit: 6", "limit: 15, relation: Equal"), "--program", program)
		wantWithin(t, 1e-3, []float64{a.decisions()[0] + a.decisions()[1] + a.decisions()[2]}, []float64{15})
	})

	exits, err := exec.LookPath("false")
	if err != nil {
		t.Fatal(err)
	}
	for want, args := range map[string][]string{
		// The gradient divides by 1 + x.
		`agent "hill": entry 0 of the gradient is -Inf in round 1, at the decision [-1]`: {edited("lower: [0]\n        upper: [10]", "lower: [-2]\n        upper: [-1]"), "--program", program},
		`unknown field "fertile"`: {edited("fertility: 11", "fertile: 11"), "--program", program},
		"ended early":             {file, "--program", exits},
		"with --program":          {file},
		"path of a built program": {file, "--program", filepath.Dir(file)},
	} {
		for _, command := range []string{"solve", "run"} {
			if code, _, stderr := gamenet(t, append([]string{command, "-f"}, args...)...); code != 1 || !strings.Contains(stderr, want) {
				t.Errorf("%s: exit %d, want %s in: %s", command, code, want, stderr)
			}
		}
	}
}
