package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// shareExchange moves shares between this agent and its neighbours, and spreads the roster. It knows
// of the charger and the headroom only what its methods are passed.
//
// Invariants:
//   - A holding is the agent's start, plus all that was received, less all that was sent. Share counts as
//     sent before it can count as received, so a rail's holdings sum to at most Whole across the site.
//   - Share that a limit in force may be using is never given away.
//   - Share is good for one period. Each ledger begins again from the home shares.
//   - What an earlier incarnation held is not used until every neighbour has told its totals, or all
//     agents have voted to reset the ledger. No disk is trusted for it.
//   - No message grows with the site.
type shareExchange struct {
	seat       *wiring.Seat
	neighbours []string // their names
	alarm      *alarm
	transmit   func(neighbour int, payload []byte)
	startedAt  time.Time

	incarnation uint64
	// accepted is true once a neighbour has taken this process for the agent, and superseded once a later one is known to run it.
	accepted, superseded bool
	wirings              wirings
	ledgers              []*ledger
	// edges fingerprints which neighbours carry which rails.
	edges uint64
	// roomSerial grows whenever share may have come free anywhere on the site.
	roomSerial uint64
	vote       vote

	// treeHeardAt is when news for the roster last came along the tree.
	treeHeardAt time.Time
	roster      *roster
	listing     ownListing
	summary     summary
	// summarized is the roster's count when the summary was made, or 0 if another is due.
	summarized uint64
	// commitment is this agent's latest.
	commitment *commitment

	broker     brokerState
	links      []link // by neighbour
	roundTrips roundTrips
	// sendAt is when a link is next due.
	sendAt time.Time
	// silenceAlarm is when watchNeighbours is next due. That is often, and seldom changes anything, so it has an alarm of its own.
	silenceAlarm alarm
	// offersAlarm is when the neighbours' costs and asks are next gone through. Most news is of those, and changes no limit.
	offersAlarm alarm
	stats       Stats
	// scratch and message are reused for each message that is sent or received.
	scratch []byte
	message message
}

func newShareExchange(now time.Time, seat *wiring.Seat, incarnation uint64, alarm *alarm, transmit func(int, []byte)) *shareExchange {
	x := &shareExchange{
		seat: seat, alarm: alarm, transmit: transmit, startedAt: now, sendAt: now, silenceAlarm: *alarm, offersAlarm: *alarm, incarnation: incarnation,
		links: make([]link, len(seat.Peers)), roster: newRoster(seat), broker: brokerState{connected: true, since: now},
		roundTrips: roundTrips{expected: seat.RoundTrip()},
	}
	for j, peer := range seat.Peers {
		x.links[j].offTree = len(seat.TreeLinks) > 0 && !slices.Contains(seat.TreeLinks, j)
		x.neighbours = append(x.neighbours, seat.Site.Outlets[peer].Name)
		x.links[j].asksFirst = seat.Outlet().Name < x.neighbours[j]
	}
	for r, route := range seat.Routes {
		for _, j := range route.Links {
			x.links[j].routes = append(x.links[j].routes, r)
			x.edges += hashOf(x.neighbours[j], uint64(x.roster.rails[r]))
		}
	}
	x.edges |= 1
	return x
}

// rotateLedgers closes and opens ledgers as time passes, and ends the recovery of those whose totals are known again.
func (x *shareExchange) rotateLedgers(now time.Time) {
	for len(x.ledgers) > 0 && x.alarm.dueOrWakeAt(now, x.ledgers[0].period.closes()) {
		x.ledgers = x.ledgers[1:]
	}
	current := PeriodAt(now)
	if len(x.ledgers) == 0 || x.latest().period < current {
		x.open(current)
	}
	if x.latest().period == current && x.alarm.dueOrWakeAt(now, (current+1).opens()) {
		x.open(current + 1)
	}
	x.alarm.wakeBy((current + 1).Start())
	for _, l := range x.ledgers {
		if l.recovering && !l.frozen && l.knowsTotals(x.seat) && x.recoverStart(l) {
			l.recovering = false
			x.noteRoom(now)
		}
	}
}

func (x *shareExchange) open(p Period) {
	l := newLedger(p, len(x.seat.Routes), len(x.links))
	// An earlier incarnation may have had a clock that was ahead of this one's.
	l.inherited = p.opens().Before(x.startedAt.Add(2*ClockError)) && len(x.links) > 0
	l.recovering = l.inherited && !broken(RuleRecoverBeforeUse)
	if !l.inherited {
		x.settleAlone()
	}
	switch {
	case broken(RuleSharesExpire) && !l.inherited && len(x.ledgers) > 0:
		l.begin(0, x.latest().holding)
	case !l.recovering:
		l.begin(0, func(r int) wiring.Portion { return x.wirings.home(r, p) })
	}
	x.ledgers = append(x.ledgers, l)
}

// recoverStart reports whether a ledger's start is known on every rail. The neighbours know it, unless
// the agent was down since the ledger opened. It is then the home share, if the wiring is beyond doubt.
func (x *shareExchange) recoverStart(l *ledger) bool {
	for r := range l.accounts {
		a := &l.accounts[r]
		if !a.hasStart && l.basis == 0 && !x.wirings.needVote() {
			a.start, a.hasStart = x.wirings.home(r, l.period), true
		}
	}
	return !slices.ContainsFunc(l.accounts, func(a account) bool { return !a.hasStart })
}

