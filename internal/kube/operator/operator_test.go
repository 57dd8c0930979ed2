package operator_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/labels"
	"k8s.io/apimachinery/pkg/types"
	kstatus "sigs.k8s.io/cli-utils/pkg/kstatus/status"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
	"gamenet.dev/gamenet/internal/view/result"
)

// market is a Cournot game in which, at a price of 12 − total and no cost, each of n producers sells 12/(n+1).
func market(name, more string, agents ...string) string {
	text := fmt.Sprintf(`---
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: %s}
spec:
  %s
  cournot: {markets: [{name: town, capacity: 100, slope: 1, intercept: {mean: 12}}]}
  agents:
`, name, more)
	for _, agent := range agents {
		text += fmt.Sprintf("  - {name: %s, producer: {offers: [{market: town, max: 50}]}}\n", agent)
	}
	return text
}

func (r *release) awaitDecisions(network string, want ...float64) {
	r.Helper()
	r.await(network, "Converged=True")
	out, err := r.gamenet("result", network, "-o", "json")
	r.check(err)
	var res result.Result
	r.check(json.Unmarshal([]byte(out), &res))
	var got []float64
	for _, agent := range res.Agents {
		got = append(got, agent.Decision...)
	}
	if !floats.EqualApprox(got, want, 2e-3) {
		r.Fatalf("the decisions are %v, want %v", got, want)
	}
}

func (r *release) expectKstatus(network string, want kstatus.Status) {
	r.Helper()
	object := new(unstructured.Unstructured)
	object.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind(v1alpha1.Kind))
	r.check(r.api.Get(r.Context(), r.key(network), object))
	if got, err := kstatus.Compute(object); err != nil || got.Status != want {
		r.Errorf("kstatus says %+v, %v; want %s", got, err, want)
	}
}

func (r *release) podUIDs() (uids []types.UID) {
	var pods corev1.PodList
	r.check(r.api.List(r.Context(), &pods, client.InNamespace(r.namespace)))
	for _, pod := range pods.Items {
		uids = append(uids, pod.UID)
	}
	return uids
}

func (r *release) expectError(want string, args ...string) {
	r.Helper()
	if _, err := r.gamenet(args...); err == nil || !strings.Contains(err.Error(), want) {
		r.Errorf("gamenet %v gave %v, want %q", args, err, want)
	}
}

// The tests share one API server, and mostly wait, so they run side by side whatever -parallel says.
func TestCluster(t *testing.T) {
	api := apiserver.Start(t)
	var done sync.WaitGroup
	for name, test := range map[string]func(*testing.T, *apiserver.Server){
		"CRD": testCRD, "life cycle": testLifeCycle, "holds": testHolds, "own broker": testOwnBroker, "pods": testPods,
		"isolation": testIsolation, "certificates": testCertificates, "chart": testChart, "live site": testLiveSite,
		"idle site": testIdleSite, "results": testResults, "gateway": testGateway, "edits": testEdits, "old agents": testOldAgents,
		"server": testServer, "failover": testFailover, "drift": testDrift, "name taken": testNameTaken,
		"site status": testSiteStatus, "standby": testStandby, "admission": testAdmission, "backup": testBackup, "revocation": testRevocation,
	} {
		done.Go(func() { t.Run(name, func(t *testing.T) { test(t, api) }) })
	}
	done.Wait()
}

