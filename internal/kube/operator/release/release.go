// Package release helps with the objects that the operator keeps in the release's own namespace.
package release

import (
	"context"
	"fmt"
	"slices"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

// Own makes an object go when the release is uninstalled.
func Own(ctx context.Context, c client.Client, s *settings.Settings, object client.Object) error {
	var owner corev1.ConfigMap
	if err := c.Get(ctx, types.NamespacedName{Namespace: s.Namespace, Name: s.Name + "-operator"}, &owner); err != nil {
		return err
	}
	object.SetOwnerReferences([]metav1.OwnerReference{{APIVersion: "v1", Kind: "ConfigMap", Name: owner.Name, UID: owner.UID}})
	return nil
}

// Owns reports whether Own was called on an object, by this installation of the release or an earlier one.
func Owns(s *settings.Settings, object client.Object) bool {
	return slices.ContainsFunc(object.GetOwnerReferences(), func(owner metav1.OwnerReference) bool {
		return owner.Kind == "ConfigMap" && owner.Name == s.Name+"-operator"
	})
}

// RefreshMounts notes a Secret's version on the pods that mount it. A kubelet refreshes a mounted
// Secret when its pod changes, and otherwise once a minute or so.
func RefreshMounts(ctx context.Context, c client.Client, s *settings.Settings, podLabels map[string]string, version string) error {
	var pods corev1.PodList
	if err := c.List(ctx, &pods, client.InNamespace(s.Namespace), client.MatchingLabels(podLabels)); err != nil {
		return err
	}
	patch := client.RawPatch(types.MergePatchType, fmt.Appendf(nil, `{"metadata":{"annotations":{"gamenet.dev/files":%q}}}`, version))
	for i := range pods.Items {
		if err := c.Patch(ctx, &pods.Items[i], patch); client.IgnoreNotFound(err) != nil {
			return err
		}
	}
	return nil
}
