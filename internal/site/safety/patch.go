package safety

import (
	"encoding/binary"
	"slices"
)

// The entries of one site are much alike, so each in a message is sent as a patch of the one before, or of nothing.
// A patch is the length, and for each eight bytes a byte that flags those which differ, followed by them.

func (w encoder) patch(before, after []byte) encoder {
	w = binary.AppendUvarint(w, uint64(len(after)))
	var flagsAt int
	for k, b := range after {
		if k%8 == 0 {
			flagsAt, w = len(w), append(w, 0)
		}
		if k >= len(before) || before[k] != b {
			w[flagsAt] |= 1 << (k % 8)
			w = append(w, b)
		}
	}
	return w
}

// patch applies one, in the memory of before.
func (r *decoder) patch(before []byte) []byte {
	length := int(r.uvarint(uint64(8 * r.left())))
	after := slices.Grow(before, max(0, length-len(before)))[:length]
	var flags uint64
	for k := 0; k < length && !r.failed; k++ {
		if k%8 == 0 {
			flags = r.flags(min(8, length-k))
		}
		if flags&(1<<(k%8)) != 0 {
			after[k] = r.take(1)[0]
		} else if k >= len(before) {
			r.failed = true
		}
	}
	return after
}
