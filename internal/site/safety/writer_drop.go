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
	// headrooms are by route, as they last were.
	headrooms []float64
	// period is that of the ledger which is short, while active or ended.
	period        Period
	active, ended bool
	// The agent gives up at giveUpAt if no share is on offer, and at endsAt in any case.
	giveUpAt, endsAt time.Time
}

// allowsA returns the limit that a ledger may have beyond its holdings.
func (g *grace) allowsA(l *ledger) float64 {
	if g.active && l.period == g.period {
		return device.MinimumA
	}
	return 0
}

// updateGrace follows the headroom in the present period's ledger. late is true where the roster has
// just changed, and rank says how long this agent holds out.
func (lw *limitWriter) updateGrace(now time.Time, l *ledger, late bool, rank float64) {
	g := &lw.grace
	fell, carriesMinimum := g.headrooms == nil, true
	if fell {
		g.headrooms = make([]float64, lw.headroom.routes())
	}
	for r, was := range g.headrooms {
		g.headrooms[r] = lw.headroom.current(r, l.period)
		fell = fell || (g.headrooms[r] < was && lw.loadsRail(r))
		carriesMinimum = carriesMinimum && g.headrooms[r] >= (device.MinimumA-1e-6)*lw.loadPerA(r, lw.phases)
	}
	running := lw.lastA(l.period) > 0 && lw.wishFor(l.period)[Spare] > 0 && lw.outlet.Traits.Expires
	if !running || l.period != g.period || lw.outlet.Round(lw.carriedA(l, lw.headroom.current, lw.phases, !lw.unwritten())) > 0 {
		g.period, g.active, g.ended = l.period, false, false
		return
	}
	if fell && !g.active && !g.ended && !broken(RuleGatherBeforePausing) {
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