func testLifeCycle(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "life", "")
	n := &node{r, map[string]func(){}}
	r.apply(market("shop", "", "a", "b"))
	if gn := r.await("shop", "Ready=False AgentsMissing: 2 of 2"); !slices.Equal(gn.Status.MissingAgents, []string{"a", "b"}) {
		t.Errorf("the missing agents are %v", gn.Status.MissingAgents)
	}
	r.expectKstatus("shop", kstatus.InProgressStatus)
	r.expectError("has no result yet: AgentsMissing", "result", "shop")
	n.run(2)
	r.awaitDecisions("shop", 4, 4)
	r.expectKstatus("shop", kstatus.CurrentStatus)
	pods := r.podUIDs()

	t.Log("an external agent joins")
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Agents = append(gn.Spec.Agents, v1alpha1.Agent{Name: "c", External: true, Producer: gn.Spec.Agents[0].Producer})
	})
	r.await("shop", "Ready=False AgentsMissing: 1 of 3 agents are missing: c is external")
	r.expectError("has a pod", "bundle", "shop", "a")
	r.expectError("holds other files", "bundle", "shop", "c", "--out", ".")
	dir := filepath.Join(t.TempDir(), "c")
	_, err := r.gamenet("bundle", "shop", "c", "--out", dir)
	r.check(err)
	if unit, err := os.ReadFile(filepath.Join(dir, "gamenet-shop-c.service")); !strings.Contains(string(unit), "--broker="+r.settings.Broker.URLs[0]) {
		t.Errorf("the unit is %q, %v", unit, err)
	}
	r.runAgent(dir, t.TempDir())
	r.awaitDecisions("shop", 3, 3, 3)

	t.Log("an invalid spec stalls, and leaves the agents alone")
	secret := get[corev1.Secret](r, objects.MemberName("shop", "a"))
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Agents[1].Producer.Offers[0].Market = "towns" })
	gn := r.await("shop", `Stalled=True InvalidSpec: spec.agents[1].producer.offers[0].market: Invalid value: "towns"`)
	r.expectKstatus("shop", kstatus.FailedStatus)
	if gn.Status.ObservedGeneration != gn.Generation || get[corev1.Secret](r, secret.Name).ResourceVersion != secret.ResourceVersion {
		t.Error("the generation was not observed, or an agent's Secret changed")
	}
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Agents[1].Producer.Offers[0].Market, gn.Spec.Cournot.Markets[0].Capacity = "town", new(6.0)
	})
	r.awaitDecisions("shop", 2, 2, 2)
	if !slices.Equal(r.podUIDs(), pods) {
		t.Error("an edit replaced a pod")
	}

	t.Log("an idle network causes no writes, even when the operator looks at it again")
	r.eventually("the events are in", func() bool {
		var events eventsv1.EventList
		r.check(api.List(t.Context(), &events, client.InNamespace(r.namespace)))
		return slices.ContainsFunc(events.Items, func(e eventsv1.Event) bool { return e.Reason == "InvalidSpec" })
	})
	r.eventually("three seconds pass without a write", func() bool {
		before := r.writes.Load()
		for range 10 {
			edit(r, "shop", func(gn *v1alpha1.GameNetwork) {
				gn.Labels = map[string]string{"poke": fmt.Sprint(time.Now().UnixNano())}
			})
			time.Sleep(300 * time.Millisecond)
		}
		return r.writes.Load() == before
	})

	t.Log("agents that leave take their objects and retained messages along")
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Agents = gn.Spec.Agents[:1] })
	n.run(1)
	r.awaitDecisions("shop", 6)
	r.eventually("only a's messages are retained", func() bool {
		return slices.Equal(r.retained(), []string{"gamenet/v1/life_shop_a/status", "gamenet/v1/operator/parcel/life_shop_a.courier"})
	})

	t.Log("what a network leaves while the operator is away is cleared when it returns")
	r.stopOperator()
	r.check(api.Delete(t.Context(), gn))
	for _, kind := range []client.Object{&corev1.Secret{}, &appsv1.StatefulSet{}} {
		kind.SetNamespace(r.namespace)
		kind.SetName(secret.Name)
		r.check(api.Get(t.Context(), r.key(secret.Name), kind))
		if owners := kind.GetOwnerReferences(); len(owners) != 1 || owners[0].UID != gn.UID {
			t.Errorf("the garbage collector would leave the %T", kind)
		}
		r.check(api.Delete(t.Context(), kind))
	}
	n.run(0)
	r.startOperator()
	r.eventually("nothing is retained", func() bool { return len(r.retained()) == 0 })
}

func testHolds(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "holds", "")
	n := &node{r, map[string]func(){}}
	const site = `---
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: odd}
spec:
  charging: {start: "2030-01-01t00:00:00z", circuits: [{name: site, limitKW: 1}]}
  agents: [{name: a, charger: {circuit: site, maxKW: 1}}]
`
	priced := func(name, file string) string {
		return strings.Replace(market(name, "signals: [{name: price, file: "+file+"}]", "a"), "mean: 12", "signal: price", 1)
	}
	r.apply(site + priced("local", "{path: /etc/passwd}") + priced("priced", "{configMap: prices, path: p.csv, column: price}") +
		market("serial", "pod: {hostDevices: [/dev/ttyUSB0]}", "a") +
		market("greedy", "clients: [{name: app, roles: [Viewer], password: {name: gamenet-ca, key: current.key}}]", "a"))
	r.await("local", "Stalled=True InvalidSpec: spec.signals[0].file.path")
	r.await("serial", "Stalled=True InvalidSpec: spec.agents[0].pod.hostDevices: Forbidden")
	r.await("greedy", `Stalled=True InvalidSpec: the Secret "gamenet-ca", which "app" asks for, is the operator's own`)
	r.await("priced", `Reconciling=True MissingReference: the ConfigMap "prices" does not exist`)
	r.expectKstatus("odd", kstatus.FailedStatus)

	t.Log("a signal follows its ConfigMap")
	prices := func(price int) map[string]string {
		return map[string]string{"p.csv": fmt.Sprintf("time,price\n2030-01-01T00:00:00Z,%d\n2030-01-01T01:00:00Z,%[1]d\n", price)}
	}
	r.apply("{apiVersion: v1, kind: ConfigMap, metadata: {name: prices}}")
	r.await("priced", `Reconciling=True MissingReference: the ConfigMap "prices" has no key "p.csv"`)
	edit(r, "prices", func(m *corev1.ConfigMap) { m.Data = prices(10) })
	n.run(1)
	r.awaitDecisions("priced", 5)
	edit(r, "prices", func(m *corev1.ConfigMap) { m.Data = prices(20) })
	r.eventually("the new price counts", func() bool {
		out, _ := r.gamenet("result", "priced", "-o", "json")
		var res result.Result
		return json.Unmarshal([]byte(out), &res) == nil && res.Agents[0].Decision[0] > 9.9
	})

	t.Log("without a broker nothing is known, and with a blank one all comes back")
	r.stopBroker()
	r.await("priced", "Converged=Unknown BrokerUnreachable")
	r.await("priced", "Degraded=True BrokerUnreachable")
	r.startBroker()
	r.awaitDecisions("priced", 10)
	r.eventually("the parcel is back", func() bool { return len(r.retained()) == 2 })
}

