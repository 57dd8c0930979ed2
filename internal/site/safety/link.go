package safety

import (
	"bytes"
	"errors"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
)

const (
	// batchDelay lets several messages come in before the agent acts on them.
	batchDelay = 10 * time.Millisecond
	// ackDelay is how long an acknowledgement waits for an update that could carry it.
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
	pace      rosterPace

	// theirSerial and theirRoster are the serial and the roster digest of the neighbour's latest message.
	theirSerial, theirRoster uint64
	clockAhead               bool
}

func (k *link) up() bool { return k.unacked < maxUnacked }

// Stats counts the messages that were dropped.
type Stats struct {
	Malformed   uint64 `json:"malformed"`
	OtherWiring uint64 `json:"otherWiring"`
}

// queueUpdates schedules a message to each neighbour whose edge has changed.
func (x *shareExchange) queueUpdates(now time.Time) {
	for j := range x.links {
		k := &x.links[j]
		x.scratch = x.appendBody(x.scratch[:0], j)
		if !bytes.Equal(x.scratch, k.body) {
			k.body = append(k.body[:0], x.scratch...)
			k.serial++
			if k.up() {
				k.sendAt = now
			}
		}
	}
}

func (x *shareExchange) nextSendAt() time.Time { return x.sendAt }

// flush sends the messages that are due.
func (x *shareExchange) flush(now time.Time) {
	x.sendAt = now.Add(PeriodLength)
	for j := range x.links {
		k := &x.links[j]
		if !k.sendAt.IsZero() && !now.Before(k.sendAt) {
			x.send(now, j)
		}
		x.sendAt = timeutil.FirstDue(x.sendAt, k.sendAt)
	}
}

func (x *shareExchange) send(now time.Time, neighbour int) {
	k := &x.links[neighbour]
	if x.owesRoster(k) {
		if due := k.pace.dueAt(); now.Before(due) {
			k.sendAt = due
			return
		}
		k.pace.sent(now, rosterGap(len(x.roster.entries)))
	}
	x.scratch = x.appendMessage(x.scratch[:0], now, k)
	x.transmit(neighbour, x.scratch)
	k.sendAt, k.owesAck = time.Time{}, false
	if k.acked == k.serial {
		return
	}
	// Updates in quick succession count as one try, since no acknowledgement could have come yet.
	if k.up() && now.Sub(k.countedAt) >= resendAfter {
		k.unacked, k.countedAt = k.unacked+1, now
		if !k.up() {
			x.alarm.wakeBy(now.Add(batchDelay))
		}
	}
	k.sendAt = now.Add(resendAfter)
	if !k.up() {
		k.sendAt = now.Add(probeAfter)
	}
}

// owesRoster reports whether a message must carry the roster.
func (x *shareExchange) owesRoster(k *link) bool { return k.theirRoster != x.roster.digest }

// receive takes a payload from a neighbour, and reports whether it changed the roster.
func (x *shareExchange) receive(now time.Time, neighbour int, payload []byte) (rosterChanged bool) {
	k, m := &x.links[neighbour], &x.message
	if err := m.parse(payload, x.seat, len(k.routes)); errors.Is(err, errOtherWiring) {
		x.stats.OtherWiring++
		return false
	} else if err != nil {
		x.stats.Malformed++
		return false
	}
	rosterChanged = x.mergeRoster(m.roster)
	if rosterChanged || !k.up() {
		x.alarm.wakeBy(now.Add(batchDelay))
	}
	// A message cannot come from the future, unless one of the two clocks is wrong.
	k.clockAhead = m.sentAt.Sub(now) > 2*ClockError

	current := m.incarnation == x.roster.entries[x.seat.Peers[neighbour]].incarnation
	if current && m.serial >= k.theirSerial {
		k.theirRoster = m.digest
	}
	// Only a message between the two present incarnations says anything about shares.
	if !current || m.receiverIncarnation != x.own().incarnation {
		x.queueAck(now, k)
		return rosterChanged
	}
	if m.ack <= k.serial && m.ack > k.acked {
		if !k.up() {
			x.resetBackoff()
		}
		k.acked, k.unacked = m.ack, 0
		if k.acked == k.serial && !k.owesAck {
			k.sendAt = time.Time{}
		}
	}
	if m.wantsAck {
		x.queueAck(now, k)
	}
	if x.mergeLedgers(neighbour, m, m.serial >= k.theirSerial) {
		x.alarm.wakeBy(now.Add(batchDelay))
	}
	k.theirSerial = max(k.theirSerial, m.serial)
	return rosterChanged
}

// resetBackoff ends every backoff, since share that was out of reach may now be had.
func (x *shareExchange) resetBackoff() {
	for _, l := range x.ledgers {
		l.backoffUntil, l.backoffs = time.Time{}, 0
	}
}

func (x *shareExchange) queueAck(now time.Time, k *link) {
	k.owesAck, k.sendAt = true, timeutil.FirstDue(k.sendAt, now.Add(ackDelay))
	x.sendAt = timeutil.Earlier(x.sendAt, k.sendAt)
}

// resetLink starts over with a neighbour that has restarted.
func (x *shareExchange) resetLink(neighbour int) {
	k := &x.links[neighbour]
	k.theirSerial, k.theirRoster, k.unacked, k.pace = 0, 0, 0, rosterPace{}
	for _, l := range x.ledgers {
		l.forget(neighbour)
	}
}

// mergeLedgers takes the neighbour's side of each ledger, and reports whether that changed anything.
func (x *shareExchange) mergeLedgers(neighbour int, m *message, latest bool) (changed bool) {
	for i := range m.ledgers {
		state := &m.ledgers[i]
		l := x.ledgerOf(state.period)
		if l == nil || state.recovering {
			continue
		}
		changed = changed || !l.hasTotals[neighbour]
		l.hasTotals[neighbour] = true
		for n, r := range x.links[neighbour].routes {
			e, theirs := &l.accounts[r].edges[neighbour], &state.rails[n]
			was := *e
			if broken(RuleRunningTotals) && theirs.sent < e.received {
				e.received += e.received - theirs.sent
			}
			e.received, e.arrived = max(e.received, theirs.sent), max(e.arrived, theirs.received)
			e.sent = max(e.sent, e.arrived)
			if latest {
				e.theirCost, e.theirAsk = theirs.cost, theirs.ask
			}
			changed = changed || *e != was
		}
	}
	return changed
}

// report fills in the exchange's part of a Report.
func (x *shareExchange) report(r *Report) {
	r.Stats = x.stats
	for j := range x.links {
		if x.links[j].clockAhead {
			r.ClockAhead = append(r.ClockAhead, j)
		}
	}
}
