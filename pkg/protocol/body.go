package protocol

import (
	"encoding/binary"
	"math"
	"slices"

	"gamenet.dev/gamenet/pkg/solver"
)

// encoded is a message in wire form. It is encoded once, and each neighbour is sent the runs that it carries.
type encoded struct {
	valid bool
	step  uint32
	data  []byte
	runs  []encodedRun
}

type encodedRun struct{ channel, end int }

func (e *encoded) set(step uint32, m *solver.Message) {
	p := &m.Poll
	e.valid, e.step, e.runs = true, step, e.runs[:0]
	e.data = appendFloats(e.data[:0], []float64{p.Residual, p.Size, p.Path, p.Move, p.DecisionDrift, p.MultiplierDrift})
	e.data = le.AppendUint32(append(e.data, byte(p.Backoffs), byte(p.Gear)), uint32(p.Shifts))
	e.data = le.AppendUint32(e.data, 0) // the count of runs
	for i := range m.Runs {
		run := &m.Runs[i]
		e.data = binary.AppendUvarint(e.data, uint64(run.Channel))
		e.data = binary.AppendUvarint(e.data, uint64(run.Offset))
		e.data = binary.AppendUvarint(e.data, uint64(len(run.Values)))
		e.data = appendFloats(e.data, run.Values)
		e.runs = append(e.runs, encodedRun{run.Channel, len(e.data)})
	}
}

// appendTo adds the poll, and the runs for which carried is true. The count of runs goes first, so
// that a message cut between two runs does not pass for a whole one.
func (e *encoded) appendTo(dst []byte, carried func(channel int) bool) []byte {
	dst = append(dst, e.data[:pollBytes]...)
	countAt, count, from := len(dst)-4, uint32(0), pollBytes
	for _, run := range e.runs {
		if carried(run.channel) {
			dst = append(dst, e.data[from:run.end]...)
			count++
		}
		from = run.end
	}
	le.PutUint32(dst[countAt:], count)
	return dst
}

// body is a decoded message, in memory that the next one reuses.
type body struct {
	solver.Message
	values []float64
}

func (b *body) parse(data []byte) error {
	if len(data) < pollBytes {
		return errMalformed
	}
	var poll [6]float64
	readFloats(poll[:], data)
	rest := data[8*len(poll):]
	b.Poll = solver.Poll{
		Residual: poll[0], Size: poll[1], Path: poll[2], Move: poll[3], DecisionDrift: poll[4], MultiplierDrift: poll[5],
		Backoffs: int(rest[0]), Gear: int(rest[1]), Shifts: int(int32(le.Uint32(rest[2:]))),
	}
	count := le.Uint32(rest[6:])
	data = data[pollBytes:]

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

// The two loops below take four values at a time, which saves most of their bounds checks.

func appendFloats(dst []byte, values []float64) []byte {
	at := len(dst)
	dst = slices.Grow(dst, 8*len(values))[:at+8*len(values)]
	free := dst[at:]
	for ; len(values) >= 4 && len(free) >= 32; values, free = values[4:], free[32:] {
		le.PutUint64(free, math.Float64bits(values[0]))
		le.PutUint64(free[8:], math.Float64bits(values[1]))
		le.PutUint64(free[16:], math.Float64bits(values[2]))
		le.PutUint64(free[24:], math.Float64bits(values[3]))
	}
	for i, v := range values {
		le.PutUint64(free[8*i:], math.Float64bits(v))
	}
	return dst
}

func readFloats(dst []float64, data []byte) {
	for ; len(dst) >= 4 && len(data) >= 32; dst, data = dst[4:], data[32:] {
		dst[0], dst[1] = math.Float64frombits(le.Uint64(data)), math.Float64frombits(le.Uint64(data[8:]))
		dst[2], dst[3] = math.Float64frombits(le.Uint64(data[16:])), math.Float64frombits(le.Uint64(data[24:]))
	}
	for i := range dst {
		dst[i] = math.Float64frombits(le.Uint64(data[8*i:]))
	}
}
