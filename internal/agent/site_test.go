package agent_test

import (
	"bytes"
	"context"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/base/store"
	"gamenet.dev/gamenet/internal/cli"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

const dimmedSite = `
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: dimmed}
spec:
  charging:
    price: {mean: 0.3}
    gridCap: {lowestKW: 4.2}
    switching: {minOffMinutes: 0}
    circuits: [{name: house, limitKW: 7.36}]
  agents:
  - {name: torn, charger: {circuit: house, maxKW: 7.36, phases: 1, simulated: {car: {stayHours: 20, energyKWh: 10}}}}
  - {name: stuck, charger: {circuit: house, maxKW: 7.36, phases: 1, simulated: {}}}
`

// liveRun is a site's agents on a real broker, with the checker on the limits that their chargers have confirmed.
type liveRun struct {
	mu       sync.Mutex
	statuses map[string]status.Status
	checker  *checker.Checker
	stop     func()
}

func startSite(t *testing.T, path, broker, stateDir string) *liveRun {
	doc, err := manifest.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{})
	if len(errs) > 0 {
		t.Fatal(errs)
	}
	run := &liveRun{statuses: map[string]status.Status{}, checker: checker.New(time.Now(), &doc.Network.Spec)}
	ctx, cancel := context.WithCancel(t.Context())
	var agents sync.WaitGroup
	for _, cfg := range configs {
		agents.Go(func() {
			err := agent.Run(ctx, agent.Options{
				MQTT: mqtt.Options{Brokers: []string{broker}}, Configs: agent.Only(cfg), StateDir: filepath.Join(stateDir, cfg.Name), OnStatus: run.hear,
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	run.stop = func() { cancel(); agents.Wait() }
	t.Cleanup(run.stop)
	return run
}

func (r *liveRun) hear(s status.Status) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.statuses[s.Agent] = s
	if s.Site.Writes > 0 && (s.Site.Reason != status.Starting || s.Site.LimitA == 0) {
		r.checker.SetCharger(time.Now(), s.Agent, checker.State{LimitA: s.Site.LimitA})
	}
}

func (r *liveRun) await(t *testing.T, name, what string, holds func(status.Status) bool) {
	t.Helper()
	testenv.Eventually(t, name+" "+what, func() bool {
		r.mu.Lock()
		defer r.mu.Unlock()
		s, heard := r.statuses[name]
		return heard && holds(s)
	})
}

func has(kind string) func(status.Status) bool {
	return func(s status.Status) bool {
		return slices.ContainsFunc(s.Conditions, func(c status.Condition) bool { return c.Type == kind })
	}
}

func TestALiveSiteTakesRequestsAndCapsWhateverItsDisksDo(t *testing.T) {
	t.Parallel()
	dir, broker := t.TempDir(), mosquitto.Start(t, mosquitto.Options{}).URL()
	path, state := filepath.Join(dir, "site.yaml"), filepath.Join(dir, "torn", "site.state")
	if err := os.Mkdir(filepath.Dir(state), 0o700); err != nil {
		t.Fatal(err)
	}
	// One agent finds its state torn. The other has a file in place of its folder, and can never save.
	for name, content := range map[string]string{path: dimmedSite, state: "gamenet-state/1 1 00000000\n{\"sta", filepath.Join(dir, "stuck"): ""} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	gamenet := func(args ...string) {
		var out bytes.Buffer
		if code := cli.Main(t.Context(), append(args, "-f", path, "--broker", broker), nil, &out, &out); code != 0 {
			t.Fatalf("gamenet %v: exit %d: %s", args, code, &out)
		}
	}

	run := startSite(t, path, broker, dir)
	run.await(t, "torn", "to report its state", has("StateLost"))
	run.await(t, "stuck", "to report its disk", has("StateNotSaved"))
	run.await(t, "torn", "to assume the lowest cap", has("CapUnknown"))
	gamenet("cap", "lift")
	gamenet("session", "set", "torn", "--now")
	run.await(t, "torn", "to charge at once", func(s status.Status) bool { return s.Site.LimitA > 18.3 && s.Site.Car.AtOnce && !has("CapUnknown")(s) })
	gamenet("cap", "4.2")
	run.await(t, "torn", "to obey the cap", func(s status.Status) bool { return s.Site.LimitA*s.Site.KWPerA <= 4.2 && s.Site.LimitA > 0 })
	run.stop()

	if report := run.checker.Report(time.Now()); report.Overload > 0 {
		t.Error(report.First)
	}
	if _, err := os.Stat(state + ".unusable"); err != nil {
		t.Errorf("the torn file was not set aside: %v", err)
	}
	if memory, _, err := (store.File[site.Memory]{Path: state, Version: site.MemoryVersion}).Load(); err != nil || memory.Present == nil {
		t.Errorf("the saved state is %+v, %v", memory, err)
	}
}
