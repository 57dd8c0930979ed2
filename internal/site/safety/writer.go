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
//     after it had settled, is confirmed. Until the first has, the charger counts at full power.
//   - A limit is written only if it fits its period's holdings of the current headroom. After the
//     last period comes the fallback, which is safe whatever the other agents do.
//   - Where a meter is live, a limit is raised only on the arrival of a fresh reading.
//   - When the last schedule sent ceases to fit, another is sent at once. Only a charger that is
//     offline, or has left more than quickRetries writes unanswered, is made to wait.
type limitWriter struct {
	seat      *wiring.Seat
	outlet    *wiring.Outlet
	headroom  *headroomTracker
	alarm     *alarm
	transmit  func(device.Schedule)
	startedAt time.Time
	// perA holds, by route and by number of phases in use, what an ampere of this charger puts on the rail.
	perA [][4]float64

	wishes     Wishes
	wished     bool // wishes have been set
	phases     int  // that limits are sized for
	deadBandA  float64
	lastDemand demand // kept for its memory

	charger      device.Status
	hasStatus    bool
	scheduleLost bool // the charger has reset, and no write has replaced its own behaviour since
	obedience    obedience

	written             writes
	firstID, writeCount uint64
	// unanswered counts the writes since the last that was confirmed, and refusal is the charger's last error.
	unanswered int
	refusal    error

	raisedAt time.Time
	// raisableAt holds since when a period's limit could have been higher.
	raisableAt    map[Period]time.Time
	resend        bool // the next write is due even if nothing has changed
	awaitsReading bool // a write waits for a fresh reading
}

func newLimitWriter(now time.Time, seat *wiring.Seat, headroom *headroomTracker, alarm *alarm, transmit func(device.Schedule)) *limitWriter {
	outlet := seat.Outlet()
	lw := &limitWriter{
		seat: seat, outlet: outlet, headroom: headroom, alarm: alarm, transmit: transmit, startedAt: now,
		perA: make([][4]float64, len(seat.Routes)), phases: len(outlet.Phases), deadBandA: 1,
		written:    writes{unknownWrite(outlet.MaxA, len(outlet.Phases), now.Add(WriteWindow))},
		raisableAt: map[Period]time.Time{},
		// An answer meant for an earlier incarnation must match no write of this one.
		firstID: uint64(max(0, now.UnixMilli())),
	}
	if broken(RuleBlankChargerFull) {
		lw.written[0].fallbackA = 0
	}
	for r, route := range seat.Routes {
		if !slices.Contains(outlet.Rails, route.Rail) {
			continue
		}
		for phases := 1; phases <= len(outlet.Phases); phases++ {
			lw.perA[r][phases] = outlet.Load(&seat.Site.Rails[route.Rail], phases)
		}
	}
	return lw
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
	if s.Resets != was.Resets {
		lw.scheduleLost = true
		lw.written = lw.written.add(unknownWrite(lw.outlet.MaxA, len(lw.outlet.Phases), now), oldest)
	}
	if s.Session != was.Session {
		// Wishes and phases were the last car's.
		lw.wishes.ByPeriod, lw.wishes.Phases, lw.phases = [3]Wish{}, 0, len(lw.outlet.Phases)
		lw.obedience.overA = 0
	}
	if s.NoSessionLimits && !was.NoSessionLimits {
		lw.setPhases(len(lw.outlet.Phases))
		lw.resend = true
	}
	wasOver := lw.obedience.overA
	if lw.obedience.observe(now, s.Draw, lw.written.highestA(PeriodAt(now))) {
		lw.resend = true
	}
	return lw.resend || wasOver != lw.obedience.overA || s.Online != was.Online || s.Resets != was.Resets || s.Session != was.Session
}

func (lw *limitWriter) requestRewrite() { lw.resend = true }

// takeAnswer takes the charger's answer to a write.
func (lw *limitWriter) takeAnswer(now time.Time, id uint64, err error) {
	lw.refusal = err
	if err == nil && id > lw.firstID && id <= lw.firstID+lw.writeCount {
		lw.written, lw.unanswered = lw.written.confirm(now, id), 0
		lw.scheduleLost = lw.scheduleLost && !lw.written.known()
	}
}

// highestA returns the highest limit that may be in force in a period.
func (lw *limitWriter) highestA(p Period) float64 { return lw.written.highestA(p) }

// lastA returns the limit that was last sent for a period.
func (lw *limitWriter) lastA(p Period) float64 { return lw.written.lastA(p) }

// confirmedA returns a period's limit in the latest confirmed schedule, or the charger's full current if there is none.
func (lw *limitWriter) confirmedA(p Period) float64 {
	for i := len(lw.written) - 1; i >= 0; i-- {
		if w := &lw.written[i]; w.confirmed || w.id == 0 {
			return w.limitA(p)
		}
	}
	return lw.outlet.MaxA
}

// confirmedLoad returns what confirmedA puts on a route's rail, or 0 if no schedule is confirmed.
func (lw *limitWriter) confirmedLoad(p Period, route int) float64 {
	if !slices.ContainsFunc(lw.written, func(w write) bool { return w.confirmed }) {
		return 0
	}
	return lw.confirmedA(p) * lw.loadPerA(route, lw.phases)
}

func (lw *limitWriter) sizedPhases() int { return lw.phases }

func (lw *limitWriter) inControl() bool { return lw.written.known() && lw.obedience.overA == 0 }

// report fills in the writer's part of a Report.
func (lw *limitWriter) report(r *Report) {
	r.FallbackA, r.OverdrawA = lw.fallbackToWriteA(), lw.obedience.overA
	r.Writes, r.Unanswered, r.Refusal = lw.writeCount, lw.unanswered, lw.refusal
}
