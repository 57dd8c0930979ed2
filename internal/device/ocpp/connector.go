package ocpp

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/measure"
	"gamenet.dev/gamenet/internal/device/ocpp/rpc"
)

const (
	// A car is full once it has declined an offer for fullAfter. Under a limit of 0
	// it cannot say that it wants more, so after fullFor it gets another offer.
	fullAfter = time.Minute
	fullFor   = time.Hour
	// A car has obeyWithin to follow a limit, to within toleranceA.
	obeyWithin = 10 * time.Second
	toleranceA = 1.5
	// freshFor is the age past which a measurement is history.
	freshFor = 30 * time.Second
	// startAfter gives a charger time to start a transaction by itself, and startEvery spaces our requests.
	startAfter = 2 * time.Second
	startEvery = time.Minute
)

var errSuperseded = errors.New("a later write took its place")

// Connector is one socket of a Station, and a device.Charger. It works while the station runs.
type Connector struct {
	station *Station
	number  int
	rating  config.Rating
	// wake says that there is a write, or that the last one may need saying again.
	wake chan struct{}

	// The station's lock guards the rest.
	observer device.Observer
	reported *device.Status
	pending  *write
	// inForce is the last write, if it was confirmed. Only that one may be sent again unasked.
	inForce     *write
	confirmedAt time.Time
	// writtenOffset is the clock error that the charger's profiles allow for.
	writtenOffset   time.Duration
	noSessionLimits bool
	form            Form
	resets          uint64

	status connectorStatus
	// statusSince is zero until the charger has told this run of the agent any status.
	statusSince time.Time
	stay        stay
	// transactionCount changes whenever a session profile may have ended.
	transactionCount uint64
	draw             *device.Draw
	// phasesUnseen says that the last sample of a charging car left a phase out.
	phasesUnseen          bool
	declinedSince, fullAt time.Time
	// turnedAway is the last transaction that the charger was told to end.
	turnedAway   int
	startAskedAt time.Time
}

type write struct {
	schedule device.Schedule
	stay     string
	at       time.Time
}

// situation is what a writer needs to know, as of one moment.
type situation struct {
	conn             *rpc.Conn // nil while the charger is not ready
	epoch            uint64
	abilities        Abilities
	offset           time.Duration
	inTransaction    bool // or it may be
	transactionID    *int
	transactionCount uint64
	disobeys         bool
}

// Write implements device.Charger.
func (c *Connector) Write(s device.Schedule) {
	c.station.mu.Lock()
	defer c.station.mu.Unlock()
	if c.pending != nil && c.observer != nil {
		go c.observer.Written(c.pending.schedule.ID, errSuperseded) // The caller may hold a lock that Written takes.
	}
	c.pending, c.inForce = &write{s, c.stay.Name, time.Now()}, nil
	signal(c.wake)
}

// Run implements device.Charger.
func (c *Connector) Run(ctx context.Context, o device.Observer) error {
	c.station.change(func() { c.observer, c.reported = o, nil })
	w := &writer{connector: c}
	tick := time.NewTicker(time.Second)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case <-c.wake:
			c.writeOnce(w, o)
		case <-tick.C:
			c.station.change(c.steerTransaction)
		}
	}
}

func (c *Connector) writeOnce(w *writer, o device.Observer) {
	s := c.station
	s.mu.Lock()
	next, asked := c.pending, c.pending != nil
	j := &job{situation: c.situation(), force: asked, sendBy: time.Now().Add(sendWithin)}
	if c.pending = nil; !asked {
		next = c.inForce
	}
	stay := c.stay.Name
	s.mu.Unlock()
	if next == nil || !asked && j.conn == nil {
		return
	}
	if j.schedule, j.sessionOver = next.schedule, next.stay != stay; asked {
		j.sendBy = next.at.Add(sendWithin)
	}
	err := w.apply(j)
	s.change(func() {
		if err == nil {
			c.writtenOffset = j.offset
		}
		// It holds from one stay to the next, so that the next car is not starved while it is found out again.
		if j.inTransaction && j.schedule.SessionOnly && !j.sessionOver && err == nil {
			c.noSessionLimits = c.noSessionLimits || !w.sessionUsed || w.standing.ladder.form().Purpose == purposeMax
		}
		switch {
		case err == nil && asked && c.pending == nil && j.epoch == s.epoch:
			c.inForce, c.confirmedAt = next, time.Now()
		case err == nil && asked && j.epoch != s.epoch:
			err = errOffline // The answer came from before a reboot.
		case err != nil && !asked && j.offset != c.writtenOffset:
			c.inForce = nil
			c.resets++ // What the charger holds was written for another clock.
		}
	})
	if asked {
		o.Written(next.schedule.ID, err)
	}
}

func (c *Connector) situation() situation {
	s := c.station
	v := situation{
		epoch: s.epoch, abilities: s.abilities, offset: s.clock.Offset(),
		transactionCount: c.transactionCount, disobeys: c.stay.Disobeys,
		// Until the charger says otherwise, there may be one with a session profile from an earlier run.
		inTransaction: c.stay.inTransaction() || c.status.inTransaction() || c.statusSince.IsZero(),
	}
	if s.ready {
		v.conn = s.link.Conn
	}
	if c.stay.inTransaction() {
		v.transactionID = new(c.stay.Transaction)
	}
	return v
}

