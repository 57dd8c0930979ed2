package operator

import (
	"context"

	policyv1 "k8s.io/api/policy/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/intstr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/objects"
)

func budgetName(gn *v1alpha1.GameNetwork) string { return gn.Name + "-gamenet-agents" }

// reconcileBudget has a drain take one of a network's agents at a time.
func (r *reconciler) reconcileBudget(ctx context.Context, w *writer, gn *v1alpha1.GameNetwork, have *policyv1.PodDisruptionBudget, agents []*member) {
	want := budget(gn, agents, r.nodes != nil && r.nodes.Alone())
	switch {
	case want != nil && r.settings.DisruptionBudgets:
		apply(ctx, w, have, want)
	case have != nil:
		w.delete(ctx, have)
	}
}

// budget leaves out the agents that have nowhere to go, as the first of them would stop the drain. It is nil unless two are left.
func budget(gn *v1alpha1.GameNetwork, agents []*member, oneNode bool) *policyv1.PodDisruptionBudget {
	var pinned []string
	movable := 0
	for _, m := range agents {
		switch {
		case m.pod == nil:
		case oneNode || m.pinned():
			pinned = append(pinned, m.name)
		default:
			movable++
		}
	}
	if movable < 2 {
		return nil
	}
	selector := &metav1.LabelSelector{MatchLabels: agentLabels(gn)}
	if len(pinned) > 0 {
		selector.MatchExpressions = []metav1.LabelSelectorRequirement{{Key: objects.MemberLabel, Operator: metav1.LabelSelectorOpNotIn, Values: pinned}}
	}
	return &policyv1.PodDisruptionBudget{
		ObjectMeta: ownedMeta(gn, budgetName(gn), map[string]string{objects.NetworkLabel: gn.Name}),
		Spec: policyv1.PodDisruptionBudgetSpec{
			MaxUnavailable: new(intstr.FromInt32(1)),
			Selector:       selector,
			// A pod that does not work has nothing to lose.
			UnhealthyPodEvictionPolicy: new(policyv1.AlwaysAllow),
		},
	}
}
