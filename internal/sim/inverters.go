package sim

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim/checker"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/metering"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// inverterReportsEvery is how often an inverter is measured, and reportsAfter how long after a meter.
	inverterReportsEvery = time.Second
	reportsAfter         = 300 * time.Millisecond
	// setPointTakes is how long an inverter takes over a write.
	setPointTakes = 200 * time.Millisecond
)

// inverter ties a simulated.Inverter to the world.
type inverter struct {
	*simulated.Inverter
	// slot is the charger in whose place it stands.
	slot   *charger
	plant  *wiring.Plant
	online bool
	resets uint64
	// published is its agent's last word to the meters' readers.
	published messages.Plants
	changeAt  time.Time

	told     checker.State
	slowing  bool
	slowedAt time.Time
	// lastID is that of the latest write. failing is true from a write that failed until the latest is confirmed.
	lastID  uint64
	failing bool
	// settledAt is when no late write, and no absence, can matter any more.
	settledAt time.Time
}

func (w *World) addInverter(slot *charger, cfg *config.Site) *inverter {
	if len(w.inverters) == 0 {
		w.After(reportsAfter, func() { w.Every(inverterReportsEvery, w.measureInverters) })
	}
	v := &inverter{Inverter: simulated.NewInverter(w.now, cfg), slot: slot, plant: cfg.Seat.Plant, online: true}
	w.inverters = append(w.inverters, v)
	return v
}

// Inverter returns a solar plant or a battery as it is now, for reading, and nil for a charger.
func (w *World) Inverter(i int) *simulated.Inverter {
	v := w.chargers[i].inverter
	if v == nil {
		return nil
	}
	v.Advance(w.now)
	return v.Inverter
}

// AlterInverter does something to a solar plant or a battery.
func (w *World) AlterInverter(i int, what string, do func(*simulated.Inverter)) {
	w.Logf("%s: %s", w.agents[i].cfg.Name, what)
	do(w.Inverter(i))
	w.chargers[i].inverter.changed()
}

// SetSun says what a solar plant could give from now on.
func (w *World) SetSun(i int, availableKW float64) {
	w.Logf("%s could give %.4g kW", w.agents[i].cfg.Name, availableKW)
	w.Inverter(i).SunKW = availableKW
	w.chargers[i].inverter.changed()
}

// SetOutput gives a plant a set point at once and for good, as a controller other than its agent would.
func (w *World) SetOutput(i int, outputKW float64) {
	w.Inverter(i).Apply(device.SetPoint{OutputKW: outputKW})
	w.chargers[i].inverter.changed()
}

func (v *inverter) outputKW() float64 {
	v.Advance(v.slot.world.now)
	return v.OutputKW()
}

func (v *inverter) kWPerA() float64 { return v.slot.outlet.KWPerA(len(v.slot.outlet.Phases)) }

// addTo adds a power to a reading, evenly over the plant's phases.
func (v *inverter) addTo(powerKW *float64, currentA *device.Amps, kW float64) {
	*powerKW += kW
	for _, phase := range v.slot.outlet.Phases {
		currentA[phase-1] += kW / v.kWPerA()
	}
}

func (v *inverter) setOnline(online bool) {
	w := v.slot.world
	if w.agents[v.slot.index].gone {
		return
	}
	if online {
		v.resets++
		v.unsettle(checker.Grace)
	} else {
		w.Count(InverterGone)
	}
	v.online = online
	v.review()
	v.report()
}

