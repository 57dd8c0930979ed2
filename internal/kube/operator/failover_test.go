package operator_test

import (
	"slices"
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/agent/handover"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// placePod makes an agent's pod from its StatefulSet, with a status that a kubelet or a controller might give it.
func (r *release) placePod(agent, node string, status corev1.PodStatus) *corev1.Pod {
	r.Helper()
	set := get[appsv1.StatefulSet](r, objects.MemberName("depot", agent))
	pod := &corev1.Pod{ObjectMeta: set.Spec.Template.ObjectMeta, Spec: set.Spec.Template.Spec}
	pod.Namespace, pod.Name, pod.Spec.NodeName = r.namespace, set.Name+"-0", node
	r.check(r.api.Create(r.Context(), pod))
	status.QOSClass = pod.Status.QOSClass
	pod.Status = status
	r.check(r.api.Status().Update(r.Context(), pod))
	return pod
}

func (r *release) isGone(name string, object client.Object) bool {
	return apierrors.IsNotFound(r.api.Get(r.Context(), r.key(name), object))
}

// awaitMove stands in for the StatefulSet's controller until the old pod is gone, and returns the environment of the next.
func (r *release) awaitMove(agent string) []corev1.EnvVar {
	r.Helper()
	name := objects.MemberName("depot", agent)
	r.eventually("the pod of "+agent+" is gone", func() bool {
		set := get[appsv1.StatefulSet](r, name)
		set.Status.ObservedGeneration = set.Generation
		_ = r.api.Status().Update(r.Context(), set) // the next look tries again
		return r.isGone(name+"-0", new(corev1.Pod))
	})
	spec, claim := get[appsv1.StatefulSet](r, name).Spec.Template.Spec, get[corev1.PersistentVolumeClaim](r, name+"-1")
	if got := spec.Volumes[1].PersistentVolumeClaim.ClaimName; got != claim.Name {
		r.Errorf("after its move, %s has the claim %s", agent, got)
	}
	return spec.Containers[0].Env
}

func testFailover(t *testing.T, api *apiserver.Server) {
	const pod = "spec:\n  pod: {labels: {team: a}, annotations: {note: b}, affinity: {nodeAffinity: {}}}\n"
	r := install(t, api, "failover", "operator: {watchNodes: true}")
	dead := &corev1.Node{ObjectMeta: metav1.ObjectMeta{Name: "dead"}}
	for _, node := range []*corev1.Node{dead, {ObjectMeta: metav1.ObjectMeta{Name: "alive"}}, {ObjectMeta: metav1.ObjectMeta{Name: "spare"}}} {
		r.check(api.Create(t.Context(), node))
	}
	r.apply("{apiVersion: v1, kind: Secret, metadata: {name: logins}, stringData: {token: t, ocpp: o, evse: e}}")
	r.apply(strings.NewReplacer("spec:\n", pod, "30011", "30041").Replace(liveSite))
	r.await("depot", "Ready=False AgentsMissing")
	r.eventually("there is a budget", func() bool { return !r.isGone("depot-gamenet-agents", new(policyv1.PodDisruptionBudget)) })

	// Two processes could both write to an MQTT charger, so b stays where it is.
	evicted := corev1.PodStatus{Conditions: []corev1.PodCondition{{Type: corev1.DisruptionTarget, Status: corev1.ConditionTrue, Reason: "DeletionByTaintManager"}}}
	b, a := r.placePod("b", "dead", evicted), r.placePod("a", "dead", evicted)
	if a.Labels["team"] != "a" || a.Annotations["note"] != "b" || a.Spec.Affinity == nil {
		t.Errorf("the pod lacks the manifest's settings: %+v", a)
	}
	r.check(api.Delete(t.Context(), b))
	r.check(api.Delete(t.Context(), a))
	if env := r.awaitMove("a"); !slices.Equal(env, []corev1.EnvVar{{Name: handover.StandbyVariable, Value: "true"}}) {
		t.Errorf("the successor's environment is %v", env)
	}

	oldClaim := objects.ClaimName("depot", "a", 0)
	r.placePod("a", "alive", corev1.PodStatus{PodIP: "192.0.2.1"})
	r.eventually("a pod waits for the old claim", func() bool { return !r.isGone(oldClaim+"-handover", new(corev1.Pod)) })
	if get[corev1.PersistentVolumeClaim](r, oldClaim).DeletionTimestamp != nil {
		t.Error("the claim goes before its files are handed over")
	}
	sender := get[corev1.Pod](r, oldClaim+"-handover")
	if !strings.Contains(sender.Spec.Affinity.String(), "[dead]") {
		t.Errorf("it could read a claim that the old process still writes to: its affinity is %s", sender.Spec.Affinity)
	}
	r.check(api.Delete(t.Context(), dead))
	r.eventually("it may run anywhere once the node is deleted", func() bool {
		sender = new(corev1.Pod)
		return !r.isGone(oldClaim+"-handover", sender) && sender.Spec.Affinity == nil
	})
	sender.Status.Phase = corev1.PodSucceeded
	r.check(api.Status().Update(t.Context(), sender))
	r.eventually("that pod and its claim go", func() bool {
		claim := new(corev1.PersistentVolumeClaim)
		return r.isGone(sender.Name, new(corev1.Pod)) && (r.isGone(oldClaim, claim) || claim.DeletionTimestamp != nil)
	})

	if !r.isGone(objects.ClaimName("depot", "b", 1), new(corev1.PersistentVolumeClaim)) {
		t.Error("b was moved while its old process may run")
	}
	// Its node is declared out of service, or is drained.
	r.check(api.Delete(t.Context(), b, client.GracePeriodSeconds(0)))
	r.placePod("b", "", corev1.PodStatus{Conditions: []corev1.PodCondition{{
		Type: corev1.PodScheduled, Status: corev1.ConditionFalse, Reason: corev1.PodReasonUnschedulable, Message: "2 node(s) had volume node affinity conflict",
	}}})
	if env := r.awaitMove("b"); !slices.Equal(env, []corev1.EnvVar{{Name: handover.AwaitVariable, Value: objects.ClaimName("depot", "b", 0)}}) {
		t.Errorf("the environment after a drain is %v", env)
	}
}
