package operator

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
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

// hashAnnotation fingerprints what the operator last wrote. Objects cannot be compared directly, since the API server adds defaults.
const hashAnnotation = "gamenet.dev/hash"

// keysAnnotation lists the annotations that came from the settings, to tell them from those of others once they leave the settings.
const keysAnnotation = "gamenet.dev/managed-annotations"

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
	claims   map[string]*corev1.PersistentVolumeClaim
}

func (r *reconciler) listOwned(ctx context.Context, gn *v1alpha1.GameNetwork) (*owned, error) {
	var (
		secrets  corev1.SecretList
		sets     appsv1.StatefulSetList
		pods     corev1.PodList
		services corev1.ServiceList
		claims   corev1.PersistentVolumeClaimList
	)
	for _, list := range []client.ObjectList{&secrets, &sets, &pods, &services, &claims} {
		if err := r.cache.List(ctx, list, client.InNamespace(gn.Namespace), client.MatchingLabels{objects.NetworkLabel: gn.Name}, client.UnsafeDisableDeepCopy); err != nil {
			return nil, err
		}
	}
	return &owned{
		byMember(gn, secrets.Items, ""), byMember(gn, sets.Items, ""), byMember(gn, pods.Items, "-0"),
		byMember(gn, services.Items, ""), byMember(gn, claims.Items, ""),
	}, nil
}

type object[T any] interface {
	*T
	client.Object
}

// byMember leaves out objects that have the labels but not the name, such as a user's copy of a Secret.
func byMember[T any, P object[T]](gn *v1alpha1.GameNetwork, items []T, suffix string) map[string]P {
	found := make(map[string]P, len(items))
	for i := range items {
		item := P(&items[i])
		if member := item.GetLabels()[objects.MemberLabel]; item.GetName() == objects.MemberName(gn.Name, member)+suffix {
			found[member] = item
		}
	}
	return found
}

// A writer changes objects, and carries on past a failure so that one agent's fault does not hold up the rest.
type writer struct {
	client client.Client
	// wrote is set when the cache lacks a write of this pass or of an earlier one.
	wrote bool
	errs  []error
}

func (w *writer) recordErr(err error) {
	w.wrote = true
	if err != nil && !isStale(err) {
		w.errs = append(w.errs, err)
	}
}

// isStale reports whether an outdated cache caused err. The cache's update will trigger another pass.
func isStale(err error) bool {
	return apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) || apierrors.IsNotFound(err)
}

func (w *writer) err() error { return errors.Join(w.errs[:min(len(w.errs), 3)]...) }

func (w *writer) delete(ctx context.Context, object client.Object) {
	if object.GetDeletionTimestamp() == nil {
		w.recordErr(w.client.Delete(ctx, object.DeepCopyObject().(client.Object), client.Preconditions{UID: new(object.GetUID())}))
	}
}

// createOrUpdate creates want, or updates a copy of have with its metadata and, through edit, the rest.
// Labels and annotations that others have added stay.
func createOrUpdate[T any, P object[T]](ctx context.Context, w *writer, have, want P, edit func(P)) {
	if have == nil {
		w.recordErr(w.client.Create(ctx, want))
		return
	}
	next := have.DeepCopyObject().(P)
	next.SetLabels(merged(have.GetLabels(), want.GetLabels()))
	kept := next.GetAnnotations()
	for key := range strings.SplitSeq(kept[keysAnnotation], ",") {
		delete(kept, key)
	}
	delete(kept, keysAnnotation)
	next.SetAnnotations(merged(kept, want.GetAnnotations()))
	next.SetOwnerReferences(want.GetOwnerReferences())
	edit(next)
	w.recordErr(w.client.Update(ctx, next))
}

// setHashAndCompare puts want's hash on it, and reports whether have was written from something else.
func setHashAndCompare[T any, P object[T]](have, want P) (differs bool) {
	hash := hashOf(want)
	want.SetAnnotations(merged(want.GetAnnotations(), map[string]string{hashAnnotation: hash}))
	return have == nil || have.GetAnnotations()[hashAnnotation] != hash || metav1.GetControllerOfNoCopy(have) == nil
}

// withManagedKeys returns annotations with their list of keys, by which createOrUpdate removes those that are no longer wanted.
func withManagedKeys(annotations map[string]string) map[string]string {
	if len(annotations) == 0 {
		return nil
	}
	return merged(annotations, map[string]string{keysAnnotation: strings.Join(slices.Sorted(maps.Keys(annotations)), ",")})
}

func merged(base, over map[string]string) map[string]string {
	all := make(map[string]string, len(base)+len(over))
	maps.Copy(all, base)
	maps.Copy(all, over)
	return all
}

// prune deletes the objects of members for which keep is false.
func prune[P client.Object](ctx context.Context, w *writer, objects map[string]P, keep func(member string) bool) {
	for member, object := range objects {
		if !keep(member) {
			w.delete(ctx, object)
		}
	}
}
