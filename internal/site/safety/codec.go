package safety

import (
	"encoding/binary"
	"math"
	"math/bits"

	"gamenet.dev/gamenet/internal/site/wiring"
)

const (
	// maxCounter leaves room to count on past any number that a neighbour sends.
	maxCounter = 1 << 62
	// maxTotal is far above what a period can move, and far below overflow.
	maxTotal = wiring.Whole << 12
	// Amounts are sent in millionths, and are less than maxAmount.
	millionths = 1e6
	maxAmount  = 1e12
)

// encoder appends the fields of a message.
type encoder []byte

func (w encoder) fixed(values ...uint64) encoder {
	for _, v := range values {
		w = binary.LittleEndian.AppendUint64(w, v)
	}
	return w
}

func (w encoder) uvarint(values ...uint64) encoder {
	for _, v := range values {
		w = binary.AppendUvarint(w, v)
	}
	return w
}

// flags packs up to eight into a byte, the first as its lowest bit.
func (w encoder) flags(flags ...bool) encoder {
	var packed byte
	for k, set := range flags {
		if set {
			packed |= 1 << k
		}
	}
	return append(w, packed)
}

func (w encoder) portion(p wiring.Portion) encoder {
	return binary.AppendVarint(binary.AppendVarint(w, int64(p.Base)), int64(p.Surplus))
}

// portions packs the three of a line. They are in every message, and this is several times quicker than varints.
func (w encoder) portions(a, b, c wiring.Portion) encoder {
	at := len(w)
	w = append(w, 0)
	for k, part := range [...]wiring.Share{a.Base, a.Surplus, b.Base, b.Surplus, c.Base, c.Surplus} {
		if part != 0 {
			w[at] |= 1 << k
			w = binary.LittleEndian.AppendUint64(w, uint64(part))
		}
	}
	return w
}

func (w encoder) costs(costs [tiers]cost) encoder {
	return binary.LittleEndian.AppendUint64(w, uint64(costs[0])|uint64(costs[1])<<16|uint64(costs[2])<<32|uint64(costs[3])<<48)
}

func (w encoder) amount(values ...float64) encoder {
	for _, v := range values {
		w = w.uvarint(uint64(math.Round(min(max(v, 0), maxAmount) * millionths)))
	}
	return w
}

// decoder gives zeros once it has failed, so that a parser need check only at its end.
type decoder struct {
	data   []byte
	at     int
	failed bool
}

func (r *decoder) left() int { return len(r.data) - r.at }

func (r *decoder) take(n int) []byte {
	if r.left() < n {
		r.failed = true
		return make([]byte, n)
	}
	r.at += n
	return r.data[r.at-n : r.at]
}

func (r *decoder) fixed(most uint64) uint64 {
	return r.bounded(binary.LittleEndian.Uint64(r.take(8)), most)
}

func (r *decoder) uvarint(most uint64) uint64 {
	v, n := binary.Uvarint(r.data[r.at:])
	if n <= 0 {
		r.failed = true
		return 0
	}
	r.at += n
	return r.bounded(v, most)
}

// count reads how many items follow. Each takes a byte at least.
func (r *decoder) count(most int) int { return int(r.uvarint(uint64(min(most, r.left())))) }

func (r *decoder) flags(count int) uint64 { return r.bounded(uint64(r.take(1)[0]), 1<<count-1) }

func (r *decoder) costs() (costs [tiers]cost) {
	packed := r.fixed(math.MaxUint64)
	for t := range costs {
		costs[t] = cost(r.bounded(packed>>(16*t)&math.MaxUint16, uint64(costNever)))
	}
	return costs
}

func (r *decoder) share() wiring.Share { return wiring.Share(r.uvarint(uint64(wiring.Whole))) }

func (r *decoder) portion() wiring.Portion {
	return wiring.Portion{Base: r.total(), Surplus: r.total()}
}

func (r *decoder) portions() (a, b, c wiring.Portion) {
	var parts [6]wiring.Share
	present := r.flags(len(parts))
	data := r.take(8 * bits.OnesCount64(present))
	for ; present != 0; present, data = present&(present-1), data[8:] {
		part := wiring.Share(binary.LittleEndian.Uint64(data))
		r.failed = r.failed || part > maxTotal || part < -maxTotal
		parts[bits.TrailingZeros64(present)] = part
	}
	return wiring.Portion{Base: parts[0], Surplus: parts[1]}, wiring.Portion{Base: parts[2], Surplus: parts[3]}, wiring.Portion{Base: parts[4], Surplus: parts[5]}
}

func (r *decoder) total() wiring.Share {
	v, n := binary.Varint(r.data[r.at:])
	if n <= 0 || v > int64(maxTotal) || v < -int64(maxTotal) {
		r.failed = true
		return 0
	}
	r.at += n
	return wiring.Share(v)
}

func (r *decoder) amount() float64 { return float64(r.uvarint(maxAmount*millionths)) / millionths }

func (r *decoder) bounded(v, most uint64) uint64 {
	if v > most || r.failed {
		r.failed = true
		return 0
	}
	return v
}
