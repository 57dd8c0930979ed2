package bench

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/testenv/gametest"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

type usage struct{ cpuSeconds, peakBytes float64 }

// usageOf reads what a process has used so far, on Linux.
func usageOf(pid int) (u usage) {
	for _, thread := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))) {
		u.cpuSeconds += must(strconv.ParseFloat(strings.Fields(string(must(os.ReadFile(thread))))[0], 64)) / 1e9
	}
	peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))))
	u.peakBytes = 1024 * must(strconv.ParseFloat(string(peak[1]), 64))
	return u
}

func buildEdgeAgent(b *testing.B, env ...string) string {
	program := filepath.Join(b.TempDir(), "edge-agent")
	cmd := exec.CommandContext(b.Context(), "go", "build", "-trimpath", "-ldflags=-s -w", "-o", program, "gamenet.dev/gamenet/cmd/edge-agent")
	cmd.Env = append(append(os.Environ(), "CGO_ENABLED=0"), env...)
	if out, err := cmd.CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return program
}

func BenchmarkEdgeAgentSize(b *testing.B) {
	report(b, map[string]float64{"armv7-MB": float64(must(os.Stat(buildEdgeAgent(b, "GOOS=linux", "GOARCH=arm", "GOARM=7"))).Size()) / 1e6})
}

// liveSite is a made-up site with a simulated car on each charger.
func liveSite(chargers int) *v1alpha1.GameNetwork {
	gn := gametest.Site(103, chargers, 96)
	gn.Spec.Charging.Start, gn.Spec.Charging.Circuits[0].BaseLoad = nil, nil
	for _, a := range gn.Spec.Agents {
		a.Charger.Session, a.Charger.MaxKW = nil, new(11.0)
		a.Charger.Simulated = &v1alpha1.Simulated{Car: &v1alpha1.SimulatedCar{StayHours: new(8.0), EnergyKWh: new(25.0)}}
	}
	return gn
}

// fleet is a site whose agents are each a process.
type fleet struct {
	broker *mosquitto.Broker
	pids   []int
}

func startFleet(b *testing.B, v version, manifest string) fleet {
	f := fleet{broker: mosquitto.Start(b, mosquitto.Options{})}
	for _, file := range v.compile(b, manifest) {
		cmd := exec.CommandContext(b.Context(), filepath.Join(v.programs(b), "edge-agent"), "--config", file, "--broker", f.broker.URL(), "--state-dir", b.TempDir())
		if err := cmd.Start(); err != nil {
			b.Fatal(err)
		}
		b.Cleanup(func() { _ = cmd.Wait() })
		f.pids = append(f.pids, cmd.Process.Pid)
	}
	return f
}

// usage returns the agents' mean processor time, and the highest of their peaks.
func (f fleet) usage() (all usage) {
	for _, pid := range f.pids {
		u := usageOf(pid)
		all.cpuSeconds, all.peakBytes = all.cpuSeconds+u.cpuSeconds/float64(len(f.pids)), max(all.peakBytes, u.peakBytes)
	}
	return all
}

// BenchmarkEdgeAgentAtRest watches the agents of a live site between plans, beside those of the release.
func BenchmarkEdgeAgentAtRest(b *testing.B) {
	const chargers, settle, watch = 52, 45 * time.Second, 30 * time.Second
	manifest := writeManifest(b, liveSite(chargers))
	release.programs(b)
	current.programs(b)
	awaitQuietStretch(settle + watch + 5*time.Second)
	released, site := startFleet(b, release, manifest), startFleet(b, current, manifest)
	time.Sleep(settle)

	var messages, bytes atomic.Int64
	listener := paho.NewClient(paho.NewClientOptions().AddBroker(site.broker.URL()))
	listener.Connect().Wait()
	defer listener.Disconnect(0)
	listener.Subscribe("#", 0, func(_ paho.Client, m paho.Message) {
		if !m.Retained() {
			messages.Add(1)
			bytes.Add(int64(len(m.Payload())))
		}
	}).Wait()
	before := site.usage()
	time.Sleep(watch)
	after, agentSeconds := site.usage(), chargers*watch.Seconds()
	report(b, map[string]float64{
		"%-of-a-core":      100 * (after.cpuSeconds - before.cpuSeconds) / watch.Seconds(),
		"messages/agent-s": float64(messages.Load()) / agentSeconds, "B/agent-s": float64(bytes.Load()) / agentSeconds,
	})
	addRow("Peak resident MB of an agent, the highest in a site of 52", released.usage().peakBytes/1e6, after.peakBytes/1e6, 22)
}
