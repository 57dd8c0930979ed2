package operator

import (
	"errors"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
)

func TestAnAgentGetsAConfigThatItCanRead(t *testing.T) {
	const one, two, kept = `{"version":1}`, `{"version":2}`, "kept"
	const oldStatus, newStatus = `{"version":1}`, `{"version":1,"configVersion":2}`
	// As the edge-agent of release 70f1837 words it.
	const lastWords = "edge-agent: config in /etc/gamenet: the config has version 2, and this agent reads version 1\n"
	crashed := &corev1.Pod{Status: corev1.PodStatus{ContainerStatuses: []corev1.ContainerStatus{
		{LastTerminationState: corev1.ContainerState{Terminated: &corev1.ContainerStateTerminated{Message: lastWords}}},
	}}}
	for name, c := range map[string]struct {
		pod                *corev1.Pod
		status, held, want string
		needsVersion2      bool
	}{
		"a new pod":                                 {pod: new(corev1.Pod), want: two},
		"a pod that awaits its upgrade":             {pod: new(corev1.Pod), status: oldStatus, held: one, want: one},
		"a pod that has been upgraded":              {pod: new(corev1.Pod), status: newStatus, held: one, want: two},
		"a pod that is back on an old image":        {pod: crashed, status: newStatus, held: two, want: one},
		"a first bundle":                            {want: one},
		"a first bundle that needs version 2":       {needsVersion2: true, want: two},
		"an old agent, after the broker's restart":  {held: one, want: one},
		"a new agent, after the broker's restart":   {held: two, want: two},
		"an old agent, and a spec that it can't do": {status: oldStatus, held: one, needsVersion2: true, want: kept},
	} {
		m := &member{configs: configForms{[]byte(two), 2, func() ([]byte, error) {
			if c.needsVersion2 {
				return nil, errors.New("offlineA")
			}
			return []byte(one), nil
		}}}
		if c.pod != nil {
			m.pod = new(v1alpha1.PodSettings)
		}
		got, ok := m.configFor(versionReadBy(c.pod, []byte(c.status)), []byte(c.held))
		if !ok {
			got = []byte(kept)
		}
		if string(got) != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}