// WriteSetPoint implements site.Outputs.
func (a *agent) WriteSetPoint(s device.SetPoint) {
	w, v, delay := a.world, a.world.chargers[a.index].inverter, setPointTakes
	if s.OutputKW != v.SetPointKW() {
		w.Logf("%s is sent %.4g kW", a.cfg.Name, s.OutputKW)
	}
	v.lastID = s.ID
	if !v.online || v.slot.refuses || w.happens(LostWrite, w.Faults.LostWrite) {
		v.writeFailed()
		return
	}
	if w.happens(LateWrite, w.Faults.LateWrite) {
		v.unsettle(lateWriteSettles)
		delay = w.upTo(safety.WriteWindow - time.Millisecond)
	}
	// The device's timer runs from when the write reaches it.
	lasts, process := s.Until.Sub(a.now().Add(a.clockOffset())), a.process
	w.After(delay, func() {
		if a.gone {
			return
		}
		if !s.Until.IsZero() && v.plant.Traits.Reverts {
			s.Until = w.now.Add(lasts)
		} else {
			s.Until = time.Time{}
		}
		w.Inverter(a.index).Apply(s)
		w.checker.Written(w.now, a.cfg.Name)
		v.changed()
		if !v.online || w.happens(LostAnswer, w.Faults.LostAnswer) {
			v.writeFailed()
			return
		}
		w.After(Latency, func() {
			if a.process == process && a.core != nil {
				v.confirm(s.ID)
				a.call(func(core *site.Core, now time.Time) { core.Written(now, s.ID, nil) })
			}
		})
	})
}

func (v *inverter) writeFailed() {
	v.failing = true
	v.review()
}

func (v *inverter) confirm(id uint64) {
	if v.failing && id == v.lastID {
		v.failing = false
		v.unsettle(checker.Grace)
	}
}

func (v *inverter) unsettle(lasting time.Duration) {
	if until := v.slot.world.now.Add(lasting); until.After(v.settledAt) {
		v.settledAt = until
		v.slot.reviewIn(lasting)
	}
	v.review()
}

// away reports whether a fault keeps the plant's agent from steering it.
func (v *inverter) away() bool {
	w := v.slot.world
	return !v.online || v.failing || w.now.Before(v.settledAt) || w.agents[v.slot.index].starting()
}

// review tells the checker whether a battery is out of reach. Nobody need make room for one, since its set point soon ends, or is within its fallback.
func (v *inverter) review() {
	w := v.slot.world
	w.checker.SetAbsence(w.now, v.slot.outlet.Name, checker.Absence{Away: v.away() || v.slowing})
	if v.Battery() && v.away() {
		v.slot.hide(MeterEvery)
	}
}

// changed tells the checker what a battery may charge with, and books the next change. The inverter has been advanced to now.
func (v *inverter) changed() {
	w := v.slot.world
	s := checker.State{DrawA: max(0, -v.OutputKW()) / v.kWPerA()}
	if v.Battery() {
		s.LimitA = max(0, -v.SetPointKW()) / v.kWPerA()
	}
	// A slow battery counts at what it takes, and is out of reach until it has slowed down.
	if v.slowing {
		v.slowedAt = w.now
	}
	v.slowing, s.LimitA = s.DrawA > s.LimitA, max(s.LimitA, s.DrawA)
	v.review()
	if s != v.told {
		v.slot.hide(inverterReportsEvery)
		v.told = s
		w.checker.SetCharger(w.now, v.slot.outlet.Name, s)
	}
	if w.OnChange != nil {
		w.OnChange(v.slot.index)
	}
	if next := v.NextChange(); !next.IsZero() && (!v.changeAt.After(w.now) || next.Before(v.changeAt)) {
		v.changeAt = next
		w.At(next, func() {
			if v.changeAt.Equal(w.now) {
				v.Advance(w.now)
				v.changed()
			}
		})
	}
}

func (v *inverter) report() {
	w := v.slot.world
	v.Advance(w.now)
	w.agents[v.slot.index].call(func(core *site.Core, now time.Time) {
		s := device.InverterStatus{}
		if v.online {
			s = v.Status()
			s.Output.At = now.Add(core.ClockOffset())
		}
		s.Resets = v.resets
		core.Inverter(now, s)
	})
}

