package safety

import (
	"slices"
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
	saving   saving
	// present is the period of the last reconcile.
	present Period
	// demandsHold is true where the last reconcile left the ledgers' demands and wishes up to date.
	demandsHold bool
}

// Options set up a Guard.
type Options struct {
	Seat *wiring.Seat
	// Incarnation is above 0: the Unix time in nanoseconds at which the process began to run the agent.
	Incarnation uint64
	// Record is what an earlier process saved, if anything.
	Record Record
	// Previous is the Guard that this one replaces in the same process, if any, and must not be used again.
	Previous *Guard
	Outputs  Outputs
}

// New returns a Guard. It writes nothing to the charger until it has heard from it.
func New(now time.Time, o Options) *Guard {
	g := &Guard{alarm: &alarm{}, present: PeriodAt(now)}
	if o.Previous != nil {
		g.alarm, o.Record = o.Previous.alarm, o.Previous.Record()
		// An edit must not carry this process past its successor.
		o.Incarnation = 0
	}
	g.alarm.at = now
	g.headroom = newHeadroomTracker(o.Seat, g.alarm)
	g.shares = newShareExchange(now, o.Seat, max(o.Incarnation, o.Record.Incarnation+1), g.alarm, o.Outputs.Send)
	g.limits = newLimitWriter(now, o.Seat, g.alarm)
	sameCharger := o.Record.Incarnation > 0 && o.Record.Device == o.Seat.Outlet().Device
	if o.Previous != nil && sameCharger {
		g.limits = o.Previous.limits
	}
	g.limits.attach(o.Seat, g.headroom, &g.shares.wirings, g.unlessSuperseded(o.Outputs.Write))
	g.restore(now, &o.Record)
	if o.Previous != nil {
		g.headroom.takeOver(o.Previous.headroom)
		g.shares.takeOver(o.Previous.shares)
	}
	g.shares.rotateLedgers(now)
	if o.Previous == nil || !sameCharger {
		g.limits.restore(&o.Record, sameCharger, g.shares.latest().period)
	}
	g.summarize()
	return g
}

// Deadline returns when Tick is next due.
func (g *Guard) Deadline() time.Time {
	x := g.shares
	return timeutil.Earlier(timeutil.Earlier(g.alarm.at, x.offersAlarm.at), timeutil.Earlier(x.silenceAlarm.at, x.nextSendAt()))
}

// Tick does what is due.
func (g *Guard) Tick(now time.Time) {
	if now.Before(g.alarm.at) && !now.Before(g.shares.silenceAlarm.at) {
		changes := g.shares.roster.count
		g.watchNeighbours(now)
		if changes != g.shares.roster.count {
			g.alarm.wakeBy(now)
		}
	}
	if now.Before(g.alarm.at) && (now.Before(g.shares.offersAlarm.at) || g.relayOffers(now)) {
		g.shares.flush(now)
	} else {
		g.reconcile(now)
	}
}

// relayOffers passes the neighbours' costs and asks on, and reports whether that was all that they call for.
func (g *Guard) relayOffers(now time.Time) bool {
	if !g.demandsHold {
		return false
	}
	x, news := g.shares, false
	x.offersAlarm.at = now.Add(PeriodLength)
	for _, l := range from(now, x.openLedgers()) {
		changed, done := x.relayOffers(now, l)
		if !done {
			return false
		}
		news = news || changed
	}
	if news {
		x.queueUpdates(now)
	}
	return true
}

// reconcile brings every part up to date, and sends and writes what that calls for.
func (g *Guard) reconcile(now time.Time) {
	x, lw := g.shares, g.limits
	g.alarm.at, g.present = now.Add(PeriodLength), PeriodAt(now)
	x.offersAlarm.at = g.alarm.at
	g.headroom.expireSilentMeters(now)
	g.watchNeighbours(now)
	rosterChanged := g.summarize()
	x.rotateLedgers(now)
	lw.updateRestart(now, x.oldest().period)
	listable := lw.updateControl(now)
	if lw.readyToVote(now, x.prepareReset(now)) {
		x.castVote(lw.claim)
	}
	if x.finishReset() {
		rosterChanged = true
	}
	g.summarize()

	ledgers := from(now, x.openLedgers())
	lw.updateGrace(now, ledgers[0], rosterChanged, x.rank(ledgers[0].period))
	roomSerial := x.roomSerial
	for _, l := range ledgers {
		lw.fillDemand(&l.demand, now, l)
		x.updateWish(now, l)
		x.trade(now, l)
	}
	wrote := lw.maybeWrite(now, x.openLedgers())
	if wrote {
		x.noteWrite()
	}
	// An agent in its grace goes by the offers, and one that has just restarted by what its charger reports.
	g.demandsHold = !wrote && x.roomSerial == roomSerial && !lw.grace.active && !lw.grace.ended && !lw.unwritten()
	x.commitment = lw.commit(now, x.openLedgers(), x.commitment)
	if listable {
		g.listSelf(now)
	}
	x.queueUpdates(now)
	x.flush(now)
}

