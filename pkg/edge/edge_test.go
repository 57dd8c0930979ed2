package edge

import (
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/pkg/solver"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compiled(t *testing.T, doc *manifest.Document) []config.Agent {
	t.Helper()
	configs, errs := compile.Network(doc.Network, compile.Options{})
	check(t, doc.Explain(errs))
	return configs
}

func TestSetup(t *testing.T) {
	doc, err := manifest.Read(strings.NewReader(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: test}
spec:
  signals: [{name: rain, samples: [[1, 3]]}]
  custom: {image: mine, lipschitz: 1, parameters: {a: 1, b: 2}, inputs: {wet: {signal: rain}, own: {mean: 1}}}
  agents:
    - {name: first, participant: {lower: [0, 0], upper: [1, 1], parameters: {b: 77777}, inputs: {own: {mean: 5}}}}
    - {name: second, participant: {lower: [0], upper: [1], parameters: {c: 3}}}
`), "test", ".")
	check(t, err)
	configs := compiled(t, doc)
	first, err := newSetup(&configs[0])
	check(t, err)
	second, err := newSetup(&configs[1])
	check(t, err)

	var p struct{ A, B int }
	if err := first.Parameters(&p); err != nil || p.A != 1 || p.B != 77777 {
		t.Errorf("the parameters are %+v, %v", p, err)
	}
	if err := second.Parameters(&p); err == nil || !strings.Contains(err.Error(), `agent "second": json: unknown field "c"`) {
		t.Errorf("a misspelt parameter gave %v", err)
	}
	if text, _ := configs[1].Marshal(); strings.Contains(string(text), ":77777") {
		t.Error("an agent has another's parameters")
	}
	if from, to, err := first.Place("second"); from != 2 || to != 3 || err != nil {
		t.Errorf("the second agent is at %d:%d, %v", from, to, err)
	}
	batch := solver.Batch{Size: 100, Rand: rand.New(rand.NewPCG(1, 1))}
	for name, want := range map[string][]float64{"wet": {1, 3}, "own": {5, 5}} {
		in, err := first.Input(name)
		check(t, err)
		if mean, draw := in.BatchMean(batch), in.Draw(batch.Rand); mean != floats.Sum(want)/2 || !slices.Contains(want, draw) {
			t.Errorf("%s has the mean %g and the draw %g", name, mean, draw)
		}
	}
	if _, err := first.Input("dry"); err == nil {
		t.Error("an absent input was found")
	}
}

func TestTheExampleReachesItsEquilibrium(t *testing.T) {
	example, dir := filepath.Join(testenv.Root(t), "examples", "custom"), t.TempDir()
	program := filepath.Join(dir, "farm")
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, example).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	doc, err := manifest.Load(filepath.Join(example, "aquifer.yaml"))
	check(t, err)
	broker := mosquitto.Start(t, mosquitto.Options{})
	configs := compiled(t, doc)
	for i := range configs {
		text, err := configs[i].Marshal()
		check(t, err)
		check(t, fileset.Set{configs[i].Name: text}.Write(dir))
		farm := exec.CommandContext(t.Context(), program, "--config", filepath.Join(dir, configs[i].Name), "--broker", broker.URL())
		check(t, farm.Start())
		t.Cleanup(func() { _ = farm.Wait() })
	}
	watcher, err := mqtt.Connect(mqtt.Options{Brokers: []string{broker.URL()}, ClientID: "watcher", Subscriptions: []string{"gamenet/v1/+/status"}})
	check(t, err)
	defer watcher.Close()
	decisions := map[string][]float64{}
	for len(decisions) < len(configs) {
		if s, _ := status.Parse(testenv.Receive(t, "a status", watcher.Inbox()).Payload); s.State.Stopped() {
			decisions[s.Agent] = s.Decision
		}
	}
	got, want := slices.Concat(decisions["hill"], decisions["slope"], decisions["valley"]), []float64{1, 2, 3}
	if floats.Distance(got, want, 2) > 1e-3*floats.Norm(want, 2) {
		t.Errorf("the farms pump %v, want %v", got, want)
	}
}