func testOwnBroker(t *testing.T, api *apiserver.Server) {
	broker := mosquitto.Start(t, mosquitto.Options{})
	r := install(t, api, "own", fmt.Sprintf(
		"clusterName: east\nbroker: {enabled: false}\nexternalBroker: {urls: [%q], clientCertificates: false, secret: login}", broker.URL()))
	r.apply("{apiVersion: v1, kind: Secret, metadata: {name: login}, stringData: {username: tenant, password: made-up}}\n" + market("shop", "", "a", "b"))
	n := &node{r, map[string]func(){}}
	n.run(2)
	r.awaitDecisions("shop", 4, 4)
	if log := broker.Log(); !strings.Contains(log, "as east_own_shop_a (") || !strings.Contains(log, "u'tenant'") {
		t.Errorf("the broker saw\n%s", log)
	}
}

// expectMonitored checks that just one of the chart's PodMonitors selects a pod, and that it names the given port.
func (r *release) expectMonitored(monitor string, pod corev1.PodTemplateSpec, port int32) {
	r.Helper()
	text, err := apiserver.Chart(r, r.namespace, "{crd: {install: false}, monitoring: {podMonitors: {enabled: true}}}")
	r.check(err)
	var got []string
	for _, object := range apiserver.Objects(r, text) {
		var m struct {
			Spec struct {
				Selector            metav1.LabelSelector
				PodMetricsEndpoints []struct{ Port string }
			}
		}
		if object.GetKind() != "PodMonitor" {
			continue
		}
		data, err := object.MarshalJSON()
		r.check(errors.Join(err, json.Unmarshal(data, &m)))
		for _, p := range pod.Spec.Containers[0].Ports {
			if p.Name == m.Spec.PodMetricsEndpoints[0].Port && labels.SelectorFromSet(m.Spec.Selector.MatchLabels).Matches(labels.Set(pod.Labels)) {
				got = append(got, fmt.Sprint(object.GetName(), ":", p.ContainerPort))
			}
		}
	}
	if want := fmt.Sprint(monitor, ":", port); !slices.Equal(got, []string{want}) {
		r.Errorf("the pod is scraped by %v, want %s", got, want)
	}
}

func testPods(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "pods", "agents: {imagePullSecrets: [{name: registry}]}")
	n := &node{r, map[string]func(){}}
	r.apply(market("shop", "pod: {nodeSelector: {site: depot}}", "a", "b, pod: {state: {size: 1Gi}}", "c"))
	n.run(3)
	r.awaitDecisions("shop", 3, 3, 3)
	name := objects.MemberName("shop", "b")
	spec := get[corev1.Pod](r, name+"-0").Spec
	if spec.NodeSelector["site"] != "depot" || spec.ImagePullSecrets[0].Name != "registry" || spec.Volumes[1].PersistentVolumeClaim.ClaimName != name {
		t.Errorf("the pod is %+v", spec)
	}
	if size := get[corev1.PersistentVolumeClaim](r, name).Spec.Resources.Requests.Storage(); size.String() != "1Gi" {
		t.Errorf("the claim takes %s", size)
	}

	t.Log("the chart's monitors each find their pods, and the port with the metrics")
	r.expectMonitored("gamenet-agents", get[appsv1.StatefulSet](r, name).Spec.Template, 9464)
	r.expectMonitored("gamenet-operator", get[appsv1.Deployment](r, "gamenet-operator").Spec.Template, 8080)

	t.Log("a second replica is taken back")
	edit(r, name, func(s *appsv1.StatefulSet) { s.Spec.Replicas = new(int32(2)) })
	r.eventually("there is one replica", func() bool { return *get[appsv1.StatefulSet](r, name).Spec.Replicas == 1 })

	t.Log("an upgrade replaces the pods one at a time")
	old := r.podUIDs()
	r.stopOperator()
	r.settings.Agents.Image = "localhost/gamenet-agent:next"
	r.startOperator()
	r.eventually("all pods are new", func() bool {
		n.sync()
		time.Sleep(time.Second) // for the operator to delete too many
		uids := r.podUIDs()
		if len(uids) < 2 {
			t.Fatalf("only %d pods are left", len(uids))
		}
		return len(uids) == 3 && !slices.ContainsFunc(uids, func(uid types.UID) bool { return slices.Contains(old, uid) })
	})
	r.awaitDecisions("shop", 3, 3, 3)
}
