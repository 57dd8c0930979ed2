package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// ledger is one period's shares.
type ledger struct {
	period Period
	// recovering is true where an earlier incarnation of this agent may have given share away. The
	// agent then holds nothing, until every neighbour has sent its totals or all agents vote to reset.
	recovering bool
	hasTotals  []bool // by link: the neighbour has sent totals that it is sure of
	// accounts are by route.
	accounts []account

	// wish is what the agent is trying to get. In a backoff it is no more than the charger's limit.
	wish Wish
	// unusableA is the current of a holding that is too small to use. It last grew at unusableSince.
	unusableA     float64
	unusableSince time.Time
	// An agent that holds such share for too long backs off, so that others can have it.
	backoffUntil        time.Time
	backoffs            int
	backedOffSinceWrite bool
	// releaseToA is the limit at which a neighbour's more urgent ask could be met.
	releaseToA float64
}

// account is one rail's part of a ledger.
type account struct {
	home wiring.Share
	// edges are by link. Those that do not carry the rail stay empty.
	edges []edge
	// cost says how far this agent is from spare share, for each tier.
	cost [tiers]cost
	// holdDownUntil is when a cost that has risen may be advertised again.
	holdDownUntil [tiers]time.Time
}

// edge holds running totals, so a repeated or late message changes nothing, and the next one makes
// up for one that is lost.
type edge struct {
	sent, received wiring.Share
	// arrived is how much of sent the neighbour has acknowledged.
	arrived       wiring.Share
	ask, theirAsk [tiers]wiring.Share
	theirCost     [tiers]cost
}

func newLedger(seat *wiring.Seat, p Period, recovering bool) *ledger {
	l := &ledger{period: p, recovering: recovering, hasTotals: make([]bool, len(seat.Peers)), accounts: make([]account, len(seat.Routes)), releaseToA: math.Inf(1)}
	for r := range seat.Routes {
		a := &l.accounts[r]
		a.home, a.edges, a.cost = Home(&seat.Routes[r], p), make([]edge, len(seat.Peers)), allCostNever
		if broken(RuleHomesSumToOne) {
			a.home += a.home / 4
		}
		for j := range a.edges {
			a.edges[j].theirCost = allCostNever
		}
	}
	return l
}

// Home returns the share with which a period begins.
func Home(route *wiring.Route, p Period) wiring.Share {
	return route.Homes[int(p%Period(len(route.Homes)))]
}

func (l *ledger) holding(route int) wiring.Share {
	if l.recovering {
		return 0
	}
	a := &l.accounts[route]
	holding := a.home
	for j := range a.edges {
		holding += a.edges[j].received - a.edges[j].sent
	}
	return min(max(holding, 0), wiring.Whole)
}

// forget drops what a neighbour's earlier incarnation said. The totals stay, unless this agent is unsure of them too.
func (l *ledger) forget(link int) {
	l.hasTotals[link] = false
	for r := range l.accounts {
		e := &l.accounts[r].edges[link]
		e.theirAsk, e.theirCost = [tiers]wiring.Share{}, allCostNever
		if l.recovering {
			e.sent, e.received, e.arrived = 0, 0, 0
		}
	}
}

// endBackoff lets the agent ask for its whole wish again.
func (l *ledger) endBackoff() { l.backoffUntil = time.Time{} }
