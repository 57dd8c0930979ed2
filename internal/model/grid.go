package model

import (
	"cmp"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/pkg/solver"
)

// lastPeakPart is the part of one period's peak that the next is taken to reach anyway. It keeps a
// period's first days from being planned for a peak that cannot last. A peak that was too high halves each period.
const lastPeakPart = 0.5

// Outlook is what every agent expects of the site's connection, in each slot of a plan.
type Outlook struct {
	series.Horizon
	ImportPrice, ExportPrice []float64
	// PriceUnit divides all prices, on a site with config.Site.RelativePrices. 0 stands for 1.
	PriceUnit float64
	// LoadKW is the mean load at the root, without any agent's.
	LoadKW []float64
	// PeakKW is the highest quarter-hour mean of import so far, in the period that holds Start.
	// LastPeakKW is that of the period before, or 0.
	PeakKW, LastPeakKW float64
}

func (o *Outlook) unit() float64 { return cmp.Or(o.PriceUnit, 1) }

// PoseGrid sets an agent's part in the block whose rows are the site's import. All agents bid the
// price of import, and the block's multipliers correct that for export and for the peak.
// part is the agent's fraction of the site.
func (o *Outlook) PoseGrid(dst *solver.Constraint, grid *config.Grid, part float64) {
	cost := &solver.RowCost{Below: make([]float64, o.Slots)}
	dst.Usage, dst.Share, dst.Cost = solver.Identity(o.Slots), make([]float64, o.Slots), cost
	for t, loadKW := range o.LoadKW {
		dst.Share[t] = -part * loadKW
		// If export earned more than import costs, the cost would not be convex.
		cost.Below[t] = max(0, o.ImportPrice[t]-o.ExportPrice[t]) / o.unit()
		if grid.ExportLimitKW != nil {
			// No agent can be made to take what other load exports.
			cost.MaxBelow = append(cost.MaxBelow, part*max(*grid.ExportLimitKW, -loadKW))
		}
	}
	charge := grid.DemandCharge
	if charge == nil {
		return
	}
	freeKW := o.FreePeakKW(grid)
	for from := 0; from < o.Slots; {
		_, end := charge.Period(o.SlotStart(from), o.Zone)
		to := min(o.Slots, int((end.Sub(o.Start)+o.Slot-1)/o.Slot))
		cost.Peaks = append(cost.Peaks, solver.Peak{Row: from, Length: to - from, Price: charge.PricePerKW / o.Slot.Hours() / o.unit(), Free: part * freeKW})
		from, freeKW = to, max(charge.TargetKW, lastPeakPart*o.PeakKW)
	}
}

// FreePeakKW returns the import up to which a plan counts no demand charge, in the period that holds Start.
func (o *Outlook) FreePeakKW(grid *config.Grid) float64 {
	if grid.DemandCharge == nil {
		return 0
	}
	return max(0, o.PeakKW, grid.DemandCharge.TargetKW, lastPeakPart*o.LastPeakKW)
}
