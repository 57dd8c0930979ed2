package series

import "time"

// Overlap returns the part of slot t, from 0 to 1, that lies between from and to.
func (h Horizon) Overlap(t int, from, to time.Time) float64 {
	start := h.SlotStart(t)
	begins, ends := max(from.Sub(start), 0), min(max(to.Sub(start), 0), h.Slot)
	return max(0, float64(ends-begins)/float64(h.Slot))
}
