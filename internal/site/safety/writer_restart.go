package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
)

// A restarted agent is never worse than a dead one. The schedule in its charger is backed by share that
// nobody else has, so the agent leaves it alone until it has a reason to write.
//
// Its record says what that schedule is. But a record can be stale, and the share long since given away.
// So while a ledger is recovering, the record can only justify a limit that the car is seen to be using.

const (
	// followWithin is how long a car may take to follow a limit (IEC 61851-1).
	followWithin = 5 * time.Second
	// measuredWithin is how long an agent waits for a measurement once its charger is online, and readWithin how long after its start for its meters.
	measuredWithin = 15 * time.Second
	readWithin     = 25 * time.Second
)

// restart is what an agent knows of the schedule that an earlier incarnation left in the charger.
type restart struct {
	// recorded is that incarnation's last commitment, as far as is known, or nil.
	recorded *commitment
	session  string
	// final is true where that incarnation saved it as it stopped.
	final bool
	// offline is true where the charger was offline then.
	offline bool
	// reported is true where the roster had the charger as out of reach.
	reported bool
	// lastPeriod is the last for which it could write a limit other than the fallback.
	lastPeriod Period
	// drawnA holds the most that the car has been seen to draw under that schedule, in each period.
	drawnA map[Period]float64
	// resetAt is when the charger said that it may have lost that schedule, if it has.
	resetAt time.Time
	// planning is true while the plans may still be made without the meter or the neighbours. The car keeps what it has meanwhile.
	planning bool
	// writeDue is set when a vote needs to be sure of the charger's limit.
	writeDue bool
}

// inherit takes an earlier incarnation's commitment, unless a later one is known.
func (lw *limitWriter) inherit(c *commitment) {
	if known := lw.restart.recorded; c == nil || c.Phases < 1 || c.Phases > 3 || c.Version >= lw.firstID || (known != nil && known.Version >= c.Version) || broken(RuleRestartKeepsLimit) {
		return
	}
	if lw.restart.final {
		// There was a later incarnation after all.
		clear(lw.restart.drawnA)
	}
	lw.restart.recorded, lw.restart.final, lw.restart.offline = c, false, false
	if w := &lw.written[0]; w.inherited {
		w.first, w.limitsA, w.fallbackA = c.First, c.LimitsA[:spans-1], c.LimitsA[spans-1]
		w.phases = min(c.Phases, len(lw.outlet.Phases))
	}
}

// resumeSession goes on with the phases of the record, if the car is still the same.
func (lw *limitWriter) resumeSession() {
	if !lw.unwritten() {
		return
	}
	lw.wished = false
	if lw.restart.recorded != nil && lw.charger.Session == lw.restart.session {
		lw.phases = lw.phasesFor(lw.written[0].phases)
	}
}

// unwritten is true while the charger has only what it had when this agent started.
func (lw *limitWriter) unwritten() bool { return lw.written.last().inherited }

// locks reports whether the inherited schedule may be using share of a ledger, whatever the record says.
func (lw *limitWriter) locks(l *ledger) bool {
	return l.inherited && lw.written[0].inherited && !lw.state.known && !lw.stayedOffline() && !broken(RuleEarlierScheduleCounts)
}

// stayedOffline is true for a charger that was offline by the record, and still is. The record is then taken as
// it stands, so that a dead wallbox does not cost its full power. It is used only once every neighbour has been heard,
// and any of them would know of a later commitment.
func (lw *limitWriter) stayedOffline() bool { return lw.restart.offline && lw.onlineSince.IsZero() }

// inheritedFallbackA returns the highest fallback that an earlier incarnation may have written.
func (lw *limitWriter) inheritedFallbackA(w *write) float64 {
	_, mostA := lw.wirings.fallbacksA()
	return max(mostA, w.fallbackA)
}

// noteEvidence takes a measurement, and reports whether it tells more of the inherited schedule.
func (lw *limitWriter) noteEvidence(draw *device.Draw) bool {
	if draw == nil || !lw.unwritten() {
		return false
	}
	// The car may still be following a limit that was replaced just before the start, or at the turn of a period.
	p := PeriodAt(draw.At.Add(-ClockError - followWithin))
	early := !lw.restart.final && draw.At.Before(lw.startedAt.Add(followWithin))
	if early || p != PeriodAt(draw.At.Add(2*ClockError)) || p > lw.restart.lastPeriod {
		return !lw.restart.resetAt.IsZero()
	}
	lw.restart.drawnA[p] = max(lw.restart.drawnA[p], slices.Max(draw.CurrentA[:]))
	return true
}

