package operator_test

import (
	"fmt"
	"maps"
	"testing"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

const oneBay = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: depot}, spec: {
  charging: {circuits: [{name: site, limitKW: 22}]},
  agents: [{name: a, charger: {circuit: site, maxKW: 11, device: {ocpp: {port: 9100, allowUnauthenticated: true}}}}]}}`

// awaitQuiet waits until the operator has looked at a network for two seconds without a write.
func (r *release) awaitQuiet(network string) {
	r.Helper()
	r.eventually("the operator writes nothing", func() bool {
		before := r.writes.Load()
		for range 4 {
			edit(r, network, func(gn *v1alpha1.GameNetwork) {
				gn.Labels = map[string]string{"poke": fmt.Sprint(time.Now().UnixNano())}
			})
			time.Sleep(500 * time.Millisecond)
		}
		return r.writes.Load() == before
	})
}

// remakeAsReleased replaces an object by one that is written as release 70f1837 wrote it: by create, with a hash and an owner.
func remakeAsReleased[T any, P object[T]](r *release, name string, gn *v1alpha1.GameNetwork) {
	r.Helper()
	edit(r, name, func(o P) { o.SetFinalizers(nil) })
	old := get[T, P](r, name)
	r.check(r.api.Delete(r.Context(), old))
	old.SetUID("")
	old.SetResourceVersion("")
	old.SetManagedFields(nil)
	old.SetAnnotations(map[string]string{"gamenet.dev/hash": "0123456789abcdef"})
	old.SetOwnerReferences([]metav1.OwnerReference{*metav1.NewControllerRef(gn, v1alpha1.GroupVersion.WithKind(v1alpha1.Kind))})
	r.check(r.api.Create(r.Context(), old, client.FieldOwner("gamenet-operator")))
}

func testDrift(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "drift", "")
	r.apply(oneBay)
	name := objects.MemberName("depot", "a")
	address := get[corev1.Service](r, name).Spec.ClusterIP
	gn := r.await("depot", "Ready=False AgentsMissing")

	t.Log("the objects of release 70f1837 are taken over, and the claim no longer goes with the network")
	r.stopOperator()
	remakeAsReleased[appsv1.StatefulSet](r, name, gn)
	remakeAsReleased[corev1.Service](r, name, gn)
	remakeAsReleased[corev1.Secret](r, name, gn)
	remakeAsReleased[corev1.PersistentVolumeClaim](r, name, gn)
	key := get[corev1.Secret](r, name).Data["tls.key"]
	r.startOperator()
	r.eventually("nothing of the release's is left", func() bool {
		return len(get[corev1.PersistentVolumeClaim](r, name).OwnerReferences)+len(get[appsv1.StatefulSet](r, name).Annotations)+len(get[corev1.Service](r, name).Annotations) == 0
	})

	t.Log("drift is repaired, and what others add stays")
	selector := get[corev1.Service](r, name).Spec.Selector
	edit(r, name, func(s *corev1.Service) { s.Spec.Selector["more"] = "x" })
	edit(r, name, func(s *corev1.Secret) { s.Labels = nil })
	edit(r, name, func(s *appsv1.StatefulSet) {
		c := &s.Spec.Template.Spec.Containers[0]
		c.Image, c.LivenessProbe, s.Labels["team"] = "other", nil, "blue"
	})
	r.eventually("all is as it was", func() bool {
		c := get[appsv1.StatefulSet](r, name).Spec.Template.Spec.Containers[0]
		return c.Image == r.settings.Agents.Image && c.LivenessProbe != nil &&
			maps.Equal(get[corev1.Service](r, name).Spec.Selector, selector) && get[corev1.Secret](r, name).Labels[objects.MemberLabel] == "a"
	})
	r.awaitQuiet("depot")
	if get[appsv1.StatefulSet](r, name).Labels["team"] != "blue" || get[corev1.Service](r, name).Spec.ClusterIP != address || string(get[corev1.Secret](r, name).Data["tls.key"]) != string(key) {
		t.Error("the repair took away a label, the address or the key")
	}

	t.Log("an operator that starts again finds nothing to apply")
	r.stopOperator()
	before := r.applies.Load()
	r.startOperator()
	edit(r, "depot", func(gn *v1alpha1.GameNetwork) { gn.Spec.Pod = new(v1alpha1.PodSettings) })
	r.await("depot", "Ready=False AgentsMissing")
	if applies := r.applies.Load() - before; applies > 0 {
		t.Errorf("it applied %d objects", applies)
	}

	t.Log("a claim outlives its agent, unless the manifest says otherwise")
	edit(r, "depot", func(gn *v1alpha1.GameNetwork) {
		gn.Spec.Agents[0].Name, gn.Spec.Pod.State = "b", &v1alpha1.StateVolume{WhenDeleted: v1alpha1.StateDelete}
	})
	if !metav1.IsControlledBy(get[corev1.PersistentVolumeClaim](r, objects.MemberName("depot", "b")), gn) || get[corev1.PersistentVolumeClaim](r, name).DeletionTimestamp != nil {
		t.Error("b's claim would stay, or a's is going")
	}
}

func testNameTaken(t *testing.T, api *apiserver.Server) {
	r := install(t, api, "taken", "")
	name := objects.MemberName("shop", "a")
	r.apply("{apiVersion: v1, kind: Secret, metadata: {name: " + name + "}, stringData: {mine: x}}")
	foreign := get[corev1.Secret](r, name)
	r.apply(market("shop", "", "a", "b"))
	r.await("shop", fmt.Sprintf("Degraded=True NameTaken: the Secret %q is not gamenet's", name))
	get[appsv1.StatefulSet](r, objects.MemberName("shop", "b"))
	if get[corev1.Secret](r, name).ResourceVersion != foreign.ResourceVersion || api.Get(t.Context(), r.key(name), new(appsv1.StatefulSet)) == nil {
		t.Error("the Secret was changed, or a pod would mount it")
	}
	r.check(api.Delete(t.Context(), foreign))
	get[appsv1.StatefulSet](r, name)
}
