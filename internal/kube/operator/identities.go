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

// parseIdentity finds the network and the name in one of this cluster's identities.
func (r *reconciler) parseIdentity(identity string) (network types.NamespacedName, name string, ok bool) {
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

// linkOptions queue a network for reconciling when the status of one of its agents, or the connection, changes.
func (r *reconciler) linkOptions(queue workqueue.TypedRateLimitingInterface[reconcile.Request], logger *slog.Logger) link.Options {
	return link.Options{
		Operator: acl.Operator(r.settings.ClusterName), Login: r.keeper.Login, Gone: r.memberGone, Logger: logger,
		StatusChanged: func(id protocol.Identity) {
			if key, _, ok := r.parseIdentity(string(id)); ok {
				queue.AddAfter(reconcile.Request{NamespacedName: key}, batchDelay)
			}
		},
		ConnectionChanged: func() { r.wakeAll(queue) },
	}
}

func (r *reconciler) wakeAll(queue workqueue.TypedRateLimitingInterface[reconcile.Request]) {
	for _, request := range r.knownNetworks("") {
		queue.Add(request)
	}
}

func (r *reconciler) memberGone(ctx context.Context, id protocol.Identity) bool {
	key, member, ok := r.parseIdentity(string(id))
	if !ok {
		return false
	}
	name := objects.MemberName(key.Name, member)
	return r.knownAbsent(ctx, key.Namespace, name, &corev1.Secret{}) && r.knownAbsent(ctx, key.Namespace, name+"-0", &corev1.Pod{})
}

func (r *reconciler) networkExists(ctx context.Context, prefix string) bool {
	key, _, ok := r.parseIdentity(prefix)
	return ok && !r.knownAbsent(ctx, key.Namespace, key.Name, metadataOf(networkKind))
}