func (w *World) measureInverters() {
	for _, v := range w.inverters {
		v.report()
		if v.Battery() && v.told.DrawA != v.told.LimitA {
			// A reader cannot know when a slow battery will follow, or that a full one will not.
			v.slot.hide(inverterReportsEvery)
		}
	}
	for _, m := range w.meters {
		if m.circuit.ExportLimitKW != nil && len(m.inverters) > 0 {
			w.judgeExport(m)
		}
	}
}

// judgeExport gives the checker what flows on a circuit that has an export limit.
func (w *World) judgeExport(m *meter) {
	s := checker.ExportScene{LimitKW: *m.circuit.ExportLimitKW, UsedKW: m.powerKW + m.jitterKW + w.carsKW(m)}
	for _, v := range m.inverters {
		a, outputKW := w.agents[v.slot.index], v.outputKW()
		s.UsedKW += max(0, -outputKW)
		s.Plants = append(s.Plants, checker.Plant{
			Name: a.cfg.Name, OutputKW: max(0, outputKW), Lag: v.Lag, Unmanaged: !a.managed || (!v.HadSetPoint() && !v.plant.Traits.MeasuredOnly && v.away()),
			Away: v.away(), Unread: w.elapsed-m.listeners[a.index].heardAt > MeterEvery+Latency || !m.listeners[a.index].prompt,
		})
	}
	w.checker.ObserveExport(w.now, m.circuit.Name, &s)
}

// carsKW returns what the cars below a meter draw.
func (w *World) carsKW(m *meter) (kW float64) {
	for _, i := range m.below {
		c := w.chargers[i]
		kW += c.told.DrawA * c.outlet.KWPerA(c.told.DrawPhases)
	}
	return kW
}

// hasGrid reports whether a meter is the root's, on a site whose agents follow its whole import.
func (w *World) hasGrid(m *meter) bool {
	return m.circuit.Parent == "" && w.agents[0].cfg.Site.Grid != nil
}

// exactFlow returns what the reader of a Total meter would add to a circuit's other load, where a record stands in for both.
func (w *World) exactFlow(m *meter, other *device.Reading) *messages.Flow {
	if other.PowerKW == nil || (!w.hasGrid(m) && len(m.inverters) == 0) {
		return nil
	}
	carsKW := w.carsKW(m)
	importKW := *other.PowerKW + carsKW
	var plants messages.Plants
	for _, v := range m.inverters {
		outputKW, p := v.outputKW(), v.published
		importKW += max(0, -outputKW)
		if v.Battery() {
			p.BatteryKW, p.DischargeKW = outputKW, max(0, outputKW)
		} else {
			p.SolarKW = outputKW
		}
		if w.agents[v.slot.index].core != nil {
			plants.Add(p)
		}
	}
	return metering.TotalFlow(importKW, *other.PowerKW, carsKW, plants)
}

// faulty reports whether a battery could not have given its power up for a car at once, now or of late.
func (v *inverter) faulty() bool {
	return v.Battery() && (v.away() || v.slowing || v.slot.world.now.Sub(v.slowedAt) < checker.Grace)
}

// bay returns a battery as the central allocator sees it, unless that can have its power at once.
func (v *inverter) bay() (checker.Bay, bool) {
	seat := &v.slot.world.agents[v.slot.index].cfg.Site.Seat
	bay := checker.Bay{Name: v.slot.outlet.Name, Fixed: true, ReservedA: v.slot.outlet.MaxA}
	if !v.plant.Traits.Reverts && !v.faulty() {
		bay.ReservedA = seat.FallbackA
	}
	return bay, v.faulty() || (v.Battery() && !v.plant.Traits.Reverts)
}

// heldKW returns the least that any agent leaves for all charging below the peak, or nil.
func (w *World) heldKW() *float64 {
	heldKW := math.Inf(1)
	for _, a := range w.agents {
		if a.core != nil {
			heldKW = min(heldKW, a.core.HeldKW())
		}
	}
	if math.IsInf(heldKW, 1) {
		return nil
	}
	return &heldKW
}
