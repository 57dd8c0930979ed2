package safety

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// The entries of one site are much alike, so each in a message is sent as a patch of the one before, or of nothing.
// A patch is the length, and for each eight bytes a byte that flags those which differ, followed by them.

func (w encoder) patch(before, after []byte) encoder {
	w = binary.AppendUvarint(w, uint64(len(after)))
	for k := 0; k < len(after); k += 8 {
		chunk, flagsAt := after[k:min(k+8, len(after))], len(w)
		w = append(w, 0)
		if k+8 <= len(before) && string(chunk) == string(before[k:k+8]) {
			continue
		}
		for i, b := range chunk {
			if k+i >= len(before) || before[k+i] != b {
				w[flagsAt] |= 1 << i
				w = append(w, b)
			}
		}
	}
	return w
}

// patch applies one, in the memory of before.
func (r *decoder) patch(before []byte) []byte {
	length := int(r.uvarint(uint64(8 * r.left())))
	after := slices.Grow(before, max(0, length-len(before)))[:length]
	for k := 0; k < length && !r.failed; k += 8 {
		size := min(8, length-k)
		flags := r.flags(size)
		// The bytes past the end of before must all be given.
		had := uint64(1)<<min(max(0, len(before)-k), size) - 1
		r.failed = r.failed || flags|had != 1<<size-1
		for _, b := range r.take(bits.OnesCount64(flags)) {
			after[k+bits.TrailingZeros64(flags)] = b
			flags &= flags - 1
		}
	}
	return after
}
