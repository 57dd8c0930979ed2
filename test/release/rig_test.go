package release

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/billing"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/program"
)

// These stand in testdata/inputs/site.yaml.
const (
	recordedPort    = "30001"
	recordedBackend = "ws://127.0.0.1:2/ocpp"
	chargerPassword = "made-up-password"
)

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		check(t, err)
		return value
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	return string(must(os.ReadFile(filepath.Join(path...)))(t))
}

func write(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(text), 0o600))
}

func decode[T any](t *testing.T, text string) (value T) {
	t.Helper()
	check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func encode[T any](t *testing.T, value T) string {
	t.Helper()
	return string(must(json.MarshalIndent(value, "", " "))(t)) + "\n"
}

// glob fails the test if nothing matches, so that no loop over files passes for lack of them.
func glob(t *testing.T, pattern ...string) []string {
	t.Helper()
	paths := must(filepath.Glob(filepath.Join(pattern...)))(t)
	if len(paths) == 0 {
		t.Fatalf("nothing matches %s", filepath.Join(pattern...))
	}
	return paths
}

// run returns the standard output of a program, which must succeed.
func run(t *testing.T, path string, args ...string) string {
	t.Helper()
	out, err := exec.CommandContext(t.Context(), path, args...).Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		t.Fatalf("%s %q: %v\n%s", filepath.Base(path), args, err, exit.Stderr)
	}
	check(t, err)
	return string(out)
}

// network is a broker, the agents on it, and the last message on each of their topics.
type network struct {
	t      *testing.T
	broker *mosquitto.Broker
	client *mqtt.Client
	// state has a folder for each agent.
	state  string
	agents []*program.Process

	mu   sync.Mutex
	last map[string]string
}

func newNetwork(t *testing.T) *network {
	n := &network{t: t, broker: mosquitto.Start(t, mosquitto.Options{}), state: t.TempDir(), last: map[string]string{}}
	n.client = n.connect("test", "gamenet/v1/+/status", "gamenet/v1/+/decision", "gamenet/v1/+/site/#")
	go func() {
		for {
			select {
			case <-t.Context().Done():
				return
			case m := <-n.client.Inbox():
				n.mu.Lock()
				n.last[m.Topic] = string(m.Payload)
				n.mu.Unlock()
			}
		}
	}()
	return n
}

func (n *network) connect(id string, subscriptions ...string) *mqtt.Client {
	client := must(mqtt.Connect(mqtt.Options{Brokers: []string{n.broker.URL()}, ClientID: id, Subscriptions: subscriptions}))(n.t)
	n.t.Cleanup(client.Close)
	testenv.Receive(n.t, "the broker", client.Ready())
	return client
}

func (n *network) retain(topic string, payload []byte) {
	check(n.t, n.client.PublishConfirmed(n.t.Context(), mqtt.Message{Topic: topic, Payload: payload, Retain: true}))
}

// start runs an agent on each config in a folder. replace lists pairs of old and new text in the configs.
func (n *network) start(agent, configs string, replace ...string) {
	dir := n.t.TempDir()
	write(n.t, filepath.Join(dir, "chargers", "bay-1"), chargerPassword)
	write(n.t, filepath.Join(dir, "billing", "bay-1"), billing.Password)
	for _, path := range glob(n.t, configs, "*.json") {
		name, config := strings.TrimSuffix(filepath.Base(path), ".json"), filepath.Join(dir, filepath.Base(path))
		write(n.t, config, strings.NewReplacer(replace...).Replace(read(n.t, path)))
		n.startAgent(agent, name, "--config", config, "--secrets-dir", dir, "--ocpp-host", "127.0.0.1")
	}
}

// startSite starts the agents of site.yaml, and returns the address for its OCPP charger.
func (n *network) startSite(agent, configs, backend string) string {
	address := testenv.FreeAddress(n.t)
	_, port, err := net.SplitHostPort(address)
	check(n.t, err)
	n.start(agent, configs, `"port":`+recordedPort, `"port":`+port, recordedBackend, backend)
	return "ws://" + address
}

func (n *network) startAgent(agent, name string, args ...string) {
	args = append(args, "--broker", n.broker.URL(), "--state-dir", filepath.Join(n.state, name))
	n.agents = append(n.agents, program.Start(n.t, agent, args...))
}

// stop lets the agents save their state and exit.
func (n *network) stop() {
	for _, agent := range n.agents {
		agent.Stop()
	}
	n.agents = nil
	check(n.t, filepath.WalkDir(n.state, func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".unusable") {
			n.t.Errorf("an agent could not use %s", path)
		}
		return err
	}))
}

// await waits for a JSON message that passes a test, on the topic with a given end.
func await[T any](n *network, topicEnd, what string, holds func(T) bool) (value T) {
	n.t.Helper()
	var last string
	defer func() {
		if n.t.Failed() {
			n.t.Logf("the last message on %s: %s", topicEnd, last)
		}
	}()
	testenv.Eventually(n.t, what, func() bool {
		if i := slices.IndexFunc(n.agents, func(p *program.Process) bool { return !p.Running() }); i >= 0 {
			n.t.Fatalf("an agent has exited: %s", n.agents[i].Stderr())
		}
		n.mu.Lock()
		messages := maps.Clone(n.last)
		n.mu.Unlock()
		for topic, payload := range messages {
			if strings.HasSuffix(topic, topicEnd) && payload != last {
				last, value = payload, decode[T](n.t, payload)
				return holds(value)
			}
		}
		return false
	})
	return value
}

// report is the part of an agent's status that these tests read. It is not the agent's own type, so that a renamed key shows.
type report struct {
	State      string
	Decision   []float64
	Conditions []struct{ Type, Message string }
	Site       struct {
		Car   *car
		Rails []rail
	}
}

type car struct {
	Arrival               string
	NeedKWh, DeliveredKWh float64
	NeedSource            string
}

type rail struct {
	Name         string
	Limit, CapKW float64
}

func (r report) hasCap(kW float64) bool {
	return slices.ContainsFunc(r.Site.Rails, func(r rail) bool { return r.CapKW == kW })
}

func (r report) hasLimit(limit float64) bool {
	return slices.ContainsFunc(r.Site.Rails, func(r rail) bool { return r.Limit == limit })
}

// awaitSales waits for the equilibrium of market.yaml at a mean demand of 100.
func (n *network) awaitSales() {
	n.t.Helper()
	for agent, want := range map[string]float64{"a": 30, "b": 20, "c": 10} {
		await(n, "_"+agent+"/decision", "the producers sell for a demand of 100", func(r report) bool {
			return len(r.Decision) == 1 && r.Decision[0] > want-0.1 && r.Decision[0] < want+0.1
		})
	}
}
