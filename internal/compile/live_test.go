package compile_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/config"
)

// compiled returns the configs of a spec, given as a format and its arguments.
func compiled(format string, args ...any) ([]config.Agent, error) {
	text := "{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: t}, spec: {" + fmt.Sprintf(format, args...) + "}}"
	doc, err := manifest.Read(strings.NewReader(text), "site.yaml", ".")
	if err != nil {
		return nil, err
	}
	agents, errs := compile.Network(doc.Network, compile.Options{})
	return agents, doc.Explain(errs)
}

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
		{"", "limitA: 32, meter: {measures: Total, mqtt: {custom: {currentA: [{topic: l1}]}}}", "", "measures one current, but charger a loads L2"},
		{"gridCap: {}, ", "limitA: 32", "", "gridCap.lowestKW"},
		{"slots: 2, ", "limitA: 32", "", "at least 30 minutes"},
		{start, "limitA: 32", "", "circuits[0].limitA"},
		{start + "gridCap: {lowestKW: 4}, ", "limitKW: 32", "", "charging.gridCap"},
	} {
		_, err := compiled(`charging: {%scircuits: [{name: c, %s}]}, agents: [{name: a, charger: {circuit: c, maxKW: 11, %s}}]`,
			test.charging, test.circuit, test.charger)
		if err == nil || !strings.Contains(err.Error(), test.want) {
			t.Errorf("%+v: got %v", test, err)
		}
	}
}

func TestABatteryThatCouldOverloadOnePhaseOutwardsIsRefused(t *testing.T) {
	for batteryKW, refused := range map[float64]bool{3: false, 5: true} {
		_, err := compiled(`charging: {circuits: [{name: c, limitA: 32}]}, agents: [{name: a, charger: {circuit: c, maxKW: 11}},
  {name: roof, solar: {circuit: c, maxKW: 10}}, {name: store, battery: {circuit: c, maxKW: %g, capacityKWh: 10, wiring: [L1]}}]`, batteryKW)
		if (err != nil) != refused || (refused && !strings.Contains(err.Error(), "36.2 A out through L1")) {
			t.Errorf("a battery of %g kW gives %v", batteryKW, err)
		}
	}
}

func TestOtherLoadCountsOnEveryCircuitAbove(t *testing.T) {
	const meter = "meter: {measures: Total, modbus: {address: meter.invalid, preset: EastronSDM630}}"
	for below, want := range map[string]struct{ powerKW, currentA float64 }{
		"limitKW: 9":                                            {0, 0},
		"limitKW: 9, worstLoadKW: 2":                            {2, 8},
		"limitKW: 9, baseLoad: {mean: 2}":                       {2, 8},
		"limitKW: 9, baseLoad: {mean: -2}":                      {0, 0},
		"limitKW: 5, baseLoad: {mean: 2, stdDev: 1}":            {5, 20},
		"limitA: 16, worstLoadA: 4":                             {3, 4},
		"limitA: 16, " + meter:                                  {12, 16},
		"limitA: 16, limitKW: 9, worstLoadA: 4, " + meter:       {9, 4},
		"limitA: 16, limitKW: 9, worstLoadA: 4, worstLoadKW: 1": {1, 4},
	} {
		agents, err := compiled(`charging: {circuits: [{name: main, limitKW: 20, limitA: 30}, {name: floor, parent: main, limitKW: 99}, {name: c, parent: floor, %s}]},
  agents: [{name: a, charger: {circuit: main, maxKW: 24, volts: 250}}]`, below)
		if err != nil {
			t.Fatal(err)
		}
		rails := agents[0].Site.Seat.Site.Rails
		if len(rails) != 4 || rails[0].WorstLoad != want.currentA || rails[3].WorstLoad != want.powerKW {
			t.Errorf("above {%s} the rails are %+v, want the worst load %+v", below, rails, want)
		}
	}
}

func TestAnotherChargerIsAnotherWiring(t *testing.T) {
	wiring := func(ocpp string) uint64 {
		agents, err := compiled(`charging: {circuits: [{name: c, limitKW: 9}]},
  agents: [{name: a, charger: {circuit: c, maxKW: 11, device: {ocpp: {port: 30001, allowUnauthenticated: true, %s}}}}]`, ocpp)
		if err != nil {
			t.Fatal(err)
		}
		return agents[0].Site.Seat.Hash
	}
	if first := wiring("identity: old"); first == wiring("identity: new") || first != wiring("identity: old, idTags: [visitor]") {
		t.Error("the wiring must change with the charger, and not with its settings")
	}
}

func TestFeesOnALiveSitesSamplesAreNeverIgnored(t *testing.T) {
	const site = `signals: [{name: s, samples: [[1, 2]], fees: {%s}}],
  charging: {price: {signal: s}, circuits: [{name: c, limitKW: 9}]}, agents: [{name: a, charger: {circuit: c, maxKW: 11}}]`
	agents, err := compiled(site, "perKWh: 1, taxPercent: 50")
	if err != nil {
		t.Fatal(err)
	}
	if got := agents[0].Site.Price.Days[0]; !slices.Equal(got, []float64{3, 4.5}) {
		t.Errorf("the prices are %v", got)
	}
	if _, err := compiled(site, "periods: [{days: [Sun], perKWh: 1}]"); err == nil || !strings.Contains(err.Error(), "fees.periods") {
		t.Errorf("got %v", err)
	}
}

func TestAnEmptyReadByMeansTheFirstAgents(t *testing.T) {
	agents, err := compiled(`signals: [{name: s, mqtt: {topic: prices, readBy: []}}],
  charging: {price: {signal: s}, circuits: [{name: c, limitKW: 9}]}, agents: [{name: a, charger: {circuit: c, maxKW: 11}}]`)
	if err != nil {
		t.Fatal(err)
	}
	if agents[0].Feeds[0].Source == nil {
		t.Error("nobody reads the signal")
	}
}
