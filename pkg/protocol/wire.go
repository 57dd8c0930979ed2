package protocol

import (
	"encoding/binary"
	"errors"
	"math"
	"slices"

	"gamenet.dev/gamenet/pkg/solver"
)

// Every payload on an edge begins with the version and a Kind, in all versions.
const (
	// Version is that of the wire format. An agent drops any other, and says so.
	Version = 1
	// MaxPayloadBytes bounds a payload.
	MaxPayloadBytes = 4 << 20
)

// Kind tells apart the conversations that share an edge.
type Kind byte

// A Node takes KindRound. A live charging site also moves shares of its circuits, in KindLedger.
const (
	KindRound  Kind = 1
	KindLedger Kind = 2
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
//	epoch u32, number u32, step u32
//
// and then, with flagBody:
//
//	residual, size, path, move, doubt f64; backoffs u8; runs u32
//	for each run: channel, offset, length uvarint; that many f64
const (
	headerBytes = 3 + 3*8 + 3*4
	pollBytes   = 5*8 + 1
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
	le.PutUint32(dst[31:], h.plan.Number)
	le.PutUint32(dst[35:], h.step)
}

func parseHeader(payload []byte) (header, error) {
	if len(payload) > 0 && payload[0] != Version {
		return header{}, errVersion
	}
	if len(payload) < headerBytes || len(payload) > MaxPayloadBytes || KindOf(payload) != KindRound {
		return header{}, errMalformed
	}
	h := header{
		flags: payload[2],
		game:  le.Uint64(payload[3:]), incarnation: le.Uint64(payload[11:]), echo: le.Uint64(payload[19:]),
		plan: Plan{Epoch: le.Uint32(payload[27:]), Number: le.Uint32(payload[31:])},
		step: le.Uint32(payload[35:]),
	}
	// Counters this large would soon wrap round.
	absurd := max(h.incarnation, h.echo) > math.MaxInt64 || max(h.plan.Number, h.step) > math.MaxInt32
	if absurd || h.incarnation == 0 || h.flags&^allFlags != 0 || (h.flags&flagBody == 0 && len(payload) > headerBytes) {
		return header{}, errMalformed
	}
	return h, nil
}

// appendBody adds the runs of m for which carried is true. The count of runs goes first, so that a
// message cut between two runs does not pass for a whole one.
func appendBody(dst []byte, m *solver.Message, carried func(channel int) bool) []byte {
	p := &m.Poll
	dst = appendFloats(dst, []float64{p.Residual, p.Size, p.Path, p.Move, p.Doubt})
	dst = append(dst, byte(p.Backoffs), 0, 0, 0, 0)
	countAt, count := len(dst)-4, uint32(0)
	for i := range m.Runs {
		if run := &m.Runs[i]; carried(run.Channel) {
			dst = binary.AppendUvarint(dst, uint64(run.Channel))
			dst = binary.AppendUvarint(dst, uint64(run.Offset))
			dst = binary.AppendUvarint(dst, uint64(len(run.Values)))
			dst = appendFloats(dst, run.Values)
			count++
		}
	}
	le.PutUint32(dst[countAt:], count)
	return dst
}

func appendFloats(dst []byte, values []float64) []byte {
	at := len(dst)
	dst = slices.Grow(dst, 8*len(values))[:at+8*len(values)]
	room := dst[at:]
	for _, v := range values {
		le.PutUint64(room, math.Float64bits(v))
		room = room[8:]
	}
	return dst
}

// body is a decoded message, in memory that the next one reuses.
type body struct {
	solver.Message
	values []float64
}

func (b *body) parse(data []byte) error {
	if len(data) < pollBytes+4 {
		return errMalformed
	}
	var poll [5]float64
	readFloats(poll[:], data)
	b.Poll = solver.Poll{Residual: poll[0], Size: poll[1], Path: poll[2], Move: poll[3], Doubt: poll[4], Backoffs: int(data[pollBytes-1])}
	count := le.Uint32(data[pollBytes:])
	data = data[pollBytes+4:]

	b.Runs, b.values = b.Runs[:0], slices.Grow(b.values[:0], len(data)/8)
	for range count {
		var fields [3]int // channel, offset, length
		for i := range fields {
			v, n := binary.Uvarint(data)
			if n <= 0 || v > math.MaxInt32 {
				return errMalformed
			}
			fields[i], data = int(v), data[n:]
		}
		length := fields[2]
		if length == 0 || length > len(data)/8 {
			return errMalformed
		}
		at := len(b.values)
		b.values = b.values[:at+length]
		readFloats(b.values[at:], data)
		b.Runs, data = append(b.Runs, solver.Run{Channel: fields[0], Offset: fields[1], Values: b.values[at:]}), data[8*length:]
	}
	if len(data) > 0 {
		return errMalformed
	}
	return nil
}

func readFloats(dst []float64, data []byte) {
	for i := range dst {
		dst[i] = math.Float64frombits(le.Uint64(data))
		data = data[8:]
	}
}
