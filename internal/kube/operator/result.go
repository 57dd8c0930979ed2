package operator

import (
	"context"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/status"
)

// resultWriteInterval throttles the results of a network that solves again and again.
const resultWriteInterval = 30 * time.Second

// saveResult keeps the agents' answers in a ConfigMap, where `gamenet result` finds them under the namespace's RBAC.
func (r *reconciler) saveResult(ctx context.Context, n *network, statuses []status.Status) (requeueAfter time.Duration, err error) {
	gn, hash := n.object, hashOfDecisions(n.object, statuses)
	name, have := objects.ResultName(gn.Name), metadataOf(configMapKind)
	absent := r.knownAbsent(ctx, gn.Namespace, name, have)
	if have.Annotations[hashAnnotation] == hash {
		return noRequeue, nil
	}
	if wait := time.Until(n.resultWritten.Add(resultWriteInterval)); wait > 0 && !absent && n.resultSpec == n.compiled {
		return wait, nil
	}
	want := &corev1.ConfigMap{ObjectMeta: ownedMeta(gn, name, map[string]string{objects.NetworkLabel: gn.Name})}
	want.Annotations = map[string]string{hashAnnotation: hash}
	if err := objects.PutResult(want, gn.Generation, statuses); err != nil {
		return noRequeue, err
	}
	switch _, err := applyAt(ctx, r.direct, have.ResourceVersion, want); {
	case isStale(err):
		return noRequeue, errStale
	case err != nil:
		return noRequeue, err
	}
	n.resultWritten, n.resultSpec = time.Now(), n.compiled
	return noRequeue, nil
}

// hashOfDecisions leaves out what differs from one plan of an idle site to the next:
// the round, the residual, and how many empty slots are left of a full car's stay.
func hashOfDecisions(gn *v1alpha1.GameNetwork, statuses []status.Status) string {
	decided := make([]status.Status, len(statuses))
	for i := range statuses {
		s := &statuses[i]
		decided[i] = status.Status{Hash: s.Hash, State: s.State, Multipliers: s.Multipliers}
		if slices.ContainsFunc(s.Decision, func(x float64) bool { return x != 0 }) {
			decided[i].Decision = s.Decision
		}
	}
	return hashOf(fmt.Sprint(gn.UID, "/", gn.Generation, "/", hashOf(decided)))
}
