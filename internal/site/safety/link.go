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
	ackDelay = 100 * time.Millisecond
	// resendAfter is how long a message waits for its acknowledgement, unless the broker is behind.
	resendAfter = 300 * time.Millisecond
	// A neighbour that has ignored so many messages is routed round, and tried less often.
	maxUnacked = 10
	probeAfter = 2 * time.Second
)

// link is the conversation with one neighbour. Each message is the sender's whole state of the edge,
// sent when that changes and repeated until acknowledged. Commitments and entries of the roster go
// along until they are acknowledged.
type link struct {
	routes []int // that both ends carry, ascending
	// incarnation is the neighbour's, or 0 before it is heard.
	incarnation uint64
	// asksFirst is true at one end of each edge.
	asksFirst bool

	body          []byte // as last sent
	serial, acked uint64
	// unacked counts the tries since the last acknowledgement, the latest of them at countedAt.
	unacked   int
	countedAt time.Time
	// waitingSince is when the oldest message that is not acknowledged was sent, and heardAt when the neighbour last spoke.
	waitingSince, heardAt time.Time
	owesAck               bool
	// timed is the serial whose round trip is being measured since timedAt, or 0.
	timed   uint64
	timedAt time.Time
	// restarted has a message sent even if the body is the same.
	restarted bool
	sendAt    time.Time // zero where nothing is due

	// commitment is this agent's, as it has been in each message since commitmentSerial.
	commitment       *commitment
	commitmentSerial uint64
	spread
	// listing is the neighbour's own, as it was when the roster's count was listingAt.
	listing   *listing
	listingAt uint64

	// theirs is the neighbour's latest commitment. handBack is that of its earlier incarnation, until it has acknowledged handBackSerial.
	theirs, handBack *commitment
	handBackSerial   uint64
	theirSerial      uint64
	witnessedAt      time.Time
	clockAhead       bool
	oldRelease       bool
	// outgrown is whether theirs fitted its shares no longer, when that was last worked out.
	outgrown bool
	judgedOn judgedOn
}

func (k *link) up() bool { return k.unacked < maxUnacked }

func (k *link) waiting() bool { return k.acked != k.serial }

// Stats counts the messages that were dropped.
type Stats struct {
	Malformed uint64 `json:"malformed"`
	// OtherWiring counts the share messages of release 70f1837, whose shares are not this one's.
	OtherWiring uint64 `json:"otherWiring"`
}

// queueUpdates schedules a message to each neighbour for which there is news.
func (x *shareExchange) queueUpdates(now time.Time) {
	for j := range x.links {
		k := &x.links[j]
		x.scratch = x.appendBody(x.scratch[:0], j)
		news := k.restarted || !bytes.Equal(x.scratch, k.body)
		k.body = append(k.body[:0], x.scratch...)
		if k.commitment != x.commitment {
			k.commitment, k.commitmentSerial, news = x.commitment, k.serial+1, true
		}
		if x.queueBatch(now, j) || news {
			k.renew(now)
		}
	}
}

// renew has a message sent that must be acknowledged.
func (k *link) renew(now time.Time) {
	if !k.waiting() {
		k.waitingSince = now
	}
	k.serial++
	if k.timed == 0 {
		k.timed, k.timedAt = k.serial, now
	}
	k.restarted = false
	if k.up() {
		k.sendAt = now
	}
}

// nextSendAt returns when flush is next due.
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
	x.scratch = x.appendMessage(x.scratch[:0], now, k)
	if !x.superseded {
		x.transmit(neighbour, x.scratch)
	}
	k.sendAt, k.owesAck = time.Time{}, false
	if !k.waiting() {
		return
	}
	// A burst of updates is not a run of losses.
	pause := x.roundTrips.resendAfter()
	if k.up() && now.Sub(k.countedAt) >= pause {
		k.unacked, k.countedAt = k.unacked+1, now
		if !k.up() {
			x.alarm.wakeBy(now.Add(batchDelay))
		}
	}
	k.sendAt = now.Add(pause)
	if !k.up() {
		k.sendAt = now.Add(max(pause, probeAfter))
	}
}

// legacy is what a message says of this agent's earlier incarnation. Either part may be nil.
type legacy struct {
	entry      *entry
	commitment *commitment
}

