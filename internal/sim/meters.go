package sim

import (
	"math"
	"slices"
	"time"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
)

// readerStartsIn is how long a reader that has started may take to publish.
const readerStartsIn = 15*time.Second + MeterEvery

// MeterMode is how a meter behaves.
type MeterMode string

// The modes.
const (
	MeterWorks  MeterMode = "works"
	MeterSilent MeterMode = "is silent"
	MeterStuck  MeterMode = "repeats its last reading"
	MeterFails  MeterMode = "gives readings with no values"
)

// meter measures one circuit.
type meter struct {
	circuit *v1alpha1.Circuit
	below   []int
	mode    MeterMode
	// powerKW and currentA are the true other load.
	powerKW  float64
	currentA device.Amps
	last     device.Reading
	// readers are the agents that read it. With none, as where a record stands in for it, all get its readings directly.
	readers []int
	// heard marks, by agent, who has had the latest reading in time.
	heard []bool
	// tracedKW is the reader's figure for the other load, as the trace last gave it.
	tracedKW float64
}

// total is true for a meter that measures the chargers too.
func (m *meter) total() bool {
	return m.circuit.Meter != nil && m.circuit.Meter.Measures == v1alpha1.MeterTotal
}

func (w *World) installMeters() {
	parents := map[string]string{}
	for _, circuit := range w.spec.Charging.Circuits {
		parents[circuit.Name] = circuit.Parent
	}
	for k := range w.spec.Charging.Circuits {
		m := &meter{circuit: &w.spec.Charging.Circuits[k], mode: MeterWorks, heard: make([]bool, len(w.agents))}
		for i, agent := range w.spec.Agents {
			for name := agent.Charger.Circuit; name != ""; name = parents[name] {
				if name == m.circuit.Name {
					m.below = append(m.below, i)
				}
			}
			if slices.ContainsFunc(w.agents[i].cfg.Site.Meters, func(r config.Meter) bool { return r.Circuit == m.circuit.Name && r.Device != nil }) {
				m.readers = append(m.readers, i)
			}
		}
		w.meters = append(w.meters, m)
	}
}

func (w *World) meter(circuit string) *meter {
	return w.meters[slices.IndexFunc(w.meters, func(m *meter) bool { return m.circuit.Name == circuit })]
}

// SetLoad sets a circuit's load other than chargers. The checker goes by it from the next reading on.
func (w *World) SetLoad(circuit string, powerKW float64, currentA device.Amps) {
	w.Logf("the other load of %s is %.4g kW, %.3g A", circuit, powerKW, currentA)
	m := w.meter(circuit)
	m.powerKW, m.currentA = powerKW, currentA
}

// SetMeter makes a circuit's meter work or fail.
func (w *World) SetMeter(circuit string, mode MeterMode) {
	w.Logf("the meter of %s %s", circuit, mode)
	w.meter(circuit).mode = mode
	if mode != MeterWorks {
		w.injected++
	}
}

// SetCap has every grid operator send this cap. +Inf lifts the cap.
func (w *World) SetCap(limitKW float64) {
	w.Logf("the grid operator caps the chargers at %g kW", limitKW)
	w.capKW = &limitKW
	w.checker.SetCap(w.now, limitKW)
	for _, a := range w.agents {
		w.deliverCap(a)
	}
}

// deliverCap sends the cap, which is retained, and so gets through as soon as anything does.
func (w *World) deliverCap(a *agent) {
	switch {
	case w.capKW == nil:
	case w.Faults.cut(outside, a.index):
		w.chargers[a.index].markUninformed()
		w.After(MeterEvery, func() { w.deliverCap(a) })
	default:
		for _, operator := range a.cfg.Site.GridOperators {
			a.call(func(core *site.Core, now time.Time) { core.Cap(now, operator, *w.capKW) })
		}
	}
}

