package result

import (
	"slices"
	"testing"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/status"
)

func TestAFadingMultiplierDoesNotMakeACircuitFull(t *testing.T) {
	gn := &v1alpha1.GameNetwork{Spec: v1alpha1.GameNetworkSpec{
		Charging: &v1alpha1.Charging{Slots: new(int32(3)), Circuits: []v1alpha1.Circuit{{Name: "site", LimitKW: new(10.0)}}},
		Agents:   []v1alpha1.Agent{{Name: "bay", Charger: &v1alpha1.Charger{Circuit: "site"}}},
	}}
	r := New(gn, []status.Status{{Decision: []float64{0, 8, 9.995}, Multipliers: []status.Multiplier{{Name: "site", Values: []float64{0, 4e-6, 0.02}}}}}, 0)
	if got := r.FullSlots()["site"]; !slices.Equal(got, []int{2}) {
		t.Errorf("it is full in the slots %v", got)
	}
}
