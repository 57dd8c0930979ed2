package operator

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"sync"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/managedfields"
	"k8s.io/apimachinery/pkg/util/sets"
	"k8s.io/client-go/applyconfigurations"
	"k8s.io/client-go/kubernetes/scheme"
	"k8s.io/client-go/util/csaupgrade"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/structured-merge-diff/v6/fieldpath"

	"gamenet.dev/gamenet/internal/kube/objects"
)

// A writer changes objects, and carries on past a failure so that one agent's fault does not hold up the rest.
type writer struct {
	client client.Client
	// applied may be nil.
	applied appliedVersions
	// wrote is set when the cache lacks a write of this pass or of an earlier one.
	wrote bool
	errs  []error
}

// appliedVersions holds the last version of each object that is known to need no apply. It saves comparing
// them again, and applying without end where an admission controller changes what the operator asks for.
type appliedVersions map[types.UID]appliedVersion

type appliedVersion struct{ resourceVersion, wantHash string }

func (a appliedVersions) note(object client.Object, wantHash string) {
	if a != nil {
		a[object.GetUID()] = appliedVersion{object.GetResourceVersion(), wantHash}
	}
}

func (w *writer) recordErr(err error) {
	w.wrote = true
	if err != nil && !isStale(err) {
		w.errs = append(w.errs, err)
	}
}

var errStale = errors.New("the cache is behind")

// isStale reports whether an outdated cache caused err. The cache's update will trigger another pass.
func isStale(err error) bool {
	return errors.Is(err, errStale) || apierrors.IsConflict(err) || apierrors.IsAlreadyExists(err) || apierrors.IsNotFound(err)
}

func (w *writer) err() error { return errors.Join(w.errs[:min(len(w.errs), 3)]...) }

func (w *writer) delete(ctx context.Context, object client.Object) {
	if object.GetDeletionTimestamp() == nil {
		delete(w.applied, object.GetUID())
		w.recordErr(w.client.Delete(ctx, object.DeepCopyObject().(client.Object), client.Preconditions{UID: new(object.GetUID())}))
	}
}

// prune deletes the objects of members for which keep is false.
func prune[P client.Object](ctx context.Context, w *writer, objects map[string]P, keep func(member string) bool) {
	for member, object := range objects {
		if !keep(member) {
			w.delete(ctx, object)
		}
	}
}

// apply gives an object the fields of want by server-side apply, unless it has them. Fields that others have added stay.
// have is the object from which want was worked out, or nil. apply reports false if the name belongs to someone else.
func apply[T any, P object[T]](ctx context.Context, w *writer, have, want P) (ours bool) {
	hash, version := hashOf(want), ""
	if have != nil {
		version = have.GetResourceVersion()
		if w.applied[have.GetUID()] == (appliedVersion{version, hash}) || hasApplied(have, want) {
			w.applied.note(have, hash)
			return true
		}
	}
	written, err := applyAt(ctx, w.client, version, want)
	if errors.Is(err, objects.ErrNameTaken) {
		w.errs = append(w.errs, err)
		return false
	}
	w.recordErr(err)
	if err == nil {
		w.applied.note(written, hash)
	}
	return true
}

// applyAt applies want to an object that has this resource version, or with "" to one that does not exist.
func applyAt(ctx context.Context, c client.Client, version string, want client.Object) (written client.Object, err error) {
	fields, err := fieldsOf(want)
	if err != nil {
		return nil, err
	}
	// The cache holds only objects with our labels, and only our own managed fields.
	live := metadataOf(fields.GroupVersionKind())
	switch err := c.Get(ctx, client.ObjectKeyFromObject(want), live); {
	case apierrors.IsNotFound(err) && version == "":
	case err != nil:
		return nil, err
	case !isOurs(live, want):
		return nil, fmt.Errorf("the %s %q %w", fields.GetKind(), want.GetName(), objects.ErrNameTaken)
	case version == "" && !hasLabelsOf(live, want):
		// With its labels back it returns to the cache, and the next pass sees what it holds.
		patch := client.MergeFrom(live.DeepCopy())
		live.Labels = merged(live.Labels, want.GetLabels())
		if err := c.Patch(ctx, live, patch); err != nil {
			return nil, err
		}
		return nil, errStale
	case live.ResourceVersion != version:
		return nil, errStale
	default:
		if err := takeOverUpdates(ctx, c, live); err != nil {
			return nil, err
		}
		fields.SetResourceVersion(live.ResourceVersion)
		// Without the UID, an apply would bring back an object that has just been deleted, such as a revoked key's Secret.
		fields.SetUID(live.UID)
	}
	return fields, c.Apply(ctx, client.ApplyConfigurationFromUnstructured(fields), client.FieldOwner(fieldOwner), client.ForceOwnership)
}

