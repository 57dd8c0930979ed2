package bench

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent"
	"gamenet.dev/gamenet/internal/mqtt"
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
func liveSite(chargers int) game {
	gn := gametest.Site(103, chargers, 96)
	gn.Spec.Charging.Start, gn.Spec.Charging.Circuits[0].BaseLoad = nil, nil
	for _, a := range gn.Spec.Agents {
		a.Charger.Session, a.Charger.MaxKW = nil, new(11.0)
		a.Charger.Simulated = &v1alpha1.Simulated{Car: &v1alpha1.SimulatedCar{StayHours: new(8.0), EnergyKWh: new(25.0)}}
	}
	return game{GameNetwork: gn}
}

// BenchmarkEdgeAgentAtRest watches one agent of a live site, in a process of its own, between plans.
func BenchmarkEdgeAgentAtRest(b *testing.B) {
	const chargers, settle, watch, slot = 52, 45 * time.Second, 30 * time.Second, 15 * time.Minute
	configs, program, server := liveSite(chargers).compile(b), buildEdgeAgent(b), mosquitto.Start(b, mosquitto.Options{})
	if left := time.Until(time.Now().Truncate(slot).Add(slot)); left < settle+watch+5*time.Second {
		time.Sleep(left) // Each slot begins with a plan.
	}
	file := filepath.Join(b.TempDir(), "agent.json")
	if err := os.WriteFile(file, must(configs[0].Marshal()), 0o600); err != nil {
		b.Fatal(err)
	}
	ctx, stop := context.WithCancel(b.Context())
	var agents sync.WaitGroup
	defer agents.Wait()
	defer stop()
	process := exec.CommandContext(ctx, program, "--config", file, "--broker", server.URL(), "--state-dir", b.TempDir())
	if err := process.Start(); err != nil {
		b.Fatal(err)
	}
	agents.Go(func() { _ = process.Wait() })
	for _, cfg := range configs[1:] {
		agents.Go(func() {
			if err := agent.Run(ctx, agent.Options{MQTT: mqtt.Options{Brokers: []string{server.URL()}}, Configs: agent.Only(cfg)}); err != nil {
				b.Error(err)
			}
		})
	}
	time.Sleep(settle)

	var messages, bytes atomic.Int64
	listener := paho.NewClient(paho.NewClientOptions().AddBroker(server.URL()))
	listener.Connect().Wait()
	defer listener.Disconnect(0)
	listener.Subscribe("#", 0, func(_ paho.Client, m paho.Message) {
		if !m.Retained() {
			messages.Add(1)
			bytes.Add(int64(len(m.Payload())))
		}
	}).Wait()
	before := usageOf(process.Process.Pid)
	time.Sleep(watch)
	after, agentSeconds := usageOf(process.Process.Pid), chargers*watch.Seconds()
	report(b, map[string]float64{
		"%-of-a-core": 100 * (after.cpuSeconds - before.cpuSeconds) / watch.Seconds(), "peak-resident-MB": after.peakBytes / 1e6,
		"messages/agent-s": float64(messages.Load()) / agentSeconds, "B/agent-s": float64(bytes.Load()) / agentSeconds,
	})
}