func (c *Connector) noteForm(f Form) {
	c.station.change(func() { c.form = f })
	c.station.log.Info("the charger takes limits", "connector", c.number, "purpose", f.Purpose, "stackLevel", f.StackLevel, "unit", f.Unit)
}

// updateStay applies an event to the stay, and lets go of what belonged to the last car or transaction.
func (c *Connector) updateStay(event func()) {
	before, was := c.stay, c.situation().inTransaction
	event()
	if c.stay.Name != before.Name {
		c.declinedSince, c.fullAt, c.startAskedAt = time.Time{}, time.Time{}, time.Time{}
	}
	if is := c.situation().inTransaction; is != was || c.stay.Transaction != before.Transaction {
		c.transactionCount++
		if is {
			signal(c.wake)
		}
	}
}

func (c *Connector) onStatus(status connectorStatus, now time.Time) {
	// Only a charging car draws, and it starts from nothing. Its first sample may be seconds away.
	if status != charging || c.status != charging && c.status != "" {
		c.draw = &device.Draw{At: now}
	}
	c.updateStay(func() {
		if status != c.status {
			c.status, c.statusSince = status, now
		}
		c.stay.onStatus(status, now)
	})
}

func (c *Connector) onStart(id int, r startTransaction, now time.Time) {
	c.updateStay(func() { c.stay.onStart(id, r.Tag, now) })
	c.addEnergy(*r.MeterWh, r.Timestamp, now)
}

func (c *Connector) onStop(r stopTransaction, now time.Time) {
	if r.MeterWh != nil {
		c.addEnergy(*r.MeterWh, r.Timestamp, now)
	}
	c.updateStay(func() {
		c.stay.onStop(r.Reason, c.status)
		if c.status.inTransaction() {
			c.status = ""
		}
	})
}

func (c *Connector) onMeterValues(r meterValues, now time.Time) {
	// This is how an agent that lost its state learns the id of a running transaction.
	if id := r.Transaction; id != nil && *id > 0 && *id != c.stay.Transaction && !c.stay.inTransaction() && c.status.inTransaction() {
		c.updateStay(func() { c.stay.onStart(*id, "", now) })
	}
	for _, value := range byMoment(r.Values) {
		m := readSample(value.Samples)
		if wh, ok := m.energyWh.total(); ok {
			c.addEnergy(wh, value.Timestamp, now)
		}
		if amps, known := m.draw(c.rating); known {
			c.onDraw(device.Draw{At: c.station.localTime(value.Timestamp, now), CurrentA: amps}, m.lacksPhases(c.rating), now)
		}
	}
}

func (c *Connector) addEnergy(wh float64, at stamp, now time.Time) {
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
	if c.draw = &d; peakA >= idleA {
		c.phasesUnseen = lacksPhases
	}
	if c.inForce == nil || c.stay.Name == "" || c.stay.Disobeys || d.At.Sub(c.confirmedAt) < obeyWithin {
		return
	}
	if s := c.inForce.schedule; peakA > max(s.LimitAt(d.At), s.LimitAt(d.At.Add(-obeyWithin)))+toleranceA {
		c.stay.Disobeys = true // A session profile may succeed where the standing one has not.
		signal(c.wake)
	}
}

// full tells a car that declines from one that is offered nothing: some chargers report both as SuspendedEV.
func (c *Connector) full(now time.Time) bool {
	offered := c.inForce != nil && c.inForce.schedule.LimitAt(now) > 0
	switch {
	case c.status == charging:
		c.declinedSince, c.fullAt = time.Time{}, time.Time{}
	case c.status != suspendedEV || !offered && c.inForce != nil:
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
		Session: c.stay.Name, Full: c.full(now), DeliveredKWh: c.stay.Energy.KWh,
		NoSessionLimits: c.noSessionLimits || c.phasesUnseen, Problem: c.station.problem(),
	}
	if status.Online {
		status.Draw = c.draw
	}
	if c.observer != nil && (c.reported == nil || status != *c.reported) {
		c.reported = &status
		c.observer.Status(status)
	}
}

// steerTransaction starts a transaction for a car that waits for one, and stops one that the back end has refused.
func (c *Connector) steerTransaction() {
	s, now := c.station, time.Now()
	if !s.ready {
		return
	}
	conn := s.link.Conn
	if id := c.stay.Transaction; c.stay.inTransaction() && id != c.turnedAway && slices.Contains(s.disowned, id) {
		s.log.Warn("stopping a transaction that the back end refuses", "connector", c.number)
		c.turnedAway = id
		go rpc.Call[statusAnswer](conn, "RemoteStopTransaction", remoteStop{id}, brief) //nolint:errcheck // Its StopTransaction will tell.
	}
	var tag string
	switch {
	case c.stay.Phase == interrupted && s.backend == nil && (c.status == preparing || c.status == finishing):
		// With a back end it would bill the last driver for whichever car is there now.
		tag = cmp.Or(s.config.StartTag, c.stay.Tag)
	case c.status == preparing && !c.stay.inTransaction():
		tag = s.config.StartTag
	}
	if tag != "" && now.Sub(c.statusSince) >= startAfter && now.Sub(c.startAskedAt) >= startEvery {
		c.startAskedAt = now
		go rpc.Call[statusAnswer](conn, "RemoteStartTransaction", remoteStart{c.number, tag}, brief) //nolint:errcheck // It is asked again.
	}
}

// signal leaves a token in a channel of capacity one, unless one is there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
