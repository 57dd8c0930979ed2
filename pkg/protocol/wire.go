package protocol

import (
	"encoding/binary"
	"errors"
)

// Every payload on an edge begins with the version and a Kind, in all versions.
const (
	// Version is that of the wire format. An agent drops any other, and says so.
	Version = 1
	// MaxPayloadBytes bounds a payload.
	MaxPayloadBytes = 4 << 20
)

// Kind tells apart the protocols that share an edge.
type Kind byte

// A Node takes KindRound. A live charging site also moves shares of its circuits, in KindShares.
// Release 70f1837 moved them in KindLedger, which is now only counted.
const (
	KindRound  Kind = 1
	KindLedger Kind = 2
	KindShares Kind = 3
)

// KindOf returns the kind of a payload, or 0 if it is of another version or too short to have one.
func KindOf(payload []byte) Kind {
	if len(payload) < 2 || payload[0] != Version {
		return 0
	}
	return Kind(payload[1])
}

// A round message is, in little-endian order:
//
//	version u8, kind u8, flags u8
//	game u64, incarnation u64, echo u64
//	epoch u32, number u64, step u32
//
// and then, with flagBody:
//
//	residual, size, path, move, decision drift, multiplier drift f64
//	backoffs u8, balance u8, rebalances u32, runs u32
//	for each run: channel, offset, length uvarint; that many f64
const (
	headerBytes = 3 + 4*8 + 2*4
	pollBytes   = 6*8 + 2 + 2*4
	// maxBytesPerValue is that of a run of one.
	maxBytesPerValue = 8 + 3*binary.MaxVarintLen32
)

const (
	flagBody = 1 << iota
	flagAsk  // the sender waits for the receiver's message of this step
	flagDeaf // the sender has stopped hearing the receiver
	allFlags = flagBody | flagAsk | flagDeaf
)

var (
	errVersion   = errors.New("another wire version")
	errMalformed = errors.New("malformed")
	le           = binary.LittleEndian
)

type header struct {
	flags byte
	game  uint64
	// incarnation grows each time that the sender starts, and echo is the latest one of the
	// receiver's that it knows.
	incarnation, echo uint64
	plan              Plan
	step              uint32
}

func (h *header) put(dst []byte) {
	dst[0], dst[1], dst[2] = Version, byte(KindRound), h.flags
	le.PutUint64(dst[3:], h.game)
	le.PutUint64(dst[11:], h.incarnation)
	le.PutUint64(dst[19:], h.echo)
	le.PutUint32(dst[27:], h.plan.Epoch)
	le.PutUint64(dst[31:], h.plan.Number)
	le.PutUint32(dst[39:], h.step)
}

func parseHeader(payload []byte) (header, error) {
	if len(payload) > 0 && payload[0] != Version {
		return header{}, errVersion
	}
	if len(payload) < headerBytes || KindOf(payload) != KindRound {
		return header{}, errMalformed
	}
	h := header{
		flags: payload[2],
		game:  le.Uint64(payload[3:]), incarnation: le.Uint64(payload[11:]), echo: le.Uint64(payload[19:]),
		plan: Plan{Epoch: le.Uint32(payload[27:]), Number: le.Uint64(payload[31:])},
		step: le.Uint32(payload[39:]),
	}
	if h.incarnation == 0 || h.flags&^allFlags != 0 || (h.flags&flagBody == 0 && len(payload) > headerBytes) {
		return header{}, errMalformed
	}
	return h, nil
}
