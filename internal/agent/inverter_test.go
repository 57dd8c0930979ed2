package agent_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"gamenet.dev/gamenet/internal/testenv"
	"gamenet.dev/gamenet/internal/testenv/inverter"
	"gamenet.dev/gamenet/internal/testenv/mosquitto"
)

// The battery is worth emptying into the building's load.
const lastingBatterySite = `
apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: lasting}
spec:
  charging:
    slots: 4
    price: {mean: 0.3}
    circuits: [{name: house, limitKW: 50, baseLoad: {mean: 20}}]
  agents:
  - {name: store, battery: {circuit: house, maxKW: 10, capacityKWh: 20, device: {sunSpec: {address: %q}}}}
`

func TestAnAgentThatIsStoppedRestsABatteryWhoseSetPointWouldLast(t *testing.T) {
	t.Parallel()
	battery, address := inverter.New(inverter.Options{Models: "1 701 702 704 713", FullKW: 10, Battery: true}), testenv.FreeAddress(t)
	battery.Serve(t, address)
	path := filepath.Join(t.TempDir(), "site.yaml")
	if err := os.WriteFile(path, fmt.Appendf(nil, lastingBatterySite, address), 0o600); err != nil {
		t.Fatal(err)
	}
	run := startSite(t, path, mosquitto.Start(t, mosquitto.Options{}).URL(), t.TempDir())
	testenv.Eventually(t, "it discharges", func() bool { return battery.OutputKW() > 1 })
	run.stop()
	if got := battery.OutputKW(); got != 0 {
		t.Errorf("it goes on with %g kW", got)
	}
}
