package operator

import (
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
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
