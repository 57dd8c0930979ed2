package games

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const site = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: yard}
spec:
  signals:
  - {name: spot, samples: [[0.3, 0.1, 0.2, 0.4]]}
  topology: {shape: Line}
  charging:
    start: '2025-03-04T00:00:00Z'
    slotMinutes: 60
    slots: 4
    price: {signal: spot}
    circuits:
    - {name: grid, limitKW: 20}
    - {name: feeder, parent: grid, limitKW: 15}
    - {name: panel, parent: feeder, limitKW: 11}
  agents:
  - name: bay-1
    charger:
      circuit: panel
      maxKW: 11
      session: {arrival: '2025-03-04T00:00:00Z', departure: '2025-03-04T04:00:00Z', energyKWh: 10}
  - name: bay-2
    charger:
      circuit: panel
      maxKW: 7.4
      session: {arrival: '2025-03-04T01:00:00Z', departure: '2025-03-04T03:00:00Z', energyKWh: 12}
  - name: bay-3
    charger: {circuit: grid, maxKW: 22}
`

const duel = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: duel}
spec:
  quadratic:
    constraints:
    - {name: most, limit: 8}
    - {name: least, limit: -3}
  agents:
  - name: left
    player:
      lower: [1]
      upper: [5]
      couplings: [{agent: left, matrix: [[1]]}, {agent: right, matrix: [[0.5]]}]
      usage: [{constraint: most, coefficients: [1]}, {constraint: least, coefficients: [-1]}]
  - name: right
    player:
      lower: [0]
      upper: [5]
      couplings: [{agent: right, matrix: [[2]]}]
      usage: [{constraint: most, coefficients: [1]}, {constraint: least, coefficients: [-1]}]
`

const market = `apiVersion: gamenet.dev/v1alpha1
kind: GameNetwork
metadata: {name: market}
spec:
  cournot:
    markets:
    - {name: north, capacity: 5, slope: 1, intercept: {mean: 9}}
  agents:
  - name: mill
    producer:
      offers: [{market: north, max: 4, quadraticCost: {mean: 1}}]
`

