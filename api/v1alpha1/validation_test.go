package v1alpha1

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"k8s.io/apimachinery/pkg/util/validation/field"
	"sigs.k8s.io/randfill"
	"sigs.k8s.io/yaml"
)

const (
	cournotSpec = `
cournot: {markets: [{name: north, capacity: 10, slope: 1, intercept: {mean: 20, stdDev: 1}}]}
agents:
- {name: a, producer: {offers: [{market: north, max: 5}]}}
- {name: b, producer: {offers: [{market: north, max: 0}]}}
- {name: c, producer: {offers: [{market: north, max: 7}]}}
`
	quadraticSpec = `
quadratic: {constraints: [{name: river, limit: 0}]}
agents:
- {name: a, player: {lower: [0], upper: [1], couplings: [{agent: b, matrix: [[1, 2]]}], usage: [{constraint: river, coefficients: [1]}]}}
- {name: b, player: {lower: [0, 0], upper: [2, 2], couplings: [{agent: b, matrix: [[1, 0], [0, 1]]}]}}
`
	customSpec = `
custom: {image: mine, lipschitz: 2, aggregative: true, parameters: {k: 1}, inputs: {rain: {mean: 1}}}
agents:
- {name: a, participant: {lower: [0], upper: [1]}}
- {name: b, participant: {lower: [1], upper: [2]}}
`
	liveSpec = `
charging: {circuits: [{name: site, limitA: 32}]}
agents:
- {name: a, charger: {circuit: site, maxKW: 11, offlineA: 0, outOfService: true}}
`
	chargingSpec = `
charging:
  start: 2025-03-01T00:00:00Z
  circuits: [{name: site, limitKW: 22}, {name: left, parent: site, limitKW: 0}, {name: right, parent: left, limitKW: 11}]
agents:
- {name: a, charger: {circuit: right, maxKW: 7, session: {arrival: 2025-03-01T01:00:00Z, departure: 2025-03-01T02:00:00Z, energyKWh: 5}}}
`
)

func network(t *testing.T, spec string) *GameNetwork {
	t.Helper()
	gn := new(GameNetwork)
	gn.Name = "test"
	if err := yaml.UnmarshalStrict([]byte(spec), &gn.Spec); err != nil {
		t.Fatal(err)
	}
	gn.Default()
	return gn
}

func TestSoundSpecsPassAndDefaultOnce(t *testing.T) {
	for spec, algorithm := range map[string]Algorithm{cournotSpec: AggregativeEdge, quadraticSpec: NetworkEdge, chargingSpec: AggregativeEdge, customSpec: AggregativeEdge} {
		gn := network(t, spec)
		if errs := gn.Validate(); len(errs) > 0 || gn.Spec.Solver.Algorithm != algorithm || gn.Spec.Topology.Shape != ShapeExpander {
			t.Errorf("%s: faults %v, solver %+v, topology %+v", spec, errs, gn.Spec.Solver, gn.Spec.Topology)
		}
		again := gn.DeepCopy()
		again.Default()
		if diff := cmp.Diff(gn, again); diff != "" {
			t.Error(diff)
		}
	}
}

