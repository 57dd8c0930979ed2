package games

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
	"github.com/google/go-cmp/cmp"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

func build(t *testing.T, folder string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), filepath.Base(folder))
	if out, err := exec.CommandContext(t.Context(), "go", "build", "-o", program, "gamenet.dev/gamenet/"+folder).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return program
}

// launch starts a process that ends with the test, or when the returned function kills it.
func launch(t *testing.T, program string, args ...string) (kill func()) {
	t.Helper()
	var log bytes.Buffer
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Stderr = &log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	kill = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	t.Cleanup(func() {
		if kill(); t.Failed() {
			t.Log(log.String())
		}
	})
	return kill
}

// watch follows the statuses with a plain client, and returns a way to read the latest of each agent.
func watch(t *testing.T, broker *mosquitto.Broker) func(agent string) status.Status {
	t.Helper()
	var mu sync.Mutex
	latest := map[string]status.Status{}
	client := paho.NewClient(paho.NewClientOptions().AddBroker(broker.URL()).SetClientID("watcher"))
	if token := client.Connect(); token.Wait() && token.Error() != nil {
		t.Fatal(token.Error())
	}
	t.Cleanup(func() { client.Disconnect(0) })
	client.Subscribe("gamenet/v1/+/status", 0, func(_ paho.Client, m paho.Message) {
		mu.Lock()
		defer mu.Unlock()
		if s, err := status.Parse(m.Payload()); err == nil {
			latest[s.Agent] = s
		}
	}).Wait()
	return func(agent string) status.Status {
		mu.Lock()
		defer mu.Unlock()
		return latest[agent]
	}
}

func TestSeparateProcessesOnMosquitto(t *testing.T) {
	gn := gametest.Site(3, 5, 12)
	gn.Spec.Topology.Shape = v1alpha1.ShapeRing
	manifest := writeNetwork(t, gn)
	solved, files, program := converge(t, manifest), compileConfigs(t, manifest), build(t, "cmd/edge-agent")
	broker := mosquitto.Start(t, mosquitto.Options{LogPackets: true})
	statusOf := watch(t, broker)

	seed := uint64(time.Now().UnixNano())
	t.Logf("the order of starting has seed %d", seed)
	order := rand.New(rand.NewPCG(seed, 0)).Perm(len(files))
	kills := make([]func(), len(files))
	start := func(i int) {
		kills[i] = launch(t, program, "--config", files[i], "--broker", broker.URL())
		testenv.Eventually(t, "the agent is up", func() bool {
			state := statusOf(gn.Spec.Agents[i].Name).State
			return state != "" && state != status.Offline
		})
	}
	for _, i := range order[1:] {
		start(i)
	}
	absent, neighbour := gn.Spec.Agents[order[0]].Name, gn.Spec.Agents[(order[0]+1)%len(files)].Name
	testenv.Eventually(t, "a neighbour names the absent agent", func() bool {
		s := statusOf(neighbour)
		return s.State == status.Waiting && len(s.Missing) == 1 && s.Missing[0].Name == absent
	})
	kills[order[1]]()
	testenv.Eventually(t, "the will is published", func() bool { return statusOf(gn.Spec.Agents[order[1]].Name).State == status.Offline })
	start(order[0])
	start(order[1])

	for _, want := range solved.Agents {
		testenv.Eventually(t, want.Name+" has the numbers of solve", func() bool {
			s := statusOf(want.Name)
			return s.State == status.Converged && s.Round == solved.Rounds && slices.Equal(s.Decision, want.Decision)
		})
	}
	wantOnlyNeighboursTopics(t, broker.Log(), files)
}

// wantOnlyNeighboursTopics goes by the broker's own record of what it delivered on a ring.
func wantOnlyNeighboursTopics(t *testing.T, log string, files []string) {
	t.Helper()
	delivered := map[string]map[string]bool{}
	for _, m := range regexp.MustCompile(`Sending PUBLISH to (\S+) \([^']*'([^']*)'`).FindAllStringSubmatch(log, -1) {
		if delivered[m[1]] == nil {
			delivered[m[1]] = map[string]bool{}
		}
		delivered[m[1]][m[2]] = true
	}
	identities := make([]string, len(files))
	for i, file := range files {
		cfg, err := config.Load(file)
		if err != nil {
			t.Fatal(err)
		}
		identities[i] = string(cfg.Identity())
	}
	for i, self := range identities {
		var want []string
		for _, hop := range []int{len(files) - 1, 0, 1} { // An agent hears its own echo too.
			want = append(want, "gamenet/v1/"+identities[(i+hop)%len(files)]+"/edge/"+self)
		}
		slices.Sort(want)
		if diff := cmp.Diff(want, slices.Sorted(maps.Keys(delivered[self]))); diff != "" {
			t.Errorf("topics that reached %s:\n%s", self, diff)
		}
	}
}
