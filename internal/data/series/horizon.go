package series

import "time"

// Horizon is the slots of a plan.
type Horizon struct {
	Start time.Time
	Slot  time.Duration
	Slots int
	// Zone is the site's clock, which says what "the same time yesterday" means. Nil is UTC.
	Zone *time.Location
}

// SlotStart returns when slot t begins.
func (h Horizon) SlotStart(t int) time.Time { return h.Start.Add(time.Duration(t) * h.Slot) }

// End returns when the last slot ends.
func (h Horizon) End() time.Time { return h.SlotStart(h.Slots) }

// Overlap returns the part of slot t, from 0 to 1, that lies between from and to.
func (h Horizon) Overlap(t int, from, to time.Time) float64 {
	start := h.SlotStart(t)
	begins, ends := max(from.Sub(start), 0), min(max(to.Sub(start), 0), h.Slot)
	return max(0, float64(ends-begins)/float64(h.Slot))
}
