package sim

import (
	"math"
	"slices"
	"time"

	"k8s.io/utils/ptr"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
)

// readerStartsIn is how long the reader of a Total meter that has started may take to publish.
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
	below   []int // ascending
	// inverters are the plants among those.
	inverters []*inverter
	mode      MeterMode
	// powerKW and currentA are the true other load.
	powerKW  float64
	currentA device.Amps
	last     device.Reading
	// changedAt is when that was last set to something else.
	changedAt time.Duration
	// jitterKW is what noise added to that power at the last reading.
	jitterKW float64
	// readers are the agents that read it. Where a record stands in for it, it is direct: all get its readings with no reader.
	readers []int
	direct  bool
	// listeners are by agent.
	listeners []listener
	// silentSince is the first reading of those on end that a fault kept from some agent, or zero.
	silentSince time.Time
	// tracedKW is the reader's figure for the other load, as the trace last gave it.
	tracedKW float64
}

// listener is how one agent gets a meter's readings.
type listener struct {
	// prompt is true if the latest came in time, and lost if the network kept it away.
	prompt, lost bool
	// heardAt is when any last came, or when the agent started.
	heardAt time.Duration
}

// total is true for a meter that measures the chargers too.
func (m *meter) total() bool {
	return m.circuit.Meter != nil && m.circuit.Meter.Measures == v1alpha1.MeterTotal
}

// covers reports whether an agent is below the meter's circuit.
func (m *meter) covers(agent int) bool {
	_, found := slices.BinarySearch(m.below, agent)
	return found
}

func (w *World) installMeters() {
	for k := range w.spec.Charging.Circuits {
		w.meters = append(w.meters, &meter{circuit: &w.spec.Charging.Circuits[k], mode: MeterWorks})
	}
}

// reads returns the circuits whose meters a config has its agent read.
func reads(cfg *config.Agent) (circuits []string) {
	for _, m := range cfg.Site.Meters {
		if m.Device != nil {
			circuits = append(circuits, m.Circuit)
		}
	}
	return circuits
}

func (w *World) findReaders() {
	for _, m := range w.meters {
		m.readers = nil
		for i, a := range w.agents {
			if !a.gone && slices.Contains(reads(a.cfg), m.circuit.Name) {
				m.readers = append(m.readers, i)
			}
		}
	}
}

func (w *World) meter(circuit string) *meter {
	return w.meters[slices.IndexFunc(w.meters, func(m *meter) bool { return m.circuit.Name == circuit })]
}

// SetLoad sets a circuit's load other than chargers. The checker goes by it from the next reading on.
func (w *World) SetLoad(circuit string, powerKW float64, currentA device.Amps) {
	w.Logf("the other load of %s is %.4g kW, %.3g A", circuit, powerKW, currentA)
	m := w.meter(circuit)
	if m.powerKW != powerKW || m.currentA != currentA {
		m.powerKW, m.currentA, m.changedAt = powerKW, currentA, w.elapsed
	}
}

// SetMeter makes a circuit's meter work or fail.
func (w *World) SetMeter(circuit string, mode MeterMode) {
	w.Logf("the meter of %s %s", circuit, mode)
	w.meter(circuit).mode = mode
	if mode != MeterWorks {
		w.Count(MeterFault)
	}
}

// SetCap has every grid operator, and every reader of a contact, send this cap. +Inf lifts the cap.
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
	if w.capKW != nil && !w.Faults.cut(outside, a.index) {
		for _, operator := range a.cfg.Site.CapSenders() {
			a.call(func(core *site.Core, now time.Time) { core.Cap(now, operator, *w.capKW) })
		}
	}
}

func (w *World) readMeters() {
	for _, m := range w.meters {
		if m.circuit.Meter == nil && m.circuit.BaseLoad == nil && !w.hasGrid(m) {
			w.checker.SetLoad(w.now, m.circuit.Name, m.powerKW, m.currentA)
			continue
		}
		for i := range m.listeners {
			m.listeners[i].prompt, m.listeners[i].lost = false, false
		}
		if reading, ok := w.read(m); ok {
			w.deliverReading(m, reading)
		}
		w.excuseUnread(m)
	}
}

// excuseUnread tells the checker whom a fault has kept the latest reading from. A reader that is
// running and publishes nothing excuses nobody.
func (w *World) excuseUnread(m *meter) {
	down := m.mode != MeterWorks || (!m.direct && len(m.readers) == 0) || slices.ContainsFunc(m.readers, func(i int) bool {
		a := w.agents[i]
		return a.core == nil || (m.total() && w.elapsed-a.readsSince < readerStartsIn)
	})
	silent := false
	for _, i := range m.below {
		a, l := w.agents[i], &m.listeners[i]
		if !a.managed || a.gone {
			continue
		}
		missed := !l.prompt && (down || l.lost)
		silent = silent || missed
		w.checker.SetHears(w.now, a.cfg.Name, checker.Readings(m.circuit.Name), !missed)
		if w.elapsed-l.heardAt >= checker.Silence+checker.Grace {
			w.checker.SetWorstCase(w.now, a.cfg.Name, m.circuit.Name, true)
		}
	}
	if !silent {
		m.silentSince = time.Time{}
	} else if m.silentSince.IsZero() {
		m.silentSince = w.now
	}
}

func (m *meter) unread(w *World, agent int) bool {
	return m.circuit.Meter != nil && w.elapsed-m.listeners[agent].heardAt > raisesWithin && m.covers(agent)
}

