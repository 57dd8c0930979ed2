package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
)

// borrow fills an empty history with older records. Each stay keeps its weekday and clock time,
// and moves by whole spans of the records into the span that ends now. Real stays push them out as they age.
func (h *history) borrow(past *config.History, now time.Time, zone *time.Location) {
	if past == nil || past.Weeks < 1 || len(h.stays) > 0 {
		return
	}
	days := 7 * min(past.Weeks, historyDays/7)
	h.since = now.AddDate(0, 0, -days)
	for _, s := range past.Stays[max(0, len(past.Stays)-maxStays):] {
		spans := int(math.Floor(now.Sub(s.Arrival).Hours() / 24 / float64(days)))
		if arrival := s.Arrival.In(zone).AddDate(0, 0, spans*days); s.Departure.After(s.Arrival) && s.EnergyKWh >= 0 {
			h.stays = append(h.stays, Stay{Arrival: arrival, Departure: arrival.Add(s.Departure.Sub(s.Arrival)), EnergyKWh: s.EnergyKWh})
		}
	}
	slices.SortFunc(h.stays, func(a, b Stay) int { return a.Arrival.Compare(b.Arrival) })
}
