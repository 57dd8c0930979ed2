package cli_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/cli"
)

func TestValidateSaysWhatALastingLimitCosts(t *testing.T) {
	const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {price: {mean: 0.3}, circuits: [{name: c, limitA: 32, worstLoadA: %d}]},
  agents: [
    {name: lasting, charger: {circuit: c, maxKW: 11.04, device: {mqtt: {openEVSE: {topic: evse}}}}},
    {name: expiring, charger: {circuit: c, maxKW: 11.04, device: {ocpp: {port: 9000, allowUnauthenticated: true}}}}]}}`
	for worstLoadA, want := range map[int]string{12: "at most 10 of its 16 A (6.9 kW)", 28: "it will never charge"} {
		var out bytes.Buffer
		code := cli.Main(t.Context(), []string{"validate", "-f", "-"}, strings.NewReader(fmt.Sprintf(site, worstLoadA)), &out, &out)
		if got := out.String(); code != 0 || !strings.Contains(got, want) || strings.Count(got, "cannot expire") != 1 {
			t.Errorf("with a worst load of %d A, validate exits with %d and says %s", worstLoadA, code, got)
		}
	}
}

func TestValidateSaysWhatALastingSetPointCosts(t *testing.T) {
	const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {price: {mean: 0.3}, demandCharge: {pricePerKW: 10}, circuits: [{name: c, limitKW: 30, worstLoadKW: 30, exportLimitKW: 12}]},
  agents: [
    {name: roof, solar: {circuit: c, maxKW: 20, device: {sunSpec: {address: roof.invalid}}}},
    {name: store, battery: {circuit: c, maxKW: 10, capacityKWh: 20, device: {sunSpec: {address: store.invalid}}}},
    {name: shed, battery: {circuit: c, maxKW: 10, capacityKWh: 20}}]}}`
	var out bytes.Buffer
	code := cli.Main(t.Context(), []string{"validate", "-f", "-"}, strings.NewReader(site), &out, &out)
	got := out.String()
	for _, want := range []string{
		"roof does not revert, so it gives at most 12.0 of its 20 kW", "store does not revert, so it charges with at most 0.0 and gives at most 0.0", "shed has no device",
		"no meter that measures its Total, so its export limit holds roof to 12.0 of its 20 kW", "the peak is planned for, but neither measured nor held",
	} {
		if code != 0 || !strings.Contains(got, want) || strings.Contains(got, "cannot expire") || strings.Contains(got, "neither device") {
			t.Errorf("validate exits with %d, and should say %q of plants and nothing of chargers: %s", code, want, got)
		}
	}
}
