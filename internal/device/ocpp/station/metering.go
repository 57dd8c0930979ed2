package station

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/measure"
	"gamenet.dev/gamenet/internal/device/skew"
)

// This file turns a connector's samples into its draw and its stay's energy. The station's lock is held throughout.

const (
	// ObeyWithin is how long a car has to follow a limit, to within toleranceA.
	ObeyWithin = 10 * time.Second
	toleranceA = 1.5
	// freshFor is the age past which a measurement is too old to report.
	freshFor = 30 * time.Second
	// sampleEvery is how often the draw should be renewed. A sample is asked for when it is lateAfter overdue.
	sampleEvery = 10 * time.Second
	lateAfter   = time.Second
	// directAfter is how many samples in a row must look like direct current before the charger is taken for DC.
	directAfter = 2
)

// meter is what a connector's samples have shown.
type meter struct {
	// draw is nil where it is unknown. assumed says that it comes from a status, and not from a sample.
	draw    *device.Draw
	assumed bool
	// sampledAt is when samples last came, and askedAt when they were last asked for.
	sampledAt, askedAt time.Time
	// The last sample with a current or a power came at flowAt. lastStamp and lastWh are its own.
	flowAt    time.Time
	lastStamp *time.Time
	lastWh    *float64
	// phasesUnmeasured says that the last sample of a charging car left a phase out.
	phasesUnmeasured bool
	// measuresNearCar and countsNearCar say that the charger has given a flow, or a register, that is not its inlet's.
	measuresNearCar, countsNearCar bool
	// measuresPower says that a sample has had the power of a charging car.
	measuresPower bool
	// directSamples stays at directAfter once it is there.
	directSamples int
}

func (m *meter) assumeIdle(now time.Time) { m.draw, m.assumed = &device.Draw{At: now}, true }

func (m *meter) flows() bool { return m.draw != nil && slices.Max(m.draw.CurrentA[:]) >= idleA }

func (c *Connector) isDC() bool { return c.rating.DCEfficiency > 0 || c.directSamples >= directAfter }

func (c *Connector) onSamples(id TransactionID, samples []Sample, now time.Time) {
	// This is how an agent that lost its state learns the id of a running transaction.
	if id != "" && id != c.stay.Transaction && !c.stay.inTransaction() && c.stay.Phase != left && c.status.inTransaction() {
		c.updateStay(func() { c.stay.onStart(id, Card{}, time.Time{}, now) })
	}
	for i := range samples {
		m := &samples[i]
		c.sampledAt = now
		own := m.nearCar()
		if wh, ok := m.beginWh.total(); ok && c.stay.Energy.Last == nil {
			c.addEnergy(wh, m.At, now)
		}
		c.countsNearCar = c.countsNearCar || own.energyWh.given()
		if wh := m.EnergyWh(); wh != nil && own.energyWh.given() == c.countsNearCar {
			c.addEnergy(*wh, m.At, now)
		}
		switch {
		case own.showFlow():
			c.measuresNearCar = true
			c.onFlow(m, own, c.lookAtCurrent(own), now)
		case m.inlet.showFlow() && !c.measuresNearCar && len(c.station.connectors) == 1 && m.inlet.currentA.peak() <= c.rating.MaxA()+toleranceA:
			c.onFlow(m, m.inlet, false, now)
		}
	}
}

// lookAtCurrent reports whether figures are those of direct current, and counts those that show it.
func (c *Connector) lookAtCurrent(f figures) (dc bool) {
	switch {
	case c.isDC():
		// A DC charger that gives three currents measures its supply.
		return slices.Contains(f.currentA.hasPhase[:], false) || f.currentA.phases[1] < idleA
	case !f.lookDirect(c.rating):
		c.directSamples = 0
		return false
	}
	c.directSamples++
	if c.isDC() {
		signal(c.wake) // Its limit must be in watts.
	}
	return true
}

func (c *Connector) addEnergy(wh float64, at *time.Time, now time.Time) {
	if c.stay.Name != "" {
		c.stay.Energy.Add(measure.Reading{KWh: wh / 1000, At: c.station.localTime(at, now)}, c.rating.MaxKW)
	}
}

// dateSample returns when a sample was taken. One that repeats the last one's time is new if its register has risen,
// unless it came hard on the last, as the messages of a queue do.
func (c *Connector) dateSample(m *Sample, now time.Time) time.Time {
	wh := m.EnergyWh()
	stuck := m.At != nil && c.lastStamp != nil && m.At.Equal(*c.lastStamp) && wh != nil && c.lastWh != nil && *wh > *c.lastWh
	paced := now.Sub(c.flowAt) >= 2*skew.Tolerance
	c.flowAt, c.lastStamp, c.lastWh = now, m.At, wh
	if stuck && paced {
		return now
	}
	return c.station.localTime(m.At, now)
}

func (c *Connector) onFlow(m *Sample, f figures, dc bool, now time.Time) {
	at := c.dateSample(m, now)
	if now.Sub(at) > freshFor || !c.station.clock.Settled(now) || c.draw != nil && at.Before(c.draw.At) {
		return
	}
	powerW, _ := f.powerW.total()
	c.measuresPower = c.measuresPower || powerW >= idleA*c.rating.Volts
	known := circumstances{rating: c.rating, dc: dc, paused: c.status != Charging && c.status != statusUnknown, measuresPower: c.measuresPower}
	if c.inForce != nil {
		known.limitA = c.inForce.schedule.LimitAt(at)
	}
	e := f.draw(known)
	c.draw, c.assumed = nil, false
	if !e.known {
		return
	}
	c.draw = &device.Draw{At: at, CurrentA: e.amps}
	if c.flows() {
		c.phasesUnmeasured = e.lacksPhases
	}
	if c.inForce == nil || c.stay.Name == "" || c.stay.ExceedsLimit || at.Sub(c.confirmedAt) < ObeyWithin {
		return
	}
	if s := c.inForce.schedule; slices.Max(e.amps[:]) > max(s.LimitAt(at), s.LimitAt(at.Add(-ObeyWithin)))+toleranceA {
		c.stay.ExceedsLimit = true // A session profile may succeed where the standing one has not.
		signal(c.wake)
	}
}

// ageDraw keeps the draw true as time passes. Many chargers send no samples while no current flows, so their status
// renews a draw of 0. A car that has begun to charge and has not been measured draws an unknown current.
func (c *Connector) ageDraw(now time.Time) {
	switch {
	case c.draw == nil:
	case c.status == Charging:
		if c.assumed && now.Sub(c.draw.At) > 2*sampleEvery {
			c.draw = nil
		}
	case c.status != statusUnknown && c.station.ready && !c.flows() && now.Sub(c.draw.At) >= sampleEvery:
		c.assumeIdle(now)
	}
}

// TakeLateSamples lists the connectors whose car has not been measured in time, and notes that they are being asked.
func (s *Station) TakeLateSamples() (numbers []int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for _, c := range s.connectors {
		late := now.Sub(c.sampledAt) >= sampleEvery+lateAfter && now.Sub(c.statusSince) >= sampleEvery/2
		if s.ready && (c.stay.inTransaction() || c.status.inTransaction()) && late && now.Sub(c.askedAt) >= sampleEvery {
			c.askedAt, numbers = now, append(numbers, c.number)
		}
	}
	return numbers
}
