package operator

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/agent/handover"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/status"
)

// This file moves an agent off a node that is dead or drained. A move gives it a new claim, since the old one may be
// tied to that node. handover.go then brings the old claim's files.

const (
	// placementAnnotation on a StatefulSet holds its placement.
	placementAnnotation = "gamenet.dev/placement.v1"
	// movesAnnotation on a pod is the Moves that it was made for. It is absent for 0.
	movesAnnotation = "gamenet.dev/moves"

	// deadNodeSeconds is how long a pod stays on a node that Kubernetes has found dead.
	deadNodeSeconds = 5
	// overdueAfter is how long past its deadline a deleted pod may linger before its node counts as dead.
	overdueAfter = 10 * time.Second
)

// A placement says how an agent came to be where it is. It is zero for one that has never moved.
type placement struct {
	Moves int `json:"moves"`
	// Standby is true if an earlier process may still run.
	Standby bool `json:"standby,omitempty"`
	// Await names the claim whose files the agent should begin with.
	Await string `json:"await,omitempty"`
	// DeadNodes holds the node that each earlier claim was in use on, if the agent left it for dead.
	DeadNodes map[string]string `json:"deadNodes,omitempty"`
	// Scheduled is true once a pod has had a node since the move. Without it, a claim that no node can mount would be replaced without end.
	Scheduled bool `json:"scheduled,omitempty"`
}

// placementOf goes by the claims only where there is no StatefulSet: a move's claim may be written before its annotation.
func placementOf(set *appsv1.StatefulSet, claims []numberedClaim) (p placement) {
	if set != nil {
		if json.Unmarshal([]byte(set.Annotations[placementAnnotation]), &p) == nil {
			return p
		}
		// The agent has never moved, or someone has changed the annotation.
		moves, _ := strconv.Atoi(set.Spec.Template.Annotations[movesAnnotation])
		return placement{Moves: moves, Standby: moves > 0 && len(claims) > 1}
	}
	if len(claims) == 0 {
		return placement{}
	}
	return placement{Moves: claims[len(claims)-1].moves, Standby: len(claims) > 1}
}

// next returns the placement after one more move. It forgets the claims that are gone.
func (p placement) next(claims []numberedClaim) placement {
	next := placement{Moves: p.Moves + 1, DeadNodes: map[string]string{}}
	for _, claim := range claims {
		if node := p.DeadNodes[claim.Name]; node != "" {
			next.DeadNodes[claim.Name] = node
		}
	}
	return next
}

func (p placement) claimName(gn *v1alpha1.GameNetwork, m *member) string {
	return objects.ClaimName(gn.Name, m.name, p.Moves)
}

func (p placement) madeFor(pod *corev1.Pod) bool {
	moves, _ := strconv.Atoi(pod.Annotations[movesAnnotation])
	return moves == p.Moves
}

// env is read only by programs that know of moves. A flag would keep an older custom image from starting.
func (p placement) env() (env []corev1.EnvVar) {
	if p.Standby {
		env = append(env, corev1.EnvVar{Name: handover.StandbyVariable, Value: "true"})
	}
	if p.Await != "" {
		env = append(env, corev1.EnvVar{Name: handover.AwaitVariable, Value: p.Await})
	}
	return env
}

// pinned reports whether an agent has only one node to run on.
func (m *member) pinned() bool {
	return len(m.pod.HostDevices) > 0 || m.pod.NodeSelector[corev1.LabelHostname] != ""
}

// failsOver reports whether an agent may start elsewhere while its old process might still run, and has anywhere to go.
func (m *member) failsOver() bool {
	return m.twinIsHarmless && m.pod.State.ClaimName == "" && !m.pinned()
}

// tolerations have Kubernetes delete the pod of a dead node after seconds, not minutes, unless the manifest says otherwise.
func (m *member) tolerations() []corev1.Toleration {
	all := slices.Clone(m.pod.Tolerations)
	for _, key := range []string{corev1.TaintNodeUnreachable, corev1.TaintNodeNotReady} {
		if m.failsOver() && !slices.ContainsFunc(m.pod.Tolerations, func(t corev1.Toleration) bool { return t.Key == key }) {
			all = append(all, corev1.Toleration{Key: key, Operator: corev1.TolerationOpExists, Effect: corev1.TaintEffectNoExecute, TolerationSeconds: new(int64(deadNodeSeconds))})
		}
	}
	return all
}