func (w *World) readMeters() {
	for i, c := range w.chargers {
		if a := w.agents[i]; (a.core == nil && a.managed) || a.configOutdated || !c.online {
			c.markUninformed()
		}
		c.reviewUninformed()
	}
	for _, m := range w.meters {
		if m.circuit.Meter == nil && m.circuit.BaseLoad == nil {
			w.checker.SetLoad(w.now, m.circuit.Name, m.powerKW, m.currentA)
			continue
		}
		clear(m.heard)
		if reading, ok := w.read(m); ok {
			w.deliverReading(m, reading)
		}
		// A reader that is running and publishes nothing does not excuse an overload.
		unready := slices.ContainsFunc(m.readers, func(i int) bool { return w.agents[i].core == nil || w.elapsed-w.agents[i].bootedAt < readerStartsIn })
		for _, i := range m.below {
			if w.agents[i].managed && (m.mode != MeterWorks || (unready && !m.heard[i])) {
				w.chargers[i].markUninformed()
			}
		}
	}
}

// read returns what the meter says, unless it is silent.
func (w *World) read(m *meter) (device.Reading, bool) {
	switch m.mode {
	case MeterSilent:
		return device.Reading{}, false
	case MeterStuck:
		return m.last, true
	case MeterFails:
		return device.Reading{At: w.now}, true
	default:
	}
	powerKW, currentA := m.powerKW, m.currentA
	if noise := w.Faults.MeterNoise; noise > 0 {
		powerKW += noise * ptr.Deref(m.circuit.LimitKW, 0) * w.rand.NormFloat64()
		for k := range currentA {
			currentA[k] += noise * ptr.Deref(m.circuit.LimitA, 0) * w.rand.NormFloat64()
		}
	}
	w.checker.SetLoad(w.now, m.circuit.Name, powerKW, currentA)
	for _, i := range m.below {
		if c := w.chargers[i]; m.total() {
			powerKW += w.Charger(i).PowerKW()
			for k, drawA := range c.Status().Draw.CurrentA[:len(c.outlet.Phases)] {
				currentA[c.outlet.Phases[k]-1] += drawA
			}
		}
	}
	m.last = device.Reading{At: w.now, PowerKW: &powerKW, CurrentA: &currentA}
	return m.last, true
}

func (w *World) deliverReading(m *meter, reading device.Reading) {
	if len(m.readers) == 0 {
		w.broadcast(m, outside, &reading)
	}
	for _, i := range m.readers {
		a, stamped := w.agents[i], reading
		stamped.At = reading.At.Add(a.skew + a.jump)
		a.call(func(core *site.Core, now time.Time) { core.Reading(now, m.circuit.Name, stamped) })
	}
}

// broadcast sends a circuit's other load to the agents that listen for it.
func (w *World) broadcast(m *meter, from int, reading *device.Reading) {
	for i, a := range w.agents {
		switch {
		case i == from:
			m.heard[i] = true
		case a.managed && (slices.Contains(m.below, i) || slices.Contains(m.readers, i)):
			if w.deliver(from, a, func(core *site.Core, now time.Time) { core.OtherLoad(now, m.circuit.Name, reading) }) {
				m.heard[i] = true
			} else {
				w.chargers[i].markUninformed()
			}
		}
	}
}

// PublishOtherLoad implements site.Outputs.
func (a *agent) PublishOtherLoad(circuit string, load messages.OtherLoad) {
	w, m := a.world, a.world.meter(circuit)
	if w.Trace != nil && m.total() && load.PowerKW != nil && math.Abs(*load.PowerKW-m.tracedKW) > 0.1 {
		m.tracedKW = *load.PowerKW
		w.Logf("%s makes the other load of %s %.4g kW", a.cfg.Name, circuit, *load.PowerKW)
	}
	w.broadcast(m, a.index, &load.Reading)
}

// PublishDrawBounds implements site.Outputs.
func (a *agent) PublishDrawBounds(draw messages.DrawBounds) {
	w, name := a.world, a.cfg.Name
	for i, reader := range w.agents {
		listens := func(m *meter) bool {
			return m.total() && slices.Contains(m.readers, i) && slices.Contains(m.below, a.index)
		}
		if i == a.index || !slices.ContainsFunc(w.meters, listens) {
			continue
		}
		if !w.deliver(a.index, reader, func(core *site.Core, now time.Time) { core.DrawBounds(now, name, draw) }) {
			w.MarkLoadUncertain(a.index)
		}
	}
}

// MarkLoadUncertain tells the checker that other load may be mistaken for a charger's for a while, on any meter that measures both.
func (w *World) MarkLoadUncertain(charger int) {
	for _, m := range w.meters {
		if m.total() && slices.Contains(m.below, charger) {
			for _, i := range m.below {
				w.chargers[i].markUninformed()
			}
		}
	}
}
