package station

import (
	"context"
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
)

var errSuperseded = errors.New("a later write took its place")

// Connector is one socket of a Station, and a device.Charger. It works while the station runs.
type Connector struct {
	station *Station
	number  int
	rating  config.Rating
	// wake says that there is a write, or that the last one may have to be sent again.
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

	// latest is the last write, confirmed or not.
	latest *device.Schedule
	// lossReported says that resets has counted a refusal, and no write has been confirmed since.
	lossReported bool
	// heldAtFallback says that the charger takes no profile that could give its car more.
	heldAtFallback bool
	// atZero says that latest is 0 now. It last became so at zeroSince, and last was so at zeroUntil.
	atZero               bool
	zeroSince, zeroUntil time.Time
	// withheld says that the charger has kept the car from its limit for withheldAfter, from withheldSince on.
	withheld      bool
	withheldSince time.Time

	status Status
	// statusSince is zero until the charger has told this run of the agent any status.
	statusSince time.Time
	statusEpoch uint64
	// occupiedAt is when the charger last said no more than that a car is there.
	occupiedAt time.Time
	// fault is the cause that the charger last gave for one.
	fault string
	meter

	stay stay
	// transactionCount changes whenever a session profile may have ended, and needsCount when the car states its needs.
	transactionCount, needsCount uint64
	declinedSince, fullAt        time.Time
	leftAt                       time.Time
	// cardRefusedAt is zero unless the last card was refused.
	cardRefusedAt time.Time
	// stopAsked is the last transaction that the charger was told to end.
	stopAsked        TransactionID
	stoppedByCommand bool
	startAskedAt     time.Time
}

type write struct {
	schedule device.Schedule
	stay     string
	at       time.Time
}

// snapshot is what a writer needs to know, as of one moment.
type snapshot struct {
	link      Link // nil while the charger is not ready
	epoch     uint64
	abilities Abilities
	units     []string
	dc        bool
	offset    time.Duration

	// statusUnheard says that there may be a transaction that we know nothing of.
	inTransaction, statusUnheard bool
	transactionID                TransactionID // empty if it is unknown
	startedAt                    time.Time     // zero if it is unknown
	transactionCount, needsCount uint64
	exceedsLimit, withheld       bool
	needs                        *needs
}

// Write implements device.Charger.
func (c *Connector) Write(s device.Schedule) {
	c.station.mu.Lock()
	defer c.station.mu.Unlock()
	if c.pending != nil && c.observer != nil {
		go c.observer.Written(c.pending.schedule.ID, errSuperseded) // The caller may hold a lock that Written takes.
	}
	c.pending, c.inForce, c.latest = &write{s, c.stay.Name, time.Now()}, nil, &s
	c.watchLimit(time.Now())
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
			c.station.change(c.tick)
		}
	}
}

func (c *Connector) writeOnce(w *writer, o device.Observer) {
	s := c.station
	s.mu.Lock()
	next, asked := c.pending, c.pending != nil
	j := &job{snapshot: c.snapshot(), force: asked, sendBy: time.Now().Add(sendWithin)}
	c.pending = nil
	if !asked {
		next = c.inForce
	}
	stay := c.stay.Name
	s.mu.Unlock()
	if next == nil || !asked && j.link == nil {
		return
	}
	j.schedule, j.sessionOver = next.schedule, next.stay != stay
	if asked {
		j.sendBy = next.at.Add(sendWithin)
	}
	err := w.apply(j)
	s.change(func() {
		if err == nil {
			c.writtenOffset, c.lossReported = j.offset, false
			form := w.standing.search.form()
			c.heldAtFallback = j.inTransaction && form.Relative && (!w.sessionUsed || form.Purpose == PurposeMax)
		}
		// noSessionLimits outlasts the stay, so that the next car does not wait while the same refusal is found again.
		if j.inTransaction && j.schedule.SessionOnly && !j.sessionOver && err == nil {
			c.noSessionLimits = c.noSessionLimits || !w.sessionUsed || w.standing.search.form().Purpose == PurposeMax
		}
		switch {
		case err == nil && asked && c.pending == nil && j.epoch == s.epoch:
			c.inForce, c.confirmedAt = next, time.Now()
		case err == nil && asked && j.epoch != s.epoch:
			err = ErrOffline // The answer came from before a reboot.
		case err != nil && w.mayBeErased && !c.lossReported:
			c.inForce, c.lossReported = nil, true
			c.resets++
		case err != nil && !asked && j.offset != c.writtenOffset:
			c.inForce = nil
			c.resets++ // What the charger holds was written for another clock.
		}
	})
	if asked {
		o.Written(next.schedule.ID, err)
	}
}

func (c *Connector) snapshot() snapshot {
	s := c.station
	v := snapshot{
		epoch: s.epoch, abilities: s.abilities, units: c.units(), dc: c.isDC(), offset: s.clock.Offset(),
		inTransaction: c.inTransaction(), statusUnheard: c.statusSince.IsZero(),
		transactionCount: c.transactionCount, needsCount: c.needsCount,
		exceedsLimit: c.stay.ExceedsLimit, withheld: c.withheld, needs: c.stay.Needs,
	}
	if s.ready {
		v.link = s.link
	}
	if c.stay.inTransaction() {
		v.transactionID, v.startedAt = c.stay.Transaction, c.stay.StartedAt
	}
	return v
}

func (c *Connector) recordForm(f Form) {
	var was Form
	c.station.change(func() { was, c.form = c.form, f })
	if f != was {
		c.station.log.Info("the charger takes limits", "connector", c.number, "purpose", f.Purpose, "stackLevel", f.StackLevel, "unit", f.Unit, "relative", f.Relative)
	}
}

// signal leaves a token in a channel of capacity one, unless one is there.
func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
