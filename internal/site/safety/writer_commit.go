package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// voteWithin is how long a vote waits for the charger to confirm a limit.
const voteWithin = 4 * time.Second

// commit returns the charger's commitment, which is last if nothing in it has changed.
func (lw *limitWriter) commit(now time.Time, ledgers []*ledger, last *commitment) *commitment {
	c := &lw.draft
	*c = commitment{First: PeriodAt(now), Rails: c.Rails[:0]}
	for i := range lw.written {
		c.Phases = max(c.Phases, lw.written[i].phases)
	}
	if !lw.inControl() || (lw.written[0].inherited && lw.restart.recorded == nil) {
		c.Phases = 0
	}
	for span := range spans {
		c.LimitsA[span] = lw.highestA(periodOfSpan(c.First, span))
	}
	for r, id := range lw.headroom.ids {
		if !lw.loadsRail(r) {
			continue
		}
		rail := committedRail{Rail: id}
		for span := range spans {
			p := periodOfSpan(c.First, span)
			rail.Loads[span] = lw.inForceLoad(p, r)
			rail.Portions[span] = lw.backing(ledgerOf(ledgers, p), p, r, rail.Loads[span], last)
		}
		c.Rails = append(c.Rails, rail)
	}
	if c.saysTheSame(last) {
		return last
	}
	c.Version = max(unixMilli(now), lw.firstID)
	if last != nil {
		c.Version = max(c.Version, last.Version+1)
	}
	made := *c
	c.Rails = nil
	return &made
}

// backing returns a portion that the agent keeps for a load in a period. l is nil if the period's ledger is not open.
// Each change is sent to the neighbours and saved, so it stays the same for as long as it can.
func (lw *limitWriter) backing(l *ledger, p Period, route int, load float64, last *commitment) wiring.Portion {
	if load == 0 {
		return wiring.Portion{}
	}
	h, id := lw.headroom, lw.headroom.ids[route]
	lowest := lw.seat.Rail(route).Lowest()
	forFallback := h.valuations[route].part(lw.wirings.home(route, forever), load, lowest)
	if lowest > 0 && len(h.valuations[route].lowests) == 1 {
		forFallback.Surplus = 0
	}
	if l == nil {
		return forFallback
	}
	holding := l.holding(route)
	if l.recovering {
		_, recorded := lw.restart.recorded.on(id, p)
		holding = holding.Plus(recorded).Clamped()
	}
	if l.frozen {
		holding = holding.Min(wiring.Even(l.accounts[route].claimed))
	}
	headroom := h.steady(route, p)
	lastLoad, lastPortion := last.on(id, p)
	switch {
	case !h.exceeds(route, load, forFallback, lowest) && holding.Min(forFallback) == forFallback:
		return forFallback
	case lastLoad != load || h.exceeds(route, load, lastPortion, headroom):
		return holding
	case holding.Min(lastPortion) == lastPortion:
		return lastPortion
	}
	return h.valuations[route].part(holding, load, headroom)
}

// readyToVote has the charger's limit confirmed, if that can be done soon and without cutting it.
func (lw *limitWriter) readyToVote(now time.Time, voteDue bool) bool {
	if voteDue && !lw.restart.writeDue {
		lw.voteDueAt = now
	}
	lw.restart.writeDue = voteDue
	sure := lw.written.known() && lw.written.last().confirmed && lw.highestA(forever) <= lw.fallbackA()
	return voteDue && (sure || !lw.charger.Online || lw.alarm.dueOrWakeAt(now, lw.voteDueAt.Add(voteWithin)))
}

// claim returns what the charger takes of a route's rail in a ledger's period, for a vote.
func (lw *limitWriter) claim(l *ledger, route int) claim {
	headroom, perA := lw.headroom.steady(route, l.period), lw.loadPerA(route, len(lw.outlet.Phases))
	var load, most float64
	for i := range lw.written {
		switch w := &lw.written[i]; {
		case w.id != 0, w.inherited && lw.stayedOffline():
			load = max(load, w.limitA(l.period)*lw.loadPerA(route, w.phases))
		case lw.state.ExcessA > 0 || lw.outlet.OutOfService:
		case w.inherited && lw.restart.recorded != nil:
			load, most = max(load, w.limitA(l.period)*lw.loadPerA(route, w.phases)), lw.outlet.MaxA*perA
		default:
			most = lw.outlet.MaxA * perA
		}
	}
	// Rounding up would make the claims of a full site sum to more than 1.
	return claim{used: wiring.ShareFor(load*(1-1e-10), headroom), reserve: wiring.ShareFor(math.Max(0, most-load), headroom)}
}
