package safety

import (
	"errors"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/protocol"
)

// A share message is, with u64 little-endian, flags a byte, portions two signed varints, and the rest uvarint:
//
//	version u8, kind u8, flags, Unix milliseconds u64, serial, ack, ack of entries; with flagDigest, the roster's u64
//	incarnation u64, echo u64, config u64, settled u64, room serial, pages
//	for each page: period, flags, basis, edges, lines
//	    for each line: rail u64; start, sent and received, as flags for the parts that are not 0 and an i64 for each; a cost u16 for each tier; flags
//	        with flagAsks: an ask for each tier, headroom; with flagPast: past, the receiver's start, the receiver's edges
//	the sender's commitment and the receiver's earlier one, where the flags say so
//	entries, and each entry as a patch
const (
	flagWantsAck = 1 << iota
	flagCommitment
	flagHandBack
	flagDigest
)

const (
	flagHasBasis = 1 << iota
	flagRecovering
)

const (
	flagPast = 1 << iota
	flagAsks
)

const (
	maxPages = 3
	// maxEntries bounds the roster's entries in one message, and maxRails the rails of one agent.
	maxEntries = 128
	maxRails   = 1 << 12
)

var (
	errMalformed  = errors.New("malformed")
	errOldRelease = errors.New("a share message of the first release")
)

type message struct {
	wantsAck          bool
	sentAt            time.Time
	serial, ack       uint64
	batchAck          uint64
	incarnation, echo uint64
	config, settled   uint64
	roomSerial        uint64
	// digest is that of the sender's roster on an edge off the tree, and otherwise 0.
	digest uint64
	pages  []page
	// commitment is the sender's, and handBack that of the receiver's earlier incarnation.
	commitment, handBack *commitment
	entries              []entry
}

// page is the sender's side of one edge in one ledger. A frozen ledger has none.
type page struct {
	period               Period
	hasBasis, recovering bool
	basis, edges         uint64
	lines                []line
}

type line struct {
	rail                  wiring.RailID
	start, sent, received wiring.Portion
	cost                  [tiers]cost
	ask                   [tiers]wiring.Share
	headroom              float64
	// past is what the sender gained from the receiver's earlier incarnations. It is sent while the receiver recovers.
	hasPast         bool
	past, yourStart wiring.Portion
	yourEdges       uint64
}

func (m *message) page(p Period) *page {
	for k := range m.pages {
		if m.pages[k].period == p {
			return &m.pages[k]
		}
	}
	return nil
}

func (p *page) line(id wiring.RailID) *line {
	for k := range p.lines {
		if p.lines[k].rail == id {
			return &p.lines[k]
		}
	}
	return nil
}

// appendBody adds the part of a message that changes only with the agent's state.
func (x *shareExchange) appendBody(dst []byte, neighbour int) []byte {
	w := encoder(dst).fixed(x.incarnation, x.links[neighbour].incarnation, x.wirings.Config.Wiring, x.wirings.Settled).uvarint(x.roomSerial)
	count := len(w)
	w = append(w, 0)
	for _, l := range x.ledgers {
		if !l.frozen {
			w[count]++
			w = x.appendPage(w, l, neighbour)
		}
	}
	return w
}

func (x *shareExchange) appendPage(w encoder, l *ledger, neighbour int) encoder {
	routes := x.links[neighbour].routes
	if !l.hasBasis {
		routes = nil
	}
	w = w.uvarint(uint64(l.period)).flags(l.hasBasis, l.recovering).uvarint(l.basis, x.edges, uint64(len(routes)))
	for _, r := range routes {
		a := &l.accounts[r]
		e := &a.edges[neighbour]
		w = w.fixed(uint64(x.roster.rails[r])).portions(a.start.Plus(a.dropped), e.sent, e.received).costs(a.cost)
		hasPast := l.theyRecover[neighbour] && e.hasBefore
		asks := e.ask != [tiers]wiring.Share{}
		w = w.flags(hasPast, asks)
		if asks {
			for _, ask := range e.ask {
				w = w.uvarint(uint64(ask))
			}
			w = w.amount(a.headroom)
		}
		if hasPast {
			w = w.portion(e.before.Plus(e.settled)).portion(e.theirStart).uvarint(e.theirEdges)
		}
	}
	return w
}

