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
func (r *reconciler) reconcileBudget(ctx context.Context, w *writer, gn *v1alpha1.GameNetwork, have *policyv1.PodDisruptionBudget, pods int) {
	if !r.settings.DisruptionBudgets || pods < 2 {
		if have != nil {
			w.delete(ctx, have)
		}
		return
	}
	apply(ctx, w, have, &policyv1.PodDisruptionBudget{
		ObjectMeta: ownedMeta(gn, budgetName(gn), map[string]string{objects.NetworkLabel: gn.Name}),
		Spec: policyv1.PodDisruptionBudgetSpec{
			MaxUnavailable: new(intstr.FromInt32(1)),
			Selector:       &metav1.LabelSelector{MatchLabels: agentLabels(gn)},
			// A pod that does not work has nothing to lose.
			UnhealthyPodEvictionPolicy: new(policyv1.AlwaysAllow),
		},
	})
}