// takeOver continues the ledgers of the same process's earlier wiring, so that an edit loses no share.
func (x *shareExchange) takeOver(old *shareExchange) {
	x.startedAt, x.broker, x.roomSerial, x.commitment = old.startedAt, old.broker, old.roomSerial, old.commitment
	x.accepted, x.superseded = old.accepted, old.superseded
	for _, was := range old.ledgers {
		l := newLedger(was.period, len(x.seat.Routes), len(x.links))
		l.basis, l.hasBasis, l.inherited, l.recovering, l.frozen = was.basis, was.hasBasis, was.inherited, was.recovering, was.frozen
		for r, id := range x.roster.rails {
			a, k := &l.accounts[r], slices.Index(old.roster.rails, id)
			for j := range a.edges {
				a.edges[j].hasBefore = !l.recovering
			}
			if k < 0 {
				a.start, a.hasStart, a.claimed = x.wirings.home(r, l.period), true, wiring.Whole
			} else {
				x.takeOverAccount(a, r, &was.accounts[k], old.neighbours)
			}
		}
		x.ledgers = append(x.ledgers, l)
	}
}

func (x *shareExchange) takeOverAccount(a *account, route int, old *account, oldNeighbours []string) {
	a.start, a.hasStart, a.dropped, a.claimed = old.start, old.hasStart, old.dropped, old.claimed
	for k := range old.edges {
		e, j := &old.edges[k], slices.Index(x.neighbours, oldNeighbours[k])
		if slices.Contains(x.seat.Routes[route].Links, j) {
			a.edges[j] = edge{theirCost: allCostNever}
			a.edges[j].edgeTotals = edgeTotals{settled: e.gained(), before: e.before, hasBefore: e.hasBefore, theirStart: e.theirStart, theirEdges: e.theirEdges}
			continue
		}
		a.start, a.dropped = a.start.Plus(e.before), a.dropped.Plus(e.gained())
		a.hasStart = a.hasStart && e.hasBefore
	}
}

// openLedgers returns the ledgers, oldest first. There is always at least one.
func (x *shareExchange) openLedgers() []*ledger { return x.ledgers }

func (x *shareExchange) oldest() *ledger { return x.ledgers[0] }

func (x *shareExchange) latest() *ledger { return x.ledgers[len(x.ledgers)-1] }

func (x *shareExchange) ledgerOf(p Period) *ledger { return ledgerOf(x.ledgers, p) }

func ledgerOf(ledgers []*ledger, p Period) *ledger {
	for _, l := range ledgers {
		if l.period == p {
			return l
		}
	}
	return nil
}

// from returns the ledgers whose period is not over.
func from(now time.Time, ledgers []*ledger) []*ledger {
	for len(ledgers) > 0 && ledgers[0].period < PeriodAt(now) {
		ledgers = ledgers[1:]
	}
	return ledgers
}

// hearPages takes the neighbour's side of each ledger, and reports whether any of it was news beyond its costs and asks.
// latest is false for a message that another has overtaken.
func (x *shareExchange) hearPages(now time.Time, neighbour int, m *message, latest bool) (news bool) {
	fits := x.wirings.fitWith(m.config, m.settled)
	for _, l := range x.ledgers {
		p := m.page(l.period)
		if p != nil && latest && l.theyRecover[neighbour] != p.recovering {
			l.theyRecover[neighbour], news = p.recovering, true
		}
		if p != nil && fits && p.hasBasis && !l.hasBasis {
			l.basis, l.hasBasis, news = p.basis, true, true
		}
		if p == nil || !fits || l.frozen || !p.hasBasis || p.basis != l.basis {
			news = (latest && l.forgetOffers(neighbour)) || news
			continue
		}
		for _, r := range x.links[neighbour].routes {
			if theirs := p.line(x.roster.rails[r]); theirs != nil {
				a := &l.accounts[r]
				news = x.hearTotals(a, neighbour, p, theirs, latest) || news
				if latest && a.edges[neighbour].hearOffers(theirs) {
					a.offersDue = true
					x.offersAlarm.wakeBy(now.Add(batchDelay))
				}
			}
		}
	}
	return news
}

// hearOffers takes a neighbour's costs and asks, and reports whether they have changed.
func (e *edge) hearOffers(theirs *line) bool {
	if e.theirCost == theirs.cost && e.theirAsk == theirs.ask && e.theirHeadroom == theirs.headroom {
		return false
	}
	e.theirCost, e.theirAsk, e.theirHeadroom = theirs.cost, theirs.ask, theirs.headroom
	return true
}

func (x *shareExchange) hearTotals(a *account, neighbour int, p *page, theirs *line, latest bool) (news bool) {
	e := &a.edges[neighbour].edgeTotals
	was := *e
	if broken(RuleRunningTotals) {
		e.received = e.received.Plus(e.received.Minus(theirs.sent).Max(wiring.Portion{}))
	}
	e.received, e.arrived = e.received.Max(theirs.sent), e.arrived.Max(theirs.received)
	e.sent = e.sent.Max(e.arrived)
	if latest && !p.recovering {
		e.theirStart, e.theirEdges = theirs.start, p.edges
	}
	if theirs.hasPast && !e.hasBefore {
		// What the neighbour has gained, this agent has lost.
		e.before, e.hasBefore = wiring.Portion{}.Minus(theirs.past).Minus(e.settled), true
	}
	if theirs.hasPast && theirs.yourEdges == x.edges && !a.hasStart && a.dropped == (wiring.Portion{}) {
		a.start, a.hasStart = theirs.yourStart, true
		return true
	}
	return *e != was
}
