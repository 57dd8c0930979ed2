package operator

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"maps"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	policyv1 "k8s.io/api/policy/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/runtime/schema"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/controller-runtime/pkg/event"
	"sigs.k8s.io/controller-runtime/pkg/handler"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
)

// hashAnnotation fingerprints a pod's template, or a result.
const hashAnnotation = "gamenet.dev/hash"

var (
	networkKind   = v1alpha1.GroupVersion.WithKind(v1alpha1.Kind)
	configMapKind = corev1.SchemeGroupVersion.WithKind("ConfigMap")
)

func metadataOf(kind schema.GroupVersionKind) *metav1.PartialObjectMetadata {
	object := new(metav1.PartialObjectMetadata)
	object.SetGroupVersionKind(kind)
	return object
}

// knownAbsent reports whether the cache says that an object does not exist. It fills object if it does.
func (r *reconciler) knownAbsent(ctx context.Context, namespace, name string, object client.Object) bool {
	return apierrors.IsNotFound(r.cache.Get(ctx, types.NamespacedName{Namespace: namespace, Name: name}, object, client.UnsafeDisableDeepCopy))
}

func hashOf[T any](value T) string {
	data, _ := json.Marshal(value) // API objects always encode
	return fmt.Sprintf("%.8x", sha256.Sum256(data))
}

// byNetworkLabel queues an object's network after a delay, so that a burst of changes causes one pass.
func byNetworkLabel(delay time.Duration) handler.EventHandler {
	type queue = workqueue.TypedRateLimitingInterface[reconcile.Request]
	wake := func(object client.Object, q queue) {
		key := types.NamespacedName{Namespace: object.GetNamespace(), Name: object.GetLabels()[objects.NetworkLabel]}
		q.AddAfter(reconcile.Request{NamespacedName: key}, delay)
	}
	return handler.Funcs{
		CreateFunc: func(_ context.Context, e event.CreateEvent, q queue) { wake(e.Object, q) },
		UpdateFunc: func(_ context.Context, e event.UpdateEvent, q queue) { wake(e.ObjectNew, q) },
		DeleteFunc: func(_ context.Context, e event.DeleteEvent, q queue) { wake(e.Object, q) },
	}
}

// owned are a network's objects, by the name of their member. They are the cache's own: copy before changing one.
type owned struct {
	secrets  map[string]*corev1.Secret
	sets     map[string]*appsv1.StatefulSet
	pods     map[string]*corev1.Pod
	services map[string]*corev1.Service
	claims   map[string][]numberedClaim
	// handovers are by the name of their claim.
	handovers map[string]*corev1.Pod
	budget    *policyv1.PodDisruptionBudget
}

func (r *reconciler) listOwned(ctx context.Context, gn *v1alpha1.GameNetwork) (*owned, error) {
	var (
		secrets  corev1.SecretList
		sets     appsv1.StatefulSetList
		pods     corev1.PodList
		services corev1.ServiceList
		claims   corev1.PersistentVolumeClaimList
		budgets  policyv1.PodDisruptionBudgetList
	)
	for _, list := range []client.ObjectList{&secrets, &sets, &pods, &services, &claims, &budgets} {
		if err := r.cache.List(ctx, list, client.InNamespace(gn.Namespace), client.MatchingLabels{objects.NetworkLabel: gn.Name}, client.UnsafeDisableDeepCopy); err != nil {
			return nil, err
		}
	}
	have := &owned{
		byMember(gn, secrets.Items, ""), byMember(gn, sets.Items, ""), byMember(gn, pods.Items, "-0"),
		byMember(gn, services.Items, ""), claimsByMember(gn, claims.Items), handoversByClaim(pods.Items), nil,
	}
	for i := range budgets.Items {
		if budgets.Items[i].Name == budgetName(gn) {
			have.budget = &budgets.Items[i]
		}
	}
	return have, nil
}

type object[T any] interface {
	*T
	client.Object
}

// byMember leaves out objects that have the labels but not the name, such as a user's copy of a Secret, and those that another controller owns.
func byMember[T any, P object[T]](gn *v1alpha1.GameNetwork, items []T, suffix string) map[string]P {
	found := make(map[string]P, len(items))
	for i := range items {
		item := P(&items[i])
		member, owner := item.GetLabels()[objects.MemberLabel], metav1.GetControllerOfNoCopy(item)
		name := objects.MemberName(gn.Name, member)
		// A pod belongs to its StatefulSet.
		if item.GetName() == name+suffix && (owner == nil || owner.Name == name || (owner.Kind == networkKind.Kind && owner.Name == gn.Name)) {
			found[member] = item
		}
	}
	return found
}

func merged(base, over map[string]string) map[string]string {
	all := make(map[string]string, len(base)+len(over))
	maps.Copy(all, base)
	maps.Copy(all, over)
	return all
}
