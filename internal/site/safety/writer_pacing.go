package safety

import (
	"maps"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

// FallTime is how long a car is taken to need for a lower limit, from when the charger confirms it: the 5 s of IEC 61851-1, and two readings.
const FallTime = 9 * time.Second

// Many chargers keep schedules in flash, so writes are paced. None of this delays one that safety needs.
const (
	retryAfter = 3500 * time.Millisecond
	// quickRetries is how many writes may go unanswered before they slow to one in each WriteWindow.
	quickRetries = 8
	// A raise short of the plan waits for more share, and comes only so often.
	partialAfter = 4 * time.Second
	raiseEvery   = 30 * time.Second
	// extendBefore is how long before a period its limit is written. Until then its share can move without a write.
	extendBefore = 40 * time.Second
	// idlePeriods is how long an empty charger is held at 0, so that its share is free without a write each period.
	idlePeriods = 3
)

// maybeWrite writes a new schedule if one is called for, and reports whether it did.
func (lw *limitWriter) maybeWrite(now time.Time, ledgers []*ledger) (wrote bool) {
	lw.awaitsReading = false
	if !lw.charger.Online {
		return false
	}
	mayRaise := lw.headroom.permitsRaise(now, lw.loadsRail) && !lw.mayHideLoad(now)
	if lw.leavesAlone(now, ledgers, mayRaise) {
		return false
	}
	switch {
	case lw.mustWrite(now, ledgers), lw.shouldLower(now, ledgers):
	case !lw.shouldRaise(now, ledgers):
		return false
	case !mayRaise && !lw.mayExtend(now, ledgers):
		lw.awaitsReading = true
		return false
	}
	lw.write(now, ledgers, mayRaise)
	return true
}

// mayHideLoad is true below a Total meter for FallTime after a failing charger confirms a limit again. A rise of
// other load may have been taken for that charger's draw, and a higher limit now would keep it unnoticed.
func (lw *limitWriter) mayHideLoad(now time.Time) bool {
	return now.Sub(lw.obeysAgainAt) < FallTime && lw.headroom.measuresCharger(lw.loadsRail)
}

// awaitedReadingCame reports whether a write was waiting for the fresh reading that has just come.
func (lw *limitWriter) awaitedReadingCame() bool {
	return lw.awaitsReading && lw.headroom.hasFreshReading()
}

// mustWrite is true where a schedule that may be in force is not safe, or the last is unanswered.
func (lw *limitWriter) mustWrite(now time.Time, ledgers []*ledger) bool {
	last := lw.written.last()
	switch {
	case lw.resend:
		return true
	case last.id == 0:
		return !lw.mayKeepInherited(now, ledgers)
	}
	pause := retryAfter
	if lw.unanswered > quickRetries {
		pause = WriteWindow
	}
	switch {
	case !lw.fits(now, ledgers, last):
		return lw.unanswered <= quickRetries || lw.alarm.dueOrWakeAt(now, last.sentAt.Add(retryAfter))
	case !last.confirmed:
		return lw.alarm.dueOrWakeAt(now, last.sentAt.Add(pause))
	case len(lw.written) == 1:
		return false
	case slices.ContainsFunc(lw.written, func(w write) bool { return w.id != 0 && !lw.fits(now, ledgers, &w) }):
		// An earlier write that does not fit may still take effect after the last. Its share stays until another has replaced both.
		return lw.alarm.dueOrWakeAt(now, timeutil.Earlier(last.sentAt.Add(pause), lw.written.settledAt()))
	}
	return lw.alarm.dueOrWakeAt(now, lw.written.settledAt())
}

// shouldLower is true where the agent wants less than it has written, or a neighbour needs the share.
func (lw *limitWriter) shouldLower(now time.Time, ledgers []*ledger) bool {
	if !lw.lastIsSettled() {
		return false
	}
	for _, l := range from(now, ledgers) {
		lastA, goalA := lw.lastA(l.period), lw.goalA(ledgers, l)
		if lw.unwritten() && l.recovering {
			// The goal is then what the car was seen to draw, which is no reason to lower its limit.
			goalA = l.wish[Spare]
		}
		if goalA < lastA && (goalA == 0 || l.releaseToA < lastA || lastA-l.wish[Spare] >= lw.deadBandA) {
			return true
		}
	}
	return false
}

// shouldRaise is true where a higher limit is affordable, and worth a write now.
func (lw *limitWriter) shouldRaise(now time.Time, ledgers []*ledger) bool {
	maps.DeleteFunc(lw.raisableAt, func(p Period, _ time.Time) bool { return p < ledgers[0].period })
	last := lw.written.last()
	due := false
	for _, l := range ledgers {
		lastA, goalA := lw.lastA(l.period), lw.goalA(ledgers, l)
		if l.period < PeriodAt(now) || !lw.worthRaising(lastA, goalA) {
			delete(lw.raisableAt, l.period)
			continue
		}
		if lw.raisableAt[l.period].IsZero() {
			lw.raisableAt[l.period] = now
		}
		at := lw.raisableAt[l.period].Add(partialAfter)
		switch planA := lw.outlet.Round(l.wish[Planned]); {
		case l.period > PeriodAt(now):
			at = timeutil.Later(timeutil.Later(at, l.period.Start().Add(-extendBefore)), lw.raisedAt.Add(raiseEvery/2))
		case lastA > 0 && now.Sub(lw.releasedAt) < raiseEvery/2:
			// Whoever asked for the share may try again in a moment.
			at = lw.releasedAt.Add(raiseEvery / 2)
		case lastA < planA-lw.deadBandA && goalA >= planA:
			at = now
		case lastA > 0:
			at = timeutil.Later(at, lw.raisedAt.Add(raiseEvery))
		}
		due = lw.alarm.dueOrWakeAt(now, at) || due
	}
	// Freeing the phases that a car leaves unused, or a better fallback, can wait.
	if (last.phases > lw.phases && last.limitA(PeriodAt(now)) > 0) || (last.fallbackA < lw.fallbackToWriteA() && lw.outlet.Traits.Expires) {
		due = lw.alarm.dueOrWakeAt(now, last.sentAt.Add(raiseEvery)) || due
	}
	return due && lw.lastIsSettled()
}

// lastIsSettled is true where no answer is awaited.
func (lw *limitWriter) lastIsSettled() bool { return lw.written.last().confirmed || lw.unwritten() }

// mayExtend is true where the next period's limit can be written with no fresh reading, as it fits the worst case.
// Otherwise a broker that fails just before a period would leave the car on a fallback of 0.
func (lw *limitWriter) mayExtend(now time.Time, ledgers []*ledger) bool {
	next := ledgers[len(ledgers)-1]
	return !now.Before(next.period.Start().Add(-extendBefore/2)) && lw.extensionA(now, ledgers, next) > lw.lastA(next.period)
}

// extensionA returns what a period to come may have with no fresh reading. It is never more than the car has now.
func (lw *limitWriter) extensionA(now time.Time, ledgers []*ledger, l *ledger) float64 {
	if l.period <= PeriodAt(now) {
		return 0
	}
	return lw.outlet.Round(min(lw.goalA(ledgers, l), lw.lastA(PeriodAt(now)), lw.affordableA(l, lw.headroom.lowest)))
}

func (lw *limitWriter) worthRaising(fromA, toA float64) bool {
	return toA > fromA && (toA-fromA >= lw.deadBandA-1e-9 || toA == lw.outlet.Round(lw.outlet.MaxA))
}

func (lw *limitWriter) write(now time.Time, ledgers []*ledger, mayRaise bool) {
	lw.writeCount++
	terminals := len(lw.outlet.Phases)
	w := write{id: lw.firstID + lw.writeCount, first: ledgers[0].period, fallbackA: lw.fallbackToWriteA(), phases: lw.phases, sentAt: now, settledAt: now.Add(WriteWindow)}
	for _, l := range ledgers {
		limitA, lastA := lw.goalA(ledgers, l), lw.lastA(l.period)
		if lw.unwritten() && lastA > 0 && lw.headroom.readingOverdue(now, lw.loadsRail) {
			// The record may be stale, and to repeat it would then be a raise.
			provenA, _ := lw.provenA(l.period)
			limitA = min(limitA, max(provenA, lw.outlet.Round(lw.affordableA(l, lw.headroom.lowest))))
		}
		switch {
		case now.Before(l.period.Start().Add(-extendBefore)):
			limitA = min(limitA, lastA)
		case !mayRaise:
			limitA = min(limitA, max(lastA, lw.extensionA(now, ledgers, l)))
		}
		if limitA > lastA {
			lw.raisedAt = now
			delete(lw.raisableAt, l.period)
		}
		if l.period == PeriodAt(now) && l.releaseToA < lastA {
			lw.releasedAt = now
		}
		w.limitsA = append(w.limitsA, limitA)
	}
	if lw.charger.Session == "" && w.fallbackA > 0 && lw.outlet.Traits.Expires {
		w.limitsA = append(w.limitsA, make([]float64, idlePeriods)...)
	}
	if !lw.outlet.Traits.Expires {
		// Such a charger keeps the present limit for ever.
		w.fallbackA, w.limitsA = w.limitsA[0], nil
	}
	lw.written, lw.resend = lw.written.add(w, ledgers[0].period), false
	lw.grace.barred = false
	if lw.unanswered == 0 {
		lw.unansweredSince = now
	}
	lw.unanswered++
	lw.alarm.wakeBy(now.Add(retryAfter))
	lw.transmit(w.schedule(now, terminals))
}