// updateRestart follows the first moments after a start.
func (lw *limitWriter) updateRestart(now time.Time, oldest Period) {
	r := &lw.restart
	r.planning = r.recorded != nil && !lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(readWithin))
	lw.checkReset(now, oldest)
}

// checkReset decides whether a charger that has reported a boot still has the inherited schedule.
func (lw *limitWriter) checkReset(now time.Time, oldest Period) {
	r := &lw.restart
	if r.resetAt.IsZero() || !lw.unwritten() || !lw.charger.Online {
		return
	}
	draw := lw.charger.Draw
	if draw == nil && !lw.alarm.dueOrWakeAt(now, r.resetAt.Add(connectWithin)) {
		return
	}
	if draw == nil || slices.Max(draw.CurrentA[:]) > lw.lastA(PeriodAt(now))+toleranceA || slices.Max(draw.CurrentA[:]) < device.MinimumA/2 {
		clear(r.drawnA)
		lw.loseSchedule(now, oldest)
	}
}

// provenA returns the limit that the charger is known to have had from an earlier incarnation, and whether it has been measured.
func (lw *limitWriter) provenA(p Period) (limitA float64, measured bool) {
	recordedA := lw.restart.recorded.limitA(p)
	drawnA, measured := lw.restart.drawnA[p]
	switch {
	case broken(RuleRecordOnlyKeeps):
		return recordedA, true
	case drawnA < device.MinimumA/2:
		return 0, measured
	}
	return min(recordedA, max(device.MinimumA, lw.outlet.Round(drawnA+lw.outlet.Traits.StepA/2))), true
}

// keptLoad returns what the share of an earlier incarnation carries on a route's rail, by the record.
func (lw *limitWriter) keptLoad(p Period, route int, headroom float64, proven bool) float64 {
	c := lw.restart.recorded
	if c == nil || !lw.loadsRail(route) {
		return 0
	}
	_, portion := c.on(lw.headroom.ids[route], p)
	if lw.wirings.isNew(route) {
		portion = lw.wirings.home(route, p)
	}
	limitA := c.limitA(p)
	if proven {
		limitA, _ = lw.provenA(p)
	}
	return min(lw.headroom.load(route, portion, headroom), limitA*lw.loadPerA(route, c.Phases))
}

// leavesAlone is true where a write now would cut a car's current for want of knowledge that is on its way.
func (lw *limitWriter) leavesAlone(now time.Time, ledgers []*ledger, mayRaise bool) bool {
	if !lw.unwritten() || lw.state.NeverConfirmed || lw.outlet.OutOfService {
		return false
	}
	ledgers = from(now, ledgers)
	informed := lw.headroom.informed(lw.loadsRail)
	if lw.restart.recorded == nil {
		recovered := !slices.ContainsFunc(ledgers, func(l *ledger) bool { return l.recovering })
		lw.awaitsReading = lw.wished && recovered
		return !lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(WriteWindow)) && (!lw.awaitsReading || !mayRaise || !informed)
	}
	// The record may be wrong that the car has current, so gathering share for it writes nothing.
	if (!informed && lw.restart.planning) || lw.grace.active {
		return true
	}
	switch {
	case !slices.ContainsFunc(ledgers, lw.unproven):
		return false
	case !lw.resend && lw.fits(now, ledgers, lw.written.last()):
		return true
	}
	return lw.unproven(ledgers[0]) && !lw.alarm.dueOrWakeAt(now, lw.onlineSince.Add(measuredWithin))
}

// unproven is true where the record gives the car current in a ledger's period, and nothing has shown yet that this is so.
func (lw *limitWriter) unproven(l *ledger) bool {
	if !lw.unwritten() || !l.recovering || lw.lastA(l.period) == 0 || lw.wishFor(l.period)[Spare] == 0 {
		return false
	}
	_, measured := lw.provenA(l.period)
	return !measured
}

// mayKeepInherited is true where nothing calls for replacing the inherited schedule.
func (lw *limitWriter) mayKeepInherited(now time.Time, ledgers []*ledger) bool {
	last, r := lw.written.last(), &lw.restart
	if lw.charger.Session == "" && lw.lastA(PeriodAt(now)) == 0 {
		// The charger may have lost its schedule while it had no agent. It has no car to pause, so it is sent 0 again.
		return false
	}
	// With its shares known again, the agent writes once, to be sure of the charger.
	recovering := slices.ContainsFunc(from(now, ledgers), func(l *ledger) bool { return l.recovering })
	return last.inherited && r.recorded != nil && recovering && lw.inControl() && !r.writeDue && r.resetAt.IsZero() &&
		last.fallbackA <= lw.fallbackA() && lw.fits(now, ledgers, last)
}