// takeOverUpdates makes what release 70f1837 wrote by update count as applied. Otherwise no apply would ever remove one of those fields.
func takeOverUpdates(ctx context.Context, c client.Client, live client.Object) error {
	patch, err := csaupgrade.UpgradeManagedFieldsPatch(live, sets.New(fieldOwner), fieldOwner)
	if err != nil || patch == nil {
		return err
	}
	return c.Patch(ctx, live, client.RawPatch(types.JSONPatchType, patch))
}

// isOurs goes by the owner's name, not its UID, and takes an object without an owner by its labels.
// So a network that is applied again, or restored, gets its objects back.
func isOurs(live, want metav1.Object) bool {
	for _, owner := range live.GetOwnerReferences() {
		sameOwner := func(wanted metav1.OwnerReference) bool { return wanted.Kind == owner.Kind && wanted.Name == owner.Name }
		if slices.ContainsFunc(want.GetOwnerReferences(), sameOwner) || (owner.Kind == networkKind.Kind && owner.Name == want.GetLabels()[objects.NetworkLabel]) {
			return true
		}
	}
	return metav1.GetControllerOfNoCopy(live) == nil && hasLabelsOf(live, want)
}

// hasLabelsOf compares the labels that say whose an object is.
func hasLabelsOf(live, want metav1.Object) bool {
	for _, key := range []string{objects.NetworkLabel, objects.MemberLabel, gatewayPortLabel} {
		if value, wanted := want.GetLabels()[key]; wanted && live.GetLabels()[key] != value {
			return false
		}
	}
	return true
}

// fieldsOf returns an object as it is applied.
func fieldsOf(object client.Object) (*unstructured.Unstructured, error) {
	kinds, _, err := scheme.Scheme.ObjectKinds(object)
	if err != nil {
		return nil, err
	}
	fields := new(unstructured.Unstructured)
	fields.Object, err = runtime.DefaultUnstructuredConverter.ToUnstructured(object)
	delete(fields.Object, "status")
	fields.SetGroupVersionKind(kinds[0])
	return fields, err
}

var builtInTypes = sync.OnceValue(func() managedfields.TypeConverter { return applyconfigurations.NewTypeConverter(scheme.Scheme) })

func isOurApply(entry metav1.ManagedFieldsEntry) bool {
	return entry.Manager == fieldOwner && entry.Operation == metav1.ManagedFieldsOperationApply && entry.FieldsV1 != nil
}

// hasApplied reports whether the fields of have that the operator owns are just those of want. That leaves the API server's
// defaults out of the comparison. Whoever changes or removes a field takes it from the operator, so drift shows as a missing field.
func hasApplied(have, want client.Object) bool {
	entries := have.GetManagedFields()
	i := slices.IndexFunc(entries, isOurApply)
	var ownedPaths fieldpath.Set
	if i < 0 || ownedPaths.FromJSON(entries[i].FieldsV1.GetRawReader()) != nil {
		return false
	}
	live, liveErr := fieldsOf(have)
	wanted, wantErr := fieldsOf(want)
	if liveErr != nil || wantErr != nil {
		return false
	}
	typed, err := builtInTypes().ObjectToTyped(live)
	if err != nil {
		return false
	}
	owned := new(unstructured.Unstructured)
	owned.Object, _ = typed.ExtractItems(ownedPaths.Leaves()).AsValue().Unstructured().(map[string]any)
	owned.SetGroupVersionKind(wanted.GroupVersionKind())
	owned.SetNamespace(want.GetNamespace())
	owned.SetName(want.GetName())
	// The Go type evens out the ways to write an empty value.
	typedOwned := reflect.New(reflect.TypeOf(want).Elem()).Interface().(client.Object)
	if runtime.DefaultUnstructuredConverter.FromUnstructured(owned.Object, typedOwned) != nil {
		return false
	}
	owned, err = fieldsOf(typedOwned)
	return err == nil && reflect.DeepEqual(owned.Object, wanted.Object)
}