// receive takes a payload from a neighbour. One that cannot be used is counted and dropped.
func (x *shareExchange) receive(now time.Time, neighbour int, payload []byte) (earlier legacy) {
	k, m := &x.links[neighbour], &x.message
	switch err := m.parse(payload); {
	case errors.Is(err, errOldRelease):
		x.stats.OtherWiring++
		k.oldRelease = true
		return earlier
	case err != nil:
		x.stats.Malformed++
		return earlier
	}
	// A message cannot come from the future, unless one of the two clocks is wrong.
	k.clockAhead, k.oldRelease = m.sentAt.Sub(now) > 2*ClockError, false
	news := m.incarnation > k.incarnation || m.echo > x.incarnation || !k.up()
	x.passIncarnation(now, m.echo)
	if m.incarnation > k.incarnation {
		k.incarnation, k.handBack = m.incarnation, k.theirs
		x.restartLink(neighbour)
	}
	changes := x.roster.count
	earlier.entry = x.hearEntries(now, neighbour, m.entries)
	if changes != x.roster.count && !k.offTree {
		x.treeHeardAt = now
	}
	news = news || changes != x.roster.count || earlier.entry != nil

	// Only a message between the two present incarnations says anything about shares.
	if m.incarnation == k.incarnation && m.echo == x.incarnation {
		news = x.hear(now, neighbour, m) || news
		earlier.commitment = m.handBack
	} else {
		x.scheduleAck(now, k, ackDelay)
	}
	if news || earlier.commitment != nil {
		x.alarm.wakeBy(now.Add(batchDelay))
	}
	return earlier
}

func (x *shareExchange) hear(now time.Time, neighbour int, m *message) (news bool) {
	k := &x.links[neighbour]
	k.heardAt, x.accepted = now, true
	if m.ack <= k.serial && m.ack > k.acked {
		if !k.up() {
			x.noteRoom(now)
		}
		// The next batch can go now, or this one again.
		news = k.acked < k.batchSerial && (k.through < x.roster.count || m.batchAck < k.batchSerial)
		if k.timed != 0 && m.ack >= k.timed {
			x.roundTrips.add(now.Sub(k.timedAt))
			k.timed = 0
		}
		k.acked, k.unacked, k.waitingSince = m.ack, 0, now
		if !k.waiting() && !k.owesAck {
			k.sendAt = time.Time{}
		}
	}
	if m.batchAck <= k.serial {
		k.batchAcked = max(k.batchAcked, m.batchAck)
	}
	switch {
	case len(m.entries) > 0:
		k.theirBatch = max(k.theirBatch, m.serial)
		x.scheduleAck(now, k, batchDelay)
	case m.wantsAck:
		x.scheduleAck(now, k, ackDelay)
	}
	latest := m.serial >= k.theirSerial
	if m.commitment != nil && latest && (k.theirs == nil || k.theirs.Version != m.commitment.Version) {
		k.theirs, news = m.commitment, true
	}
	if m.roomSerial > x.roomSerial {
		x.roomSerial, news = m.roomSerial, true
		x.endBackoffs()
	}
	if latest {
		k.theirDigest = m.digest
		x.skipShared(k)
	}
	k.theirSerial = max(k.theirSerial, m.serial)
	return x.hearPages(now, neighbour, m, latest) || news
}

// restartLink starts over with a neighbour, when either end has a new incarnation.
func (x *shareExchange) restartLink(neighbour int) {
	k := &x.links[neighbour]
	k.theirSerial, k.unacked, k.restarted, k.commitment = 0, 0, true, nil
	k.spread = spread{offTree: k.offTree, metAt: x.roster.count}
	k.acked, k.timed, k.handBackSerial = k.serial, 0, k.serial+1
	for _, l := range x.ledgers {
		l.settle(neighbour)
	}
	// The body that was last sent has totals that no longer hold.
	k.body = x.appendBody(k.body[:0], neighbour)
}

func (x *shareExchange) scheduleAck(now time.Time, k *link, delay time.Duration) {
	k.owesAck, k.sendAt = true, timeutil.FirstDue(k.sendAt, now.Add(delay))
	x.sendAt = timeutil.Earlier(x.sendAt, k.sendAt)
}
