package replay

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/data/sessionfile"
)

// Timeline is what happened when. Its prices and powers are means, one for each slot.
type Timeline struct {
	series.Horizon
	Prices, ChargersKW []float64
	// GridKW is the site's import, and negative for export.
	GridKW []float64
	// PlantKW is the output of each solar plant and battery, by its place in spec.agents. It is negative for charging.
	PlantKW map[int][]float64
	// OtherKW is by circuit.
	OtherKW map[string][]float64
	// Chargers are in the order of spec.agents.
	Chargers []Charger
	// PlanRounds has the rounds of each plan, in no order.
	PlanRounds []float64
}

// Charger is what happened at one charger.
type Charger struct {
	Sessions []sessionfile.Record
	changes  []change
}

type change struct {
	at time.Time
	kW float64
}

// PowerKW returns charger i's mean power in each slot.
func (t *Timeline) PowerKW(i int) []float64 {
	kW, changes := make([]float64, t.Slots), t.Chargers[i].changes
	for k, c := range changes {
		until := t.End()
		if k+1 < len(changes) {
			until = changes[k+1].at
		}
		for slot := max(0, int(c.at.Sub(t.Start)/t.Slot)); slot < t.Slots && t.SlotStart(slot).Before(until); slot++ {
			kW[slot] += c.kW * t.Overlap(slot, c.at, until)
		}
	}
	return kW
}

func (t *tally) timeline() Timeline {
	d := t.data
	line := Timeline{Horizon: d.truth, Prices: d.prices, OtherKW: map[string][]float64{}, Chargers: t.chargers, PlanRounds: slices.Clone(t.rounds)}
	for circuit, load := range d.loads {
		line.OtherKW[circuit] = load.powerKW
	}
	meanKW := func(kWh []float64) []float64 {
		kW := make([]float64, len(kWh))
		for slot := range kW {
			kW[slot] = kWh[slot] / grain.Hours()
		}
		return kW
	}
	line.ChargersKW, line.GridKW, line.PlantKW = meanKW(t.slotKWh), meanKW(t.grid.gridKWh), map[int][]float64{}
	for i, kWh := range t.grid.plantKWh {
		line.PlantKW[i] = meanKW(kWh)
	}
	for _, v := range t.visits {
		line.Chargers[v.charger].Sessions = append(line.Chargers[v.charger].Sessions, v.Record)
	}
	return line
}
