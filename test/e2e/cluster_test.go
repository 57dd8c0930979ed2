//go:build e2e

package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/view/result"
)

const (
	chartDir = "../../charts/gamenet"
	// nodeAddress is that of the first node of hack/cluster.sh.
	nodeAddress = "10.200.0.11"
	brokerURL   = "mqtts://" + nodeAddress + ":30883"
	system      = "gamenet-system"
	patience    = 4 * time.Minute
)

func try(stdin string, command string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(context.Background(), patience+time.Minute)
	defer cancel()
	var complaint bytes.Buffer
	cmd := exec.CommandContext(ctx, command, args...)
	cmd.Stdin, cmd.Stderr = strings.NewReader(stdin), &complaint
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", command, strings.Join(args, " "), err, &complaint)
	}
	return string(out), err
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// run runs a line that has no quotes, followed by more arguments.
func run(t testing.TB, line string, more ...string) string {
	t.Helper()
	words := append(strings.Fields(line), more...)
	out, err := try("", words[0], words[1:]...)
	check(t, err)
	return out
}

func apply(t testing.TB, manifest string) {
	t.Helper()
	_, err := try(manifest, "kubectl", "apply", "-f", "-")
	check(t, err)
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(300 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func wait(t testing.TB, condition, network string) {
	t.Helper()
	run(t, "kubectl wait --timeout "+patience.String()+" --for=condition="+condition+" gamenetwork/"+network)
}

func install(t testing.TB, chart string, more ...string) {
	t.Helper()
	run(t, "helm upgrade --install gamenet "+chart+" --namespace "+system+" --wait --timeout "+patience.String()+
		" --set broker.image=localhost/mosquitto:2,broker.expose.type=NodePort,broker.expose.hosts={"+nodeAddress+"}", more...)
}

func scale(t testing.TB, component string, replicas int) {
	t.Helper()
	run(t, fmt.Sprintf("kubectl -n %s scale deployment/gamenet-%s --replicas %d", system, component, replicas))
	eventually(t, fmt.Sprint("the ", component, " has ", replicas, " pods"), func() bool {
		return len(strings.Fields(run(t, "kubectl get pods -o name -n "+system+" -l app.kubernetes.io/component="+component))) == replicas
	})
}

// pods lists a field of each pod of a network, such as .metadata.uid.
func pods(t testing.TB, network, field string) []string {
	t.Helper()
	return strings.Fields(run(t, "kubectl get pods -l gamenet.dev/network="+network+" -o jsonpath={.items[*]"+field+"}"))
}

// containers waits for a network's pods to be ready, and returns ids that change with any restart.
func containers(t testing.TB, network string) []string {
	t.Helper()
	// A pod that hands over a claim has no member's label, and ends without staying ready.
	run(t, "kubectl wait pod --for=condition=Ready --timeout "+patience.String()+" -l gamenet.dev/member,gamenet.dev/network="+network)
	return pods(t, network, ".status.containerStatuses[0].containerID")
}

// near applies the tolerance that `converged` promises.
func near(got, want []float64) bool {
	return len(got) == len(want) && floats.Distance(got, want, 2) <= 1e-3*floats.Norm(want, 2)
}

func decisionsIn(t testing.TB, text string) (decisions []float64) {
	t.Helper()
	var r result.Result
	check(t, json.Unmarshal([]byte(text), &r))
	for _, agent := range r.Agents {
		decisions = append(decisions, agent.Decision...)
	}
	return decisions
}

func awaitEquilibrium(t testing.TB, network string, want ...float64) {
	t.Helper()
	wait(t, "Converged", network)
	if got := decisionsIn(t, run(t, "kubectl gamenet result -o json", network)); !near(got, want) {
		t.Fatalf("the decisions are %v, want %v", got, want)
	}
}

func bundle(t testing.TB, network, name string) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), name)
	eventually(t, name+" has credentials", func() bool {
		_, err := try("", "gamenet", "bundle", network, name, "--out", dir)
		return err == nil
	})
	return dir
}

// startExternal runs the command of a bundle's systemd unit, with this test's folders, until the test ends.
func startExternal(t testing.TB, program, dir, name, stateDir string) {
	t.Helper()
	unit, err := os.ReadFile(filepath.Join(dir, "gamenet-"+name+".service"))
	check(t, err)
	_, line, _ := strings.Cut(string(unit), "ExecStart=/usr/local/bin/edge-agent")
	line, _, _ = strings.Cut(line, "\n")
	line = strings.NewReplacer("/etc/gamenet/"+name, dir, "/var/lib/gamenet/"+name, stateDir).Replace(line)
	cmd := exec.CommandContext(t.Context(), program, strings.Fields(line)...)
	cmd.Stderr, cmd.Cancel = t.Output(), func() error { return cmd.Process.Signal(syscall.SIGTERM) }
	check(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
}

// connect joins the broker with the ca.crt, tls.crt and tls.key of a folder.
func connect(t testing.TB, dir string, options mqtt.Options) *mqtt.Client {
	t.Helper()
	options.Brokers, options.ClientID = []string{brokerURL}, "e2e"
	options.TLS = mqtt.TLS{CAFile: filepath.Join(dir, "ca.crt"), CertFile: filepath.Join(dir, "tls.crt"), KeyFile: filepath.Join(dir, "tls.key")}
	client, err := mqtt.Connect(options)
	check(t, err)
	t.Cleanup(client.Close)
	testenv.Receive(t, "the broker", client.Ready())
	return client
}

// step runs a part of the story, and ends the story with the cluster's state if it fails.
func step(t *testing.T, name string, f func(*testing.T)) {
	if !t.Run(name, f) {
		describeCluster(t)
		t.FailNow()
	}
}

func describeCluster(t *testing.T) {
	for _, line := range []string{
		"get gamenetworks,pods,pvc -A -o wide", "get events -A --field-selector type=Warning,reason!=Unhealthy",
		"logs -n " + system + " -l app.kubernetes.io/name=gamenet --prefix --tail 40 --ignore-errors",
		"logs -l gamenet.dev/network --prefix --tail 20 --ignore-errors --max-log-requests 30",
	} {
		out, err := try("", "kubectl", strings.Fields(line)...)
		t.Logf("kubectl %s: %v\n%s", line, err, out)
	}
}

func disjoint(a, b []string) bool {
	return !slices.ContainsFunc(a, func(s string) bool { return slices.Contains(b, s) })
}
