// Package broker tests the real programs on brokers that fail.
package broker

import (
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/testenv/nats"
	"gamenet.dev/gamenet/internal/testenv/program"
)

func TestMain(m *testing.M) { testenv.RunWaitingTests(m) }

type agent struct {
	Name     string    `json:"name"`
	Decision []float64 `json:"decision"`
}

type result struct {
	Converged bool    `json:"converged"`
	Rounds    int     `json:"rounds"`
	Agents    []agent `json:"agents"`
}

func (r result) decisions() (all []float64) {
	for _, a := range r.Agents {
		all = append(all, a.Decision...)
	}
	return all
}

// game is an example, with the answer that agents reach when nothing fails.
type game struct {
	bin, file   string
	clean       result
	equilibrium []float64
}

func (g game) gamenet(t *testing.T, command string, args ...string) *program.Process {
	t.Helper()
	return program.Start(t, filepath.Join(g.bin, "gamenet"), append([]string{command, "-f", g.file}, args...)...)
}

func resultOf(t *testing.T, p *program.Process) (r result) {
	t.Helper()
	if err := json.Unmarshal(p.Output(), &r); err != nil {
		t.Fatal(err)
	}
	return r
}

func (g game) wantRight(t *testing.T, got result) {
	t.Helper()
	if distance := gametest.Distance(got.decisions(), g.equilibrium); !got.Converged || distance > 1e-3 {
		t.Errorf("converged is %v, at %g from the equilibrium", got.Converged, distance)
	}
	if got.Rounds != g.clean.Rounds || !slices.Equal(got.decisions(), g.clean.decisions()) {
		t.Errorf("the result is %+v, and without faults %+v", got, g.clean)
	}
}

func watch(t *testing.T, id, filter string, brokers ...string) *mqtt.Client {
	t.Helper()
	client, err := mqtt.Connect(mqtt.Options{Brokers: brokers, ClientID: id, Subscriptions: []string{filter}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

// awaitRounds returns once about a twentieth of the game's messages have passed.
func (g game) awaitRounds(t *testing.T, brokers ...string) {
	t.Helper()
	client := watch(t, "counter", "gamenet/v1/+/edge/+", brokers...)
	defer client.Close()
	for range g.clean.Rounds * len(g.clean.Agents) / 10 {
		testenv.Receive(t, "the agents' messages", client.Inbox())
	}
}

func TestBrokerFaults(t *testing.T) {
	g := game{bin: program.Build(t, "gamenet", "edge-agent"), file: filepath.Join(testenv.Root(t), "examples", "asymmetric-tree.yaml")}
	doc, err := manifest.Load(g.file)
	if err == nil {
		g.equilibrium, err = gametest.Equilibrium(doc.Network)
	}
	if err != nil {
		t.Fatal(err)
	}
	g.clean = resultOf(t, g.gamenet(t, "solve", "-o", "json"))
	for name, test := range map[string]func(*testing.T){
		"Mosquitto starts after the agents":     g.lateBroker,
		"Mosquitto is killed again and again":   g.crashingBroker,
		"a NATS cluster loses a node in a game": g.lostNode,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t)
		})
	}
}

func (g game) lateBroker(t *testing.T) {
	broker := mosquitto.New(t, mosquitto.Options{})
	run := g.gamenet(t, "run", "-o", "json", "--broker", broker.URL())
	testenv.Eventually(t, "run says what it waits for", func() bool { return strings.Contains(run.Stderr(), "connection refused") })
	broker.Start()
	g.wantRight(t, resultOf(t, run))
}

func (g game) crashingBroker(t *testing.T) {
	broker := mosquitto.Start(t, mosquitto.Options{})
	run := g.gamenet(t, "run", "-o", "json", "--broker", broker.URL())
	for kill := range 4 {
		g.awaitRounds(t, broker.URL())
		if broker.Stop(); !run.Running() {
			t.Fatalf("the run ended before kill %d", kill+1)
		}
		broker.Start()
	}
	g.wantRight(t, resultOf(t, run))
}

func (g game) lostNode(t *testing.T) {
	cluster, configs := nats.Start(t), t.TempDir()
	g.gamenet(t, "compile", "--out", configs).Output()
	for i, url := range cluster.URLs { // Until a node lets clients in, agents would pass it by.
		client := watch(t, "first-"+g.clean.Agents[i].Name, "unused", url)
		testenv.Receive(t, "a node to let clients in", client.Ready())
		client.Close()
	}
	watcher := watch(t, "watcher", "gamenet/v1/+/status", cluster.URLs[1:]...)
	testenv.Receive(t, "the watcher to connect", watcher.Ready())
	var agents []*program.Process
	for i, a := range g.clean.Agents {
		args := []string{"--config", filepath.Join(configs, a.Name+".json")}
		for k := range nats.Nodes {
			args = append(args, "--broker", cluster.URLs[(i+k)%nats.Nodes])
		}
		agents = append(agents, program.Start(t, filepath.Join(g.bin, "edge-agent"), args...))
	}
	g.awaitRounds(t, cluster.URLs[1:]...)
	cluster.Kill(0)

	final := map[string]status.Status{}
	for len(final) < len(agents) {
		s, err := status.Parse(testenv.Receive(t, "the agents to finish", watcher.Inbox()).Payload)
		if err != nil {
			t.Fatal(err)
		}
		if s.State.Stopped() {
			final[s.Agent] = s
		}
	}
	got := result{Converged: true}
	for _, a := range g.clean.Agents {
		s := final[a.Name]
		got.Converged, got.Rounds = got.Converged && s.State == status.Converged, s.Round
		got.Agents = append(got.Agents, agent{a.Name, s.Decision})
	}
	g.wantRight(t, got)
	if !slices.ContainsFunc(agents, func(p *program.Process) bool { return strings.Count(p.Stderr(), "connected to the broker") > 1 }) {
		t.Error("no agent had to move")
	}
}
