//go:build e2e

package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/lorenzodonini/ocpp-go/ocpp1.6/core"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/server"
	"gamenet.dev/gamenet/internal/server/store"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

var workDir = flag.String("failover", "", "the `folder` of hack/e2e.sh --failover, which outlasts a cluster")

const (
	extraBrokerURL = "mqtts://" + nodeAddress + ":30885"
	// frozenNode is neither the chargers' address nor the last to be drained, so it has a broker and agents.
	frozenNode = "node2"
	// redundant are the chart's values with two of all that can be doubled.
	redundant = "broker.replicas=2,gateway.replicas=2,operator.replicas=2,networkPolicies.enabled=true,networkPolicies.agentNamespaces={default}," +
		"server.enabled=true,server.networks={default/yard},server.behindProxy=true,server.nodeSelector.kubernetes\\.io/hostname=node1"
)

// Four made-up 16 A chargers share 40 A, behind the gateway. Cars want more than they can get, so the plan never pauses them.
const yard = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: yard}
spec:
  topology: {shape: Ring}
  charging:
    ocpp: {port: 30020, password: {name: logins, key: ocpp}}
    price: {mean: 0.3}
    defaultSession: {energyKWh: 60, stayHours: 3}
    circuits: [{name: site, limitA: 40}]
  clients: [{name: screen, roles: [Viewer]}, {name: app, roles: [Driver]}, {name: server, roles: [Server]}]
  agents:
    - {name: bay-1, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {}}}}
    - {name: bay-2, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {}}}}
    - {name: bay-3, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {}}}}
    - {name: bay-4, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {}}}}
`

// farShop has an external agent, which runs the program of the last release throughout.
func farShop(capacity float64) string { return shop(capacity, "Line", "c", "far, external: true") }

func inWork(t *testing.T, path ...string) string {
	t.Helper()
	if *workDir == "" {
		t.Skip("make e2e-failover runs this")
	}
	return filepath.Join(append([]string{*workDir}, path...)...)
}

func startFarAgent(t *testing.T) {
	startExternal(t, inWork(t, "release", "bin", "edge-agent"), inWork(t, "far"), "shop-far", inWork(t, "far-state"))
}

// report adds a line to the table that hack/e2e.sh prints at its end.
func report(t *testing.T, format string, args ...any) {
	t.Helper()
	_, event, _ := strings.Cut(t.Name(), "/")
	line := fmt.Sprintf("%-42s", strings.ReplaceAll(event, "_", " ")) + fmt.Sprintf(format, args...)
	t.Log(line)
	file, err := os.OpenFile(inWork(t, "results"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	check(t, err)
	defer file.Close()
	_, err = fmt.Fprintln(file, line)
	check(t, err)
}

func wantWithin(t *testing.T, what string, took, limit time.Duration) {
	t.Helper()
	report(t, "%s after %.1f s (at most %.0f)", what, took.Seconds(), limit.Seconds())
	if took > limit {
		t.Errorf("%s only after %s", what, took)
	}
}

func wantNoPause(t *testing.T, s *judgedSite) {
	t.Helper()
	pauses := s.takePauses()
	report(t, "%d pauses, and an overload for %s", pauses, s.wantPromisesKept(t))
	if pauses > 0 {
		t.Errorf("cars paused %d times", pauses)
	}
}

// prepareCluster gives each node volumes that only it can mount, as local-path does.
func prepareCluster(t *testing.T) {
	run(t, "kubectl create namespace", system)
	run(t, "kubectl label namespace default", system, "pod-security.kubernetes.io/enforce=restricted")
	text := `{apiVersion: storage.k8s.io/v1, kind: StorageClass, provisioner: kubernetes.io/no-provisioner, volumeBindingMode: WaitForFirstConsumer,
  metadata: {name: local, annotations: {storageclass.kubernetes.io/is-default-class: "true"}}}`
	for i := range 3 * 12 {
		// Pods write there until the cluster is down, so this test cannot remove it.
		dir, err := os.MkdirTemp(inWork(t), "volume") //nolint:usetesting // It must outlast the test.
		check(t, err)
		check(t, os.Chmod(dir, 0o777))
		text += fmt.Sprintf(`
