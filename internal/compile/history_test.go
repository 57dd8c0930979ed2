package compile_test

import (
	"fmt"
	"strings"
	"testing"

	"gamenet.dev/gamenet/internal/compile"
	"gamenet.dev/gamenet/internal/compile/manifest"
	"gamenet.dev/gamenet/internal/compile/signals"
)

func TestEachAgentGetsOnlyItsOwnHistory(t *testing.T) {
	doc, err := manifest.Read(strings.NewReader(`{apiVersion: gamenet.dev/v1alpha1, kind: GameNetwork, metadata: {name: s}, spec: {
  charging: {timeZone: Europe/Berlin, history: {configMap: m, path: stays.csv}, circuits: [{name: c, limitKW: 22}]},
  agents: [{name: bay-1, charger: {circuit: c, maxKW: 11}}, {name: bay-2, charger: {circuit: c, maxKW: 11}}]}}`), "site.yaml", ".")
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		charger string
		days    int
		want    string
	}{
		{"Bay 1", 7, "7 stays in 1 weeks"}, {"Bay 1", 20, "14 stays in 2 weeks"}, {"Bay 1", 31, "28 stays in 4 weeks"},
		{"Bay 1", 6, "at least a week"}, {"Bay 3", 7, "none of the chargers"}, {"", 7, "no charger"},
	} {
		records := "charger,arrival,departure,kWh\n"
		for d := 1; d <= c.days; d++ {
			records += fmt.Sprintf("%s,2024-03-%02d 08:00,2024-03-%02[2]d 16:00,20\n", c.charger, d)
		}
		loader := signals.Loader{ConfigMap: func(_, _ string) ([]byte, error) { return []byte(records), nil }}
		agents, errs := compile.Network(doc.Network, compile.Options{Signals: loader})
		got := fmt.Sprint(errs)
		if errs == nil && agents[1].Site.History == nil {
			got = fmt.Sprintf("%d stays in %d weeks", len(agents[0].Site.History.Stays), agents[0].Site.History.Weeks)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%d days: got %s, want %s", c.days, got, c.want)
		}
	}
}