func (x *shareExchange) appendMessage(dst []byte, now time.Time, k *link) []byte {
	commits := k.commitment != nil && k.acked < k.commitmentSerial
	handsBack := k.handBack != nil && k.acked < k.handBackSerial
	w := encoder(append(dst, protocol.Version, byte(protocol.KindShares))).flags(k.waiting(), commits, handsBack, k.offTree)
	w = w.fixed(unixMilli(now)).uvarint(k.serial, k.theirSerial, k.theirBatch)
	if k.offTree {
		w = w.fixed(x.roster.digest())
	}
	w = append(w, k.body...)
	if commits {
		w = w.commitment(k.commitment)
	}
	if handsBack {
		w = w.commitment(k.handBack)
	}
	batch := k.takeBatch()
	w = w.uvarint(uint64(len(batch)))
	var before []byte
	for _, l := range batch {
		w, before = w.patch(before, l.encoded), l.encoded
	}
	return w
}

// parse reads a message. It reuses m's memory for the pages.
func (m *message) parse(payload []byte) error {
	switch protocol.KindOf(payload) {
	case protocol.KindShares:
	case protocol.KindLedger:
		return errOldRelease
	default:
		return errMalformed
	}
	r := decoder{data: payload[2:]}
	flags := r.flags(4)
	m.wantsAck, m.sentAt = flags&flagWantsAck != 0, time.UnixMilli(int64(r.fixed(math.MaxInt64)))
	m.serial, m.ack, m.batchAck = r.uvarint(maxCounter), r.uvarint(maxCounter), r.uvarint(maxCounter)
	m.digest = 0
	if flags&flagDigest != 0 {
		m.digest = r.fixed(math.MaxUint64)
	}
	m.incarnation, m.echo = r.fixed(maxCounter), r.fixed(maxCounter)
	m.config, m.settled, m.roomSerial = r.fixed(math.MaxUint64), r.fixed(math.MaxUint64), r.uvarint(maxCounter)

	pages := r.count(maxPages)
	m.pages = slices.Grow(m.pages[:0], pages)[:pages]
	for i := range m.pages {
		m.pages[i].read(&r)
	}
	m.commitment, m.handBack, m.entries = nil, nil, nil
	if flags&flagCommitment != 0 {
		m.commitment = r.commitment()
	}
	if flags&flagHandBack != 0 {
		m.handBack = r.commitment()
	}
	entries := r.count(maxEntries)
	m.entries = slices.Grow(m.entries, entries)
	var encoded []byte
	for len(m.entries) < entries && !r.failed {
		encoded = r.patch(encoded)
		one := decoder{data: encoded}
		m.entries = append(m.entries, one.entry())
		r.failed = r.failed || one.failed
	}
	if r.failed || r.left() > 0 || m.incarnation == 0 {
		return errMalformed
	}
	return nil
}

func (p *page) read(r *decoder) {
	p.period = Period(r.uvarint(uint64(forever)))
	flags := r.flags(2)
	p.hasBasis, p.recovering = flags&flagHasBasis != 0, flags&flagRecovering != 0
	p.basis, p.edges, p.lines = r.uvarint(math.MaxUint64), r.uvarint(math.MaxUint64), p.lines[:0]
	for range r.count(maxRails) {
		p.lines = append(p.lines, line{})
		l := &p.lines[len(p.lines)-1]
		l.rail = wiring.RailID(r.fixed(math.MaxUint64))
		l.start, l.sent, l.received = r.portions()
		l.cost = r.costs()
		flags := r.flags(2)
		if flags&flagAsks != 0 {
			for t := range l.ask {
				l.ask[t] = r.share()
			}
			l.headroom = r.amount()
		}
		l.hasPast = flags&flagPast != 0
		if l.hasPast {
			l.past, l.yourStart, l.yourEdges = r.portion(), r.portion(), r.uvarint(math.MaxUint64)
		}
	}
}
