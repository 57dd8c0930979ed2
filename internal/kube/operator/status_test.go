package operator_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/provision"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/mqtt"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// reportSite publishes the state of a charger in the place of its agent.
func (r *release) reportSite(network, agent string, site status.Site) {
	r.Helper()
	parcel, err := provision.FromPacked(get[corev1.Secret](r, objects.MemberName(network, agent)).Data)
	r.check(err)
	cfg, err := config.Parse(parcel.Config)
	r.check(err)
	s, v := status.New(&cfg, status.Converged), r.visitAs(network, agent)
	defer v.Close()
	site.SlotMinutes, site.TimeZone, s.Site = 15, "UTC", &site
	payload, err := json.Marshal(s)
	r.check(err)
	r.check(v.PublishConfirmed(r.Context(), mqtt.Message{Topic: v.id.StatusTopic(), Payload: payload, Retain: true}))
}

func (r *release) expectOutput(want string, args ...string) {
	r.Helper()
	if out, err := r.gamenet(args...); err != nil || !strings.Contains(strings.Join(strings.Fields(out), " "), want) {
		r.Errorf("gamenet %v gave %v, and no %q in\n%s", args, err, want, out)
	}
}

func testSiteStatus(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "status", "operator: {watchNodes: true}")
	r.apply(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: depot}, spec: {
  charging: {circuits: [{name: site, limitKW: 44}]},
  agents: [{name: a, charger: &bay {circuit: site, maxKW: 11, simulated: {}}}, {name: b, external: true, charger: *bay}, {name: c, external: true, charger: *bay}]}}`)
	template := get[appsv1.StatefulSet](r, objects.MemberName("depot", "a")).Spec.Template
	pod := &corev1.Pod{ObjectMeta: template.ObjectMeta, Spec: template.Spec}
	pod.Namespace, pod.Name, pod.Spec.NodeName = r.namespace, objects.MemberName("depot", "a")+"-0", "cabinet"
	r.check(api.Create(t.Context(), pod))
	car := &status.Car{NeedKWh: 10, Departure: time.Now().Add(time.Hour)}
	r.reportSite("depot", "a", status.Site{Reason: status.AsPlanned, LimitA: 13, Car: car})
	r.reportSite("depot", "b", status.Site{Reason: status.CarTakesLess, LimitA: 6, DrawA: new(0.1), Car: car})
	r.reportSite("depot", "c", status.Site{Reason: status.ChargerOffline, LimitA: 6, Car: car})
	r.await("depot", "Ready=True")
	r.expectOutput("Agents: 3/3 Chargers online: 2/3 Cars charging: 1 Ready: True", "status")

	t.Log("watch and explain need only the kubeconfig")
	r.expectOutput("ChargerOffline", "watch", "-o", "json")
	r.expectOutput("13", "explain", "depot", "a")
	r.expectError(`"x"`, "explain", "x")
	r.awaitQuiet("depot")

	t.Log("a node whose lease is not renewed is named, until it is back")
	lease := &coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Namespace: corev1.NamespaceNodeLease, Name: "cabinet"}}
	lease.Spec = coordinationv1.LeaseSpec{RenewTime: new(metav1.NowMicro()), LeaseDurationSeconds: new(int32(8))}
	r.check(api.Create(t.Context(), lease))
	r.check(api.Create(t.Context(), &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "cabinet"}}))
	r.await("depot", "Degraded=True NodeDown: the node cabinet is down")
	r.check(api.Delete(t.Context(), pod, client.GracePeriodSeconds(0)))
	if s := r.await("depot", "Ready=False AgentsMissing").Status; !slices.Equal(s.NodesDown, []string{"cabinet"}) || s.ChargersOnline != "1/3" || *s.CarsCharging != 0 {
		t.Errorf("with its pod gone, the status is %+v", s)
	}
	lease.Spec = coordinationv1.LeaseSpec{RenewTime: new(metav1.NowMicro()), LeaseDurationSeconds: new(int32(4000))}
	r.check(api.Update(t.Context(), lease))
	r.await("depot", "Degraded=False")
}

func testStandby(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "standby", "")
	r.apply(market("shop", "", "a"))
	r.await("shop", "Ready=False")
	r.stopOperator()
	// As an operator leaves it whose node has frozen.
	edit(r, "gamenet-operator", func(l *coordinationv1.Lease) {
		l.Spec.HolderIdentity, l.Spec.LeaseDurationSeconds = new("frozen"), new(int32(20))
	})
	r.expectError("no operator is keeping this status", "status", "shop")
	r.startOperator()
	edit(r, "shop", func(gn *v1alpha1.GameNetwork) { gn.Spec.Solver.Seed++ })
	r.await("shop", "Ready=False")
	r.expectOutput(fmt.Sprintf("Network: %s/shop Operator: ", r.namespace), "status", "shop")
	if seconds := *get[coordinationv1.Lease](r, "gamenet-operator").Spec.LeaseDurationSeconds; seconds != 20 {
		t.Errorf("an operator's own lease lasts %d s", seconds)
	}
}