func TestEachSlipGivesOneFault(t *testing.T) {
	edit := func(spec, from, to string) string { return strings.Replace(spec, from, to, 1) }
	edges := func(list string) string { return cournotSpec + "topology: {shape: Custom, edges: [" + list + "]}" }
	for spec, want := range map[string]string{
		"cournot: {}":                 "spec.agents: Required",
		"agents: [{name: a}]":         "spec: Required value: give one model",
		cournotSpec + "quadratic: {}": "spec.quadratic: Forbidden",
		cournotSpec + "- {name: d}":   `spec.agents[3].producer: Required value: agent "d"`,

		edit(cournotSpec, "name: b", "name: a"):                `spec.agents[1].name: Duplicate value: "a"`,
		edit(cournotSpec, "name: b", "name: b/+"):              `spec.agents[1].name: Invalid value: "b/+"`,
		edit(cournotSpec, "name: b", "name: b_c"):              `spec.agents[1].name: Invalid value: "b_c"`,
		edit(cournotSpec, "capacity: 10, ", ""):                `markets[0].capacity: Required value: market "north"`,
		edit(cournotSpec, "max: 5", "max: -5"):                 "offers[0].max: Invalid value: -5",
		edit(cournotSpec, "max: 5", "max: 1e16"):               "must be a number between",
		edit(cournotSpec, "market: north", "market: nroth"):    `did you mean "north"?`,
		edit(cournotSpec, "5}", "5}, {market: north, max: 1}"): `offers[1].market: Duplicate value: "north"`,
		edit(cournotSpec, "mean: 20, ", ""):                    "intercept.mean: Required",
		edit(cournotSpec, "mean: 20", "signal: s"):             "give either signal, or mean and stdDev",
		edit(cournotSpec, "mean: 20, stdDev: 1", "signal: s"):  `intercept.signal: Invalid value: "s": is not in spec.signals`,

		cournotSpec + "solver: {algorithm: Fast}":              `spec.solver.algorithm: Unsupported value: "Fast"`,
		cournotSpec + "solver: {tolerance: 0}":                 "spec.solver.tolerance: Invalid value: 0",
		cournotSpec + "solver: {maxRounds: 0}":                 "spec.solver.maxRounds: Invalid value: 0",
		cournotSpec + "solver: {batches: {exponent: 1}}":       "spec.solver.batches.exponent",
		cournotSpec + "solver: {steps: {flow: 0}}":             "spec.solver.steps.flow",
		quadraticSpec + "solver: {algorithm: AggregativeEdge}": "this game has no aggregate",

		cournotSpec + "topology: {edges: [{from: a, to: b}]}":    "edges need shape Custom",
		edges("{from: a, to: b}"):                                `no path leads from "a" to "c"`,
		edges("{from: a, to: b}, {from: c, to: c}"):              "must join two different agents",
		edges("{from: a, to: b}, {from: b, to: a}"):              "is already joined",
		edges("{from: a, to: b}, {from: b, to: d}"):              `edges[1].to: Invalid value: "d"`,
		edges("{from: a, to: b}, {from: b, to: c, weight: 0.0}"): "edges[1].weight",

		edit(quadraticSpec, ", limit: 0", ""):                       `constraints[0].limit: Required value: constraint "river"`,
		edit(quadraticSpec, "upper: [1]", "upper: [-1]"):            "upper[0]: Invalid value: -1: is below its lower bound",
		edit(quadraticSpec, "upper: [1], ", ""):                     "upper: Invalid value: has length 0, but needs 1",
		edit(quadraticSpec, "[[1, 2]]", "[[1]]"):                    `matrix[0]: Invalid value: has length 1, but needs 2: one for each number that agent "b" decides`,
		edit(quadraticSpec, "constraint: river", "constraint: sea"): `usage[0].constraint: Invalid value: "sea"`,

		edit(chargingSpec, ", limitKW: 22", ""):                                     `circuits[0].limitKW: Required value: circuit "site"`,
		edit(chargingSpec, "parent: site", "parent: right"):                         `makes a cycle of circuits: "left", "right"`,
		edit(chargingSpec, "parent: site, ", ""):                                    "is already the root",
		edit(chargingSpec, "maxKW: 7", "maxKW: 7, offlineA: 6"):                     "charger.offlineA: Forbidden: is for a live site",
		edit(chargingSpec, "maxKW: 7", "maxKW: 7, outOfService: true"):              "charger.outOfService: Forbidden: is for a live site",
		liveSpec + "- {name: b, charger: {circuit: site, maxKW: 11, offlineA: -1}}": "agents[1].charger.offlineA: Invalid value: -1",

		edit(chargingSpec, "T02:", "T01:"):                          "must be after the arrival",
		edit(chargingSpec, "  start", "  timeZone: Local\n  start"): "must be an IANA time zone",

		edit(customSpec, "lipschitz: 2, ", ""):                       "spec.custom.lipschitz: Required",
		edit(customSpec, "{k: 1}", "[1]"):                            "must be a block of keys and values",
		edit(customSpec, "mean: 1", "signal: s"):                     "spec.custom.inputs[rain].signal",
		edit(customSpec, "[1], upper: [2]", "[1, 1], upper: [2, 2]"): "as the game is aggregative",

		cournotSpec + "clients: [{name: a, roles: [Viewer]}]":   "is also an agent's name",
		cournotSpec + "clients: [{name: app}]":                  "needs a role",
		cournotSpec + "clients: [{name: app, roles: [Admin]}]":  `roles[0]: Unsupported value: "Admin"`,
		chargingSpec + "clients: [{name: shelly, meter: roof}]": `meter: Invalid value: "roof"`,

		cournotSpec + "pod: {hostDevices: [/dev/../etc/shadow]}":                           "must be a plain path below /dev",
		cournotSpec + "pod: {nodeSelector: {a: 'b c'}}":                                    `spec.pod.nodeSelector: Invalid value: "b c"`,
		cournotSpec + "pod: {state: {kind: Ephemeral, size: 1Gi}}":                         "has no claim",
		cournotSpec + "pod: {state: {claimName: mine, size: 1Gi}}":                         "exists already",
		cournotSpec + "pod: {resources: {requests: {memory: 2Gi}, limits: {memory: 1Gi}}}": "is above its limit, 1Gi",
		edit(cournotSpec, "name: b", "name: b, external: true, pod: {}"):                   "is external, and has no pod",
	} {
		if errs := network(t, spec).Validate(); len(errs) != 1 || !strings.Contains(errs[0].Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", spec, errs, want)
		}
	}
}

