package soak

import (
	"math"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/sim"
)

// kWPerA is that of one phase.
const kWPerA = 0.23

// load is a circuit's, other than chargers.
type load struct {
	powerKW  float64
	currentA device.Amps
}

// setSteadyLoads gives metered circuits half their worst load, and the others all of it.
func (t *trial) setSteadyLoads(w *sim.World) {
	t.loads = map[string]load{}
	for _, circuit := range t.network.Spec.Charging.Circuits {
		part := 1.0
		if circuit.Meter != nil {
			part = 0.5
		}
		if loaded(&circuit) {
			t.setLoad(w, &circuit, part, [3]float64{1, 1, 1})
		}
	}
	if t.network.Spec.Charging.GridCap != nil {
		w.SetCap(math.Inf(1))
	}
}

// loaded is false for a circuit that has only the load of those below it.
func loaded(c *v1alpha1.Circuit) bool {
	return c.Meter != nil || c.WorstLoadKW != nil || c.WorstLoadA != nil
}

// setLoad gives a circuit a part of its worst load, and each phase a part of that.
func (t *trial) setLoad(w *sim.World, c *v1alpha1.Circuit, part float64, phases [3]float64) {
	var l load
	if c.LimitA != nil {
		for k := range l.currentA {
			l.currentA[k] = part * phases[k] * worst(c.WorstLoadA, c.LimitA)
			l.powerKW += l.currentA[k] * kWPerA
		}
	}
	if c.LimitKW != nil {
		l.powerKW = part * worst(c.WorstLoadKW, c.LimitKW)
		if c.LimitA == nil {
			l.currentA[0] = l.powerKW / kWPerA
		}
	}
	t.loads[c.Name] = l
	w.SetLoad(c.Name, l.powerKW, l.currentA)
	t.passUp(w, c.Parent)
}

func worst(stated, limit *float64) float64 {
	if stated != nil {
		return *stated
	}
	// An edit may lower the limit.
	return 0.7 * *limit
}

func (t *trial) passUp(w *sim.World, name string) {
	var sum load
	var circuit *v1alpha1.Circuit
	for _, c := range t.network.Spec.Charging.Circuits {
		if c.Name == name {
			circuit = &c
		} else if below := t.loads[c.Name]; c.Parent == name {
			sum.powerKW += below.powerKW
			for k, currentA := range below.currentA {
				sum.currentA[k] += currentA
			}
		}
	}
	if circuit != nil && !loaded(circuit) {
		t.loads[name] = sum
		w.SetLoad(name, sum.powerKW, sum.currentA)
		t.passUp(w, circuit.Parent)
	}
}