---
{apiVersion: v1, kind: PersistentVolume, metadata: {name: local-%d}, spec: {
  storageClassName: local, capacity: {storage: 2Gi}, accessModes: [ReadWriteOnce], hostPath: {path: %q},
  nodeAffinity: {required: {nodeSelectorTerms: [{matchExpressions: [{key: kubernetes.io/hostname, operator: In, values: [node%d]}]}]}}}}`, i, dir, i%3+1)
	}
	apply(t, "---\n"+text)
}

// goOn runs a part of the story. A figure that is missed fails the test, but only a part that cannot finish ends the story.
func goOn(t *testing.T, name string, f func(*testing.T)) {
	finished := false
	if !t.Run(name, func(t *testing.T) { f(t); finished = true }) {
		describeCluster(t)
	}
	if !finished {
		t.FailNow()
	}
}

// outage is what the steps about the frozen node share.
type outage struct {
	*judgedSite
	// lost are the bays whose agents were on it, with their chargers' count of writes once it was frozen.
	lost     map[*bay]int
	frozenAt time.Time
	// named delivers how long the status took to name the node, and to call the site degraded.
	named chan time.Duration
}

func TestFailover(t *testing.T) {
	release := inWork(t, "release", "charts", "gamenet")
	prepareCluster(t)
	run(t, "kubectl create secret generic logins --from-literal ocpp="+chargerPassword)
	install(t, release, "--set", "image.tag=release")
	apply(t, depot)
	apply(t, farShop(100))
	check(t, os.Rename(bundle(t, "shop", "far"), inWork(t, "far")))
	startFarAgent(t)
	o := &outage{judgedSite: newJudgedSite(t, "yard", yard, 30020, 30020, 30020, 30020), lost: map[*bay]int{}}

	goOn(t, "the release is upgraded", upgradeRelease)
	run(t, "kubectl delete gamenetwork depot")
	o.judge(t, mqtt.Options{ExtraBrokers: []string{extraBrokerURL}})
	goOn(t, "each node is drained", o.drain)
	goOn(t, "a broker's node is frozen", o.freeze)
	goOn(t, "an agents' node is frozen", o.failOver)
	goOn(t, "that node returns", o.thaw)
	run(t, "gamenet backup -n", system, inWork(t, "backup"))
}

func upgradeRelease(t *testing.T) {
	s := newJudgedSite(t, "depot", depot, 30011, 30012)
	s.judge(t, mqtt.Options{})
	awaitEquilibrium(t, "shop", 4, 4)
	cars := map[*bay]status.Car{}
	eventually(t, "the agents show their cars", func() bool {
		return s.all(func(b *bay) bool {
			if at := b.heard.Site; at != nil && at.Car != nil {
				cars[b] = *at.Car
			}
			return !cars[b].Arrival.IsZero()
		})
	})
	kept := func() string {
		return run(t, `kubectl get secret gamenet-ca -o jsonpath={.data.current\.crt} -n`, system) +
			run(t, "kubectl get pvc -l gamenet.dev/network=depot -o jsonpath={.items[*].metadata.uid}")
	}
	before, old, start := kept(), pods(t, "depot", ".metadata.uid"), time.Now()

	install(t, chartDir, "--set", redundant)
	apply(t, yard)
	eventually(t, "every pod is new", func() bool {
		now := pods(t, "depot", ".metadata.uid")
		return len(now) == len(old) && disjoint(now, old)
	})
	eventually(t, "the new agents charge the cars", func() bool {
		return s.all(func(b *bay) bool {
			at := b.heard.Site
			return b.heard.ConfigVersion > 1 && at != nil && at.Car != nil && at.Writes > 0 && at.LimitA > 0 && b.charging
		})
	})
	for b, was := range cars {
		var is status.Car
		s.locked(func() { is = *b.heard.Site.Car })
		if !is.Arrival.Equal(was.Arrival) || is.DeliveredKWh < was.DeliveredKWh {
			t.Errorf("the stay at %s was %+v, and is %+v", b.name, was, is)
		}
	}
	if kept() != before {
		t.Error("the CA or a claim was replaced")
	}
	report(t, "all charge again after %.0f s, with %d pauses, and an overload for %s", time.Since(start).Seconds(), s.takePauses(), s.wantPromisesKept(t))
	apply(t, farShop(6))
	awaitEquilibrium(t, "shop", 3, 3)
}

func (o *outage) awaitHandovers(t *testing.T) {
	t.Helper()
	eventually(t, "each agent has one claim", func() bool {
		return len(strings.Fields(run(t, "kubectl get pvc -o name -l gamenet.dev/network=yard"))) == len(o.bays)
	})
}

// awaitCalm waits until each agent knows its shares again.
func (o *outage) awaitCalm(t *testing.T) {
	t.Helper()
	eventually(t, "the agents are calm", func() bool {
		return o.all(func(b *bay) bool {
			at := b.heard.Site
			return at != nil && at.Writes > 0 && at.Reason != status.Starting && len(b.heard.Conditions) == 0 && b.charging
		})
	})
}

func (o *outage) drain(t *testing.T) {
	o.awaitCalm(t)
	o.takePauses()
	o.hinder(checker.Restarts)
	for _, node := range []string{"node1", frozenNode, "node3"} {
		start := time.Now()
		run(t, "kubectl drain --delete-emptydir-data --timeout "+patience.String(), node)
		eventually(t, "all agents run elsewhere", func() bool {
			lines := run(t, "kubectl get pods --no-headers -o wide -l gamenet.dev/member,gamenet.dev/network=yard")
			return strings.Count(lines, " 1/1 ") == len(o.bays) && !strings.Contains(lines, node)
		})
		run(t, "kubectl uncordon", node)
		report(t, "%s is empty, and its agents run elsewhere, after %.0f s", node, time.Since(start).Seconds())
	}
	o.awaitHandovers(t)
	o.awaitCalm(t)
	wantNoPause(t, o.judgedSite)
}

func (o *outage) freeze(t *testing.T) {
	here := run(t, "kubectl get pods -A -o name --field-selector spec.nodeName="+frozenNode)
	var others []*bay
	for _, b := range o.bays {
		if strings.Contains(here, "yard-"+b.name) {
			o.lost[b] = 0
		} else {
			others = append(others, b)
		}
	}
	if !strings.Contains(here, "gamenet-broker") || len(o.lost) == 0 || len(others) == 0 {
		t.Fatalf("the node should have a broker and some of the agents, and has:\n%s", here)
	}
	t.Logf("%s has:\n%s", frozenNode, here)
	leadFrom(t, frozenNode)
	app := bundle(t, "yard", "app")
	o.leaveRecords(t)

	run(t, "../../hack/cluster.sh freeze", strings.TrimPrefix(frozenNode, "node"))
	o.frozenAt, o.named = time.Now(), make(chan time.Duration, 1)
	o.locked(func() {
		for b := range o.lost {
			b.dead, o.lost[b] = true, b.box.Writes()
		}
	})
	go func() {
		for ctx := o.t.Context(); ctx.Err() == nil; time.Sleep(500 * time.Millisecond) {
			said, _ := try("", "kubectl", "get", "gamenetwork", "yard", "-o", `jsonpath={.status.nodesDown[*]} {.status.conditions[?(@.type=="Degraded")].status}`)
			if strings.Contains(said, frozenNode) && strings.HasSuffix(said, "True") {
				o.named <- time.Since(o.frozenAt)
				return
			}
		}
	}()
	// This client is new, so it must also get past the broker that does not answer.
	driver := connect(t, app, mqtt.Options{ExtraBrokers: []string{extraBrokerURL}})
	request, err := json.Marshal(messages.Request{Version: messages.Version, At: time.Now(), EnergyKWh: new(59.0)})
	check(t, err)
	for _, b := range others {
		check(t, driver.PublishConfirmed(t.Context(), mqtt.Message{Topic: config.RequestTopic("default_yard_app", b.name), Payload: request}))
	}
	eventually(t, "the other agents have the request", func() bool {
		return o.all(func(b *bay) bool {
			return b.dead || b.heard.Site != nil && b.heard.Site.Car != nil && b.heard.Site.Car.NeedKWh == 59
		})
	})
	wantWithin(t, "each other agent has heard a request, and shown it,", time.Since(o.frozenAt), 15*time.Second)
	scale(t, "server", 1)
	// Until the node's agents begin again, the broker's loss is all that the others have to bear.
	eventually(t, "the node is given up", func() bool {
		return strings.Contains(run(t, "kubectl get node -o jsonpath={.spec.taints}", frozenNode), "NoExecute")
	})
	wantNoPause(t, o.judgedSite)
}

// leadFrom has the operator on a node lead, by ending the other's turn.
func leadFrom(t *testing.T, node string) {
	const operators = "pods -l app.kubernetes.io/component=operator -n " + system
	leader := run(t, "kubectl get "+operators+" -o jsonpath={.items[0].metadata.name} --field-selector spec.nodeName="+node)
	eventually(t, "the operator on "+node+" leads", func() bool {
		holder, _, _ := strings.Cut(run(t, "kubectl get lease gamenet-operator -o jsonpath={.spec.holderIdentity} -n", system), "_")
		if holder != leader && holder != "" {
			run(t, "kubectl delete pod --ignore-not-found -n", system, holder)
		}
		return holder == leader
	})
	run(t, "kubectl rollout status deployment/gamenet-operator -n", system)
}

// leaveRecords puts a finished stay that the server lacks on each volume of the node, and begins another.
func (o *outage) leaveRecords(t *testing.T) {
	scale(t, "server", 0)
	arrivals := map[*bay]time.Time{}
	for b := range o.lost {
		arrivals[b] = time.Now()
	}
	o.changeCars(t, slices.Collect(maps.Keys(o.lost))...)
	eventually(t, "the agents show the next cars", func() bool {
		return o.all(func(b *bay) bool {
			at := b.heard.Site
			// Near a quarter-hour's end, a new car's share of the next can come a moment after its first current.
			goesOn := b.box.LimitA(1, time.Now().Add(time.Minute)) > 0
			return goesOn && at != nil && at.Car != nil && at.Car.Arrival.After(arrivals[b].Add(-time.Second))
		})
	})
}

func (o *outage) failOver(t *testing.T) {
	// An agent that has lost its record, beside another that has, may pause its car: docs/safety.md.
	o.hinder(checker.KnownLimit)
	eventually(t, "the lost agents' chargers have taken a new limit", func() bool {
		return o.all(func(b *bay) bool { return !b.dead || b.box.Writes() > o.lost[b] })
	})
	wantWithin(t, "the chargers are under control again", time.Since(o.frozenAt), 2*time.Minute)
	o.locked(func() {
		for b := range o.lost {
			b.dead = false
		}
	})
	eventually(t, "the status names the node", func() bool { return len(o.named) > 0 })
	wantWithin(t, "the status names the node", <-o.named, time.Minute)
	t.Log(run(t, "kubectl get gamenetworks"))
	o.awaitCalm(t)
	report(t, "%d agents moved, and all cars charge after %.0f s, with %d pauses, and an overload for %s",
		len(o.lost), time.Since(o.frozenAt).Seconds(), o.takePauses(), o.wantPromisesKept(t))
}

func (o *outage) thaw(t *testing.T) {
	// One stay that the outage has cut in two ends before its first part is back. Any others end after.
	first := o.bays[slices.IndexFunc(o.bays, func(b *bay) bool { _, lost := o.lost[b]; return lost })]
	o.changeCars(t, first)
	o.hinder(checker.Restarts)

	start := time.Now()
	run(t, "../../hack/cluster.sh thaw", strings.TrimPrefix(frozenNode, "node"))
	o.awaitHandovers(t)
	report(t, "its volumes are handed over after %.0f s", time.Since(start).Seconds())
	o.awaitCalm(t)
	for _, b := range o.bays {
		o.unplug(b)
	}
	eventually(t, "the chargers have sent all", func() bool { return o.all(func(b *bay) bool { return b.box.Idle() }) })
	want := o.meteredWh(t)
	var got map[string][]int64
	for deadline := time.Now().Add(30 * time.Second); time.Now().Before(deadline) && !maps.EqualFunc(got, want, slices.Equal); time.Sleep(time.Second) {
		got = storedWh(t)
	}
	if !maps.EqualFunc(got, want, slices.Equal) || len(want) != len(o.cards) {
		t.Errorf("for %d cars, the chargers' meters gave these Wh:\n%v\nand the server has:\n%v", len(o.cards), want, got)
	} else {
		report(t, "the server has each of %d stays once, with its card and its meter's Wh", len(want))
	}
	report(t, "%d pauses, and an overload for %s", o.takePauses(), o.wantPromisesKept(t))
	check(t, os.WriteFile(inWork(t, "stays"), fmt.Append(nil, got), 0o600))
}

// meteredWh returns the energy of each card's transactions, as the chargers have sent it.
func (o *outage) meteredWh(t *testing.T) map[string][]int64 {
	byCard := map[string][]int64{}
	for _, b := range o.bays {
		starts, stops := b.box.Delivered("StartTransaction"), b.box.Delivered("StopTransaction")
		for i := range min(len(starts), len(stops)) {
			var start core.StartTransactionRequest
			var stop core.StopTransactionRequest
			check(t, json.Unmarshal(starts[i].Payload, &start))
			check(t, json.Unmarshal(stops[i].Payload, &stop))
			byCard[start.IdTag] = append(byCard[start.IdTag], int64(stop.MeterStop-start.MeterStart))
		}
	}
	return byCard
}

// storedWh returns the energy of each card's stays, from a copy of the server's database.
func storedWh(t *testing.T) map[string][]int64 {
	volume := run(t, "kubectl get pvc gamenet-server -o jsonpath={.spec.volumeName} -n", system)
	file := filepath.Join(t.TempDir(), server.DatabaseName)
	run(t, "gamenet serve backup", file, "--data-dir", run(t, "kubectl get pv -o jsonpath={.spec.hostPath.path}", volume))
	db, err := store.Open(t.Context(), file)
	check(t, err)
	defer db.Close()
	byCard := map[string][]int64{}
	check(t, db.EachStay(t.Context(), store.Filter{Network: "yard", To: time.Now().Add(time.Hour)}, func(s *store.Stay) error {
		byCard[s.Card] = append(byCard[s.Card], s.EnergyWh)
		return nil
	}))
	return byCard
}

// TestRebuild runs on a new cluster, after TestFailover.
func TestRebuild(t *testing.T) {
	backup := inWork(t, "backup")
	prepareCluster(t)
	startFarAgent(t)
	goOn(t, "the cluster is rebuilt from a backup", func(t *testing.T) {
		start := time.Now()
		install(t, chartDir, "--set", redundant)
		run(t, "gamenet restore -n", system, backup)
		// Only an agent that connects, and opens its parcels, can follow this edit.
		apply(t, farShop(4))
		awaitEquilibrium(t, "shop", 2, 2)
		report(t, "the external agent follows an edit, on its first bundle, after %.0f s", time.Since(start).Seconds())
		want, err := os.ReadFile(inWork(t, "stays"))
		check(t, err)
		if got := fmt.Sprint(storedWh(t)); got != string(want) {
			t.Errorf("the server had the stays %s, and has %s", want, got)
		}
	})
}
