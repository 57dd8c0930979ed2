package cli_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/cli"
)

func TestSolarThatASolvedGameWouldMisreadIsRefused(t *testing.T) {
	const game = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  signals: [{name: sun, samples: [[%s]]}],
  charging: {start: "2025-03-10T10:00:00Z", slots: 2, price: {mean: 0.3}, exportPrice: {mean: %g}, circuits: [{name: c, limitKW: 30}]},
  agents: [{name: roof, solar: {circuit: c, maxKW: 20, output: {signal: sun}, device: {measureOnly: true, sunSpec: {address: roof.invalid}}}}]}}`
	for _, c := range []struct {
		sunKW       string
		exportPrice float64
		want        string
	}{
		{"-0.1, 25", 0.1, ""},
		{"-8, -12", 0.1, `spec.agents[0].solar.output: Invalid value: "sun": it comes to -8 kW`},
		{"8000, 12000", 0.1, "check its sign and its unit"},
		{"8, 12", -0.1, "spec.agents[0].solar.device.measureOnly"},
	} {
		var out bytes.Buffer
		code := cli.Main(t.Context(), []string{"validate", "-f", "-"}, strings.NewReader(fmt.Sprintf(game, c.sunKW, c.exportPrice)), &out, &out)
		if (code == 0) != (c.want == "") || !strings.Contains(out.String(), c.want) {
			t.Errorf("with %+v, validate exits with %d and says %s", c, code, &out)
		}
	}
}
