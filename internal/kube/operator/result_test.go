package operator_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"
	corev1 "k8s.io/api/core/v1"
	eventsv1 "k8s.io/api/events/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/metrics"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// standIn returns a function that publishes a status in the place of an external agent.
func (r *release) standIn(network, agent string) func(state status.State, round int, decision ...float64) {
	r.Helper()
	parcel, err := provision.FromPacked(get[corev1.Secret](r, objects.MemberName(network, agent)).Data)
	r.check(err)
	cfg, err := config.Parse(parcel.Config)
	r.check(err)
	v := r.visitAs(network, agent)
	return func(state status.State, round int, decision ...float64) {
		r.Helper()
		s := status.New(&cfg, state)
		s.Round, s.Residual, s.Decision = round, 1/float64(round), decision
		payload, err := json.Marshal(s)
		r.check(err)
		r.check(v.PublishConfirmed(r.Context(), mqtt.Message{Topic: v.id.StatusTopic(), Payload: payload, Retain: true}))
	}
}

// awaitRound waits until the operator's metrics show that it has heard of a round.
func (r *release) awaitRound(round int) {
	r.Helper()
	r.eventually(fmt.Sprint("the operator hears of round ", round), func() bool {
		families, err := metrics.Registry.Gather()
		r.check(err)
		for _, family := range families {
			for _, m := range family.GetMetric() {
				if family.GetName() == "gamenet_network_round" && m.GetLabel()[1].GetValue() == r.namespace {
					return m.GetGauge().GetValue() == float64(round)
				}
			}
		}
		return false
	})
}

// A live site plans again in each slot, here for a full car whose stay runs out.
func testIdleSite(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "idle", "")
	r.apply(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: depot}, spec: {
  charging: {circuits: [{name: site, limitKW: 22}]},
  agents: [{name: a, external: true, charger: {circuit: site, maxKW: 11, simulated: {}}}]}}`)
	report := r.standIn("depot", "a")
	report(status.Converged, 10, 0, 0, 0)
	r.await("depot", "Converged=True")
	r.eventually("the events are in", func() bool {
		var events eventsv1.EventList
		r.check(api.List(t.Context(), &events, client.InNamespace(r.namespace)))
		return slices.ContainsFunc(events.Items, func(e eventsv1.Event) bool { return e.Reason == "Converged" })
	})
	before := r.writes.Load()
	time.Sleep(30 * time.Second) // until the operator would write a result again
	report(status.Converged, 20, 0, 0)
	r.awaitRound(20)
	report(status.Converged, 30)
	r.awaitRound(30)
	if writes := r.writes.Load() - before; writes > 0 {
		t.Errorf("the operator wrote %d times", writes)
	}

	families, err := metrics.Registry.Gather()
	r.check(err)
	if problems, err := promlint.NewWithMetricFamilies(families).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("the metrics break Prometheus' conventions: %v %v", problems, err)
	}

	t.Log("a plan that decides something new is news")
	report(status.Converged, 40, 11)
	r.eventually("status has its round", func() bool { return get[v1alpha1.GameNetwork](r, "depot").Status.Round == 40 })
	r.awaitDecisions("depot", 11)
}

func testResults(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "results", "")
	r.apply(market("shop", "", "a, external: true", "b, external: true"))
	a, b := r.standIn("shop", "a"), r.standIn("shop", "b")

	t.Log("there is none until the last agent has stopped")
	a(status.Exhausted, 100, 1)
	b(status.Running, 99)
	r.await("shop", "Converged=False RoundsExhausted")
	r.expectError("has no result yet", "result", "shop")

	t.Log("one that the API server refuses is reported")
	name := objects.ResultName("shop")
	r.apply("{apiVersion: v1, kind: ConfigMap, metadata: {name: " + name + ", labels: {gamenet.dev/network: shop}}, immutable: true}")
	a(status.Converged, 100, 4)
	b(status.Converged, 100, 4)
	if gn := r.await("shop", "Degraded=True ResultNotSaved"); !strings.Contains(fmt.Sprint(gn.Status.Conditions), "immutable") {
		t.Errorf("the cause is not in %v", gn.Status.Conditions)
	}
	r.check(api.Delete(t.Context(), get[corev1.ConfigMap](r, name)))
	r.await("shop", "Degraded=False")
	r.awaitDecisions("shop", 4, 4)
}
