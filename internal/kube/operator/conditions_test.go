package operator

import (
	"encoding/json"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
)

// The network has been unready for an hour, as a large one is in a rollout.
func TestAMissingAgentDegradesOnlyOnceWaitingIsNoUse(t *testing.T) {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	old := &v1alpha1.GameNetworkStatus{Conditions: []metav1.Condition{
		{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse, LastTransitionTime: metav1.NewTime(now.Add(-time.Hour))},
	}}
	for _, c := range []struct {
		podAge   time.Duration
		waiting  string
		degraded bool
	}{
		{time.Second, "ContainerCreating", false},
		{time.Second, "PodInitializing", false},
		{time.Second, "ErrImagePull", true},
		{3 * time.Minute, "ContainerCreating", true},
	} {
		pod := &corev1.Pod{ObjectMeta: metav1.ObjectMeta{CreationTimestamp: metav1.NewTime(now.Add(-c.podAge))}}
		pod.Status.ContainerStatuses = []corev1.ContainerStatus{{State: corev1.ContainerState{Waiting: &corev1.ContainerStateWaiting{Reason: c.waiting}}}}
		p := &compiledSpec{agents: []*member{{name: "a", pod: new(v1alpha1.PodSettings)}}}
		have := &owned{sets: map[string]*appsv1.StatefulSet{"a": {}}, pods: map[string]*corev1.Pod{"a": pod}}
		f := &statusInputs{agents: 1, summary: summariseAgents(p, have, func(protocol.Identity) []byte { return nil })}
		if got := meta.IsStatusConditionTrue(f.summarise(old, now).Conditions, v1alpha1.ConditionDegraded); got != c.degraded {
			t.Errorf("with a pod that is %s old and in %s, Degraded is %t", c.podAge, c.waiting, got)
		}
	}
}

// degradedWith returns the reason and message of Degraded for two external agents, of which b may have yet to start.
func degradedWith(t *testing.T, a status.Status, bRuns bool) string {
	t.Helper()
	a.Version, a.Agent, a.State = status.Version, "a", status.Converged
	statuses := map[protocol.Identity]status.Status{"a": a}
	if bRuns {
		statuses["b"] = status.Status{Version: status.Version, State: status.Converged}
	}
	p := &compiledSpec{agents: []*member{{name: "a", grant: acl.Grant{Identity: "a"}}, {name: "b", grant: acl.Grant{Identity: "b"}}}}
	f := &statusInputs{agents: 2, summary: summariseAgents(p, new(owned), func(id protocol.Identity) []byte {
		payload, err := json.Marshal(statuses[id])
		if err != nil {
			t.Fatal(err)
		}
		return payload
	})}
	c := meta.FindStatusCondition(f.summarise(new(v1alpha1.GameNetworkStatus), time.Now()).Conditions, v1alpha1.ConditionDegraded)
	return string(c.Status) + " " + c.Reason + " " + c.Message
}

func TestWaitingCarsDegradeASiteAndAStartDoesNot(t *testing.T) {
	waits := &status.Site{Reason: status.WaitingOnFault, Cause: "b is silent"}
	silent := []status.Condition{{Type: status.AgentSilent, Message: "no answer"}}
	for _, c := range []struct {
		a     status.Status
		bRuns bool
		want  string
	}{
		{status.Status{Site: &status.Site{Reason: status.OthersFirst}}, true, "False NoFault "},
		{status.Status{Site: waits}, true, "True CarsWaitOnFault the car at a waits on a fault: b is silent"},
		{status.Status{Site: waits, Conditions: silent}, true, "True AgentSilent a: no answer; the car at a waits on a fault: b is silent"},
		{status.Status{Conditions: silent}, false, "False NoFault "},
		{status.Status{Site: waits, Conditions: silent}, false, "True CarsWaitOnFault the car at a waits on a fault: b is silent"},
		{status.Status{Conditions: []status.Condition{{Type: "LimitIgnored"}}}, false, "True LimitIgnored a: "},
	} {
		if got := degradedWith(t, c.a, c.bRuns); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}
