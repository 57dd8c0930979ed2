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
