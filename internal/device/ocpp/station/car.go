package station

import (
	"cmp"
	"slices"
	"time"
)

// This file follows the car at a connector. The station's lock is held throughout.

const (
	// A car is full once it has declined an offer for fullAfter. Under a limit of 0
	// it cannot say that it wants more, so after fullFor it gets another offer.
	fullAfter = time.Minute
	fullFor   = time.Hour
	// startAfter gives a charger time to start a transaction by itself, and startEvery spaces our requests.
	startAfter = 2 * time.Second
	startEvery = time.Minute
	// lastReadingWithin is how long the stay of a car that has gone waits for the end of its transaction.
	lastReadingWithin = 10 * time.Second
	// endsWithin is how soon after a limit of 0 a charger that cannot pause ends its transaction.
	endsWithin = 30 * time.Second
	// withheldAfter is how long a charger may keep a car from its limit before the cause is looked for.
	withheldAfter = 30 * time.Second
	// forgottenAfter is how long a charger that has rebooted may say nothing of the transaction that was open.
	forgottenAfter = 30 * time.Second
	// maxStay is past any departure that a car means, and maxNeedKWh above any battery.
	maxStay    = 30 * 24 * time.Hour
	maxNeedKWh = 2000
)

// updateStay applies an event to the stay, and clears what belonged to the last car or transaction.
func (c *Connector) updateStay(event func()) {
	before, was := c.stay, c.inTransaction()
	event()
	if c.stay.Name != before.Name {
		c.declinedSince, c.fullAt, c.startAskedAt = time.Time{}, time.Time{}, time.Time{}
	}
	if is := c.inTransaction(); is != was || c.stay.Transaction != before.Transaction {
		c.transactionCount++
		if is || c.stay.Phase == paused {
			signal(c.wake)
		}
	}
}

func (c *Connector) inTransaction() bool { return c.stay.inTransaction() || c.status.inTransaction() }

func (c *Connector) onStatus(status Status, now time.Time) {
	if c.statusEpoch != c.station.epoch && c.stay.Phase == paused && status != Finishing {
		c.stay.Phase = interrupted // Only Finishing says that no other car has come while the charger was away.
	}
	c.statusEpoch = c.station.epoch
	switch {
	case status == Occupied:
		status, c.occupiedAt = c.statusWhenOccupied(), now
	case status == Connected && c.status == Finishing && c.stay.inTransaction() && c.stay.Tag != "":
		status = Finishing
	case status == Connected:
		status = Preparing
	}
	// Only a charging car draws, and it starts from nothing. A status that is merely repeated does not outweigh a sample.
	if status != c.status && status != statusUnknown && (status != Charging || c.status != statusUnknown) {
		c.assumeIdle(now)
	}
	if status == Vacant {
		c.stoppedByCommand = false
	}
	if status == Charging && c.stay.Transaction != c.stopAsked || status == Vacant && c.status != Vacant {
		c.cardRefusedAt = time.Time{}
	}
	c.updateStay(func() {
		if status != c.status {
			c.status, c.statusSince = status, now
		}
		if status == Vacant && c.stay.inTransaction() {
			c.leftAt = now
		}
		c.stay.onStatus(status, now)
	})
}

// statusWhenOccupied returns what a connector is doing, where the charger says only that a car is there.
func (c *Connector) statusWhenOccupied() Status {
	switch {
	case c.status.inTransaction() || c.status == Preparing || c.status == Finishing:
		return c.status
	case c.stay.inTransaction() && c.status != Vacant:
		return statusUnknown
	case c.stay.Phase == ended || c.stay.awaitsResume():
		return Finishing
	}
	return Preparing
}

func (c *Connector) onStart(start Start, now time.Time) {
	if start.Running && start.Transaction == c.stay.Transaction && (c.stay.Phase == ended || c.stay.Phase == paused) {
		return // It was overtaken by the transaction's end.
	}
	var at time.Time
	if !start.Running {
		at = c.station.localTime(start.At, now)
	}
	if start.Transaction != c.stay.Transaction {
		c.startAskedAt, c.stoppedByCommand = time.Time{}, false
		if c.status == Finishing { // That was the last transaction's.
			c.status, c.statusSince = Preparing, now
		}
	}
	c.updateStay(func() { c.stay.onStart(start.Transaction, start.Card, at, now) })
	if start.MeterWh != nil {
		c.addEnergy(*start.MeterWh, start.At, now)
	}
}

