//go:build apiserver

package render_test

import (
	"fmt"
	"sort"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/kube/render"
	"gamenet.dev/gamenet/internal/testenv/apiserver"
)

// sized returns a made-up network with so many chargers, and so many samples in a signal.
func sized(chargers, samples int) *v1alpha1.GameNetwork {
	gn := new(v1alpha1.GameNetwork)
	must(0, yaml.UnmarshalStrict([]byte(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {namespace: default}, spec: {
  signals: [{name: price, samples: [[0.25]]}],
  charging: {circuits: [{name: site, limitKW: 22}]},
  agents: [{name: a, charger: {circuit: site, maxKW: 11, simulated: {car: {afterSeconds: 1, stayHours: 8, energyKWh: 5}}}, pod: {nodeSelector: {a: b, c: d, e: f}}}]}}`), gn))
	for i := 1; i < chargers; i++ {
		agent := gn.Spec.Agents[0]
		agent.Name = fmt.Sprint("bay-", i)
		gn.Spec.Agents = append(gn.Spec.Agents, agent)
	}
	day := make([]float64, 1000)
	for i := range day {
		day[i] = 0.123456789
	}
	for range samples / len(day) {
		gn.Spec.Signals[0].Samples = append(gn.Spec.Signals[0].Samples, day)
	}
	return gn
}

func TestTheBoundIsTheAPIServers(t *testing.T) {
	api := apiserver.Start(t)
	for name, grown := range map[string]func(n int) *v1alpha1.GameNetwork{
		"agents":  func(n int) *v1alpha1.GameNetwork { return sized(n, 0) },
		"samples": func(n int) *v1alpha1.GameNetwork { return sized(1, 40*n) },
	} {
		apply := func(n int) (*v1alpha1.GameNetwork, error) {
			gn := grown(n)
			gn.Name = fmt.Sprint(name, n)
			object := apiserver.Objects(t, must(yaml.Marshal(gn)))[0]
			return gn, api.Apply(t.Context(), client.ApplyConfigurationFromUnstructured(object), client.FieldOwner("kubectl"))
		}
		most := sort.Search(8000, func(n int) bool { return must(render.StoredBytes(grown(n+1))) > render.MaxStoredBytes })
		gn, err := apply(most)
		if err != nil {
			t.Fatalf("%s: the largest network that render takes is refused: %v", name, err)
		}
		t.Logf("%s: render takes %d KiB of JSON", name, len(must(yaml.YAMLToJSON(must(yaml.Marshal(gn)))))>>10)

		patch := client.MergeFrom(gn.DeepCopy())
		for _, kind := range []string{"Ready", "Converged", "Degraded", "Reconciling", "Stalled"} {
			gn.Status.Conditions = append(gn.Status.Conditions, metav1.Condition{Type: kind, Status: "True", Reason: "Long", Message: strings.Repeat("x", 2500), LastTransitionTime: metav1.Now()})
		}
		// An API server that is short of room drops the managed fields.
		if err := api.Status().Patch(t.Context(), gn, patch); err != nil || len(gn.ManagedFields) != 2 {
			t.Errorf("%s: it leaves no room for a status: %v", name, err)
		}
		if _, err := apply(most * 103 / 100); err == nil || !strings.Contains(err.Error(), "too large") {
			t.Errorf("%s: a network that is 3%% larger gave %v", name, err)
		}
	}
}
