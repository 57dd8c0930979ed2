package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/device"
)

const (
	// gatherFor is how long a car keeps the minimum current after a drop has left its share too small for
	// that. With the write that follows, it is inside the 5 s of the promise.
	gatherFor = 3 * time.Second
	// gatherLateFor applies where the news of the drop has come through the roster, and so is older.
	gatherLateFor = 2 * time.Second
	// giveUpAfter is the soonest that an agent which is offered no share pauses its car.
	giveUpAfter = time.Second
)

// grace is the moment after a drop in which an agent gathers share, rather than pause its car.
// Where there is too little for all, the agents give up one by one, and the others get their share.
type grace struct {
	// period is that of the ledger which is short, while active or ended.
	period        Period
	active, ended bool
	// The agent gives up at giveUpAt if no share is on offer, and at endsAt in any case.
	giveUpAt, endsAt time.Time
	// barred is true from the end of a session whose limit was sized for fewer phases, until the next write.
	// That limit has ended too, so the minimum would be a raise on the other phases.
	barred bool
}

// graceA returns the limit that a ledger may have beyond its holdings. One whose period is over has only seconds left.
func (lw *limitWriter) graceA(l *ledger) float64 {
	g := &lw.grace
	if !g.barred && lw.lastA(l.period) > 0 && ((g.active && l.period == g.period) || (l.period < g.period && !lw.unwritten())) {
		return device.MinimumA
	}
	return 0
}

// updateGrace follows the headroom in the present period's ledger. late is true where the roster has
// just changed, and rank says how long this agent holds out.
func (lw *limitWriter) updateGrace(now time.Time, l *ledger, late bool, rank float64) {
	g := &lw.grace
	running := !g.barred && lw.lastA(l.period) > 0 && lw.wishFor(l.period)[Spare] > 0
	// After a restart the worst case is assumed at first, which is no drop.
	running = running && !lw.unproven(l) && (!lw.restart.planning || !lw.unwritten() || lw.headroom.informed(lw.loadsRail))
	if !running || l.period != g.period || lw.outlet.Round(lw.carriedA(l, lw.headroom.current, lw.phases, !lw.unwritten())) > 0 {
		g.period, g.active, g.ended = l.period, false, false
		return
	}
	carriesMinimum := true
	for r := range lw.headroom.routes() {
		carriesMinimum = carriesMinimum && lw.headroom.current(r, l.period) >= (device.MinimumA-1e-6)*lw.loadPerA(r, lw.phases)
	}
	if !g.active && !g.ended && !broken(RuleGatherBeforePausing) {
		length := gatherFor
		if late {
			length = gatherLateFor
		}
		g.active, g.endsAt, g.giveUpAt = true, now.Add(length), now.Add(giveUpAfter+time.Duration(rank*float64(length-giveUpAfter)))
	}
	if g.active && (!carriesMinimum || lw.alarm.dueOrWakeAt(now, g.endsAt) || (lw.alarm.dueOrWakeAt(now, g.giveUpAt) && !l.hasOffer(Running))) {
		g.active, g.ended = false, true
	}
}