func hasCondition(pod *corev1.Pod, holds func(*corev1.PodCondition) bool) bool {
	return slices.ContainsFunc(pod.Status.Conditions, func(c corev1.PodCondition) bool { return holds(&c) })
}

// onDeadNode reports whether a pod has been deleted, and no kubelet is there to end it.
func onDeadNode(pod *corev1.Pod, now time.Time) bool {
	if pod.DeletionTimestamp == nil || hasCondition(pod, func(c *corev1.PodCondition) bool {
		return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
	}) {
		return false
	}
	return now.Sub(pod.DeletionTimestamp.Time) > overdueAfter || hasCondition(pod, func(c *corev1.PodCondition) bool {
		return c.Type == corev1.DisruptionTarget && c.Reason == "DeletionByTaintManager"
	})
}

// heldByVolume reports whether some node would take a pod but for its volume. The scheduler says so only in words, which changed in 1.33.
func heldByVolume(pod *corev1.Pod) bool {
	return pod.Spec.NodeName == "" && hasCondition(pod, func(c *corev1.PodCondition) bool {
		return c.Type == corev1.PodScheduled && c.Reason == corev1.PodReasonUnschedulable &&
			(strings.Contains(c.Message, "volume node affinity conflict") || strings.Contains(c.Message, "PersistentVolume's node affinity"))
	})
}

// silent reports whether the broker is known not to have an agent. One that it has is at work, whatever Kubernetes thinks of its node.
func (r *reconciler) silent(m *member) bool {
	if _, err := r.link.State(); err != nil {
		return false
	}
	heard, err := status.Parse(r.link.Status(m.grant.Identity))
	return err != nil || heard.State == status.Offline
}

// place returns the placement that an agent's StatefulSet should have.
func (r *reconciler) place(gn *v1alpha1.GameNetwork, m *member, have *owned) placement {
	p, pod := placementOf(have.sets[m.name], have.claims[m.name]), have.pods[m.name]
	switch {
	case pod == nil:
	case !p.madeFor(pod):
		// It found a node after all, just as it was moved, and that node has died.
		p.Standby = p.Standby || p.Moves > 0 && m.failsOver() && onDeadNode(pod, time.Now())
	case m.failsOver() && onDeadNode(pod, time.Now()) && r.silent(m):
		r.events.Eventf(gn, pod, corev1.EventTypeWarning, "FailingOver", "Move", "moving agent %s off the node %s, which does not answer", m.name, pod.Spec.NodeName)
		next := p.next(have.claims[m.name])
		next.Standby, next.DeadNodes[p.claimName(gn, m)] = true, pod.Spec.NodeName
		return next
	case m.ownsClaim() && !m.pinned() && heldByVolume(pod) && (p.Moves == 0 || p.Scheduled):
		r.events.Eventf(gn, pod, corev1.EventTypeNormal, "MovingState", "Move", "giving agent %s a new claim, as no node that can take it can mount its own", m.name)
		next := p.next(have.claims[m.name])
		next.Await, next.Standby = p.claimName(gn, m), p.Standby && len(have.claims[m.name]) > 1
		return next
	case pod.Spec.NodeName != "" && p.Moves > 0:
		p.Scheduled = true
	}
	return p
}

// releaseName removes the pod that an agent has moved away from, so that the StatefulSet makes the next. It does
// without the kubelet's word only where the successor will stand by. Any other pod that has a node may still be steering a device.
func releaseName(ctx context.Context, w *writer, m *member, p placement, at workload) {
	// Until its controller has seen the move, it would bring back the old pod.
	if at.pod == nil || at.set == nil || p.madeFor(at.pod) || at.set.Status.ObservedGeneration < at.set.Generation {
		return
	}
	if written := placementOf(at.set, nil); written.Moves != p.Moves || written.Standby != p.Standby {
		return
	}
	switch {
	case at.pod.Spec.NodeName == "":
		w.delete(ctx, at.pod)
	case at.pod.DeletionTimestamp != nil && p.Standby && m.failsOver():
		w.recordErr(w.client.Delete(ctx, at.pod.DeepCopy(), client.GracePeriodSeconds(0), client.Preconditions{UID: new(at.pod.UID)}))
	}
}
