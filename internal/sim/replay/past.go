package replay

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/safety"
)

// pastLoads returns what the agents would have recorded before start, of each circuit whose meter has the sun in it.
// The manifest's data serve for the other circuits.
func (r *run) pastLoads(start time.Time) map[string]series.Series {
	h := series.Horizon{Slot: safety.PeriodLength, Slots: int(history.Days * 24 * time.Hour / safety.PeriodLength), Zone: r.data.truth.Zone}
	h.Start = start.Truncate(h.Slot).Add(-time.Duration(h.Slots) * h.Slot)
	spec, loads := &r.Network.Spec, map[string]series.Series{}
	for _, circuit := range spec.Charging.Circuits {
		var suns [][]series.Draws
		for _, i := range r.below[circuit.Name] {
			if solar := spec.Agents[i].Solar; solar != nil && circuit.MetersPlants() {
				suns = append(suns, r.data.past(solar.Output, h))
			}
		}
		if len(suns) == 0 || circuit.BaseLoad == nil {
			continue
		}
		var net series.Builder
		for t, draws := range r.data.past(circuit.BaseLoad, h) {
			kW, known := draws.Mean()
			for _, sun := range suns {
				sunKW, sunKnown := sun[t].Mean()
				kW, known = kW-max(0, sunKW), known && sunKnown
			}
			if known {
				_ = net.Add(h.SlotStart(t), h.SlotStart(t+1), kW) // The slots are in order, and the values finite.
			}
		}
		loads[circuit.Name] = net.Series()
	}
	return loads
}

// past returns a power in each slot, as far as that is known. Its signal has been read before.
func (d *data) past(v *v1alpha1.Value, h series.Horizon) []series.Draws {
	if v.Signal == "" {
		return slices.Repeat([]series.Draws{{*v.Mean}}, h.Slots)
	}
	days, feed, _ := d.record(v.Signal)
	if feed != nil {
		return feed.Series.Outlook(h, 0, true)
	}
	return site.FromDays(make([]series.Draws, h.Slots), days, h)
}