// onTransactionVerdict takes the answer to a card in the open transaction. A later card does not undo one that was accepted.
func (c *Connector) onTransactionVerdict(accepted bool, now time.Time) {
	switch {
	case accepted:
		c.stay.Accepted, c.stopAsked, c.stoppedByCommand = true, "", false
		if c.status == Finishing && c.stay.TagKind != "" { // It was stopped, and may charge again in the same transaction.
			c.onStatus(Preparing, now)
		}
	case c.stay.Accepted && c.status.inTransaction() || c.flows():
		return
	default:
		c.stopAsked, c.stay.Tag, c.stay.TagKind, c.stay.Accepted = c.stay.Transaction, "", "", false // The charger stops it by itself.
	}
	c.onVerdict(accepted, now)
}

func (c *Connector) onVerdict(accepted bool, now time.Time) {
	c.cardRefusedAt = time.Time{}
	if !accepted {
		c.cardRefusedAt = now
	}
}

func (c *Connector) onStop(stop Stop, now time.Time) {
	if stop.MeterWh != nil {
		c.addEnergy(*stop.MeterWh, stop.At, now)
	}
	c.report(now) // The stay may end here, and its last status must have the last reading.
	if c.stay.Phase == left {
		c.closeStay(now)
		return
	}
	byLimit := c.stay.Phase == open && !c.stoppedByCommand && c.endedByLimit(stop.Cause, now)
	c.updateStay(func() {
		c.stay.onStop(stop.Cause, c.status, byLimit)
		if c.status.inTransaction() {
			c.status, c.statusSince = Finishing, now
		}
	})
	c.assumeIdle(now)
	// A session profile comes too late for a charger that ends a transaction under its standing one.
	c.noSessionLimits = c.noSessionLimits || c.stay.Phase == paused
}

// closeStay ends the stay of a car that has left. Another may be there by now.
func (c *Connector) closeStay(now time.Time) {
	c.updateStay(func() {
		c.stay = stay{}
		c.stay.onStatus(c.status, now)
	})
}

// endedByLimit reports whether a charger has ended its transaction because it cannot pause.
func (c *Connector) endedByLimit(cause StopCause, now time.Time) bool {
	justStarted := now.Sub(c.stay.StartedAt) < endsWithin
	atZero := now.Sub(c.zeroUntil) < endsWithin
	if c.latest != nil && justStarted && c.form.needsSession() { // Its standing profile may be at the fallback.
		atZero = atZero || c.latest.Steps[len(c.latest.Steps)-1].LimitA == 0
	}
	switch cause {
	case OtherCause:
		return atZero || c.latest == nil // With no write in this run, the limit is an earlier run's.
	case StoppedLocally: // Some chargers give this reason for everything, but so does a button.
		return atZero && (justStarted || now.Sub(c.zeroSince) < endsWithin)
	default:
		return false
	}
}

// watchLimit notes when the limit is 0, and when the charger keeps a car from a higher one.
func (c *Connector) watchLimit(now time.Time) {
	zero := c.latest != nil && c.latest.LimitAt(now) == 0
	if zero && !c.atZero {
		c.zeroSince = now
	}
	if zero || c.atZero {
		c.zeroUntil = now
	}
	c.atZero = zero

	switch {
	case c.latest == nil || zero || !c.station.ready || c.status != PausedByCharger || c.draw == nil || c.flows():
		c.withheldSince, c.withheld = time.Time{}, false
	case c.withheldSince.IsZero():
		c.withheldSince = now
	case !c.withheld && c.offered(now) && now.Sub(c.withheldSince) >= withheldAfter:
		c.withheld = true
		signal(c.wake)
	}
}

func (c *Connector) offered(now time.Time) bool {
	return c.inForce != nil && c.inForce.schedule.LimitAt(now) > 0
}

