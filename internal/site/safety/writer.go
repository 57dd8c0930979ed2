package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// limitWriter turns wishes and holdings into the charger's schedule, paces the writes, and watches whether
// the charger obeys. It reads the headroom and the ledgers that it is passed, and changes neither.
//
// Invariants:
//   - written holds every schedule that may be in force. One leaves it only when a later one, sent
//     after it had settled, is confirmed. Until then, what the charger had before counts.
//   - A limit is written only if it fits its period's holdings of the current headroom. After the
//     last period comes the fallback, which is safe whatever the other agents do.
//     A restarted agent may also repeat a limit that the charger is seen to have (writer_restart.go).
//   - Where a meter is live, a limit is raised only on the arrival of a fresh reading.
//   - When the last schedule sent ceases to fit, another is sent at once. A car that this would pause
//     keeps the minimum current for a moment (writer_drop.go). Otherwise only a charger that is offline,
//     or has left more than quickRetries writes unanswered, is made to wait.
type limitWriter struct {
	seat      *wiring.Seat
	outlet    *wiring.Outlet
	headroom  *headroomTracker
	wirings   *wirings
	alarm     *alarm
	transmit  func(device.Schedule)
	startedAt time.Time
	// perA holds, by route and by number of phases in use, what an ampere of this charger puts on the rail.
	perA [][4]float64

	wishes    Wishes
	wished    bool // wishes have been set
	phases    int  // that limits are sized for
	deadBandA float64

	charger   device.Status
	hasStatus bool
	// onlineSince is when the charger last came online, if it has.
	onlineSince time.Time
	state       controlState
	obedience   obedience
	restart     restart
	grace       grace
	// draft is reused for each commitment, and voteDueAt is when a vote fell due.
	draft     commitment
	voteDueAt time.Time

	written             writes
	firstID, writeCount uint64
	// obeysAgainAt is when a charger that took no limits confirmed one.
	obeysAgainAt time.Time
	// unanswered counts the writes since the last that was confirmed, and refusal is the charger's last error.
	unanswered int
	refusal    error

	// unansweredSince is when the first of those was sent.
	unansweredSince time.Time

	// releasedAt is when a limit was last lowered for a neighbour's ask.
	raisedAt, releasedAt time.Time
	// raisableAt holds since when a period's limit could have been higher.
	raisableAt    map[Period]time.Time
	resend        bool // the next write is due even if nothing has changed
	awaitsReading bool // a write waits for a fresh reading
}

func newLimitWriter(now time.Time, seat *wiring.Seat, alarm *alarm) *limitWriter {
	outlet := seat.Outlet()
	lw := &limitWriter{
		alarm: alarm, startedAt: now, phases: len(outlet.Phases), deadBandA: 1,
		written:    writes{unknownWrite(outlet.MaxA, len(outlet.Phases), now.Add(WriteWindow))},
		raisableAt: map[Period]time.Time{}, restart: restart{drawnA: map[Period]float64{}},
		// An answer meant for an earlier incarnation must match no write of this one.
		firstID: unixMilli(now),
	}
	lw.written[0].inherited = true
	return lw
}

// attach sets the writer to work under a wiring. It keeps what it knows of the charger.
func (lw *limitWriter) attach(seat *wiring.Seat, headroom *headroomTracker, w *wirings, transmit func(device.Schedule)) {
	lw.seat, lw.outlet, lw.headroom, lw.wirings, lw.transmit = seat, seat.Outlet(), headroom, w, transmit
	lw.perA = make([][4]float64, len(seat.Routes))
	for r := range seat.Routes {
		for phases := 1; seat.Loads(r) && phases < len(lw.perA[r]); phases++ {
			lw.perA[r][phases] = lw.outlet.Load(seat.Rail(r), min(phases, len(lw.outlet.Phases)))
		}
	}
	lw.phases = min(lw.phases, len(lw.outlet.Phases))
}

// hasWishes reports whether these are the present wishes.
func (lw *limitWriter) hasWishes(w *Wishes) bool { return lw.wished && *w == lw.wishes }

// raisesPlan reports whether new wishes plan more for a period than the present ones, by over the dead band.
func (lw *limitWriter) raisesPlan(w *Wishes, p Period) bool {
	k := p - w.From
	return k >= 0 && k < Period(len(w.ByPeriod)) && w.ByPeriod[k][Planned] > lw.wishFor(p)[Planned]+lw.deadBandA
}

