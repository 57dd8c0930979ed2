package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// Outputs is where a Guard's work goes. Its methods must not block, or call the Guard.
type Outputs interface {
	// Send passes a payload, valid only during the call, to a neighbour.
	Send(neighbour int, payload []byte)
	Write(device.Schedule)
}

// Guard is one agent's safety layer. It is not safe for concurrent use.
// After any call, Tick is next due at Deadline.
//
// It hands each input to the part that it concerns, and then runs the parts in the order of reconcile.
type Guard struct {
	alarm    *alarm
	headroom *headroomTracker
	shares   *shareExchange
	limits   *limitWriter
}

// New returns a Guard that holds nothing, and takes every charger to be at full power. It keeps
// nothing on disk, so no disk can mislead it. incarnation is above 0, and should grow with each start.
func New(now time.Time, seat *wiring.Seat, incarnation uint64, out Outputs) *Guard {
	g := &Guard{alarm: &alarm{at: now}}
	g.headroom = newHeadroomTracker(seat, g.alarm)
	g.shares = newShareExchange(now, seat, incarnation, g.alarm, out.Send)
	g.limits = newLimitWriter(now, seat, g.headroom, g.alarm, out.Write)
	g.applyExcess()
	g.shares.rotateLedgers(now, g.limits.highestA)
	return g
}

// Deadline returns when Tick is next due.
func (g *Guard) Deadline() time.Time { return timeutil.Earlier(g.alarm.at, g.shares.nextSendAt()) }

// Tick does what is due.
func (g *Guard) Tick(now time.Time) {
	if now.Before(g.alarm.at) {
		g.shares.flush(now)
	} else {
		g.reconcile(now)
	}
}

// reconcile brings every part up to date, and sends and writes what that calls for.
func (g *Guard) reconcile(now time.Time) {
	g.alarm.at = now.Add(PeriodLength)
	g.headroom.expireSilentMeters(now)
	g.declareExcess(now)
	g.shares.rotateLedgers(now, g.limits.highestA)
	for _, l := range g.shares.openLedgers() {
		if l.period >= PeriodAt(now) {
			g.shares.trade(now, l, g.limits.demand(now, l), g.headroom.steady)
		}
	}
	if g.limits.maybeWrite(now, g.shares.openLedgers()) {
		g.shares.noteWrite()
	}
	g.shares.queueUpdates(now)
	g.shares.flush(now)
}

// declareExcess tells the site what this agent's charger may draw outside any share.
func (g *Guard) declareExcess(now time.Time) {
	currentA, certain := g.limits.excessA(now, g.shares.openLedgers(), g.shares.ownExcess())
	if !certain && !g.shares.hasDeclared() {
		// What an earlier incarnation wrote is still in force, and lies within the holdings.
		return
	}
	if g.shares.declareExcess(now, currentA) {
		g.applyExcess()
	}
}

// applyExcess takes every charger that is out of control off the headroom. It follows each change of an excess in the roster.
func (g *Guard) applyExcess() {
	for r := range g.headroom.routes() {
		if rose := g.headroom.setExcess(r, g.shares.excessOn(r)); rose {
			g.shares.noteExcessRose(r)
		}
	}
}

// Receive takes a payload from a neighbour. One that is malformed, or from another wiring, is counted and dropped.
func (g *Guard) Receive(now time.Time, neighbour int, payload []byte) {
	if rosterChanged := g.shares.receive(now, neighbour, payload); rosterChanged {
		g.applyExcess()
	}
}

// Want replaces the agent's wishes.
func (g *Guard) Want(now time.Time, w Wishes) {
	if g.limits.hasWishes(&w) {
		return
	}
	for _, l := range g.shares.openLedgers() {
		if g.limits.raisesPlan(&w, l.period) {
			l.endBackoff()
		}
	}
	g.limits.setWishes(&w)
	g.reconcile(now)
}

// Load takes a reading of a circuit's other load, unless it is no newer than the last.
func (g *Guard) Load(now time.Time, circuit string, reading *device.Reading) (taken bool) {
	taken, changed := g.headroom.beginReading(now, circuit, reading)
	if changed || g.limits.awaitedReadingCame() {
		g.reconcile(now)
	}
	g.headroom.endReading()
	return taken
}

// Cap takes the grid operator's cap on all chargers together. +Inf lifts it.
// Until it is first called, the lowest cap is assumed.
func (g *Guard) Cap(now time.Time, limitKW float64) {
	g.headroom.setCap(limitKW)
	g.reconcile(now)
}

// Charger takes the charger's status.
func (g *Guard) Charger(now time.Time, s device.Status) {
	if changed := g.limits.setStatus(now, s, g.shares.oldest().period); changed {
		g.reconcile(now)
	}
}

// Rewrite sends the schedule again, as when the clock that it was written for has moved.
func (g *Guard) Rewrite(now time.Time) {
	g.limits.requestRewrite()
	g.reconcile(now)
}

// Written takes the charger's answer to a write.
func (g *Guard) Written(now time.Time, id uint64, err error) {
	g.limits.takeAnswer(now, id, err)
	g.reconcile(now)
}
