package soak

import (
	"fmt"
	"math"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

const (
	// tolerance is that of the sites' plans.
	tolerance = 0.01
	// largeSite is the fewest chargers of a site that counts as large.
	largeSite = 12
	// FirstLargeSeed is the lowest seed whose site is always large enough for its roster to follow a tree.
	FirstLargeSeed = 2_000_001
)

// randomSite makes up a live site that is short of capacity. Most are small.
func randomSite(d dice.Dice, seed uint64) *v1alpha1.GameNetwork {
	gn := &v1alpha1.GameNetwork{ObjectMeta: metav1.ObjectMeta{Name: fmt.Sprintf("seed-%d", seed)}}
	spec := &gn.Spec
	spec.Solver = v1alpha1.Solver{Tolerance: new(tolerance), Seed: int64(seed % math.MaxInt32)}
	if d.Chance(0.25) {
		spec.Solver.Algorithm = dice.Pick(d, v1alpha1.Algorithms()...)
	}
	spec.Topology.Shape = dice.Pick(d, v1alpha1.ShapeExpander, v1alpha1.ShapeRing, v1alpha1.ShapeLine, v1alpha1.ShapeStar)
	prices := make([]float64, 96)
	for t := range prices {
		prices[t] = d.Between(-0.05, 0.4)
	}
	spec.Signals = []v1alpha1.Signal{{Name: "price", Samples: [][]float64{prices}}}
	spec.Charging = &v1alpha1.Charging{Slots: new(int32(4)), Price: &v1alpha1.Value{Signal: "price"}}
	if d.Chance(0.3) {
		spec.Charging.Switching = v1alpha1.Switching{MinOnMinutes: new(0.0), MinOffMinutes: new(0.0), DeadBandA: new(0.2)}
	}

	chargers := dice.Pick(d, 2, 2, 3, 3, 3, 4, 4, 5, 6, 8)
	if seed >= FirstLargeSeed && seed < FirstFailoverSeed {
		chargers = dice.Pick(d, 34, 36, 40, 48)
	} else if d.Chance(0.02) {
		chargers = dice.Pick(d, largeSite, largeSite, largeSite, 16, 16, 20, 30, 60)
	}
	if chargers >= largeSite {
		// The other shapes and algorithms are not meant for so many.
		spec.Topology.Shape, spec.Solver.Algorithm = v1alpha1.ShapeExpander, ""
	}
	spec.Charging.Circuits = []v1alpha1.Circuit{randomCircuit(d, "site", "", chargers)}
	for k := range d.IntN(1 + min(chargers/3, 4)) {
		spec.Charging.Circuits = append(spec.Charging.Circuits, randomCircuit(d, fmt.Sprintf("panel-%d", k), dice.Pick(d, spec.Charging.Circuits...).Name, 2))
	}
	if d.Chance(0.2) {
		spec.Charging.GridCap = &v1alpha1.GridCap{LowestKW: new(float64(chargers) * d.Between(1, 5))}
	}
	for i := range chargers {
		spec.Agents = append(spec.Agents, randomAgent(d, spec, i))
	}
	if chargers > 2 && d.Chance(0.08) {
		dice.Pick(d, spec.Agents...).Charger.OutOfService = true
	}
	gn.Default()
	return gn
}

func randomCircuit(d dice.Dice, name, parent string, chargers int) v1alpha1.Circuit {
	c := v1alpha1.Circuit{Name: name, Parent: parent}
	currentA := math.Round(max(8, float64(chargers)*d.Between(3, 12)))
	other := dice.Pick(d, 0, 0.3, 0.6, 1)
	metered := other == 1 || (other > 0 && d.Chance(0.8))
	// With other at 1 the worst load is left unsaid, and so is the whole limit.
	scale := 1 / (1 - min(other, 0.5))
	kind := d.IntN(3)
	if kind != 0 {
		c.LimitA = new(currentA * scale)
		if other > 0 && other < 1 {
			c.WorstLoadA = new(other * *c.LimitA)
		}
	}
	if kind != 1 {
		c.LimitKW = new(currentA * scale * d.Between(0.3, 0.7))
		if other > 0 && other < 1 {
			c.WorstLoadKW = new(other * *c.LimitKW)
		}
	}
	if metered {
		c.Meter = &v1alpha1.Meter{Measures: dice.Pick(d, v1alpha1.MeterOtherLoad, v1alpha1.MeterTotal), Modbus: &v1alpha1.ModbusMeter{Address: "meter.invalid", Preset: v1alpha1.EastronSDM630}}
	}
	return c
}

func randomAgent(d dice.Dice, spec *v1alpha1.GameNetworkSpec, i int) v1alpha1.Agent {
	phases, circuit := dice.Pick(d, 1, 3, 3), dice.Pick(d, spec.Charging.Circuits...).Name
	c := &v1alpha1.Charger{Circuit: circuit, Phases: new(int32(phases)), MaxKW: new(dice.Pick(d, 16.0, 32) * kWPerA * float64(phases)), NeverPause: d.Chance(0.1)}
	for _, k := range d.Perm(3)[:phases] {
		c.Wiring = append(c.Wiring, v1alpha1.Phases()[k])
	}
	switch kind := d.Float64(); {
	case kind < 0.1:
		// Its limit cannot expire.
		c.Device = &v1alpha1.Device{MQTT: &v1alpha1.MQTTCharger{OpenEVSE: &v1alpha1.BaseTopic{Topic: fmt.Sprintf("openevse-%d", i)}}}
	case kind < 0.55:
		// Its limits are whole amperes.
		c.Device = &v1alpha1.Device{OCPP: &v1alpha1.OCPP{Port: int32(9000 + i), AllowUnauthenticated: true}}
	default:
		c.Simulated = &v1alpha1.Simulated{}
	}
	if d.Chance(0.1) {
		c.OfflineA = new(dice.Pick(d, 0.0, 6, 10))
	}
	return v1alpha1.Agent{Name: fmt.Sprintf("bay-%d", i), Charger: c}
}
