package operator

import (
	"slices"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
)

// A workload is an agent's StatefulSet and its pod, either of which may be nil.
type workload struct {
	set *appsv1.StatefulSet
	pod *corev1.Pod
}

// outdated reports whether the pod differs from the one that would replace it.
func (w workload) outdated() bool {
	if w.set == nil || w.pod == nil || w.pod.DeletionTimestamp != nil {
		return false
	}
	// A pod that was made while someone else's edit was in the template has our hash, but another revision.
	made, next := w.pod.Labels[appsv1.StatefulSetRevisionLabel], w.set.Status.UpdateRevision
	drifted := made != "" && next != "" && made != next
	return drifted || w.pod.Annotations[hashAnnotation] != w.set.Spec.Template.Annotations[hashAnnotation]
}

func (w workload) ready() bool {
	return w.pod != nil && w.pod.DeletionTimestamp == nil && slices.ContainsFunc(w.pod.Status.Conditions, func(c corev1.PodCondition) bool {
		return c.Type == corev1.PodReady && c.Status == corev1.ConditionTrue
	})
}

func (w workload) running() bool {
	return w.pod != nil && slices.ContainsFunc(w.pod.Status.ContainerStatuses, func(c corev1.ContainerStatus) bool { return c.State.Running != nil })
}

// toReplace picks the outdated pods that may go now. One that does not run has
// nothing to lose. Otherwise one goes at a time, and none while a current pod is
// not ready, so a bad image stops at the first agent.
func toReplace(workloads []workload) []*corev1.Pod {
	var idle, unready, ready []*corev1.Pod
	waiting := false
	for _, w := range workloads {
		switch {
		case !w.outdated():
			waiting = waiting || !w.ready()
		case w.set.Status.ObservedGeneration < w.set.Generation:
			// Its controller would bring back the old pod.
			waiting = true
		case !w.running():
			idle = append(idle, w.pod)
		case !w.ready():
			unready = append(unready, w.pod)
		default:
			ready = append(ready, w.pod)
		}
	}
	if next := slices.Concat(unready, ready); len(idle) == 0 && len(next) > 0 && !waiting {
		return next[:1]
	}
	return idle
}
