//go:build e2e

package e2e

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/base/fileset"
	"gamenet.dev/gamenet/internal/kube/operator/pki"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

// shop is a Cournot game at a price of 12 − total with no costs. Each of its n producers sells min(12/(n+1), capacity/n).
func shop(capacity float64, shape string, agents ...string) string {
	text := fmt.Sprintf(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: shop}
spec:
  topology: {shape: %s}
  cournot: {markets: [{name: town, capacity: %g, slope: 1, intercept: {mean: 12, stdDev: 1}}]}
  clients: [{name: screen, roles: [Viewer]}]
  agents:
`, shape, capacity)
	// The scheduler might put all on one node.
	placed := map[string]string{"a": ", pod: {nodeSelector: {kubernetes.io/hostname: node1}}", "b": ", pod: {nodeSelector: {kubernetes.io/hostname: node2}}"}
	for _, agent := range agents {
		text += fmt.Sprintf("  - {name: %s%s, producer: {offers: [{market: town, max: 50}]}}\n", agent, placed[agent])
	}
	return text
}

func TestChart(t *testing.T) {
	expected, err := os.ReadFile("testdata/cournot-ring.expected.json")
	check(t, err)
	ring := decisionsIn(t, string(expected))

	step(t, "first install", func(t *testing.T) {
		run(t, "kubectl create namespace", system)
		run(t, "kubectl label namespace default", system, "pod-security.kubernetes.io/enforce=restricted")
		install(t, chartDir)
	})
	step(t, "a first game", func(t *testing.T) {
		start := time.Now()
		run(t, "kubectl apply -f ../../examples/cournot-ring.yaml")
		wait(t, "Ready", "cournot-ring")
		ready := time.Since(start)
		awaitEquilibrium(t, "cournot-ring", ring...)
		t.Logf("from kubectl apply: %.0f s to Ready, %.0f s to Converged\n%s", ready.Seconds(), time.Since(start).Seconds(), run(t, "kubectl get gamenetworks"))
		if names := pods(t, "cournot-ring", ".metadata.name"); len(names) != 20 {
			t.Errorf("the pods are %v", names)
		}
	})
	step(t, "an agent's pod is killed", func(t *testing.T) {
		name := pods(t, "cournot-ring", ".metadata.name")[7]
		run(t, "kubectl delete pod --grace-period 1", name)
		eventually(t, "its successor is ready", func() bool {
			_, err := try("", "kubectl", "wait", "--for=condition=Ready", "pod/"+name)
			return err == nil
		})
		awaitEquilibrium(t, "cournot-ring", ring...)
	})
	step(t, "the broker's pod is killed", func(t *testing.T) {
		// In mid-run, which a new seed starts.
		run(t, "kubectl patch gamenetwork cournot-ring --type merge -p", `{"spec":{"solver":{"seed":1}}}`)
		wait(t, "Ready", "cournot-ring")
		before := containers(t, "cournot-ring")
		run(t, "kubectl delete pod --grace-period 1 -l app.kubernetes.io/component=broker -n", system)
		run(t, "kubectl rollout status deployment/gamenet-broker -n", system)
		awaitEquilibrium(t, "cournot-ring", ring...)
		if !slices.Equal(containers(t, "cournot-ring"), before) {
			t.Error("an agent restarted")
		}
	})
	step(t, "deletion leaves nothing", func(t *testing.T) {
		if !slices.Contains(retained(t), "gamenet/v1/default_cournot-ring_"+pods(t, "cournot-ring", `.metadata.labels.gamenet\.dev/member`)[0]+"/status") {
			t.Error("no status is retained beforehand")
		}
		deleteNetwork(t, "cournot-ring")
		eventually(t, "nothing is retained", func() bool { return len(retained(t)) == 0 })
	})
	step(t, "a custom game", func(t *testing.T) {
		apply(t, run(t, "gamenet render -f ../../examples/custom/aquifer.yaml"))
		awaitEquilibrium(t, "aquifer", 1, 2, 3)
	})
	step(t, "an edited spec", editSpec)
	step(t, "an external agent, and no operator in mid-run", externalWithoutOperator)
	step(t, "a live site", liveSite)
	step(t, "two sites through the gateway", throughGateway)
	step(t, "helm upgrade", upgrade)
	step(t, "uninstall", func(t *testing.T) {
		scale(t, "broker", 0)
		deleteNetwork(t, "aquifer")
		run(t, "helm uninstall gamenet --wait --namespace", system)
		run(t, "kubectl get crd gamenetworks.gamenet.dev")
		deleteNetwork(t, "shop")
		eventually(t, "only the CA is left", func() bool {
			return run(t, "kubectl get pods,secrets,services,deployments -o name -n", system) == "secret/gamenet-ca\n"
		})
	})
}

func deleteNetwork(t testing.TB, name string) {
	t.Helper()
	run(t, "kubectl delete gamenetwork --timeout 30s", name)
	// A live site's claims outlive it.
	run(t, "kubectl delete pvc --wait=false -l gamenet.dev/network="+name)
	eventually(t, "its objects are gone", func() bool {
		return run(t, "kubectl get pods,statefulsets,secrets,configmaps,services,pvc -o name -l gamenet.dev/network="+name) == ""
	})
}

// retained lists all that the broker holds, under the one identity that may read it.
func retained(t *testing.T) (topics []string) {
	t.Helper()
	const id = protocol.Identity("operator.sweeper")
	file := func(name string) []byte {
		data, err := base64.StdEncoding.DecodeString(run(t, "kubectl get secret gamenet-ca -n "+system+" -o jsonpath={.data."+strings.ReplaceAll(name, ".", `\.`)+"}"))
		check(t, err)
		return data
	}
	ca, err := pki.ParseCA(pki.Pair{Cert: file("current.crt"), Key: file("current.key")})
	check(t, err)
	pair, err := ca.Ensure(pki.Pair{}, pki.Subject{Name: string(id)}, time.Now(), time.Hour)
	check(t, err)
	dir := t.TempDir()
	check(t, fileset.Set{"ca.crt": file("ca.crt"), "tls.crt": pair.Cert, "tls.key": pair.Key}.Write(dir))
	client := connect(t, dir, mqtt.Options{Subscriptions: []string{"gamenet/#"}, EchoTopic: id.EchoTopic()})
	defer client.Close()
	for range len(client.Inbox()) {
		if m := <-client.Inbox(); m.Retain {
			topics = append(topics, m.Topic)
		}
	}
	return topics
}

func editSpec(t *testing.T) {
	apply(t, shop(100, "Ring", "a", "b", "c"))
	awaitEquilibrium(t, "shop", 3, 3, 3)
	before := containers(t, "shop")
	if nodes := pods(t, "shop", ".spec.nodeName"); nodes[0] != "node1" || nodes[1] != "node2" {
		t.Errorf("the pods are on %v", nodes)
	}
	apply(t, shop(6, "Ring", "a", "b", "c"))
	awaitEquilibrium(t, "shop", 2, 2, 2)
	apply(t, shop(100, "Star", "a", "b", "c", "d", "e"))
	awaitEquilibrium(t, "shop", 2, 2, 2, 2, 2)
	apply(t, shop(100, "Line", "a", "b", "c"))
	awaitEquilibrium(t, "shop", 3, 3, 3)
	eventually(t, "three pods are left", func() bool { return len(pods(t, "shop", ".metadata.name")) == 3 })
	if !slices.Equal(containers(t, "shop"), before) {
		t.Error("an edit restarted an agent")
	}
}

// The run cannot end without its external agent, so the operator is sure to go in the middle of it.
func externalWithoutOperator(t *testing.T) {
	const outside = "far, external: true"
	apply(t, shop(100, "Line", "a", "b", "c", outside))
	run(t, "kubectl wait gamenetwork/shop --timeout "+patience.String(), "--for=jsonpath={.status.agents}=3/4")
	dir := bundle(t, "shop", "far")
	screen := connect(t, bundle(t, "shop", "screen"), mqtt.Options{Subscriptions: []string{protocol.Identity("+").StatusTopic()}})
	scale(t, "operator", 0)

	run(t, "kubectl delete pod -l gamenet.dev/network=shop,gamenet.dev/member=b")
	startExternal(t, "edge-agent", dir, "shop-far", t.TempDir())
	heard := map[string]status.Status{}
	eventually(t, "the agents converge by themselves", func() bool {
		for range len(screen.Inbox()) {
			if s, err := status.Parse((<-screen.Inbox()).Payload); err == nil {
				heard[s.Agent] = s
			}
		}
		var decisions []float64
		for _, s := range heard {
			if s.State == status.Converged {
				decisions = append(decisions, s.Decision...)
			}
		}
		return near(decisions, []float64{2.4, 2.4, 2.4, 2.4})
	})

	scale(t, "operator", 1)
	awaitEquilibrium(t, "shop", 2.4, 2.4, 2.4, 2.4)
	// An edit reaches the external agent without a visit.
	apply(t, shop(4, "Line", "a", "b", "c", outside))
	awaitEquilibrium(t, "shop", 1, 1, 1, 1)
	apply(t, shop(100, "Line", "a", "b", "c"))
	awaitEquilibrium(t, "shop", 3, 3, 3)
}

func upgrade(t *testing.T) {
	const column = "{.spec.versions[0].additionalPrinterColumns[0].name}"
	// A later chart, whose CRD differs.
	next := t.TempDir()
	check(t, os.CopyFS(next, os.DirFS(chartDir)))
	crd, err := os.ReadFile(next + "/files/crd.yaml")
	check(t, err)
	check(t, os.WriteFile(next+"/files/crd.yaml", bytes.Replace(crd, []byte("name: Agents"), []byte("name: Players"), 1), 0o600))
	custom, old := pods(t, "aquifer", ".metadata.uid"), pods(t, "shop", ".metadata.uid")

	done := make(chan struct{})
	fewest := make(chan int)
	go func() {
		least := len(old)
		for {
			select {
			case <-done:
				fewest <- least
				return
			case <-time.After(300 * time.Millisecond):
			}
			out, err := try("", "kubectl", "get", "pods", "-l", "gamenet.dev/network=shop", "--no-headers")
			if err == nil {
				least = min(least, strings.Count(out, "Running"))
			}
		}
	}()
	defer func() {
		if close(done); <-fewest < len(old)-1 {
			t.Error("more than one agent was down at once")
		}
	}()
	install(t, next, "--set", "image.tag=next")
	eventually(t, "every pod is new", func() bool {
		now := pods(t, "shop", ".metadata.uid")
		return len(now) == len(old) && disjoint(now, old)
	})
	containers(t, "shop")
	awaitEquilibrium(t, "shop", 3, 3, 3)
	awaitEquilibrium(t, "aquifer", 1, 2, 3)

	if images := slices.Compact(pods(t, "shop", ".spec.containers[0].image")); !slices.Equal(images, []string{"localhost/gamenet-agent:next"}) {
		t.Errorf("the images are %v", images)
	}
	if !slices.Equal(pods(t, "aquifer", ".metadata.uid"), custom) {
		t.Error("pods with an image of their own were replaced")
	}
	if got := run(t, "kubectl get crd gamenetworks.gamenet.dev -o jsonpath="+column); got != "Players" {
		t.Errorf("the CRD's first column is %q", got)
	}
}
