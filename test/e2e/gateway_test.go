//go:build e2e

package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/testenv/wallbox"
)

// garage is a made-up site of one charger, at a port that other sites share.
func garage(name string, limitA int) string {
	return fmt.Sprintf(`apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: %s}
spec:
  pod: {state: {kind: Ephemeral}}
  charging:
    ocpp: {port: 30020, passwordSecret: %[1]s-chargers}
    price: {mean: 0.3}
    defaultSession: {energyKWh: 60, stayHours: 3}
    circuits: [{name: site, limitA: %d}]
  agents:
    - {name: bay, charger: {circuit: site, maxKW: 11.04, device: {ocpp: {identity: CP-%[1]s}}}}
`, name, limitA)
}

func throughGateway(t *testing.T) {
	const gatewayPods = " -n " + system + " -l app.kubernetes.io/component=gateway"
	networks := []string{"north", "south"}
	for i, name := range networks {
		run(t, "kubectl create secret generic "+name+"-chargers --from-literal bay=made-up-password-"+name)
		apply(t, garage(name, 10+i))
	}
	var boxes []*wallbox.Wallbox
	start := func(identity, password string) *wallbox.Wallbox {
		return wallbox.Start(t, wallbox.Options{URL: "ws://" + nodeAddress + ":30020", Identity: identity, Password: password, SampleEvery: time.Second})
	}
	for _, name := range networks {
		eventually(t, "status shows the charger's address", func() bool {
			return strings.HasSuffix(run(t, "kubectl get -o jsonpath={.status.chargers[*].url} gamenetwork", name), ":30020/CP-"+name)
		})
		box := start("CP-"+name, "made-up-password-"+name)
		eventually(t, name+"'s charger has a limit", func() bool { return box.Writes() > 0 })
		box.Plug(1, 16, "card")
		boxes = append(boxes, box)
	}
	refused := []*wallbox.Wallbox{start("CP-north", "made-up-password-south"), start("CP-west", "made-up-password-north")}
	drawing := func(northA, southA float64) func() bool {
		return func() bool { return boxes[0].DrawA(1) == northA && boxes[1].DrawA(1) == southA }
	}
	eventually(t, "each car draws what its own circuit allows", drawing(10, 11))

	// A new gateway must find its routes with no operator.
	scale(t, "operator", 0)
	connects := []int{boxes[0].Connects(), boxes[1].Connects()}
	killed := time.Now()
	run(t, "kubectl delete pod --force --grace-period 0"+gatewayPods)
	eventually(t, "both chargers are back", func() bool {
		if !drawing(10, 11)() {
			t.Fatalf("without the gateway the cars draw %g A and %g A", boxes[0].DrawA(1), boxes[1].DrawA(1))
		}
		return boxes[0].Connects() > connects[0] && boxes[1].Connects() > connects[1]
	})
	t.Logf("both chargers are back %.0f s after the gateway was killed", time.Since(killed).Seconds())
	scale(t, "operator", 1)

	scale(t, "gateway", 2)
	apply(t, garage("north", 7))
	eventually(t, "a new limit gets through", drawing(7, 11))
	if slices.ContainsFunc(refused, func(box *wallbox.Wallbox) bool { return box.Connects() > 0 }) {
		t.Error("a wrong password or an unknown identity got in")
	}
	scale(t, "gateway", 1)
	for _, name := range networks {
		deleteNetwork(t, name)
	}
}