func TestNotANumberIsRefused(t *testing.T) {
	gn := network(t, quadraticSpec)
	gn.Spec.Agents[0].Player.Lower[0] = math.NaN()
	if errs := gn.Validate(); len(errs) != 1 || !strings.Contains(errs[0].Error(), `lower[0]: Invalid value: "NaN"`) {
		t.Errorf("got %v", errs)
	}
}

func TestSizeLimits(t *testing.T) {
	gn := network(t, cournotSpec)
	for i := len(gn.Spec.Agents); i < MaxAgents; i++ {
		gn.Spec.Agents = append(gn.Spec.Agents, Agent{Name: fmt.Sprint("p", i)})
	}
	if errs := gn.Validate(); len(errs) != maxErrors {
		t.Errorf("a slip in every agent gave %d faults, want %d", len(errs), maxErrors)
	}
	gn.Spec.Agents = append(gn.Spec.Agents, Agent{})
	if errs := gn.Validate(); len(errs) != 1 || errs[0].Type != field.ErrorTypeTooMany {
		t.Errorf("one agent too many gave %.200v", errs)
	}
}

func TestSecretRefsStayFileNames(t *testing.T) {
	for ref, want := range map[SecretRef]int{{"ocpp.site", "pass_word"}: 0, {"..", "key"}: 1, {"name", "../key"}: 1, {}: 2} {
		c := new(checker)
		if c.secretRef(specPath, &ref); len(c.errs) != want {
			t.Errorf("%+v gave %v", ref, c.errs)
		}
	}
}

// Random parts in a sound spec reach the checks behind the first ones.
func TestValidateTakesAnySpec(t *testing.T) {
	for seed := range int64(600) {
		fill := randfill.NewWithSeed(seed).NilChance(0.4).NumElements(0, 2)
		gn := network(t, []string{cournotSpec, quadraticSpec, chargingSpec}[seed%3])
		agent := &gn.Spec.Agents[0]
		for _, part := range []any{&gn.Spec.Signals, &gn.Spec.Topology, &gn.Spec.Cournot, &gn.Spec.Charging, &agent.Producer, &agent.Player, &agent.Charger} {
			var chosen bool
			if fill.Fill(&chosen); chosen {
				fill.Fill(part)
			}
		}
		gn.Default()
		for _, err := range gn.Validate() {
			if !strings.HasPrefix(err.Error(), "spec") {
				t.Errorf("seed %d: a fault without a field: %v", seed, err)
			}
		}
	}
}

func TestPodOf(t *testing.T) {
	gn := network(t, strings.Replace(cournotSpec, "name: b", "name: b, pod: {nodeSelector: {rack: two}, state: {claimName: mine}}", 1)+
		"pod: {nodeSelector: {site: depot, rack: one}, priorityClassName: high}")
	for i, want := range []PodSettings{
		{NodeSelector: map[string]string{"site": "depot", "rack": "one"}, PriorityClassName: "high", State: &StateVolume{Kind: StateEphemeral}},
		{NodeSelector: map[string]string{"site": "depot", "rack": "two"}, PriorityClassName: "high", State: &StateVolume{Kind: StatePersistent, ClaimName: "mine"}},
		{NodeSelector: map[string]string{"site": "depot", "rack": "one"}, PriorityClassName: "high", State: &StateVolume{Kind: StateEphemeral}},
	} {
		if diff := cmp.Diff(want, gn.Spec.PodOf(&gn.Spec.Agents[i])); diff != "" {
			t.Errorf("agent %d: %s", i, diff)
		}
	}
	live := network(t, chargingSpec).Spec
	live.Charging.Start = nil
	if kind := live.PodOf(&live.Agents[0]).State.Kind; kind != StatePersistent {
		t.Errorf("a live site's state is %s", kind)
	}
}

func TestTwoAgentsCannotDriveOneMQTTCharger(t *testing.T) {
	const (
		openEVSE = "openEVSE: {topic: evse}"
		everest  = "everest: {limitsModule: limits, evseModule: evse}"
		custom   = "custom: {set: {topic: set, payload: '1=${limitA}'}, limitA: {topic: limit}, plugged: {topic: car}}"
	)
	for devices, faults := range map[[2]string]int{
		{openEVSE, openEVSE}: 1,
		{everest, everest}:   1,
		{custom, custom}:     1,
		{everest, everest + ", broker: {url: 'mqtt://other.invalid'}"}: 0,
		{custom, strings.Replace(custom, "1=", "2=", 1)}:               0,
	} {
		errs := network(t, fmt.Sprintf(`
charging: {circuits: [{name: c, limitA: 32}]}
agents:
- {name: a, charger: {circuit: c, maxKW: 11, device: {mqtt: {%s}}}}
- {name: b, charger: {circuit: c, maxKW: 11, device: {mqtt: {%s}}}}`, devices[0], devices[1])).Validate()
		if len(errs) != faults || faults > 0 && !strings.Contains(errs[0].Error(), `to the charger of agent "a"`) {
			t.Errorf("%q: got %v", devices, errs)
		}
	}
}