func (g *Guard) watchNeighbours(now time.Time) {
	h, loadsRail, present := g.headroom, g.limits.loadsRail, PeriodAt(now)
	outgrown := func(k *link) bool {
		if of := (judgedOn{k.theirs, h.version, present}); of != k.judgedOn {
			k.outgrown, k.judgedOn = h.outgrown(k.theirs, present, loadsRail), of
		}
		return k.outgrown
	}
	g.shares.watchNeighbours(now, outgrown, h.informed(loadsRail))
}

// summarize passes any change of the roster or the wirings on to the headroom, and reports whether there was one.
func (g *Guard) summarize() bool {
	changed := g.shares.summarize()
	if changed {
		g.headroom.setSummary(&g.shares.summary, &g.shares.wirings)
	}
	return changed
}

// listSelf tells the site what it must know of this agent's charger.
func (g *Guard) listSelf(now time.Time) {
	x, lw := g.shares, g.limits
	var unreachable *commitment
	// A vote for a wiring promises a fallback within it. One that could not be written must be made room for.
	leastA, _ := x.wirings.fallbacksA()
	fallbackKnown := lw.written.known() || lw.restart.recorded != nil
	highFallback := (x.vote.cast || !x.wirings.editing()) && x.wirings.Settled != 0 && fallbackKnown && lw.highestA(forever) > leastA
	if lw.inControl() && (highFallback || lw.unreachable(now, x.openLedgers())) {
		unreachable = x.commitment
	}
	changes := x.roster.count
	x.listSelf(now, lw.state.control, unreachable)
	if changes != x.roster.count {
		g.alarm.wakeBy(now.Add(batchDelay))
	}
}

// Receive takes a payload from a neighbour. One that cannot be used is counted and dropped.
func (g *Guard) Receive(now time.Time, neighbour int, payload []byte) {
	earlier := g.shares.receive(now, neighbour, payload)
	if earlier.entry != nil {
		g.limits.inheritControl(earlier.entry)
	}
	if g.limits.inControl() {
		g.limits.inherit(earlier.commitment)
	}
}

// Want replaces the agent's wishes.
func (g *Guard) Want(now time.Time, w Wishes) {
	if g.limits.hasWishes(&w) {
		return
	}
	for _, l := range g.shares.openLedgers() {
		if g.limits.raisesPlan(&w, l.period) {
			l.backoff.end()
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
// Until it is first called, the lowest cap is assumed. known is false where limitKW is such an assumption.
func (g *Guard) Cap(now time.Time, limitKW float64, known bool) {
	g.headroom.setCap(limitKW, known)
	g.reconcile(now)
}

// Hold has the agent go by a lower headroom on a route's rail than it must. +Inf ends that.
func (g *Guard) Hold(now time.Time, route int, limit float64) {
	until := forever
	if !g.limits.outlet.Traits.Expires {
		// Its one limit must fit the next period too, whose share has not been gathered when its ledger opens.
		until = PeriodAt(now)
	}
	g.headroom.hold(route, limit, until)
	// The reading that calls for it may come next, and one write can serve both.
	g.alarm.wakeBy(now)
}

// Broker says whether the agent has its broker. Without one, a silent neighbour means nothing.
// It reports whether that has changed.
func (g *Guard) Broker(now time.Time, connected bool) (changed bool) {
	changed = g.shares.setConnected(now, connected)
	if changed {
		g.headroom.cutOff = !connected
		g.reconcile(now)
	}
	return changed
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

// Replaced is Written for an InverterGuard's confirmation. Its schedules never leave the process, so no earlier one can take effect later.
func (g *Guard) Replaced(now time.Time, id uint64) {
	lw := g.limits
	lw.takeAnswer(now, id, nil)
	if slices.ContainsFunc(lw.written, func(w write) bool { return w.id == id }) {
		lw.written = slices.DeleteFunc(lw.written, func(w write) bool { return w.id != 0 && w.id < id })
	}
	g.reconcile(now)
}
