package compile_test

import (
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/manifest"
)

func TestALiveSiteThatCouldNotBeSafeIsRefused(t *testing.T) {
	const start = `start: "2025-06-03T09:00:00Z", `
	for _, test := range []struct{ charging, circuit, charger, want string }{
		{"", "", "", "circuits[0].limitKW"},
		{"", "limitA: 32, worstLoadKW: 3", "", "circuits[0].worstLoadA"},
		{"", "limitA: 32, baseLoad: {mean: 3}", "", "circuits[0].worstLoadA"},
		{"", "limitA: 32, limitKW: 20, worstLoadA: 3", "", "circuits[0].worstLoadKW"},
		{"", "limitA: 32", "phases: 1", "charger.wiring"},
		{"", "limitA: 32", "wiring: [L1, L2]", "charger.wiring"},
		{"", "limitA: 32", "wiring: [L1, L2, L1]", "charger.wiring[2]"},
		{"", "limitA: 32", "fallbackA: 3", "must be 0 or at least 6"},
		{"", "limitA: 32, worstLoadA: 25", "fallbackA: 8", "do not fit the lowest headroom of circuit c L1, 7 A"},
		{"", "limitA: 32", "volts: 1000", "must be from 6 to 1000 A"},
		{"", "limitA: 32", `session: {arrival: "2025-06-03T09:00:00Z", departure: "2025-06-03T10:00:00Z", energyKWh: 1}`, "charger.session"},
		{"gridCap: {}, ", "limitA: 32", "", "gridCap.lowestKW"},
		{"slots: 2, ", "limitA: 32", "", "at least 30 minutes"},
		{start, "limitA: 32", "", "circuits[0].limitA"},
		{start + "gridCap: {lowestKW: 4}, ", "limitKW: 32", "", "charging.gridCap"},
	} {
		text := fmt.Sprintf(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {
  charging: {%scircuits: [{name: c, %s}]}, agents: [{name: a, charger: {circuit: c, maxKW: 11, %s}}]}}`, test.charging, test.circuit, test.charger)
		doc, err := manifest.Read(strings.NewReader(text), "site.yaml", ".")
		if err == nil {
			_, errs := compile.Network(doc.Network, compile.Options{})
			err = doc.Explain(errs)
		}
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}
