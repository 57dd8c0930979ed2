package safety

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/protocol"
)

// A ledger message is, with fixed fields little-endian and the others uvarint:
//
//	version u8, kind u8, flags u8, wiring u64, Unix milliseconds u64, serial, ack
//	incarnation u64, the receiver's incarnation u64, roster digest u64, number of ledgers
//	for each ledger: period, recovering; unless recovering, for each rail on the edge:
//	    sent, received, and for each tier: cost, ask
//	with flagRoster, for each agent: incarnation u64, voteSerial u64, vote u64, serial u64, excess u16
const (
	flagWantsAck = 1 << iota
	flagRoster

	entryBytes = 4*8 + 2
	maxLedgers = 3
	// maxTotal is far above what a period can move, and far below overflow.
	maxTotal = wiring.Whole << 12
)

var (
	errMalformed   = errors.New("malformed")
	errOtherWiring = errors.New("another wiring")
	le             = binary.LittleEndian
)

type message struct {
	wantsAck                                 bool
	sentAt                                   time.Time
	serial, ack                              uint64
	incarnation, receiverIncarnation, digest uint64
	ledgers                                  []ledgerState
	roster                                   []entry
}

// ledgerState is the sender's side of one edge in one ledger.
type ledgerState struct {
	period     Period
	recovering bool
	rails      []railState
}

// railState is one rail's part of a ledgerState.
type railState struct {
	sent, received wiring.Share
	cost           [tiers]cost
	ask            [tiers]wiring.Share
}

// appendBody adds the part of a message that changes only with the agent's state.
func (x *shareExchange) appendBody(dst []byte, neighbour int) []byte {
	dst = le.AppendUint64(dst, x.own().incarnation)
	dst = le.AppendUint64(dst, x.roster.entries[x.seat.Peers[neighbour]].incarnation)
	dst = append(le.AppendUint64(dst, x.roster.digest), byte(len(x.ledgers)))
	for _, l := range x.ledgers {
		dst = binary.AppendUvarint(dst, uint64(l.period))
		if l.recovering {
			dst = append(dst, 1)
			continue
		}
		dst = append(dst, 0)
		for _, r := range x.links[neighbour].routes {
			a := &l.accounts[r]
			e := &a.edges[neighbour]
			dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(e.sent)), uint64(e.received))
			for t := range tiers {
				dst = binary.AppendUvarint(binary.AppendUvarint(dst, uint64(a.cost[t])), uint64(e.ask[t]))
			}
		}
	}
	return dst
}

func (x *shareExchange) appendMessage(dst []byte, now time.Time, k *link) []byte {
	var flags byte
	if k.acked != k.serial {
		flags |= flagWantsAck
	}
	if x.owesRoster(k) {
		flags |= flagRoster
	}
	dst = le.AppendUint64(append(dst, protocol.Version, byte(protocol.KindLedger), flags), x.seat.Hash)
	dst = le.AppendUint64(dst, uint64(now.UnixMilli()))
	dst = append(binary.AppendUvarint(binary.AppendUvarint(dst, k.serial), k.theirSerial), k.body...)
	for i := 0; flags&flagRoster != 0 && i < len(x.roster.entries); i++ {
		dst = x.roster.entries[i].append(dst)
	}
	return dst
}

func (e *entry) append(dst []byte) []byte {
	for _, v := range [...]uint64{e.incarnation, e.voteSerial, e.vote, e.serial} {
		dst = le.AppendUint64(dst, v)
	}
	return le.AppendUint16(dst, e.currentA)
}

// reader gives zeros once it has failed, so that a parser need check only at its end.
type reader struct {
	data   []byte
	failed bool
}

func (r *reader) take(n int) []byte {
	if len(r.data) < n {
		r.failed = true
		return make([]byte, n)
	}
	taken := r.data[:n]
	r.data = r.data[n:]
	return taken
}

func (r *reader) fixed(most uint64) uint64 { return r.bounded(le.Uint64(r.take(8)), most) }

func (r *reader) uvarint(most uint64) uint64 {
	v, n := binary.Uvarint(r.data)
	if n <= 0 {
		r.failed = true
		return 0
	}
	r.data = r.data[n:]
	return r.bounded(v, most)
}

func (r *reader) bounded(v, most uint64) uint64 {
	if v > most {
		r.failed = true
		return 0
	}
	return v
}

// parse reads a message on an edge that carries so many rails. It reuses m's memory.
func (m *message) parse(payload []byte, seat *wiring.Seat, rails int) error {
	if protocol.KindOf(payload) != protocol.KindLedger {
		return errMalformed
	}
	r := reader{data: payload[2:]}
	flags := r.bounded(uint64(r.take(1)[0]), flagWantsAck|flagRoster)
	if hash := r.fixed(math.MaxUint64); !r.failed && hash != seat.Hash && !broken(RuleNewWiringAfresh) {
		return errOtherWiring
	}
	m.wantsAck, m.sentAt = flags&flagWantsAck != 0, time.UnixMilli(int64(r.fixed(math.MaxInt64)))
	m.serial, m.ack = r.uvarint(math.MaxInt64), r.uvarint(math.MaxInt64)
	m.incarnation, m.receiverIncarnation, m.digest = r.fixed(math.MaxInt64), r.fixed(math.MaxInt64), r.fixed(math.MaxUint64)

	count := int(r.uvarint(maxLedgers))
	m.ledgers = slices.Grow(m.ledgers[:0], count)[:count]
	for i := range m.ledgers {
		m.ledgers[i].read(&r, rails)
	}
	m.roster = m.roster[:0]
	for i := 0; flags&flagRoster != 0 && i < len(seat.Site.Outlets) && !r.failed; i++ {
		e := entry{incarnation: r.fixed(math.MaxInt64), voteSerial: r.fixed(math.MaxInt64), vote: r.fixed(math.MaxUint64)}
		e.excess = excess{serial: r.fixed(math.MaxInt64), currentA: le.Uint16(r.take(2))}
		m.roster = append(m.roster, e)
	}
	if r.failed || len(r.data) > 0 || m.incarnation == 0 {
		return errMalformed
	}
	return nil
}

func (p *ledgerState) read(r *reader, rails int) {
	p.period, p.recovering, p.rails = Period(r.uvarint(math.MaxInt32)), r.uvarint(1) == 1, p.rails[:0]
	for i := 0; i < rails && !p.recovering; i++ {
		l := railState{sent: wiring.Share(r.uvarint(uint64(maxTotal))), received: wiring.Share(r.uvarint(uint64(maxTotal)))}
		for t := range tiers {
			l.cost[t], l.ask[t] = cost(r.uvarint(uint64(costNever))), wiring.Share(r.uvarint(uint64(wiring.Whole)))
		}
		p.rails = append(p.rails, l)
	}
}