// roseUnread holds a charger to the worst case, whose limit has risen though its agent has no readings.
func (m *meter) roseUnread(w *World, agent int) {
	if m.unread(w, agent) {
		w.checker.SetWorstCase(w.now, w.agents[agent].cfg.Name, m.circuit.Name, true)
	}
}

func (m *meter) heard(w *World, a *agent) {
	m.listeners[a.index].heardAt = w.elapsed
	w.checker.SetWorstCase(w.now, a.cfg.Name, m.circuit.Name, false)
}

// read gives the checker the true load, and returns what the meter says, unless it is silent.
func (w *World) read(m *meter) (device.Reading, bool) {
	powerKW, currentA := m.powerKW, m.currentA
	// A root with neither is read only for its flow. The agents take its other load to be the worst.
	followed := m.circuit.Meter != nil || m.circuit.BaseLoad != nil
	if noise := w.Faults.MeterNoise; noise > 0 && followed {
		powerKW += noise * ptr.Deref(m.circuit.LimitKW, 0) * w.rand.NormFloat64()
		for k := range currentA {
			currentA[k] += noise * ptr.Deref(m.circuit.LimitA, 0) * w.rand.NormFloat64()
		}
	}
	m.jitterKW = powerKW - m.powerKW
	if m.total() || m.circuit.Meter == nil {
		// What the plants give counts as less other load.
		for _, v := range m.inverters {
			v.addTo(&powerKW, &currentA, -max(0, v.outputKW()))
		}
	}
	if followed {
		w.checker.SetLoad(w.now, m.circuit.Name, powerKW, currentA)
	} else {
		w.checker.SetLoad(w.now, m.circuit.Name, m.powerKW, m.currentA)
	}
	switch m.mode {
	case MeterSilent:
		return device.Reading{}, false
	case MeterStuck:
		return m.last, true
	case MeterFails:
		return device.Reading{At: w.now}, true
	default:
	}
	for _, i := range m.below {
		if c := w.chargers[i]; m.total() {
			powerKW += w.Charger(i).PowerKW()
			for k, drawA := range c.Status().Draw.CurrentA[:len(c.outlet.Phases)] {
				currentA[c.outlet.Phases[k]-1] += drawA
			}
		}
	}
	for _, v := range m.inverters {
		if m.total() {
			v.addTo(&powerKW, &currentA, max(0, -v.outputKW()))
		}
	}
	m.last = device.Reading{At: w.now, PowerKW: &powerKW, CurrentA: &currentA}
	return m.last, true
}

func (w *World) deliverReading(m *meter, reading device.Reading) {
	if m.direct {
		w.broadcast(m, outside, &messages.OtherLoad{Reading: reading, Flow: w.exactFlow(m, &reading)})
	}
	for _, i := range m.readers {
		a, stamped := w.agents[i], reading
		stamped.At = reading.At.Add(a.skew + a.jump)
		a.call(func(core *site.Core, now time.Time) { core.Reading(now, m.circuit.Name, stamped) })
	}
}

// broadcast sends a circuit's other load to the agents that listen for it.
func (w *World) broadcast(m *meter, from int, load *messages.OtherLoad) {
	sound := m.mode == MeterWorks
	hear := func(a *agent) {
		if a.core == nil {
			return
		}
		if sound {
			m.heard(w, a)
		}
		now := a.now()
		a.core.OtherLoad(now, m.circuit.Name, load)
		a.arm(now)
	}
	// An agent takes some readings to trust a fall.
	repeated := m.direct && !m.total() && w.elapsed-m.changedAt > idleEvery
	// One event serves all that get it in time.
	reached := make([]*agent, 0, len(m.below))
	for i, a := range w.agents {
		l := &m.listeners[i]
		switch {
		case i == from && sound:
			l.prompt = true
			m.heard(w, a)
		case repeated && a.maySkip():
		case i != from && a.managed && (m.covers(i) || slices.Contains(m.readers, i)):
			prompt, late := w.delivery(from, i)
			if prompt {
				reached = append(reached, a)
			}
			if late {
				w.After(Latency+w.upTo(w.Faults.MaxDelay), func() { hear(a) })
			}
			l.prompt, l.lost = l.prompt || (prompt && sound), l.lost || !prompt
		}
	}
	w.After(Latency, func() {
		for _, a := range reached {
			hear(a)
		}
	})
}

// PublishOtherLoad implements site.Outputs.
func (a *agent) PublishOtherLoad(circuit string, load messages.OtherLoad) {
	w, m := a.world, a.world.meter(circuit)
	if w.Trace != nil && m.total() && load.PowerKW != nil && math.Abs(*load.PowerKW-m.tracedKW) > 0.1 {
		m.tracedKW = *load.PowerKW
		w.Logf("%s makes the other load of %s %.4g kW", a.cfg.Name, circuit, *load.PowerKW)
	}
	w.broadcast(m, a.index, &load)
}

// PublishDrawBounds implements site.Outputs.
func (a *agent) PublishDrawBounds(draw messages.DrawBounds) {
	w, name := a.world, a.cfg.Name
	if draw.Plant != nil {
		w.chargers[a.index].inverter.published = *draw.Plant
	}
	for i, reader := range w.agents {
		listens := func(m *meter) bool {
			return (m.total() || w.hasGrid(m)) && slices.Contains(m.readers, i) && slices.Contains(m.below, a.index)
		}
		if i == a.index || !slices.ContainsFunc(w.meters, listens) {
			continue
		}
		if !w.deliver(a.index, reader, func(core *site.Core, now time.Time) { core.DrawBounds(now, name, draw) }) {
			w.chargers[a.index].hide(boundsRepeatIn)
		}
	}
}
