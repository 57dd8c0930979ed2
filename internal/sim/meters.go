package sim

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site"
)

// MeterMode is how a meter behaves.
type MeterMode int

// The modes.
const (
	MeterWorks MeterMode = iota
	MeterSilent
	// MeterStuck repeats its last reading, old time and all.
	MeterStuck
	// MeterFails gives readings with no values.
	MeterFails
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
	// desk is set for a meter that measures the chargers too.
	desk *site.Desk
}

func (w *World) installMeters() {
	parents := map[string]string{}
	for _, circuit := range w.spec.Charging.Circuits {
		parents[circuit.Name] = circuit.Parent
	}
	for k := range w.spec.Charging.Circuits {
		m := &meter{circuit: &w.spec.Charging.Circuits[k]}
		total := config.Meter{Circuit: m.circuit.Name}
		for i, agent := range w.spec.Agents {
			for name := agent.Charger.Circuit; name != ""; name = parents[name] {
				if name == m.circuit.Name {
					m.below, total.Below = append(m.below, i), append(total.Below, agent.Name)
				}
			}
		}
		if spec := m.circuit.Meter; spec != nil && spec.Measures == v1alpha1.MeterTotal {
			m.desk = site.NewDesk(w.agents[0].cfg, &total)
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
	w.Logf("the meter of %s is in mode %d", circuit, mode)
	if w.meter(circuit).mode = mode; mode != MeterWorks {
		w.injected++
	}
}

// SetCap is the grid operator's word. +Inf lifts the cap.
func (w *World) SetCap(limitKW float64) {
	w.Logf("the grid operator caps the chargers at %g kW", limitKW)
	w.capKW = &limitKW
	w.checker.SetCap(w.now, limitKW)
	for _, a := range w.agents {
		w.tellCap(a)
	}
}

// tellCap delivers the cap, which is retained, and so gets through as soon as anything does.
func (w *World) tellCap(a *agent) {
	switch {
	case w.capKW == nil:
	case w.Faults.cut(outside, a.index):
		w.chargers[a.index].trouble()
		w.After(MeterEvery, func() { w.tellCap(a) })
	default:
		a.call(func(core *site.Core, now time.Time) { core.Cap(now, *w.capKW) })
	}
}

func (w *World) readMeters() {
	for i, c := range w.chargers {
		if a := w.agents[i]; (a.core == nil && a.managed) || a.behind || !c.online {
			c.trouble()
		}
		c.reviewTrouble()
	}
	for _, m := range w.meters {
		if m.circuit.Meter == nil && m.circuit.BaseLoad == nil {
			w.checker.SetLoad(w.now, m.circuit.Name, m.powerKW, m.currentA)
			continue
		}
		reading, sound := w.read(m)
		for _, i := range m.below {
			w.deliver(m, reading, sound, w.agents[i])
		}
	}
}

// read returns what the meter's reader publishes, if anything, and whether that is news.
func (w *World) read(m *meter) (reading *device.Reading, sound bool) {
	powerKW, currentA := m.powerKW, m.currentA
	if noise := w.Faults.MeterNoise; noise > 0 {
		powerKW += noise * or(m.circuit.LimitKW) * w.rand.NormFloat64()
		for k := range currentA {
			currentA[k] += noise * or(m.circuit.LimitA) * w.rand.NormFloat64()
		}
	}
	switch m.mode {
	case MeterSilent:
		return nil, false
	case MeterStuck:
		return new(m.last), false
	case MeterFails:
		return &device.Reading{At: w.now}, false
	default:
	}
	w.checker.SetLoad(w.now, m.circuit.Name, powerKW, currentA)
	m.last = device.Reading{At: w.now, PowerKW: &powerKW, CurrentA: &currentA}
	if m.desk == nil {
		return new(m.last), true
	}
	for _, i := range m.below {
		c := w.chargers[i]
		w.agents[i].call(func(core *site.Core, now time.Time) { m.desk.Draw(w.now, c.outlet.Name, core.Draw(now)) })
		powerKW += w.Charger(i).PowerKW()
		for k, drawA := range c.Status().Draw.CurrentA[:len(c.outlet.Phases)] {
			currentA[c.outlet.Phases[k]-1] += drawA
		}
	}
	load, _ := m.desk.Read(w.now, m.last)
	return &load.Reading, true
}

func (w *World) deliver(m *meter, reading *device.Reading, sound bool, a *agent) {
	if !a.managed {
		return
	}
	prompt, late := w.fate(outside, a.index)
	if !prompt || !sound {
		w.chargers[a.index].trouble()
	}
	if reading == nil {
		return
	}
	if prompt && a.core != nil {
		now := a.now()
		a.core.Load(now, m.circuit.Name, reading)
		a.arm(now)
	}
	if late {
		w.After(w.upTo(w.Faults.MaxDelay), func() {
			a.call(func(core *site.Core, now time.Time) { core.Load(now, m.circuit.Name, reading) })
		})
	}
}

func or(v *float64) float64 {
	if v == nil {
		return 0
	}
	return *v
}