func (c *Connector) onNeeds(n Needs, now time.Time) {
	if c.stay.Name == "" {
		c.updateStay(func() { c.stay = newStay(now) })
	}
	stated := &needs{MaxPeriods: n.MaxPeriods}
	if kWh := n.EnergyWh / 1000; kWh > 0 && kWh < maxNeedKWh {
		stated.KWh = new(c.stay.Energy.KWh + kWh)
	}
	if n.Departure != nil {
		if at := n.Departure.Add(-c.station.clock.Offset()); at.After(now) && at.Before(now.Add(maxStay)) {
			stated.Departure = at
		}
	}
	if n.DC {
		c.directSamples = directAfter
	}
	c.stay.Needs = stated
	c.needsCount++
	signal(c.wake)
}

// updateFull reports whether the car is full. Only a car that declines an offer is: some chargers
// also report a car that is offered nothing, or one that charges, as paused by the car.
func (c *Connector) updateFull(now time.Time) bool {
	offered := c.offered(now)
	switch {
	case c.status == Charging || c.flows():
		c.declinedSince, c.fullAt = time.Time{}, time.Time{}
	case c.status != PausedByCar || !offered && c.inForce != nil:
		c.declinedSince = time.Time{}
	case !offered:
	case c.declinedSince.IsZero():
		c.declinedSince = now
	case now.Sub(c.declinedSince) >= fullAfter:
		c.fullAt = now
	}
	return c.stay.Phase == ended && c.cardRefusedAt.IsZero() && !c.stoppedByCommand ||
		c.stay.Name != "" && !c.fullAt.IsZero() && now.Sub(c.fullAt) < fullFor
}

// tick does what time alone calls for.
func (c *Connector) tick() {
	now := time.Now()
	if c.stay.Phase == left && now.Sub(c.leftAt) >= lastReadingWithin {
		c.closeStay(now)
	}
	// In OCPP 2.0.1 only silence shows that a transaction did not outlive a reboot.
	if c.stay.Phase == rebooted && c.status == statusUnknown && c.statusEpoch == c.station.epoch && c.station.ready &&
		now.Sub(c.occupiedAt) >= forgottenAfter {
		c.onStatus(Preparing, now)
	}
	if c.station.ready {
		c.stopRefusedTransaction()
		c.startWaitingCar(now)
	}
}

func (c *Connector) stopRefusedTransaction() {
	s := c.station
	if id := c.stay.Transaction; c.stay.inTransaction() && id != c.stopAsked && slices.Contains(s.refused, id) {
		s.log.Warn("stopping a transaction that the back end refuses", "connector", c.number)
		c.stopAsked, c.cardRefusedAt, c.stay.Accepted = id, time.Now(), false
		go c.request("stop", func(l Link) error { return l.RequestStop(id) })
	}
}

func (c *Connector) startWaitingCar(now time.Time) {
	card, wanted := c.cardToStartWith(now)
	if wanted && card.ID != "" && !c.stoppedByCommand && now.Sub(c.statusSince) >= startAfter && now.Sub(c.startAskedAt) >= startEvery {
		c.startAskedAt = now
		go c.request("start", func(l Link) error { return l.RequestStart(c.number, card) })
	}
}

func (c *Connector) cardToStartWith(now time.Time) (card Card, wanted bool) {
	s := c.station
	site, idle := Card{ID: s.config.StartTag}, c.status == Preparing || c.status == Finishing
	switch {
	case c.stay.Phase == paused:
		return cmp.Or(c.stay.card(), site), idle && c.offered(now) && (s.backend == nil || c.statusEpoch == s.epoch)
	case c.stay.Phase == interrupted && s.backend == nil:
		// With a back end it would bill the last card for whichever car is there now.
		return cmp.Or(c.stay.card(), site), idle
	case c.stay.Phase == interrupted:
		return site, idle
	}
	// In OCPP 2.0.1 a transaction may open when the cable is plugged in, and still wait for a card.
	return site, c.status == Preparing && c.stay.Phase != left && (!c.stay.inTransaction() || c.stay.Tag == "")
}

// request makes a call whose outcome the charger's later messages show. It must run without the lock.
func (c *Connector) request(what string, call func(Link) error) {
	if l := c.station.Link(); l != nil {
		if err := call(l); err != nil {
			c.station.log.Warn("cannot "+what+" a transaction", "connector", c.number, "error", err)
		}
	}
}
