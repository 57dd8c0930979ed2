package history

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
)

// Seed fills an empty history with older records. Each stay keeps its weekday and clock time,
// and moves by whole spans of the records into the span that ends now. They are dropped as they age, like real stays.
func (h *Stays) Seed(past *config.History, now time.Time, zone *time.Location) {
	if past == nil || past.Weeks < 1 || len(h.Past) > 0 {
		return
	}
	days := 7 * min(past.Weeks, Days/7)
	h.Since = now.AddDate(0, 0, -days)
	for _, s := range past.Stays[max(0, len(past.Stays)-maxStays):] {
		spans := int(math.Floor(now.Sub(s.Arrival).Hours() / 24 / float64(days)))
		if arrival := s.Arrival.In(zone).AddDate(0, 0, spans*days); s.Departure.After(s.Arrival) && s.EnergyKWh >= 0 {
			h.Past = append(h.Past, Stay{Arrival: arrival, Departure: arrival.Add(s.Departure.Sub(s.Arrival)), EnergyKWh: s.EnergyKWh, Seeded: true})
		}
	}
	slices.SortFunc(h.Past, func(a, b Stay) int { return a.Arrival.Compare(b.Arrival) })
}