func (lw *limitWriter) setWishes(w *Wishes) {
	lw.wishes, lw.wished, lw.deadBandA = *w, true, max(w.DeadBandA, lw.outlet.Traits.StepA)
	lw.setPhases(lw.phasesFor(w.Phases))
}

// setPhases allows for a car that takes up more phases than its limit was sized for.
func (lw *limitWriter) setPhases(phases int) {
	lw.phases = phases
	for i := range lw.written {
		lw.written[i].phases = max(lw.written[i].phases, phases)
	}
}

// phasesFor returns how many phases to size limits for, for a car that uses so many. A limit that
// could outlast the session must allow for the next car.
func (lw *limitWriter) phasesFor(used int) int {
	if traits := lw.outlet.Traits; used > 0 && traits.PerSession && traits.Expires && lw.charger.Session != "" && !lw.charger.NoSessionLimits {
		return min(used, len(lw.outlet.Phases))
	}
	return len(lw.outlet.Phases)
}

// setStatus takes the charger's status, and reports whether that calls for a reconcile. oldest is the period of the oldest ledger.
func (lw *limitWriter) setStatus(now time.Time, s device.Status, oldest Period) (changed bool) {
	was := lw.charger
	if !lw.hasStatus {
		// The count may be older than this Guard.
		was.Resets = s.Resets
	}
	lw.charger, lw.hasStatus = s, true
	if s.Online && !was.Online {
		lw.onlineSince = now
	}
	if s.Resets != was.Resets {
		lw.noteReset(now, oldest)
	}
	if s.Session != was.Session {
		lw.grace.barred = lw.grace.barred || (was.Session != "" && lw.written.last().phases < len(lw.outlet.Phases))
		// Wishes and phases were the last car's.
		lw.wishes.ByPeriod, lw.wishes.Phases, lw.phases = [3]Wish{}, 0, len(lw.outlet.Phases)
		lw.obedience.overA = 0
		lw.resumeSession()
	}
	measured := lw.noteEvidence(s.Draw)
	if s.NoSessionLimits && !was.NoSessionLimits {
		lw.setPhases(len(lw.outlet.Phases))
		lw.resend = true
	}
	wasOver := lw.obedience.overA
	if lw.obedience.observe(now, s.Draw, lw.allowedA(PeriodAt(now))) {
		lw.resend = true
	}
	return lw.resend || measured || wasOver != lw.obedience.overA || s.Online != was.Online || s.Resets != was.Resets || s.Session != was.Session
}

func (lw *limitWriter) requestRewrite() { lw.resend = true }

// takeAnswer takes the charger's answer to a write.
func (lw *limitWriter) takeAnswer(now time.Time, id uint64, err error) {
	lw.refusal = err
	if err == nil && id > lw.firstID && id <= lw.firstID+lw.writeCount {
		if lw.failing() {
			lw.obeysAgainAt = now
		}
		lw.written, lw.unanswered = lw.written.confirm(now, id), 0
	}
}

// highestA returns the highest limit that may be in force in a period.
func (lw *limitWriter) highestA(p Period) float64 { return lw.written.highestA(p) }

// lastA returns the limit that a period was last meant to have, by this incarnation or by the one on record.
func (lw *limitWriter) lastA(p Period) float64 {
	for _, w := range slices.Backward(lw.written) {
		if w.id != 0 || (w.inherited && lw.restart.recorded != nil) {
			return w.limitA(p)
		}
	}
	return 0
}

// confirmedA returns a period's limit in the latest confirmed schedule, or the charger's full current if there is none.
func (lw *limitWriter) confirmedA(p Period) float64 {
	for i := len(lw.written) - 1; i >= 0; i-- {
		if w := &lw.written[i]; w.confirmed || w.id == 0 {
			return w.limitA(p)
		}
	}
	return lw.outlet.MaxA
}

// report fills in the writer's part of a Report.
func (lw *limitWriter) report(r *Report) {
	r.FallbackA, r.OverdrawA = lw.fallbackToWriteA(), lw.obedience.overA
	r.Writes, r.Unanswered, r.Refusal = lw.writeCount, lw.unanswered, lw.refusal
}
