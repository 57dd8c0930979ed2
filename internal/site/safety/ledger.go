package safety

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// ledger is one period's shares.
type ledger struct {
	period Period
	// blank is true where an earlier life of this agent may have given share away. It then holds
	// nothing, until every neighbour has vouched for the totals or all agents start afresh.
	blank   bool
	vouched []bool // by link
	// accounts are by route.
	accounts []account

	// wish is what the agent is trying to get, which is nothing while it rests.
	wish Wish
	// An agent that cannot gather enough to use lets go of it, and rests.
	gatheredA               float64
	gatheredAt, restedUntil time.Time
	letGo                   bool // since the last write
	rests                   int
	// releaseToA is the limit at which a neighbour's more urgent ask could be met.
	releaseToA float64
	// raisableAt is since when the limit could have been higher.
	raisableAt time.Time
}

// account is one rail's part of a ledger.
type account struct {
	home wiring.Share
	// edges are by link. Those that do not carry the rail stay empty.
	edges []edge
	// cost says how far this agent is from spare share, for each tier.
	cost       [tiers]cost
	doubtUntil [tiers]time.Time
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

func newLedger(seat *wiring.Seat, p Period, blank bool) *ledger {
	l := &ledger{period: p, blank: blank, vouched: make([]bool, len(seat.Peers)), accounts: make([]account, len(seat.Routes)), releaseToA: math.Inf(1)}
	for r := range seat.Routes {
		a := &l.accounts[r]
		a.home, a.edges, a.cost = Home(&seat.Routes[r], p), make([]edge, len(seat.Peers)), nowhere
		if broken(RuleHomesSumToOne) {
			a.home += a.home / 4
		}
		for j := range a.edges {
			a.edges[j].theirCost = nowhere
		}
	}
	return l
}

// Home returns the share with which a period begins.
func Home(route *wiring.Route, p Period) wiring.Share {
	return route.Homes[int(p%Period(len(route.Homes)))]
}

func (l *ledger) holding(route int) wiring.Share {
	if l.blank {
		return 0
	}
	a := &l.accounts[route]
	holding := a.home
	for j := range a.edges {
		holding += a.edges[j].received - a.edges[j].sent
	}
	return min(max(holding, 0), wiring.Whole)
}

// forget drops what a neighbour's earlier life said. The totals stay if this agent can vouch for them.
func (l *ledger) forget(link int) {
	l.vouched[link] = false
	for r := range l.accounts {
		e := &l.accounts[r].edges[link]
		if e.theirAsk, e.theirCost = [tiers]wiring.Share{}, nowhere; l.blank {
			e.sent, e.received, e.arrived = 0, 0, 0
		}
	}
}

// turnPages closes and opens ledgers as time passes.
func (g *Guard) turnPages(now time.Time) {
	for len(g.ledgers) > 0 && g.reached(now, g.ledgers[0].period.closes()) {
		g.ledgers = g.ledgers[1:]
	}
	current := PeriodAt(now)
	if len(g.ledgers) == 0 || g.latest().period < current {
		g.open(current)
	}
	g.recover(now)
	// The next ledger waits for a blank one, so that one vote to start afresh covers both.
	if g.latest().period == current && g.reached(now, (current+1).opens()) && !g.latest().blank {
		g.open(current + 1)
	}
	g.reached(now, (current + 1).Start())
}

func (g *Guard) open(p Period) {
	// An earlier life may have had a clock that was ahead of this one's.
	blank := p > g.afreshThrough && p.opens().Before(g.bornAt.Add(2*ClockError)) && len(g.links) > 0
	l := newLedger(g.seat, p, blank && !broken(RuleBlankHoldsNothing))
	if broken(RuleSharesExpire) && len(g.ledgers) > 0 {
		for r := range l.accounts {
			l.accounts[r].home = g.latest().holding(r)
		}
	}
	g.ledgers = append(g.ledgers, l)
}

func (g *Guard) latest() *ledger { return g.ledgers[len(g.ledgers)-1] }

func (g *Guard) ledgerOf(p Period) *ledger {
	for _, l := range g.ledgers {
		if l.period == p {
			return l
		}
	}
	return nil
}

// recover fills in blank ledgers.
//
// Where neighbours are blank too, as on a new site or after a power cut, nobody knows the totals.
// Then each agent votes to start afresh, once its charger uses no share, and all do so when all
// have voted. A vote names every agent's incarnation, so it is void once any has restarted.
func (g *Guard) recover(now time.Time) {
	for _, l := range g.ledgers {
		vouched := l.blank
		for _, v := range l.vouched {
			vouched = vouched && v
		}
		l.blank = l.blank && !vouched
	}
	l := g.latest()
	if !l.blank {
		return
	}
	motion, own := g.roster.motion(l.period), g.own()
	if motion == 0 || !(g.written.highestA(l.period) == 0 || (own.serial > 0 && own.currentA == fullPower && g.announced)) {
		return
	}
	if own.vote != motion {
		own.vote = motion
		own.ballot++
		g.rosterChanged()
	}
	if g.roster.carried(motion) {
		l.blank, g.afreshThrough = false, l.period+1
		g.reached(now, now.Add(gatherDelay))
	}
}
