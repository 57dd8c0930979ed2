package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// ledger is one period's shares.
type ledger struct {
	period Period
	// basis is 0 for a ledger that began from the home shares, and otherwise the token of its last reset.
	// Share moves only between ledgers of one basis. After a restart it is learnt from a neighbour.
	basis    uint64
	hasBasis bool
	// inherited is true where an earlier incarnation of this agent may have used the ledger.
	inherited bool
	// recovering is true until what that one held is known. Meanwhile the agent holds only what it has gained since.
	recovering bool
	// frozen is true from the agent's vote to reset the ledger until that is carried. No share moves meanwhile.
	frozen bool
	// theyRecover is by link, and true while that neighbour is recovering.
	theyRecover []bool
	// accounts are by route.
	accounts []account

	// demand is the charger's, as of the last reconcile.
	demand demand
	// wish is what the agent is trying to get. In a backoff it is no more than the charger's limit.
	wish    Wish
	backoff backoff
	// releaseToA is the limit at which a neighbour's more urgent ask could be met.
	releaseToA float64
}

// account is one rail's part of a ledger.
type account struct {
	// start is the agent's portion when the ledger began.
	start    wiring.Portion
	hasStart bool
	// dropped is what was gained on edges that an edit has since removed.
	dropped wiring.Portion
	// headroom is what this agent's asks are shares of.
	headroom float64
	// claimed bounds the holding while the ledger is frozen.
	claimed wiring.Share
	// edges are by link. Those that do not carry the rail stay empty.
	edges []edge
	// cost says how far this agent is from spare share, for each tier.
	cost [tiers]cost
	// holdDownUntil is when a cost that has risen may be advertised again.
	holdDownUntil [tiers]time.Time
	// firstPickUntil is when a neighbour's offer of spare share may be passed on, or zero if there is none.
	firstPickUntil time.Time
	// offersDue is true from a change in the neighbours' costs or asks until the next trade, and while a cost is held down.
	offersDue bool
	// keep is the load to which the agent's limit must shrink for a neighbour's ask, or +Inf.
	keep float64
}

// asks reports whether the agent asks any neighbour for share.
func (a *account) asks() bool {
	for j := range a.edges {
		if a.edges[j].ask != [tiers]wiring.Share{} {
			return true
		}
	}
	return false
}

// edge is one link's part of an account.
type edge struct {
	edgeTotals
	ask, theirAsk [tiers]wiring.Share
	theirCost     [tiers]cost
	// theirHeadroom is what their asks are shares of, or 0 if there are none.
	theirHeadroom float64
}

// edgeTotals are running totals, so a repeated or late message changes nothing, and the next one makes
// up for one that is lost.
type edgeTotals struct {
	// sent and received are between the present incarnations of the two ends.
	sent, received wiring.Portion
	// arrived is how much of sent the neighbour has acknowledged.
	arrived wiring.Portion
	// settled is what this agent gained from the neighbour's earlier incarnations, and before what its own earlier ones did.
	settled, before wiring.Portion
	hasBefore       bool
	// theirStart is kept for the neighbour's next incarnation. It holds for the edges that theirEdges fingerprints.
	theirStart wiring.Portion
	theirEdges uint64
}

func newLedger(p Period, routes, links int) *ledger {
	l := &ledger{period: p, theyRecover: make([]bool, links), accounts: make([]account, routes), releaseToA: math.Inf(1)}
	for r := range l.accounts {
		a := &l.accounts[r]
		a.edges, a.cost, a.keep = make([]edge, links), allCostNever, math.Inf(1)
		for j := range a.edges {
			a.edges[j].theirCost = allCostNever
		}
	}
	return l
}

// begin sets a new ledger going, with no totals.
func (l *ledger) begin(basis uint64, start func(route int) wiring.Portion) {
	l.basis, l.hasBasis = basis, true
	for r := range l.accounts {
		a := &l.accounts[r]
		a.start, a.hasStart = start(r), true
		for j := range a.edges {
			a.edges[j].hasBefore = true
		}
	}
}

// gained returns what this incarnation has received of a route's rail, less what it has sent.
func (l *ledger) gained(route int) wiring.Portion {
	a := &l.accounts[route]
	gained := a.dropped
	for j := range a.edges {
		gained = gained.Plus(a.edges[j].gained())
	}
	return gained
}

func (e *edge) gained() wiring.Portion { return e.settled.Plus(e.received).Minus(e.sent) }

// holding returns the portion that the agent is sure to have.
func (l *ledger) holding(route int) wiring.Portion {
	holding := l.gained(route)
	if a := &l.accounts[route]; !l.recovering {
		holding = holding.Plus(a.start)
		for j := range a.edges {
			holding = holding.Plus(a.edges[j].before)
		}
	}
	return holding.Clamped()
}

// settle closes the totals with a neighbour, when either end has a new incarnation. Share that was
// on its way counts as this agent saw it, and the neighbour is told so if it asks.
func (l *ledger) settle(link int) {
	l.theyRecover[link] = true
	for r := range l.accounts {
		e := &l.accounts[r].edges[link]
		e.settled, e.sent, e.received, e.arrived = e.gained(), wiring.Portion{}, wiring.Portion{}, wiring.Portion{}
	}
	l.forgetOffers(link)
}

// forgetOffers drops a neighbour's asks and costs, and reports whether it had any.
func (l *ledger) forgetOffers(link int) (had bool) {
	for r := range l.accounts {
		e := &l.accounts[r].edges[link]
		had = had || e.theirAsk != [tiers]wiring.Share{} || e.theirCost != allCostNever
		e.theirAsk, e.theirCost, e.theirHeadroom = [tiers]wiring.Share{}, allCostNever, 0
	}
	return had
}

// knowsTotals reports whether every neighbour has said what the agent's earlier incarnations gained from it.
func (l *ledger) knowsTotals(seat *wiring.Seat) bool {
	for r, route := range seat.Routes {
		if slices.ContainsFunc(route.Links, func(j int) bool { return !l.accounts[r].edges[j].hasBefore }) {
			return false
		}
	}
	return l.hasBasis
}

// hasOffer reports whether a neighbour knows of share that an ask of a tier could have, on any rail.
func (l *ledger) hasOffer(t Tier) bool {
	return slices.ContainsFunc(l.accounts, func(a account) bool {
		return slices.ContainsFunc(a.edges, func(e edge) bool { return e.theirCost[t] < costNever })
	})
}
