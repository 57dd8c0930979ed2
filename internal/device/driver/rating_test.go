package driver_test

import (
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
)

func TestARatingIsACurrentOrAnErrorThatNamesItsField(t *testing.T) {
	t.Parallel()
	for fields, want := range map[string]string{
		"maxKW: 11":                      "16 A, 0",
		"maxKW: 22":                      "32 A, 0",
		"maxKW: 7.4, phases: 1":          "32 A, 0",
		"maxKW: 10":                      "14.49 A, 0",
		"maxA: 20":                       "20 A, 0",
		"maxA: 16, maxKW: 11":            "16 A, 0",
		"maxA: 80, dc: {}":               "80 A, 0.92",
		"maxA: 16, maxKW: 22":            "charger.maxKW",
		"maxA: 4":                        "charger.maxA",
		"maxA: -16":                      "charger.maxA",
		"phases: 3":                      "charger.maxKW",
		"maxA: 80, dc: {efficiency: 92}": "charger.dc.efficiency",
	} {
		doc, err := manifest.Read(strings.NewReader("apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: t}\nspec:\n"+
			"  charging: {circuits: [{name: c, limitKW: 50}]}\n"+
			"  agents: [{name: a, charger: {circuit: c, device: {ocpp: {port: 9000, allowUnauthenticated: true}}, "+fields+"}}]\n"), "site.yaml", "")
		if err == nil {
			err = doc.Explain(doc.Network.Validate())
		}
		got := fmt.Sprint(err)
		if err == nil {
			r := compile.Device(doc.Network.Spec.Agents, 0, func(agent string) string { return agent }).Rating
			got = fmt.Sprintf("%.4g A, %g", r.MaxA(), r.DCEfficiency)
		}
		if !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", fields, got, want)
		}
	}
}
