package games

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// game writes a manifest, given its spec without the indent.
func game(t *testing.T, spec string) string {
	t.Helper()
	return write(t, "apiVersion: gamenet.dev/v1alpha1\nkind: GameNetwork\nmetadata: {name: game}\nspec:"+strings.ReplaceAll(spec, "\n", "\n  "))
}

func TestBilinearGamesNeedNoSetting(t *testing.T) {
	for _, name := range []string{"bilinear", "bilinear-eps2"} {
		for _, algorithm := range []string{"NetworkEdge", "NetworkNode"} {
			path := filepath.Join("testdata", name)
			a := converge(t, path+".yaml", "--max-rounds", "20000", "--algorithm", algorithm)
			wantWithin(t, 1e-3, a.decisions(), decode(t, read(t, path+".expected.json")).decisions())
			if a.Equilibria != "One" {
				t.Errorf("%s has the equilibria %q", name, a.Equilibria)
			}
		}
	}
}

// In Facchinei and Kanzow's problem A.18, only a firm's sales in each market are unique, and not which plant makes them.
func TestAGameWithManyEquilibriaSaysSoAndReachesOne(t *testing.T) {
	totals := func(a answer) (totals []float64) {
		for _, agent := range a.Agents {
			totals = append(totals, floats.AddTo(make([]float64, 3), agent.Decision[:3], agent.Decision[3:])...)
		}
		return totals
	}
	a := converge(t, "testdata/fk-a18.yaml", "--max-rounds", "20000")
	wantWithin(t, 1e-3, totals(a), totals(decode(t, read(t, "testdata/fk-a18.expected.json"))))
	if _, table, _ := gamenet(t, "solve", "-f", "testdata/fk-a18.yaml"); a.Equilibria != "Many" || !strings.Contains(table, "many equilibria") {
		t.Errorf("the equilibria are %q, and the table is\n%s", a.Equilibria, table)
	}
}

// Each player wants its number at its target, at a cost of half the squared distance.
const targets = `
quadratic:
  constraints: [{name: total, limit: 10, relation: %s}]
agents:
- name: a
  player:
    lower: [-.inf]
    upper: [.inf]
    linear: [{mean: -1}]
    couplings: [{agent: a, matrix: [[1]]}]
    usage: [{constraint: total, coefficients: [1]}]
- name: b
  player:
    lower: [-1e30, 0]
    upper: [1e30, .inf]
    linear: [{mean: -3}, {mean: -7}]
    couplings: [{agent: b, matrix: [[1, 0], [0, 1]]}]
    usage: [{constraint: total, coefficients: [1, 0]}]
    constraints: [{name: cap, coefficients: [0, 2], limit: 4}]`

func TestRelationsOwnConstraintsAndInfiniteBounds(t *testing.T) {
	for relation, want := range map[string][]float64{"AtMost": {1, 3, 2, 0, 2.5}, "AtLeast": {4, 6, 2, 3, 2.5}, "Equal": {4, 6, 2, -3, 2.5}} {
		for _, algorithm := range []string{"NetworkEdge", "NetworkNode"} {
			a := converge(t, game(t, fmt.Sprintf(targets, relation)), "--algorithm", algorithm)
			wantWithin(t, 1e-3, slices.Concat(a.decisions(), a.Multipliers["total"], a.Multipliers["b/cap"]), want)
		}
	}
}

func TestMixedStrategies(t *testing.T) {
	a := converge(t, example(t, "rock-paper-scissors"))
	wantWithin(t, 1e-3, a.decisions(), []float64{0.25, 0.5, 0.25, 0.25, 0.5, 0.25})
}

// Both players want the two numbers equal, at any value.
const agreement = `
quadratic: {}
agents:
- name: a
  player: {lower: [-.inf], upper: [.inf], start: [%d], couplings: [{agent: a, matrix: [[1]]}, {agent: b, matrix: [[-1]]}]}
- name: b
  player: {lower: [-.inf], upper: [.inf], start: [%d], couplings: [{agent: a, matrix: [[-1]]}, {agent: b, matrix: [[1]]}]}`

func TestTheStartPicksAmongEquilibria(t *testing.T) {
	wantWithin(t, 1e-3, converge(t, game(t, fmt.Sprintf(agreement, 2, 4))).decisions(), []float64{3, 3})
	wantWithin(t, 1e-3, converge(t, game(t, fmt.Sprintf(agreement, -9, -5))).decisions(), []float64{-7, -7})
}

func TestAnEquilibriumAtZeroIsReachedFromElsewhere(t *testing.T) {
	spec := strings.Replace(fmt.Sprintf(agreement, 2, 4), "[[1]]}, {agent: b, matrix: [[-1]]", "[[0]]}, {agent: b, matrix: [[1]]", 1)
	a := converge(t, game(t, strings.Replace(spec, "[[-1]]}, {agent: b, matrix: [[1]]", "[[-1]]}, {agent: b, matrix: [[0]]", 1)), "--max-rounds", "20000")
	wantWithin(t, 1e-6, a.decisions(), []float64{0, 0})
}

