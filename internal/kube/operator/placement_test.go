package operator

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/tools/events"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

func memberWithClaim(name string, hostDevices ...string) *member {
	return &member{name: name, pod: &v1alpha1.PodSettings{HostDevices: hostDevices, State: &v1alpha1.StateVolume{Kind: v1alpha1.StatePersistent}}}
}

func TestOnlyAnAgentWhoseTwinCannotSteerItsDeviceFailsOver(t *testing.T) {
	for name, c := range map[string]struct {
		site config.Site
		want bool
	}{
		"OCPP":           {config.Site{Device: &config.Device{OCPP: new(config.OCPP)}}, true},
		"another device": {config.Site{Device: new(config.Device)}, false},
		"an inverter":    {config.Site{Inverter: new(config.Inverter)}, false},
		"no device":      {config.Site{}, true},
	} {
		if got := c.site.TwinIsHarmless(); got != c.want {
			t.Errorf("%s: %t", name, got)
		}
	}
}

func TestAPodThatMayStillSteerAnInverterIsNotRemovedByForce(t *testing.T) {
	gn, m, p := new(v1alpha1.GameNetwork), memberWithClaim("battery"), placement{Moves: 1, Standby: true}
	ending := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: "battery-0", DeletionTimestamp: new(metav1.Now())}, Spec: corev1.PodSpec{NodeName: "dead"}}
	for _, harmless := range []bool{false, true} {
		m.twinIsHarmless = harmless
		w := &writer{client: deletesAnything{}}
		releaseName(t.Context(), w, m, p, workload{statefulSet(gn, m, p, new(settings.Settings)), ending})
		if w.wrote != harmless {
			t.Errorf("where a twin is harmless: %t, the pod is removed: %t", harmless, w.wrote)
		}
	}
}

func TestADrainLeavesAnAgentWithItsHostsDevices(t *testing.T) {
	r := &reconciler{events: new(events.FakeRecorder)}
	held := &corev1.Pod{Status: corev1.PodStatus{Conditions: []corev1.PodCondition{{
		Type: corev1.PodScheduled, Reason: corev1.PodReasonUnschedulable, Message: "2 node(s) had volume node affinity conflict",
	}}}}
	for moves, m := range []*member{memberWithClaim("a", "/dev/ttyUSB0"), memberWithClaim("a")} {
		if p := r.place(new(v1alpha1.GameNetwork), m, &owned{pods: map[string]*corev1.Pod{"a": held}}); p.Moves != moves {
			t.Errorf("with the devices %v, the placement is %+v", m.pod.HostDevices, p)
		}
	}
}

func TestAPlacementOutlivesItsAnnotation(t *testing.T) {
	set := statefulSet(new(v1alpha1.GameNetwork), memberWithClaim("a"), placement{Moves: 2}, new(settings.Settings))
	set.Annotations = nil
	if p := placementOf(set, nil); p.Moves != 2 {
		t.Errorf("the placement is %+v", p)
	}
}

func TestABudgetLeavesOutAgentsWithNowhereToGo(t *testing.T) {
	gn, agents := new(v1alpha1.GameNetwork), []*member{memberWithClaim("pinned", "/dev/ttyUSB0"), memberWithClaim("a"), {name: "external"}, memberWithClaim("b")}
	if got := budget(gn, agents, false).Spec.Selector.MatchExpressions; len(got) != 1 || !slices.Equal(got[0].Values, []string{"pinned"}) {
		t.Errorf("it leaves out %v", got)
	}
	if budget(gn, agents, true) != nil || budget(gn, agents[:3], false) != nil {
		t.Error("a single node, or a single agent that can move, has a budget")
	}
}

func TestWhatAFailoverLeavesUndoneDegradesANetwork(t *testing.T) {
	moved := time.Unix(1e9, 0)
	claim := func(name string) numberedClaim {
		return numberedClaim{PersistentVolumeClaim: &corev1.PersistentVolumeClaim{ObjectMeta: metav1.ObjectMeta{Name: name, CreationTimestamp: metav1.NewTime(moved)}}}
	}
	have := &owned{sets: map[string]*appsv1.StatefulSet{"a": {}}, claims: map[string][]numberedClaim{"a": {claim("old"), claim("new")}}}
	for want, f := range map[string]statusInputs{
		"NoFault":                {strandedClaims: strandedClaims(have, moved.Add(time.Minute))},
		"ClaimNotHandedOver old": {strandedClaims: strandedClaims(have, moved.Add(time.Hour))},
		"BrokerMissing refused":  {missingBroker: errors.New("refused")},
	} {
		f.summary = new(agentSummary)
		got := meta.FindStatusCondition(f.summarise(new(v1alpha1.GameNetworkStatus), moved).Conditions, v1alpha1.ConditionDegraded)
		if reason, end, _ := strings.Cut(want, " "); got.Reason != reason || !strings.HasSuffix(got.Message, end) {
			t.Errorf("want %s, got %+v", want, got)
		}
	}
}

type deletesAnything struct{ client.Client }

func (deletesAnything) Delete(context.Context, client.Object, ...client.DeleteOption) error {
	return nil
}
