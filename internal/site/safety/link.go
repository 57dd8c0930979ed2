package safety

import (
	"bytes"
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

const (
	// gatherDelay lets several messages come in before the agent acts on them.
	gatherDelay = 10 * time.Millisecond
	// ackDelay gives an acknowledgement the chance to ride with news.
	ackDelay    = 100 * time.Millisecond
	resendAfter = 300 * time.Millisecond
	// A neighbour that has ignored so many messages is routed round, and tried less often.
	maxUnacked = 10
	probeAfter = 2 * time.Second
)

// link is the conversation with one neighbour. Each message is the sender's whole state of the edge,
// sent when that changes and repeated until acknowledged. A site at rest sends nothing.
type link struct {
	routes []int // that both ends carry, ascending

	body   []byte // as last sent
	serial uint64
	acked  uint64
	// unacked counts the tries since the last acknowledgement, the latest of them at countedAt.
	unacked   int
	countedAt time.Time
	owesAck   bool
	sendAt    time.Time // zero where nothing is due
	pace      pace

	theirSerial, theirRoster uint64
	clockAhead               bool
}

func (k *link) up() bool { return k.unacked < maxUnacked }

// Stats counts the messages that were dropped.
type Stats struct {
	Malformed   uint64 `json:"malformed"`
	OtherWiring uint64 `json:"otherWiring"`
}

// tell books a message to each neighbour for which there is news.
func (g *Guard) tell(now time.Time) {
	for j := range g.links {
		k := &g.links[j]
		if g.scratch = g.appendBody(g.scratch[:0], j); !bytes.Equal(g.scratch, k.body) {
			k.body = append(k.body[:0], g.scratch...)
			if k.serial++; k.up() {
				k.sendAt = now
			}
		}
	}
}

// flush sends the messages that are due.
func (g *Guard) flush(now time.Time) {
	g.sendAt = now.Add(PeriodLength)
	for j := range g.links {
		k := &g.links[j]
		if !k.sendAt.IsZero() && !now.Before(k.sendAt) {
			g.send(now, j)
		}
		g.sendAt = timeutil.FirstDue(g.sendAt, k.sendAt)
	}
}

func (g *Guard) send(now time.Time, neighbour int) {
	k := &g.links[neighbour]
	if g.owesRoster(k) {
		if due := k.pace.dueAt(); now.Before(due) {
			k.sendAt = due
			return
		}
		k.pace.sent(now, rosterGap(len(g.roster.entries)))
	}
	g.scratch = g.appendMessage(g.scratch[:0], now, k)
	g.out.Send(neighbour, g.scratch)
	if k.sendAt, k.owesAck = (time.Time{}), false; k.acked == k.serial {
		return
	}
	// A burst of news is not a run of losses.
	if k.up() && now.Sub(k.countedAt) >= resendAfter {
		if k.unacked, k.countedAt = k.unacked+1, now; !k.up() {
			g.reached(now, now.Add(gatherDelay))
		}
	}
	if k.sendAt = now.Add(resendAfter); !k.up() {
		k.sendAt = now.Add(probeAfter)
	}
}

// owesRoster reports whether a message must carry the roster. So whoever gets share from this agent knows of every excess that it knows of.
func (g *Guard) owesRoster(k *link) bool { return k.theirRoster != g.roster.digest }

// Receive takes a payload from a neighbour. Whatever is unfit is counted and dropped.
func (g *Guard) Receive(now time.Time, neighbour int, payload []byte) {
	k, m := &g.links[neighbour], &g.message
	if err := m.parse(payload, g.seat, len(k.routes)); errors.Is(err, errOtherWiring) {
		g.stats.OtherWiring++
		return
	} else if err != nil {
		g.stats.Malformed++
		return
	}
	if g.hearRoster(m.roster) || !k.up() {
		g.reached(now, now.Add(gatherDelay))
	}
	// A message cannot come from the future, unless one of the two clocks is wrong.
	k.clockAhead = m.sentAt.Sub(now) > 2*ClockError

	current := m.incarnation == g.roster.entries[g.seat.Peers[neighbour]].incarnation
	if current && m.serial >= k.theirSerial {
		k.theirRoster = m.digest
	}
	// Only a message between the two present lives says anything about shares.
	if !current || m.echo != g.own().incarnation {
		g.answer(now, k)
		return
	}
	if m.ack <= k.serial && m.ack > k.acked {
		if !k.up() {
			g.stir()
		}
		if k.acked, k.unacked = m.ack, 0; k.acked == k.serial && !k.owesAck {
			k.sendAt = time.Time{}
		}
	}
	if m.wantsAck {
		g.answer(now, k)
	}
	if g.hearLedgers(neighbour, m, m.serial >= k.theirSerial) {
		g.reached(now, now.Add(gatherDelay))
	}
	k.theirSerial = max(k.theirSerial, m.serial)
}

// stir ends all rests, since share that was out of reach may now be had.
func (g *Guard) stir() {
	for _, l := range g.ledgers {
		l.restedUntil, l.rests = time.Time{}, 0
	}
}

func (g *Guard) answer(now time.Time, k *link) {
	k.owesAck, k.sendAt = true, timeutil.FirstDue(k.sendAt, now.Add(ackDelay))
	g.sendAt = timeutil.Earlier(g.sendAt, k.sendAt)
}

func (g *Guard) hearRoster(entries []entry) (changed bool) {
	for i := range entries {
		e := &g.roster.entries[i]
		was := *e
		if !e.merge(&entries[i]) {
			continue
		}
		changed = true
		if i == g.seat.Index {
			g.outbid(&was)
		}
		for j, peer := range g.seat.Peers {
			if peer == i && e.incarnation != was.incarnation {
				g.meet(j)
			}
		}
	}
	if changed {
		g.rosterChanged()
	}
	return changed
}

// outbid restores this agent's own entry over that of an earlier life whose clock was ahead.
func (g *Guard) outbid(mine *entry) {
	own := g.own()
	if own.incarnation != mine.incarnation || own.ballot != mine.ballot {
		// The odd step keeps this life from taking a number that another has had.
		own.incarnation, own.ballot, own.vote = own.incarnation+1+mine.incarnation%(1<<24), 0, 0
	}
	if g.announced && own.excess != mine.excess {
		own.excess = excess{serial: own.serial + 1, currentA: mine.currentA}
	}
}

// meet starts over with a neighbour that has restarted.
func (g *Guard) meet(neighbour int) {
	k := &g.links[neighbour]
	k.theirSerial, k.theirRoster, k.unacked, k.pace = 0, 0, 0, pace{}
	for _, l := range g.ledgers {
		l.forget(neighbour)
	}
}

// hearLedgers takes the neighbour's side of each ledger, and reports whether any of it was news.
func (g *Guard) hearLedgers(neighbour int, m *message, latest bool) (news bool) {
	for i := range m.pages {
		page := &m.pages[i]
		l := g.ledgerOf(page.period)
		if l == nil || page.blank {
			continue
		}
		news, l.vouched[neighbour] = news || !l.vouched[neighbour], true
		for n, r := range g.links[neighbour].routes {
			e, theirs := &l.accounts[r].edges[neighbour], &page.lines[n]
			was := *e
			if broken(RuleRunningTotals) && theirs.sent < e.received {
				e.received += e.received - theirs.sent
			}
			e.received, e.arrived = max(e.received, theirs.sent), max(e.arrived, theirs.received)
			e.sent = max(e.sent, e.arrived)
			if latest {
				e.theirCost, e.theirAsk = theirs.cost, theirs.ask
			}
			news = news || *e != was
		}
	}
	return news
}
