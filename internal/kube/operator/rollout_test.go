package operator

import (
	"strings"
	"testing"

	appsv1 "k8s.io/api/apps/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
)

// workloadOf makes an agent from words such as "old unready". Its pod is named for its place.
func workloadOf(place int, words string) workload {
	is := func(word string) bool { return strings.Contains(words, word) }
	w := workload{set: new(appsv1.StatefulSet), pod: &corev1.Pod{ObjectMeta: metav1.ObjectMeta{Name: string(rune('a' + place))}}}
	if is("old") {
		w.pod.Annotations = map[string]string{hashAnnotation: "old"}
	}
	w.set.Status.UpdateRevision, w.pod.Labels = "1", map[string]string{appsv1.StatefulSetRevisionLabel: "1"}
	if is("drifted") {
		w.pod.Labels[appsv1.StatefulSetRevisionLabel] = "2"
	}
	if !is("crashed") {
		w.pod.Status.ContainerStatuses = []corev1.ContainerStatus{{State: corev1.ContainerState{Running: &corev1.ContainerStateRunning{}}}}
	}
	if !is("crashed") && !is("unready") {
		w.pod.Status.Conditions = []corev1.PodCondition{{Type: corev1.PodReady, Status: corev1.ConditionTrue}}
	}
	switch {
	case is("unobserved"):
		w.set.Generation = 1
	case is("ending"):
		w.pod.DeletionTimestamp = new(metav1.Now())
	case is("absent"):
		w.pod = nil
	}
	return w
}

func TestToReplace(t *testing.T) {
	for agents, want := range map[string]string{
		"new, new":                      "",
		"old, old, old":                 "a",
		"new, old, old":                 "b",
		"new, drifted, drifted":         "b",
		"drifted unobserved":            "",
		"old ending, old":               "",
		"absent, old":                   "",
		"new unready, old":              "",
		"new crashed, old":              "",
		"old unobserved, old":           "",
		"old, old unready, old unready": "b",
		"old, old crashed, old crashed": "bc",
		"new crashed, old crashed, old": "b",
	} {
		var workloads []workload
		for i, words := range strings.Split(agents, ",") {
			workloads = append(workloads, workloadOf(i, words))
		}
		got := ""
		for _, pod := range toReplace(workloads) {
			got += pod.Name
		}
		if got != want {
			t.Errorf("%s: replaces %q, want %q", agents, got, want)
		}
	}
}
