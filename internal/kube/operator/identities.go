package operator

import (
	"context"
	"log/slog"
	"strings"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/client-go/util/workqueue"
	"sigs.k8s.io/controller-runtime/pkg/reconcile"

	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/link"
	"gamenet.dev/gamenet/internal/mqtt/acl"
	"gamenet.dev/gamenet/pkg/protocol"
)

// split finds the network and the name in one of this cluster's identities.
func (r *reconciler) split(identity string) (network types.NamespacedName, name string, ok bool) {
	parts := strings.Split(identity, "_")
	if cluster := r.settings.ClusterName; cluster != "" {
		if parts[0] != cluster {
			return network, "", false
		}
		parts = parts[1:]
	}
	if len(parts) != 3 {
		return network, "", false
	}
	return types.NamespacedName{Namespace: parts[0], Name: parts[1]}, parts[2], true
}

// linkOptions turn news of identities at the broker into passes over their networks.
func (r *reconciler) linkOptions(queue workqueue.TypedRateLimitingInterface[reconcile.Request], logger *slog.Logger) link.Options {
	return link.Options{
		Operator: acl.Operator(r.settings.ClusterName), Login: r.keeper.Login, Gone: r.memberGone, Logger: logger,
		StatusChanged: func(id protocol.Identity) {
			if key, _, ok := r.split(string(id)); ok {
				queue.AddAfter(reconcile.Request{NamespacedName: key}, gather)
			}
		},
		ConnectionChanged: func() {
			for _, request := range r.known("") {
				queue.Add(request)
			}
		},
	}
}

func (r *reconciler) memberGone(ctx context.Context, id protocol.Identity) bool {
	key, member, ok := r.split(string(id))
	if !ok {
		return false
	}
	name := objects.MemberName(key.Name, member)
	return r.absent(ctx, key.Namespace, name, &corev1.Secret{}) && r.absent(ctx, key.Namespace, name+"-0", &corev1.Pod{})
}

func (r *reconciler) networkExists(ctx context.Context, prefix string) bool {
	key, _, ok := r.split(prefix)
	return ok && !r.absent(ctx, key.Namespace, key.Name, metadataOf(networkKind))
}
