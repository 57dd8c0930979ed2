package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// A reset begins the open ledgers again, with every agent's consent. It is how a new site starts,
// how shares come back after neighbours have restarted together, and how an edit takes effect.
//
//  1. An agent that needs one names it by a token. The token covers the wiring, the period and every
//     agent's incarnation, so it is void once any of them changes.
//  2. The others repeat the token. That binds nobody, and shows that all are there.
//  3. Each then votes. It claims the share that its charger is using, and freezes its ledgers.
//  4. With all votes in, each begins again from its claim, plus its home share of what is left.
//
// So no car pauses for it, and it relies on no stored totals.

// vote is this agent's part in a reset.
type vote struct {
	token uint64
	// cast is true from step 3, and carried from step 4.
	cast, carried bool
	// through is the last period that the reset covers.
	through Period
	// claims are by route: for that period, and for the one before.
	claims [][2]claim
}

// claim is what an agent's charger takes of one rail in one period.
type claim struct {
	used wiring.Share
	// reserve is what it might take beyond that, where its agent cannot be sure. It comes before the home shares.
	reserve wiring.Share
}

// tally counts the agents in service that have named a token, and those that have voted for it.
type tally struct{ willing, voted int }

// resetToken returns the token of a reset now, or 0 while an agent is unheard of or has another wiring.
func (x *shareExchange) resetToken() uint64 {
	if x.summary.voters != x.seat.Agents || len(x.links) == 0 {
		return 0
	}
	return hashOf("", x.seat.Hash, x.summary.incarnations, uint64(x.latest().period)) | 1
}

// prepareReset takes steps 1 and 2, and reports whether the agent should now vote.
func (x *shareExchange) prepareReset(now time.Time) (voteDue bool) {
	token := x.resetToken()
	// Until then, a write of an earlier incarnation may still take effect.
	if token == 0 || !x.alarm.dueOrWakeAt(now, x.startedAt.Add(WriteWindow)) {
		return false
	}
	if x.vote.token != token {
		unsure := slices.ContainsFunc(from(now, x.ledgers), func(l *ledger) bool { return l.recovering || l.frozen })
		needed := (unsure || x.wirings.needVote()) && !x.seat.Outlet().OutOfService
		if !needed && x.roster.tallies[token].willing == 0 {
			return false
		}
		x.vote = vote{token: token}
	}
	// An agent with no wiring yet has nothing to lose by freezing.
	return !x.vote.cast && (x.roster.tallies[token].willing == x.seat.Agents || x.wirings.Settled == 0)
}

// castVote takes step 3.
func (x *shareExchange) castVote(claimOf func(l *ledger, route int) claim) {
	v := &x.vote
	x.wirings.Voted, x.summarized = x.wirings.editing(), 0
	v.cast, v.through, v.claims = true, x.latest().period, make([][2]claim, len(x.seat.Routes))
	for _, l := range x.ledgers {
		for r := range l.accounts {
			c := claimOf(l, r)
			if broken(RuleVotesCoverLimits) {
				c = claim{}
			}
			v.claims[r][v.through-l.period] = c
			a := &l.accounts[r]
			if !l.frozen || c.used < a.claimed {
				a.claimed = c.used
			}
		}
		l.frozen = true
	}
}

// finishReset takes step 4, if all have voted, and reports whether it did.
func (x *shareExchange) finishReset() bool {
	v := &x.vote
	if !v.cast || v.carried || x.roster.tallies[v.token].voted != x.seat.Agents {
		return false
	}
	v.carried = true
	for l := range x.roster.all {
		if l.token != v.token {
			x.wirings.retire(l.config)
		}
	}
	x.settle(true)
	for k, old := range x.ledgers {
		switch {
		case old.period > v.through:
		case x.seat.Outlet().OutOfService && old.inherited:
			x.ledgers[k] = x.rejoin(old)
		default:
			l := newLedger(old.period, len(x.seat.Routes), len(x.links))
			l.begin(v.token, func(r int) wiring.Portion { return x.startAfterReset(r, l.period) })
			l.inherited, l.wish = old.inherited, old.wish
			x.ledgers[k] = l
		}
	}
	return true
}

// rejoin returns the ledger of an agent that is out of service, after a reset. The token does not cover that agent's
// start, so an earlier incarnation may have relayed share since the reset. Only the neighbours can say how much.
func (x *shareExchange) rejoin(l *ledger) *ledger {
	if l.basis != x.vote.token {
		l = newLedger(l.period, len(x.seat.Routes), len(x.links))
		l.basis, l.hasBasis, l.inherited, l.recovering = x.vote.token, true, true, true
	}
	l.frozen = false
	for r := range l.accounts {
		l.accounts[r].hasStart = true
	}
	return l
}

func (x *shareExchange) startAfterReset(route int, p Period) wiring.Portion {
	v := &x.vote
	var used, reserved wiring.Share
	for l := range x.roster.all {
		if line := l.rail(x.roster.rails[route]); line != nil && l.token == v.token && !l.outOfService {
			c := line.claims[v.through-p]
			used, reserved = used+c.used, reserved+c.reserve
		}
	}
	own := v.claims[route][v.through-p]
	switch left := wiring.Whole - used; {
	case x.seat.Outlet().OutOfService:
		return wiring.Portion{}
	case left < 0:
		return wiring.Even(own.used).Times(1 / used.Of(1))
	case reserved > left:
		return wiring.Even(own.used).Plus(wiring.Even(own.reserve).Times(left.Of(1) / reserved.Of(1)))
	default:
		return wiring.Even(own.used + own.reserve).Plus(x.wirings.home(route, p).Times((left - reserved).Of(1)))
	}
}
