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
//   - A holding is the home share, plus all that was received, less all that was sent. Share counts as
//     sent before it can count as received, so a rail's holdings sum to at most Whole across the site.
//   - Share that a limit in force may be using is never given away.
//   - Share is good for one period. Each ledger begins again from the home shares.
//   - A ledger that an earlier incarnation may have used holds nothing until it is recovered.
//   - A message carries the roster unless the neighbour is known to have the same. So whoever gets
//     share from this agent knows of every excess that it knows of.
type shareExchange struct {
	seat      *wiring.Seat
	alarm     *alarm
	transmit  func(neighbour int, payload []byte)
	startedAt time.Time

	ledgers []*ledger
	// resetThrough is the last period that a vote to reset has covered.
	resetThrough Period

	roster roster
	// declared is true once this incarnation has declared its excess.
	declared bool

	links []link // by neighbour
	// sendAt is when a link is next due.
	sendAt time.Time
	stats  Stats
	// scratch and message are reused for each message that is sent or received.
	scratch []byte
	message message
}

func newShareExchange(now time.Time, seat *wiring.Seat, incarnation uint64, alarm *alarm, transmit func(int, []byte)) *shareExchange {
	x := &shareExchange{
		seat: seat, alarm: alarm, transmit: transmit, startedAt: now, sendAt: now,
		links:  make([]link, len(seat.Peers)),
		roster: roster{entries: make([]entry, len(seat.Site.Outlets))},
	}
	for r, route := range seat.Routes {
		for _, j := range route.Links {
			x.links[j].routes = append(x.links[j].routes, r)
		}
	}
	x.own().incarnation = incarnation
	x.roster.rehash()
	return x
}

// rotateLedgers closes and opens ledgers as time passes. highestA gives the highest limit that may be in force in a period.
func (x *shareExchange) rotateLedgers(now time.Time, highestA func(Period) float64) {
	for len(x.ledgers) > 0 && x.alarm.dueOrWakeAt(now, x.ledgers[0].period.closes()) {
		x.ledgers = x.ledgers[1:]
	}
	current := PeriodAt(now)
	if len(x.ledgers) == 0 || x.latest().period < current {
		x.open(current)
	}
	x.recoverLedgers(now, highestA)
	// The next ledger waits for one that is recovering, so that one vote to reset covers both.
	if x.latest().period == current && x.alarm.dueOrWakeAt(now, (current+1).opens()) && !x.latest().recovering {
		x.open(current + 1)
	}
	x.alarm.wakeBy((current + 1).Start())
}

func (x *shareExchange) open(p Period) {
	// An earlier incarnation may have had a clock that was ahead of this one's.
	recovering := p > x.resetThrough && p.opens().Before(x.startedAt.Add(2*ClockError)) && len(x.links) > 0
	l := newLedger(x.seat, p, recovering && !broken(RuleBlankHoldsNothing))
	if broken(RuleSharesExpire) && len(x.ledgers) > 0 {
		for r := range l.accounts {
			l.accounts[r].home = x.latest().holding(r)
		}
	}
	x.ledgers = append(x.ledgers, l)
}

// openLedgers returns the ledgers, oldest first. There is always at least one.
func (x *shareExchange) openLedgers() []*ledger { return x.ledgers }

func (x *shareExchange) oldest() *ledger { return x.ledgers[0] }

func (x *shareExchange) latest() *ledger { return x.ledgers[len(x.ledgers)-1] }

func (x *shareExchange) ledgerOf(p Period) *ledger {
	for _, l := range x.ledgers {
		if l.period == p {
			return l
		}
	}
	return nil
}

// recoverLedgers ends the recovery of each ledger whose totals are known again.
//
// Where neighbours are recovering too, as on a new site or after a power cut, nobody knows the totals.
// Then each agent votes to reset the totals to 0, once its charger uses no share, and all reset when all
// have voted. A vote names every agent's incarnation, so it is void once any has restarted.
func (x *shareExchange) recoverLedgers(now time.Time, highestA func(Period) float64) {
	for _, l := range x.ledgers {
		l.recovering = l.recovering && slices.Contains(l.hasTotals, false)
	}
	l := x.latest()
	if !l.recovering {
		return
	}
	token, own := x.roster.resetToken(l.period), x.own()
	countsAtFullPower := own.serial > 0 && own.currentA == fullPower && x.declared
	usesNoShare := highestA(l.period) == 0 || countsAtFullPower
	if token == 0 || !usesNoShare {
		return
	}
	if own.vote != token {
		own.vote = token
		own.voteSerial++
		x.roster.rehash()
	}
	if x.roster.allVotedFor(token) {
		l.recovering, x.resetThrough = false, l.period+1
		x.alarm.wakeBy(now.Add(batchDelay))
	}
}
