package operator

import (
	"cmp"
	"context"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
	"gamenet.dev/gamenet/internal/kube/operator/nodes"
	"gamenet.dev/gamenet/internal/kube/operator/settings"
)

// handsOverLabel marks a pod that hands over a claim's files, and names the claim. Such a pod has no member's label, or that member's Service would lead to it.
const handsOverLabel = "gamenet.dev/hands-over"

// strandedAfter is how long a handover may take before the status tells of it.
const strandedAfter = 5 * time.Minute

// A numberedClaim is the one that its agent got with a move.
type numberedClaim struct {
	*corev1.PersistentVolumeClaim
	moves int
}

// claimsByMember lists each member's claims, oldest first. It leaves out what byMember does.
func claimsByMember(gn *v1alpha1.GameNetwork, items []corev1.PersistentVolumeClaim) map[string][]numberedClaim {
	found := map[string][]numberedClaim{}
	for i := range items {
		item := &items[i]
		member, owner := item.Labels[objects.MemberLabel], metav1.GetControllerOfNoCopy(item)
		moves, _ := strconv.Atoi(strings.TrimPrefix(item.Name, objects.MemberName(gn.Name, member)+"-"))
		if item.Name == objects.ClaimName(gn.Name, member, moves) && (owner == nil || (owner.Kind == networkKind.Kind && owner.Name == gn.Name)) {
			found[member] = append(found[member], numberedClaim{item, moves})
		}
	}
	for _, claims := range found {
		slices.SortFunc(claims, func(a, b numberedClaim) int { return cmp.Compare(a.moves, b.moves) })
	}
	return found
}

func handoversByClaim(pods []corev1.Pod) map[string]*corev1.Pod {
	found := map[string]*corev1.Pod{}
	for i := range pods {
		if claim := pods[i].Labels[handsOverLabel]; pods[i].Name == handoverName(claim) {
			found[claim] = &pods[i]
		}
	}
	return found
}

func handoverName(claim string) string { return claim + "-handover" }

// collect has a pod send the files of each of an agent's earlier claims to the agent, and only then deletes the claim.
// That pod waits for as long as the claim's node is away. collect returns the claims that it is still working on.
func (r *reconciler) collect(ctx context.Context, w *writer, gn *v1alpha1.GameNetwork, m *member, p placement, have *owned) (claims []string) {
	if !m.ownsClaim() {
		return nil
	}
	var address string
	if pod := have.pods[m.name]; pod != nil && p.madeFor(pod) && pod.DeletionTimestamp == nil && pod.Status.PodIP != "" {
		address = net.JoinHostPort(pod.Status.PodIP, strconv.Itoa(int(m.probesPort())))
	}
	for _, claim := range have.claims[m.name] {
		if claim.moves >= p.Moves || claim.DeletionTimestamp != nil {
			continue
		}
		claims = append(claims, claim.Name)
		pod, want := have.handovers[claim.Name], handoverPod(gn, m, r.settings, claim.Name, address)
		// A volume that can move may still be in use there. Only that node's kubelet can end the old process.
		if node := p.DeadNodes[claim.Name]; node != "" && (r.nodes == nil || r.nodes.State(ctx, node) != nodes.Deleted) {
			want.Spec.Affinity = onlyOn(node)
		}
		switch {
		case pod != nil && pod.Status.Phase == corev1.PodSucceeded:
			r.events.Eventf(gn, pod, corev1.EventTypeNormal, "HandedOver", "Delete", "agent %s has what was on the claim %s", m.name, claim.Name)
			w.delete(ctx, claim.PersistentVolumeClaim)
		case address == "":
		case pod == nil:
			w.recordErr(w.client.Create(ctx, want))
		case pod.Status.Phase == corev1.PodFailed || !slices.Equal(pod.Spec.Containers[0].Args, want.Spec.Containers[0].Args),
			isBound(pod) && !isBound(want):
			w.delete(ctx, pod)
		}
	}
	return claims
}

func onlyOn(node string) *corev1.Affinity {
	named := corev1.NodeSelectorRequirement{Key: metav1.ObjectNameField, Operator: corev1.NodeSelectorOpIn, Values: []string{node}}
	return &corev1.Affinity{NodeAffinity: &corev1.NodeAffinity{RequiredDuringSchedulingIgnoredDuringExecution: &corev1.NodeSelector{
		NodeSelectorTerms: []corev1.NodeSelectorTerm{{MatchFields: []corev1.NodeSelectorRequirement{named}}},
	}}}
}

// isBound reports whether a pod has the affinity of onlyOn, whatever an admission controller has added.
func isBound(pod *corev1.Pod) bool {
	a := pod.Spec.Affinity
	if a == nil || a.NodeAffinity == nil || a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution == nil {
		return false
	}
	return slices.ContainsFunc(a.NodeAffinity.RequiredDuringSchedulingIgnoredDuringExecution.NodeSelectorTerms,
		func(term corev1.NodeSelectorTerm) bool { return len(term.MatchFields) > 0 })
}

// strandedClaims lists the earlier claims of agents that moved over strandedAfter ago.
func strandedClaims(have *owned, now time.Time) (names []string) {
	for member, claims := range have.claims {
		if have.sets[member] == nil || now.Sub(claims[len(claims)-1].CreationTimestamp.Time) < strandedAfter {
			continue
		}
		for _, claim := range claims[:len(claims)-1] {
			if claim.DeletionTimestamp == nil {
				names = append(names, claim.Name)
			}
		}
	}
	slices.Sort(names)
	return names
}

func handoverPod(gn *v1alpha1.GameNetwork, m *member, s *settings.Settings, claim, address string) *corev1.Pod {
	spec := podSpec(gn, m, s, claim)
	// The volume decides where it runs, and a drained node will do.
	spec.NodeSelector, spec.Affinity, spec.TopologySpreadConstraints = nil, nil, nil
	spec.Tolerations = append(spec.Tolerations, corev1.Toleration{Key: corev1.TaintNodeUnschedulable, Operator: corev1.TolerationOpExists})
	spec.RestartPolicy = corev1.RestartPolicyOnFailure
	c := &spec.Containers[0]
	c.Name, c.Image, c.Ports, c.LivenessProbe, c.ReadinessProbe = "handover", s.Agents.Image, nil, nil, nil
	c.Args = []string{"--bundle=" + bundleDir, "--state-dir=" + stateDir, "--volume=" + claim, "--hand-over-to=" + address}
	meta := ownedMeta(gn, handoverName(claim), merged(m.pod.Labels, map[string]string{objects.NetworkLabel: gn.Name, handsOverLabel: claim}))
	meta.Annotations = m.pod.Annotations
	return &corev1.Pod{ObjectMeta: meta, Spec: spec}
}
