// Package feeds tests live signals from the manifest to the decisions, on a real broker. The data are made up.
package feeds

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

// network is the agents of one manifest, and what they have last published.
type network struct {
	t       *testing.T
	dir     string
	broker  *mosquitto.Broker
	client  *mqtt.Client
	configs []config.Agent

	mu        sync.Mutex
	statuses  map[string]status.Status
	decisions map[string]status.Decision
}

func newNetwork(t *testing.T) *network {
	t.Parallel()
	n := &network{t: t, dir: t.TempDir(), broker: mosquitto.Start(t, mosquitto.Options{}), statuses: map[string]status.Status{}, decisions: map[string]status.Decision{}}
	var err error
	n.client, err = mqtt.Connect(mqtt.Options{Brokers: []string{n.broker.URL()}, ClientID: "test", Subscriptions: []string{"gamenet/v1/+/decision"}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(n.client.Close)
	testenv.Receive(t, "the broker", n.client.Ready())
	return n
}

func (n *network) write(name, content string) {
	if err := os.WriteFile(filepath.Join(n.dir, name), []byte(content), 0o600); err != nil {
		n.t.Fatal(err)
	}
}

// run starts the agents on their configs as they would be read from a file, and returns how to stop them.
func (n *network) run(spec string) (stop func()) {
	text := "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: test}\nspec:" + spec
	doc, err := manifest.Read(strings.NewReader(text), "test.yaml", n.dir)
	if err != nil {
		n.t.Fatal(err)
	}
	configs, errs := compile.Network(doc.Network, compile.Options{Signals: signals.Loader{Dir: n.dir}})
	n.configs = configs
	if len(errs) > 0 {
		n.t.Fatal(errs)
	}
	ctx, cancel := context.WithCancel(n.t.Context())
	var agents sync.WaitGroup
	for i := range configs {
		raw, _ := configs[i].Marshal()
		cfg, err := config.Parse(raw)
		if err != nil {
			n.t.Fatal(err)
		}
		agents.Go(func() {
			if err := agent.Run(ctx, agent.Options{
				MQTT: mqtt.Options{Brokers: []string{n.broker.URL()}}, Configs: agent.Only(cfg), StateDir: filepath.Join(n.dir, cfg.Name), SecretsDir: n.dir,
				OnStatus: func(s status.Status) {
					n.mu.Lock()
					defer n.mu.Unlock()
					n.statuses[s.Agent] = s
				},
			}); err != nil {
				n.t.Error(err)
			}
		})
	}
	stop = func() { cancel(); agents.Wait() }
	n.t.Cleanup(stop)
	return stop
}

// awaitDecisions waits until the agents, in the manifest's order, have published these numbers since a time.
func (n *network) awaitDecisions(since time.Time, want ...float64) {
	n.t.Helper()
	for {
		m := testenv.Receive(n.t, fmt.Sprintf("%v after %v", want, n.decisions), n.client.Inbox())
		var d status.Decision
		if err := json.Unmarshal(m.Payload, &d); err != nil {
			n.t.Fatal(err)
		}
		n.decisions[d.Agent] = d
		if slices.EqualFunc(n.configs, want, func(cfg config.Agent, x float64) bool {
			d := n.decisions[cfg.Name]
			return d.Time.After(since) && len(d.Missing) == 0 && math.Abs(d.Decision[0]-x) < 2e-3*x
		}) {
			return
		}
	}
}

// awaitStale waits until so many agents have reported, and that many of them find a signal stale.
func (n *network) awaitStale(want int) {
	n.t.Helper()
	testenv.Eventually(n.t, fmt.Sprint(want, " agents have a stale signal"), func() bool {
		n.mu.Lock()
		defer n.mu.Unlock()
		stale := 0
		for _, s := range n.statuses {
			if slices.ContainsFunc(s.Conditions, func(c status.Condition) bool { return c.Type == "SignalStale" }) {
				stale++
			}
		}
		return len(n.statuses) == len(n.configs) && stale == want
	})
}

// hourly returns a file whose last value is that of the present hour.
func hourly(values ...float64) string {
	text, hour := "time,EUR/MWh\n", time.Now().Truncate(time.Hour)
	for i, v := range values {
		text += fmt.Sprintf("%s,%g\n", hour.Add(time.Duration(i+1-len(values))*time.Hour).Format(time.RFC3339), v)
	}
	return text
}

func TestProducersFollowATopic(t *testing.T) {
	n := newNetwork(t)
	const spec = `
  signals: [{name: demand, mqtt: {topic: market/demand, windowHours: 3}}]
  cournot: {markets: [{name: m, slope: 1, capacity: 1000, intercept: {signal: demand}}]}
  agents:
  - {name: a, producer: {offers: [{market: m, max: 1000, linearCost: {mean: 10}}]}}
  - {name: b, producer: {offers: [{market: m, max: 1000, linearCost: {mean: 20}}]}}
  - {name: c, producer: {offers: [{market: m, max: 1000, linearCost: {mean: 30}}]}}`
	stop := n.run(spec)
	n.awaitStale(3)
	// With a mean intercept p, each sells (p + the sum of the costs) / 4 − its own cost.
	began := time.Now()
	n.client.Publish(mqtt.Message{Topic: "market/demand", Payload: []byte(hourly(9000, 90, 100, 110)), Retain: true})
	n.awaitDecisions(began, 30, 20, 10)
	n.awaitStale(0)
	n.client.Publish(mqtt.Message{Topic: "market/demand", Payload: []byte(hourly(140, 140, 140))})
	n.awaitDecisions(began, 40, 30, 20)

	// Agents and broker start afresh, and the source says nothing more.
	stop()
	n.broker.Stop()
	n.broker.Start()
	testenv.Receive(t, "the broker", n.client.Ready())
	began = time.Now()
	n.run(spec)
	n.awaitDecisions(began, 40, 30, 20)
}

func TestPlayersFollowAFile(t *testing.T) {
	n := newNetwork(t)
	n.write("pull.csv", hourly(-10, -14))
	began := time.Now()
	// The reader, b, does not draw from the signal itself.
	n.run(`
  signals: [{name: pull, file: {path: pull.csv, windowHours: 2, readBy: [b]}}]
  quadratic: {}
  agents:
  - {name: a, player: {lower: [0], upper: [99], linear: [{signal: pull}], couplings: [{agent: a, matrix: [[2]]}]}}
  - {name: b, player: {lower: [0], upper: [99], couplings: [{agent: b, matrix: [[2]]}, {agent: a, matrix: [[-1]]}]}}`)
	n.awaitDecisions(began, 6, 3)
	n.write("pull.csv", hourly(-40, -40.0625, -39.9375))
	n.awaitDecisions(began, 20, 10)
	if until := n.decisions["a"].DataUntil["pull"]; until.Before(began) {
		t.Errorf("the data are said to end at %v", until)
	}
}

func TestAChargingSiteFetchesItsPricesOnce(t *testing.T) {
	n := newNetwork(t)
	var requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); r.Header.Get("X-Key") != "secret" {
			t.Errorf("the request has %v", r.Header)
		}
		fmt.Fprint(w, strings.Replace(hourly(80, 90), "\n", "\n"+time.Now().Truncate(time.Hour).Add(time.Hour).Format(time.RFC3339)+",70\n", 1))
	}))
	defer server.Close()
	if err := os.Mkdir(filepath.Join(n.dir, "prices"), 0o700); err != nil {
		t.Fatal(err)
	}
	n.write("prices/key", "secret")
	n.run(`
  signals:
  - name: spot
    http: {url: "` + server.URL + `", token: {name: prices, key: key}, tokenHeader: X-Key, publishedAhead: true}
    fees: {perKWh: 0.15, taxPercent: 19}
  charging: {price: {signal: spot}, circuits: [{name: site, limitKW: 40}]}
  agents:
  - {name: a, charger: {circuit: site, maxKW: 11, simulated: {}}}
  - {name: b, charger: {circuit: site, maxKW: 11, simulated: {}}}
  - {name: c, charger: {circuit: site, maxKW: 11, simulated: {}}}`)
	// A site that has just started reports no stale signal, so its status would not tell.
	testenv.Eventually(t, "every agent has stored the prices", func() bool {
		stored, _ := filepath.Glob(filepath.Join(n.dir, "*", "signals", "spot"))
		return len(stored) == len(n.configs)
	})
	if requests.Load() != 1 {
		t.Errorf("the server was asked %d times", requests.Load())
	}
	if c := n.configs[2]; c.Feeds[0].Source != nil || len(c.Secrets()) > 0 || len(n.configs[1].Secrets()) != 1 {
		t.Error("only the two readers may know the source and its token")
	}
}
