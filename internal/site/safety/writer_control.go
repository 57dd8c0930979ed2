package safety

import (
	"math"
	"slices"
	"time"
)

const (
	// confirmWithin is how long after its agent's start a charger may take to confirm a limit.
	confirmWithin = WriteWindow + 2*time.Second
	// rewriteWithin is how long a charger that has lost its schedule may take to confirm another, before the site makes room for it.
	rewriteWithin = time.Second
	// spreadWithin is how long an excess takes to be known to all. The charger's share is then given away, so that it counts once.
	spreadWithin = 10 * time.Second
	// connectWithin is how long a charger may take to find an agent that has just started.
	connectWithin = 5 * time.Second
	// rosterWithin is how long a restarted agent waits for the neighbours' word on its charger, before it goes by its record.
	rosterWithin = 3 * time.Second
)

// controlState is how far the charger is under control.
type controlState struct {
	control
	// certain is false until the record, the roster or the charger has said anything.
	certain bool
	// fromRoster is true once a neighbour has passed on what an earlier incarnation said.
	fromRoster bool
	// known is true once the excess has had time to spread. It has stood since excessSince.
	known       bool
	excessSince time.Time
	lostAt      time.Time
}

// updateControl works out the charger's excess, and reports whether it is ready for the roster.
func (lw *limitWriter) updateControl(now time.Time) (ready bool) {
	s := &lw.state
	unsure := !s.certain || lw.failing()
	switch {
	case lw.written.known():
		s.control, s.certain = control{ExcessA: math.Ceil(lw.obedience.overA)}, true
	case lw.scheduleLost() && lw.alarm.dueOrWakeAt(now, s.lostAt.Add(rewriteWithin)) && (s.certain || lw.restart.recorded != nil),
		unsure && lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(confirmWithin)):
		s.NeverConfirmed, s.certain = s.NeverConfirmed || !s.certain, true
		s.ExcessA = lw.excessA(PeriodAt(now))
	case s.ExcessA > 0:
		s.ExcessA = lw.excessA(PeriodAt(now))
	}
	switch {
	case s.ExcessA == 0 && !s.NeverConfirmed:
		s.excessSince = time.Time{}
	case s.excessSince.IsZero():
		s.excessSince = now
	}
	s.known = !s.excessSince.IsZero() && lw.alarm.dueOrWakeAt(now, s.excessSince.Add(spreadWithin))
	return s.certain && (s.fromRoster || lw.written.known() || lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(rosterWithin)))
}

// unmanagedA returns what the charger may draw by its own setting, or under a write that it has not answered.
func (lw *limitWriter) unmanagedA(p Period) float64 {
	currentA := lw.outlet.UnmanagedA()
	if lw.outlet.OutOfService && lw.charger.Online {
		currentA = lw.outlet.MaxA
	}
	for i := range lw.written {
		if w := &lw.written[i]; w.id != 0 {
			currentA = max(currentA, w.limitA(p), w.fallbackA)
		}
	}
	return currentA
}

// excessA returns what a charger that is out of control counts at: unmanagedA, or its draw if that has been higher.
func (lw *limitWriter) excessA(p Period) float64 {
	return max(lw.unmanagedA(p), math.Ceil(lw.obedience.overA))
}

// allowedA returns the current above which the charger is disobeying.
func (lw *limitWriter) allowedA(p Period) float64 {
	if lw.state.certain && !lw.inControl() && !lw.written.known() {
		return lw.unmanagedA(p)
	}
	return lw.written.highestA(p)
}

// inheritControl takes what an earlier incarnation last told the site. The worse of that and the record holds.
func (lw *limitWriter) inheritControl(earlier *entry) {
	s := &lw.state
	if earlier.device != lw.outlet.Device || lw.written.known() {
		return
	}
	if !s.certain || earlier.ExcessA > s.ExcessA {
		s.control = earlier.control
	}
	s.certain, s.fromRoster = true, true
	lw.restart.reported = lw.restart.reported || earlier.unreachable != nil
}

// noteReset takes the news that the charger may have lost its schedule.
func (lw *limitWriter) noteReset(now time.Time, oldest Period) {
	if lw.unwritten() && lw.restart.recorded != nil {
		// Many chargers report a boot whenever they connect. What the car draws will tell.
		lw.restart.resetAt = now
		return
	}
	lw.loseSchedule(now, oldest)
}

func (lw *limitWriter) loseSchedule(now time.Time, oldest Period) {
	if !lw.scheduleLost() {
		lw.state.lostAt = now
	}
	lw.written = lw.written.add(unknownWrite(lw.outlet.MaxA, len(lw.outlet.Phases), now), oldest)
}

// scheduleLost is true where the charger has reset, and no write has replaced its own behaviour since.
func (lw *limitWriter) scheduleLost() bool {
	return slices.ContainsFunc(lw.written, func(w write) bool { return w.id == 0 && !w.inherited })
}

// inControl is true for a charger that is taken to follow a schedule of this agent's.
func (lw *limitWriter) inControl() bool {
	s := &lw.state
	return s.certain && s.ExcessA == 0 && !s.NeverConfirmed && !lw.scheduleLost()
}

// takesWishes is false for a charger whose whole draw comes off the headroom, so that share is of no use to it.
func (lw *limitWriter) takesWishes() bool {
	return !lw.outlet.OutOfService && lw.obedience.overA == 0 && !lw.state.NeverConfirmed && !lw.state.known
}

// unreachable is true where the site must count on the charger's schedule as it stands.
func (lw *limitWriter) unreachable(now time.Time, ledgers []*ledger) bool {
	switch {
	case lw.outlet.OutOfService:
		return false
	case lw.restart.reported && lw.restart.recorded != nil && lw.unwritten() && !lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(connectWithin)):
		// The others have made room, and must not take it back while the charger has its time to connect.
		return true
	case !lw.charger.Online:
		return !lw.onlineSince.IsZero() || lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(connectWithin))
	case lw.unanswered > 0 && lw.alarm.dueOrWakeAt(now, lw.unansweredSince.Add(retryAfter)):
		return true
	case lw.unwritten():
		// Just after a start, a charger that has connected but not yet measured gets the same time as one that has not connected.
		return lw.restart.recorded != nil && !lw.grace.active && lw.headroom.informed(lw.loadsRail) && !lw.fits(now, ledgers, lw.written.last()) &&
			lw.alarm.dueOrWakeAt(now, lw.startedAt.Add(connectWithin))
	}
	// A write that was overtaken may still take effect.
	return slices.ContainsFunc(lw.written[:len(lw.written)-1], func(w write) bool {
		return w.id != 0 && !w.confirmed && lw.written.last().confirmed && !lw.fits(now, ledgers, &w)
	})
}

// failing is true for a charger that is there, and does not take its limits.
func (lw *limitWriter) failing() bool { return lw.charger.Online && lw.unanswered > 2 }

// responsive is true where a lower limit can be expected to be confirmed soon, and to free share.
func (lw *limitWriter) responsive() bool {
	return lw.charger.Online && lw.unanswered <= 2 && lw.written.known()
}
