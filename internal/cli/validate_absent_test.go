package cli_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/cli"
)

func TestValidateSaysWhatAnAbsentChargerCosts(t *testing.T) {
	const site = `{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {circuits: [{name: main, limitA: 40, worstLoadA: 16 %s}]},
  agents: [
    {name: small, charger: {circuit: main, maxKW: 11.04, simulated: {}}},
    {name: twin, charger: {circuit: main, maxKW: 11.04, simulated: {}, offlineA: 6}},
    {name: large, charger: {circuit: main, maxKW: 22.08, simulated: {} %s}}]}}`
	const total = ", meter: {measures: Total, mqtt: {custom: {currentA: [{topic: l1}, {topic: l2}, {topic: l3}]}}}"
	for _, c := range []struct{ circuit, large, want, not string }{
		{"", "", "on circuit main, large counts at full power, 32 A, and leaves the others 0 of the lowest headroom's 24 A", "Total"},
		{"", ", offlineA: 20", "large counts at its offlineA, 20 A, and leaves the others 4 of", "Out of service"},
		{"", ", outOfService: true", "small counts at full power, 16 A, and leaves the others 8 of", "falls back on 0"},
		{"", ", outOfService: true", "counted at 0 A: 1 of the chargers, large first", "large counts"},
		{total, "", "only what it draws. While the meter of circuit main is silent, large counts at full power", "comes off the headroom"},
	} {
		var out bytes.Buffer
		code := cli.Main(t.Context(), []string{"validate", "-f", "-"}, strings.NewReader(fmt.Sprintf(site, c.circuit, c.large)), &out, &out)
		if got := out.String(); code != 0 || !strings.Contains(got, c.want) || strings.Contains(got, c.not) {
			t.Errorf("want %q and no %q; validate exits with %d and says:\n%s", c.want, c.not, code, got)
		}
	}
}
