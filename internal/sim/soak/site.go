package soak

import (
	"fmt"
	"math"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/sim/dice"
)

// tolerance is that of the sites' plans.
const tolerance = 0.01

// randomSite makes up a small live site that is short of capacity.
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
	spec.Charging.Circuits = []v1alpha1.Circuit{randomCircuit(d, "site", "", chargers)}
	for k := range d.IntN(1 + chargers/3) {
		spec.Charging.Circuits = append(spec.Charging.Circuits, randomCircuit(d, fmt.Sprintf("panel-%d", k), dice.Pick(d, spec.Charging.Circuits...).Name, 2))
	}
	if d.Chance(0.2) {
		spec.Charging.GridCap = &v1alpha1.GridCap{LowestKW: new(float64(chargers) * d.Between(1, 5))}
	}
	for i := range chargers {
		spec.Agents = append(spec.Agents, v1alpha1.Agent{Name: fmt.Sprintf("bay-%d", i), Charger: randomCharger(d, i, dice.Pick(d, spec.Charging.Circuits...).Name)})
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

func randomCharger(d dice.Dice, i int, circuit string) *v1alpha1.Charger {
	phases := dice.Pick(d, 1, 3, 3)
	c := &v1alpha1.Charger{Circuit: circuit, Phases: new(int32(phases)), MaxKW: new(dice.Pick(d, 16.0, 32) * kWPerA * float64(phases)), NeverPause: d.Chance(0.1)}
	for _, k := range d.Perm(3)[:phases] {
		c.Wiring = append(c.Wiring, v1alpha1.Phases()[k])
	}
	if d.Chance(0.1) {
		// Its limit cannot expire.
		c.Device = &v1alpha1.Device{MQTT: &v1alpha1.MQTTCharger{OpenEVSE: &v1alpha1.BaseTopic{Topic: fmt.Sprintf("openevse-%d", i)}}}
	} else {
		c.Simulated = &v1alpha1.Simulated{}
	}
	return c
}

// edited returns the site as someone has changed it.
func edited(d dice.Dice, gn *v1alpha1.GameNetwork) *v1alpha1.GameNetwork {
	gn = gn.DeepCopy()
	spec := &gn.Spec
	switch d.IntN(4) {
	case 0:
		spec.Charging.CongestionPrice = new(d.Between(0.05, 0.3))
	case 1:
		spec.Topology.Shape = dice.Pick(d, v1alpha1.ShapeComplete, v1alpha1.ShapeRing, v1alpha1.ShapeStar)
	case 2:
		circuit, by := &spec.Charging.Circuits[0], d.Between(0.8, 1.3)
		for _, limit := range []*float64{circuit.LimitKW, circuit.LimitA} {
			if limit != nil {
				*limit *= by
			}
		}
	default:
		// The home shares are cut anew.
		for _, agent := range spec.Agents[:len(spec.Agents)/2] {
			agent.Charger.FallbackA = new(0.0)
		}
	}
	return gn
}