func TestLinearMarketsGoToTheCheapestProducer(t *testing.T) {
	a := converge(t, game(t, `
cournot:
  markets: [{name: town, capacity: 12, slope: 0, intercept: {mean: 30}}]
agents:
- {name: cheap, producer: {offers: [{market: town, max: 10, linearCost: {mean: 4}}]}}
- {name: dear, producer: {offers: [{market: town, max: 10, linearCost: {mean: 9}}]}}`), "--max-rounds", "20000")
	wantWithin(t, 1e-3, append(a.decisions(), a.Multipliers["town"]...), []float64{10, 2, 21})
}

func TestAGameWithNoEquilibriumDoesNotConverge(t *testing.T) {
	file := game(t, `
quadratic: {}
agents: [{name: a, player: {lower: [0], upper: [.inf], linear: [{mean: -1}], couplings: [{agent: a, matrix: [[0]]}]}}]`)
	if code, _, stderr := gamenet(t, "solve", "-f", file, "--max-rounds", "50000"); code != 3 || !strings.Contains(stderr, "finite bounds") {
		t.Errorf("exit %d: %s", code, stderr)
	}
}

// The equilibrium is 3, 1 and -5. At 2, 2 and -5 the first two gradients are only 1e-8.
func TestAShallowValleyDoesNotPassForConvergence(t *testing.T) {
	file := game(t, `
quadratic: {}
agents:
- name: a
  player:
    lower: [-5, -5, -5]
    upper: [5, 5, 5]
    linear: [{mean: -4.00000003}, {mean: -4.00000001}, {mean: 1}]
    couplings: [{agent: a, matrix: [[1.00000001, 1, 0], [1, 1.00000001, 0], [0, 0, 0]]}]`)
	_, stdout, _ := gamenet(t, "solve", "-f", file, "--max-rounds", "20000", "-o", "json")
	if a := decode(t, stdout); a.Converged {
		wantWithin(t, 1e-3, a.decisions(), []float64{3, 1, -5})
	}
}

func TestFaultsInBoundsStartsAndConstraintsAreNamed(t *testing.T) {
	good := fmt.Sprintf(targets, "Equal")
	for _, test := range []struct{ old, with, want string }{
		{"lower: [-.inf]", "lower: [.inf]", "spec.agents[0].player.lower[0]"},
		{"lower: [-.inf]", "lower: [0]\n    start: [-1]", "spec.agents[0].player.start[0]"},
		{"lower: [-.inf]", "lower: [0]\n    start: [1, 1]", "spec.agents[0].player.start"},
		{"limit: 10", "limit: .inf", "spec.quadratic.constraints[0].limit"},
		{"Equal", "Equals", "spec.quadratic.constraints[0].relation"},
		{"[0, 2]", "[2]", "spec.agents[1].player.constraints[0].coefficients"},
		{"limit: 4", "limit: -4", `"b/cap" is at least 0`},
		{"limit: 4}", "limit: 4}, {name: floor, coefficients: [0, 1], limit: 3, relation: AtLeast}", `"b/cap", "b/floor" together`},
		{"[[1, 0], [0, 1]]", "[[1, 0], [0, -1e-14]]", "not monotone"},
	} {
		spec := strings.Replace(good, test.old, test.with, 1)
		if code, _, stderr := gamenet(t, "solve", "-f", game(t, spec)); code != 1 || !strings.Contains(stderr, test.want) {
			t.Errorf("with %s: exit %d, want %s in: %s", test.with, code, test.want, stderr)
		}
	}
}

func TestAnExternalAgentGetsNoNewKeysUnlessTheGameNeedsThem(t *testing.T) {
	const badlyScaled = `
quadratic: {}
agents:
- {name: a, external: %t, player: {lower: [0], upper: [9], couplings: [{agent: a, matrix: [[1000]]}]}}
- {name: b, player: {lower: [0], upper: [9], couplings: [{agent: b, matrix: [[1]]}]}}`
	for _, external := range []bool{false, true} {
		var cfg struct{ Solver, Problem map[string]json.RawMessage }
		if err := json.Unmarshal([]byte(read(t, compileConfigs(t, game(t, fmt.Sprintf(badlyScaled, external)))[0])), &cfg); err != nil {
			t.Fatal(err)
		}
		if proximal, units := cfg.Solver["proximal"] != nil, cfg.Problem["units"] != nil; proximal == external || units == external {
			t.Errorf("external %t: proximal %t, units %t", external, proximal, units)
		}
	}
}

func TestAdviceFitsTheGraph(t *testing.T) {
	for file, want := range map[string]bool{"testdata/bilinear.yaml": false, example(t, "cournot-ring"): true} {
		if _, _, stderr := gamenet(t, "solve", "-f", file, "--max-rounds", "5", "--topology", "Ring"); strings.Contains(stderr, "better connected") != want {
			t.Errorf("%s: %s", file, stderr)
		}
	}
}
