package operator

import (
	"context"
	"encoding/json"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/kube/objects"
)

// answerWatch gives `gamenet watch` the agents' statuses, once for each time that it asks.
func (r *reconciler) answerWatch(ctx context.Context, gn *v1alpha1.GameNetwork) error {
	question := metadataOf(configMapKind)
	if r.knownAbsent(ctx, gn.Namespace, objects.WatchName(gn.Name), question) ||
		question.Annotations[objects.AskedAnnotation] == question.Annotations[objects.AnsweredAnnotation] {
		return nil
	}
	answer := objects.WatchAnswer{Statuses: map[string]string{}}
	if _, err := r.link.State(); err != nil {
		answer.Trouble = "the operator has no broker: " + err.Error()
	} else {
		network := compile.NetworkName(gn, r.settings.ClusterName)
		for i := range gn.Spec.Agents {
			name := gn.Spec.Agents[i].Name
			answer.Statuses[name] = string(r.link.Status(network.Identity(name)))
		}
	}
	reply := new(corev1.ConfigMap)
	reply.Namespace, reply.Name = question.Namespace, question.Name
	reply.Annotations = map[string]string{objects.AnsweredAnnotation: question.Annotations[objects.AskedAnnotation]}
	answer.Put(reply)
	patch, err := json.Marshal(reply)
	if err != nil {
		return err
	}
	return client.IgnoreNotFound(r.direct.Patch(ctx, reply, client.RawPatch(types.MergePatchType, patch)))
}
