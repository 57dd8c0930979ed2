package operator_test

import (
	"encoding/json"
	"fmt"
	"net"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

func (r *release) freePort() int32 {
	_, text, err := net.SplitHostPort(testenv.FreeAddress(r))
	r.check(err)
	port, err := strconv.ParseInt(text, 10, 32)
	r.check(err)
	return int32(port)
}

func (r *release) connectCharger(identity string, port int32) *wallbox.Wallbox {
	r.Helper()
	box := wallbox.Start(r, wallbox.Options{URL: fmt.Sprint("ws://127.0.0.1:", port), Identity: identity})
	r.eventually(identity+" has a limit", func() bool { return box.Writes() > 0 })
	return box
}

func testEdits(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "edits", "")
	n := &node{r, map[string]func(){}}
	inside, outside, moved := r.freePort(), r.freePort(), r.freePort()
	r.apply(fmt.Sprintf(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: depot}, spec: {
  charging: {circuits: [{name: main, limitA: 40}]},
  agents: [
    {name: inside, charger: {circuit: main, maxKW: 11, device: {ocpp: {port: %d, allowUnauthenticated: true}}}},
    {name: outside, external: true, charger: {circuit: main, maxKW: 11, device: {ocpp: {port: %d, allowUnauthenticated: true}}}},
    {name: other, charger: {circuit: main, maxKW: 11, simulated: {}}}]}}`, inside, outside))
	n.run(2)
	dir := filepath.Join(t.TempDir(), "outside")
	_, err := r.gamenet("bundle", "depot", "outside", "--out", dir)
	r.check(err)
	r.runAgent(dir, t.TempDir())
	r.await("depot", "Ready=True")
	boxes := []*wallbox.Wallbox{r.connectCharger("inside", inside), r.connectCharger("outside", outside)}
	for _, box := range boxes {
		box.Plug(1, 16, "card")
	}
	pods, service := r.podUIDs(), get[corev1.Service](r, objects.MemberName("depot", "inside")).UID

	for _, step := range []struct {
		what   string
		pods   int
		change func(*v1alpha1.GameNetworkSpec)
	}{
		{"a limit", 2, func(s *v1alpha1.GameNetworkSpec) { s.Charging.Circuits[0].LimitA = new(30.0) }},
		{"a new charger on a new circuit", 3, func(s *v1alpha1.GameNetworkSpec) {
			added := *s.Agents[2].DeepCopy()
			added.Name, added.Charger.Circuit = "added", "annex"
			s.Agents = append(s.Agents, added)
			s.Charging.Circuits = append(s.Charging.Circuits, v1alpha1.Circuit{Name: "annex", Parent: "main", LimitA: new(10.0)})
		}},
		{"the topology", 3, func(s *v1alpha1.GameNetworkSpec) { s.Topology = v1alpha1.Topology{Shape: v1alpha1.ShapeRing} }},
		{"another charger's address", 3, func(s *v1alpha1.GameNetworkSpec) {
			other := s.Agents[2].Charger
			other.Simulated, other.Device = nil, s.Agents[0].Charger.Device.DeepCopy()
			other.Device.OCPP.Port = moved
		}},
		{"a charger less", 2, func(s *v1alpha1.GameNetworkSpec) { s.Agents = s.Agents[:3] }},
	} {
		t.Log("an edit of", step.what)
		edit(r, "depot", func(gn *v1alpha1.GameNetwork) { step.change(&gn.Spec) })
		n.run(step.pods)
		r.await("depot", "Ready=True")
	}
	r.connectCharger("other", moved)
	for _, box := range boxes {
		if box.Connects() != 1 {
			t.Errorf("the charger %s, which no edit touched, connected %d times", box.Identity, box.Connects())
		}
	}
	n.sync()
	if !slices.Equal(r.podUIDs(), pods) || get[corev1.Service](r, objects.MemberName("depot", "inside")).UID != service {
		t.Error("an edit replaced a pod or a Service")
	}
}

// awaitConfig waits until an agent's Secret has a config of this version, with this limit.
func (r *release) awaitConfig(agent string, version int, limitA float64) (cfg config.Agent) {
	r.Helper()
	r.eventually(fmt.Sprintf("%s has version %d and %g A", agent, version, limitA), func() bool {
		parcel, err := provision.FromPacked(get[corev1.Secret](r, objects.MemberName("depot", agent)).Data)
		r.check(err)
		cfg, err = config.Parse(parcel.Config)
		r.check(err)
		return strings.HasPrefix(string(parcel.Config), fmt.Sprintf(`{"version":%d,`, version)) && cfg.Site.Seat.Site.Rails[0].Limit == limitA
	})
	return cfg
}

func testOldAgents(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "old", "")
	r.apply(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: depot}, spec: {
  charging: {circuits: [{name: main, limitA: 20}]},
  agents: [
    {name: pod, charger: {circuit: main, maxKW: 22, simulated: {}}},
    {name: box, external: true, charger: {circuit: main, maxKW: 22, simulated: {}}}]}}`)
	r.awaitConfig("pod", 2, 20)
	cfg := r.awaitConfig("box", 1, 20)
	box := r.visitAs("depot", "box")
	report := func(configVersion int) {
		s := status.New(&cfg, status.Converged)
		s.ConfigVersion = configVersion
		payload, err := json.Marshal(s)
		r.check(err)
		r.check(box.PublishConfirmed(t.Context(), mqtt.Message{Topic: box.id.StatusTopic(), Payload: payload, Retain: true}))
	}

	t.Log("an agent of release 70f1837 gets each edit that it can read")
	report(0)
	edit(r, "depot", func(gn *v1alpha1.GameNetwork) { gn.Spec.Charging.Circuits[0].LimitA = new(25.0) })
	r.awaitConfig("pod", 2, 25)
	cfg = r.awaitConfig("box", 1, 25)
	report(0)

	t.Log("one that it cannot read reaches the others, and the status says so")
	edit(r, "depot", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Charging.Circuits[0].LimitA, gn.Spec.Agents[1].Charger.OfflineA = new(30.0), new(6.0)
	})
	r.awaitConfig("pod", 2, 30)
	gn := r.await("depot", "Degraded=True AgentsMissing: 2 of 2 agents are missing: box must be upgraded")
	if !strings.Contains(fmt.Sprint(gn.Status.Conditions), "offlineA") {
		t.Errorf("no condition names the field: %v", gn.Status.Conditions)
	}
	r.awaitConfig("box", 1, 25)

	t.Log("once upgraded it gets version 2")
	report(2)
	r.awaitConfig("box", 2, 30)

	t.Log("and version 1 again after a downgrade")
	edit(r, "depot", func(gn *v1alpha1.GameNetwork) { gn.Spec.Agents[1].Charger.OfflineA = nil })
	report(0)
	r.awaitConfig("box", 1, 30)
}