func TestBadManifestsNameTheLineTheFieldAndTheValue(t *testing.T) {
	for _, good := range []string{site, duel, market} {
		converge(t, write(t, good))
	}
	for name, test := range map[string]struct {
		manifest, old, with string
		line                int
		want                []string
	}{
		"misspelt field":     {site, "limitKW: 15", "limtKW: 15", 15, []string{"spec.charging.circuits[1]", "limtKW", "limitKW"}},
		"missing limit":      {site, ", limitKW: 15", "", 15, []string{"spec.charging.circuits[1].limitKW", "feeder"}},
		"null limit":         {site, "limitKW: 15", "limitKW: ~", 15, []string{"spec.charging.circuits[1].limitKW"}},
		"infinite limit":     {site, "limitKW: 15", "limitKW: .inf", 15, []string{"spec.charging.circuits[1].limitKW"}},
		"negative limit":     {site, "limitKW: 15", "limitKW: -15", 15, []string{"spec.charging.circuits[1].limitKW", "-15"}},
		"limit as text":      {site, "limitKW: 15", "limitKW: 15 kW", 15, []string{"spec.charging.circuits[1].limitKW", "15 kW"}},
		"missing rating":     {site, ", maxKW: 22", "", 29, []string{"spec.agents[2].charger.maxKW", "bay-3"}},
		"missing capacity":   {market, "capacity: 5, ", "", 7, []string{"spec.cournot.markets[0].capacity", "north"}},
		"missing row limit":  {duel, ", limit: 8", "", 7, []string{"spec.quadratic.constraints[0].limit", "most"}},
		"repeated name":      {site, "name: bay-3", "name: bay-1", 28, []string{"spec.agents[2].name", "bay-1"}},
		"unknown circuit":    {site, "circuit: grid", "circuit: grit", 29, []string{"spec.agents[2].charger.circuit", "grit"}},
		"unknown signal":     {site, "signal: spot", "signal: sport", 12, []string{"spec.charging.price.signal", "sport"}},
		"unknown market":     {market, "market: north", "market: south", 11, []string{"spec.agents[0].producer.offers[0].market", "south"}},
		"cycle of circuits":  {site, "parent: grid", "parent: panel", 15, []string{"spec.charging.circuits[1].parent", "panel", "cycle"}},
		"disconnected graph": {site, "shape: Line", "shape: Custom, edges: [{from: bay-1, to: bay-2}]", 7, []string{"spec.topology.edges", "bay-3"}},
		"infeasible row":     {duel, "limit: 8", "limit: 0.5", 7, []string{"spec.quadratic.constraints[0].limit", "infeasible", "most"}},
		"infeasible pair":    {duel, "limit: -3", "limit: -9", 0, []string{"spec.quadratic.constraints[", "infeasible", "most", "least"}},
		"not monotone":       {duel, "[[0.5]]", "[[5]]", 14, []string{"spec.agents[0].player.couplings", "monotone", "left"}},
		"concave cost":       {market, "mean: 1}", "mean: -3}", 11, []string{"spec.agents[0].producer.offers[0].quadraticCost", "mill"}},
		"flat cost":          {site, "slots: 4", "slots: 4\n    congestionPrice: 0\n    smoothingPrice: 0", 0, []string{"spec.charging.", "monotone"}},
		"too few samples":    {site, "slots: 4", "slots: 5", 6, []string{"spec.signals[0].samples[0]", "length 4"}},
		"file ends early":    {site, "samples: [[0.3, 0.1, 0.2, 0.4]]", "file: {path: old.csv, unit: EUR/kWh, historyDays: 1}", 6, []string{"spec.signals[0]", "spot", "2025-03-03"}},
		"file is absent":     {site, "samples: [[0.3, 0.1, 0.2, 0.4]]", "file: {path: gone.csv, unit: EUR/kWh, historyDays: 1}", 6, []string{"spec.signals[0]", "gone.csv"}},
		"too many slots":     {site, "slots: 4", "slots: 2000000000", 11, []string{"spec.charging.slots", "2000000000", "672"}},
		"too many agents":    {site, "  agents:\n", "  agents:\n" + strings.Repeat("  - {name: a}\n", 10_001), 17, []string{"spec.agents", "10000"}},
		"no aggregate":       {duel, "spec:\n", "spec:\n  solver: {algorithm: AggregativeEdge}\n", 5, []string{"spec.solver.algorithm", "AggregativeEdge"}},
	} {
		t.Run(name, func(t *testing.T) {
			file := write(t, strings.Replace(test.manifest, test.old, test.with, 1))
			old := "time,price\n2024-01-01T00:00:00Z,0.1\n2024-01-01T01:00:00Z,0.2\n2024-01-01T02:00:00Z,0.2\n"
			if err := os.WriteFile(filepath.Join(filepath.Dir(file), "old.csv"), []byte(old), 0o600); err != nil {
				t.Fatal(err)
			}
			place := file + ":"
			if test.line > 0 {
				place += fmt.Sprint(test.line, ":")
			}
			for _, command := range []string{"validate", "solve"} {
				code, stdout, stderr := gamenet(t, command, "-f", file)
				lacks := slices.DeleteFunc(append([]string{place}, test.want...), func(s string) bool { return strings.Contains(stderr, s) })
				if code != 1 || stdout != "" || len(lacks) > 0 {
					t.Fatalf("%s: exit %d and output %q; the message lacks %q:\n%s", command, code, stdout, lacks, stderr)
				}
			}
		})
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for _, flag := range []string{"--algorithm=Fast", "--topology=Torus", "--max-rounds=0", "--seed=-1", "--output=xml", "--fast"} {
		name, _, _ := strings.Cut(flag, "=")
		if code, _, stderr := gamenet(t, "solve", "-f", write(t, site), flag); code < 1 || code > 2 || !strings.Contains(stderr, name) {
			t.Errorf("%s: exit %d: %s", flag, code, stderr)
		}
	}
}

func TestNoConfigHoldsAnotherAgentsCosts(t *testing.T) {
	second := "  - name: forge\n    producer:\n      offers: [{market: north, max: 3.0071, quadraticCost: {mean: 1.0072}, linearCost: {signal: coal}}]\n"
	for name, test := range map[string]struct {
		manifest, owner string
		secrets         []string
	}{
		"cournot": {
			strings.Replace(market, "spec:\n", "spec:\n  signals: [{name: coal, samples: [[2.0073]]}]\n", 1) + second,
			"forge", []string{"3.0071", "1.0072", "2.0073"},
		},
		"quadratic": {
			strings.NewReplacer("[[0.5]]", "[[0.5071]]", "[[1]]", "[[1.0072]]", "lower: [1]", "lower: [1.0073]\n      linear: [{mean: 2.0074}]").Replace(duel),
			"left", []string{"0.5071", "1.0072", "1.0073", "2.0074"},
		},
		"charging": {strings.NewReplacer("7.4", "7.4071", "energyKWh: 12", "energyKWh: 12.0072").Replace(site), "bay-2", []string{"7.4071", "12.0072"}},
	} {
		t.Run(name, func(t *testing.T) {
			for _, file := range compileConfigs(t, write(t, test.manifest)) {
				text, own := read(t, file), filepath.Base(file) == test.owner+".json"
				for _, secret := range test.secrets {
					if strings.Contains(text, secret) != own {
						t.Errorf("%s holds %s: %t", filepath.Base(file), secret, !own)
					}
				}
			}
		})
	}
}

func compileConfigs(t *testing.T, manifest string) []string {
	t.Helper()
	dir := t.TempDir()
	if code, _, stderr := gamenet(t, "compile", "-f", manifest, "--out", dir); code != 0 {
		t.Fatalf("exit %d: %s", code, stderr)
	}
	files, err := filepath.Glob(filepath.Join(dir, "*.json"))
	if err != nil || len(files) < 2 {
		t.Fatalf("configs %v, error %v", files, err)
	}
	return files
}
