package release

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/compile/manifest"
)

// differences lists the JSON values of old that now lacks or has changed. Numbers may differ by a tolerance, and new keys are fine.
func differences(path string, old, now any, tolerance float64) (changes []string) {
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key, value := range old {
			changes = append(changes, differences(path+"."+key, value, now[key], tolerance)...)
		}
		return changes
	case []any:
		if now, ok := now.([]any); ok && len(now) == len(old) {
			for i := range old {
				changes = append(changes, differences(fmt.Sprintf("%s[%d]", path, i), old[i], now[i], tolerance)...)
			}
			return changes
		}
	case float64:
		if now, ok := now.(float64); ok && math.Abs(now-old) <= tolerance {
			return nil
		}
	default:
		if old == now || sameInstant(old, now) {
			return nil
		}
	}
	return []string{fmt.Sprintf("%s: was %v, and is %v", path, old, now)}
}

func sameInstant(a, b any) bool {
	first, err := time.Parse(time.RFC3339, fmt.Sprint(a))
	second, _ := time.Parse(time.RFC3339, fmt.Sprint(b))
	return err == nil && first.Equal(second)
}

func requireSame(t *testing.T, name string, old, now any, tolerance float64) {
	t.Helper()
	for _, change := range differences(name, old, now, tolerance) {
		t.Error(change)
	}
}

// solverTolerance leaves room for another path to the same equilibrium. The decisions are up to about 20.
const solverTolerance = 0.02

func stem(path string) string { return strings.TrimSuffix(filepath.Base(path), filepath.Ext(path)) }

func (r release) testManifests(t *testing.T) {
	for _, path := range glob(t, r.path("manifests", "*.yaml")) {
		run(t, r.program("gamenet"), "validate", "-f", path)
		text := read(t, path)
		document := must(manifest.Read(strings.NewReader(text), path, r.path("manifests")))(t)
		parts := strings.Split(text, "\n---\n")
		network := parts[slices.IndexFunc(parts, func(part string) bool { return strings.Contains(part, "kind: GameNetwork") })]
		changes := differences(stem(path), decodeYAML(t, network), decode[any](t, encode(t, document.Network)), 0)
		for _, change := range changes {
			// The Go types leave out a zero.
			if !strings.HasSuffix(change, "was 0, and is <nil>") {
				t.Error(change)
			}
		}
	}
}

func (r release) testResults(t *testing.T) {
	for _, path := range glob(t, r.path("results", "*.json")) {
		old := decode[map[string]any](t, read(t, path))
		now := decode[map[string]any](t, run(t, r.program("gamenet"), "solve", "-o", "json", "-f", r.path("manifests", stem(path)+".yaml")))
		if was, ok := old["rounds"].(float64); ok {
			if is, _ := now["rounds"].(float64); is > was {
				t.Errorf("%s took %v rounds, and takes %v", stem(path), was, is)
			}
		}
		for _, key := range []string{"rounds", "residual", "solveSeconds"} { // These may improve.
			if _, ok := now[key].(float64); ok {
				old[key] = now[key]
			}
		}
		requireSame(t, stem(path), old, now, solverTolerance)
	}
}

func (r release) testGameConfigs(t *testing.T) {
	type result struct {
		Agents []struct {
			Name     string
			Decision any
		}
	}
	for _, game := range []string{"river-basin", "garage"} {
		n, path := newNetwork(t), r.path("results", game+".json")
		n.start(r.program("edge-agent"), r.path("configs", game))
		for _, want := range decode[result](t, read(t, path)).Agents {
			requireSame(t, game+" "+want.Name, want.Decision, decode[any](t, encode(t, n.awaitAnswer(want.Name))), solverTolerance)
		}
		n.stop()
	}
}

func (r release) testCustomConfigs(t *testing.T) {
	n, agent := newNetwork(t), filepath.Join(t.TempDir(), "aquifer")
	run(t, "go", "build", "-buildvcs=false", "-o", agent, "gamenet.dev/gamenet/examples/custom")
	n.start(agent, r.path("configs", "aquifer"))
	for name, want := range map[string]float64{"hill": 1, "slope": 2, "valley": 3} {
		requireSame(t, name, want, n.awaitAnswer(name)[0], solverTolerance)
	}
}

func (n *network) awaitAnswer(agent string) []float64 {
	return await(n, "_"+agent+"/status", agent+" has converged", func(r report) bool { return r.State == "Converged" }).Decision
}

func (r release) restoreState(n *network, name string) {
	check(n.t, os.CopyFS(n.state, os.DirFS(r.path("state", name))))
}

// restoreRetained gives the broker the recorded messages whose topics match a pattern below gamenet/v1/.
func (r release) restoreRetained(n *network, name, pattern string) {
	dir := r.path("retained", name)
	for _, path := range glob(n.t, dir, pattern) {
		n.retain("gamenet/v1"+strings.TrimPrefix(path, dir), []byte(read(n.t, path)))
	}
}

func (r release) testSignalState(t *testing.T) {
	n := newNetwork(t)
	r.restoreState(n, "market")
	n.start(r.program("edge-agent"), r.path("configs", "market"))
	n.awaitSales()
	n.stop()
	for _, path := range glob(t, r.path("retained", "market", "*", "decision")) {
		now := await(n, filepath.Base(filepath.Dir(path))+"/decision", "a decision", func(map[string]any) bool { return true })
		for key := range decode[map[string]any](t, read(t, path)) {
			if now[key] == nil {
				t.Errorf("a decision has lost the key %q", key)
			}
		}
	}
}

func (r release) testRetainedSignal(t *testing.T) {
	n := newNetwork(t)
	r.restoreRetained(n, "market", "*/site/signal/*")
	n.start(r.program("edge-agent"), r.path("configs", "market"))
	n.awaitSales()
}

func (r release) testBundle(t *testing.T) {
	n := newNetwork(t)
	n.startAgent(r.program("edge-agent"), "bay-1", "--bundle", r.path("bundle"))
	await(n, "_bay-1/status", "the bundle's limit holds", func(r report) bool { return r.hasLimit(9) })
	r.restoreRetained(n, "outpost", "*/parcel/*")
	await(n, "_bay-1/status", "the parcel's limit holds", func(r report) bool { return r.hasLimit(7) })
}

func (r release) testSavedParcel(t *testing.T) {
	n := newNetwork(t)
	r.restoreState(n, "outpost")
	n.startAgent(r.program("edge-agent"), "bay-1", "--bundle", r.path("bundle"))
	await(n, "_bay-1/status", "the saved parcel's limit holds", func(r report) bool { return r.hasLimit(7) })
	n.stop()
}
