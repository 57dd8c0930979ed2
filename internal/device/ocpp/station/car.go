package station

import (
	"cmp"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/measure"
)

// This file follows the car at a connector. The station's lock is held throughout.

const (
	// A car is full once it has declined an offer for fullAfter. Under a limit of 0
	// it cannot say that it wants more, so after fullFor it gets another offer.
	fullAfter = time.Minute
	fullFor   = time.Hour
	// ObeyWithin is how long a car has to follow a limit, to within toleranceA.
	ObeyWithin = 10 * time.Second
	toleranceA = 1.5
	// freshFor is the age past which a measurement is too old to report.
	freshFor = 30 * time.Second
	// startAfter gives a charger time to start a transaction by itself, and startEvery spaces our requests.
	startAfter = 2 * time.Second
	startEvery = time.Minute
)

// updateStay applies an event to the stay, and clears what belonged to the last car or transaction.
func (c *Connector) updateStay(event func()) {
	before, was := c.stay, c.snapshot().inTransaction
	event()
	if c.stay.Name != before.Name {
		c.declinedSince, c.fullAt, c.startAskedAt = time.Time{}, time.Time{}, time.Time{}
	}
	if is := c.snapshot().inTransaction; is != was || c.stay.Transaction != before.Transaction {
		c.transactionCount++
		if is {
			signal(c.wake)
		}
	}
}

func (c *Connector) onStatus(status Status, now time.Time) {
	// Only a charging car draws, and it starts from nothing. Its first sample may be seconds away.
	if status != Charging || c.status != Charging && c.status != statusUnknown {
		c.draw = &device.Draw{At: now}
	}
	c.updateStay(func() {
		if status != c.status {
			c.status, c.statusSince = status, now
		}
		c.stay.onStatus(status, now)
	})
}

func (c *Connector) onStart(start Start, now time.Time) {
	c.updateStay(func() { c.stay.onStart(start.Transaction, start.Tag, now) })
	c.addEnergy(start.MeterWh, start.At, now)
	if start.Rejected {
		c.stopAsked = start.Transaction
	}
}

func (c *Connector) onStop(stop Stop, now time.Time) {
	if stop.MeterWh != nil {
		c.addEnergy(*stop.MeterWh, stop.At, now)
	}
	c.updateStay(func() {
		c.stay.onStop(stop.Cause, c.status)
		if c.status.inTransaction() {
			c.status = statusUnknown
		}
	})
}

func (c *Connector) onSamples(id TransactionID, samples []Sample, now time.Time) {
	// This is how an agent that lost its state learns the id of a running transaction.
	if id != "" && id != c.stay.Transaction && !c.stay.inTransaction() && c.status.inTransaction() {
		c.updateStay(func() { c.stay.onStart(id, "", now) })
	}
	for _, m := range samples {
		if wh, ok := m.EnergyWh.total(); ok {
			c.addEnergy(wh, m.At, now)
		}
		if amps, known := m.Draw(c.rating); known {
			c.onDraw(device.Draw{At: c.station.localTime(m.At, now), CurrentA: amps}, m.lacksPhases(c.rating), now)
		}
	}
}

func (c *Connector) addEnergy(wh float64, at *time.Time, now time.Time) {
	if c.stay.Name != "" {
		c.stay.Energy.Add(measure.Reading{KWh: wh / 1000, At: c.station.localTime(at, now)}, c.rating.MaxKW)
	}
}

func (c *Connector) onDraw(d device.Draw, lacksPhases bool, now time.Time) {
	peakA := slices.Max(d.CurrentA[:])
	stale := now.Sub(d.At) > freshFor || !c.station.clock.Settled(now) || c.draw != nil && d.At.Before(c.draw.At)
	if stale || peakA > 4*c.rating.MaxA() {
		return
	}
	c.draw = &d
	if peakA >= idleA {
		c.phasesUnmeasured = lacksPhases
	}
	if c.inForce == nil || c.stay.Name == "" || c.stay.ExceedsLimit || d.At.Sub(c.confirmedAt) < ObeyWithin {
		return
	}
	if s := c.inForce.schedule; peakA > max(s.LimitAt(d.At), s.LimitAt(d.At.Add(-ObeyWithin)))+toleranceA {
		c.stay.ExceedsLimit = true // A session profile may succeed where the standing one has not.
		signal(c.wake)
	}
}

// updateFull reports whether the car is full. Only a car that declines an offer is: some chargers
// also report a car that is offered nothing as paused by the car.
func (c *Connector) updateFull(now time.Time) bool {
	offered := c.inForce != nil && c.inForce.schedule.LimitAt(now) > 0
	switch {
	case c.status == Charging:
		c.declinedSince, c.fullAt = time.Time{}, time.Time{}
	case c.status != PausedByCar || !offered && c.inForce != nil:
		c.declinedSince = time.Time{}
	case !offered:
	case c.declinedSince.IsZero():
		c.declinedSince = now
	case now.Sub(c.declinedSince) >= fullAfter:
		c.fullAt = now
	}
	return c.stay.Phase == ended || c.stay.Name != "" && !c.fullAt.IsZero() && now.Sub(c.fullAt) < fullFor
}

// report tells the observer what has changed. The station's lock keeps reports in order.
func (c *Connector) report(now time.Time) {
	status := device.Status{
		Online: c.station.ready, Resets: c.resets,
		Session: c.stay.Name, Card: c.stay.Tag, Full: c.updateFull(now), DeliveredKWh: c.stay.Energy.KWh,
		NoSessionLimits: c.noSessionLimits || c.phasesUnmeasured, Problem: c.station.problem(),
	}
	if status.Online {
		status.Draw = c.draw
	}
	if c.observer != nil && (c.reported == nil || status != *c.reported) {
		c.reported = &status
		c.observer.Status(status)
	}
}

// startOrStopTransaction starts a transaction for a car that waits for one, and stops one that the back end has refused.
func (c *Connector) startOrStopTransaction() {
	s, now := c.station, time.Now()
	if !s.ready {
		return
	}
	if id := c.stay.Transaction; c.stay.inTransaction() && id != c.stopAsked && slices.Contains(s.refused, id) {
		s.log.Warn("stopping a transaction that the back end refuses", "connector", c.number)
		c.stopAsked = id
		go s.link.RequestStop(id)
	}
	var tag string
	switch {
	case c.stay.Phase == interrupted && s.backend == nil && (c.status == Preparing || c.status == Finishing):
		// With a back end it would bill the last card for whichever car is there now.
		tag = cmp.Or(s.config.StartTag, c.stay.Tag)
	case c.status == Preparing && !c.stay.inTransaction():
		tag = s.config.StartTag
	}
	if tag != "" && now.Sub(c.statusSince) >= startAfter && now.Sub(c.startAskedAt) >= startEvery {
		c.startAskedAt = now
		go s.link.RequestStart(c.number, tag)
	}
}
