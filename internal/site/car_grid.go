package site

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// surplusShortfall is the shortfall price of a car that takes only surplus, as a part of the site's. It must be above 0.
	surplusShortfall = 1e-6
	// surplusBid is a little under 1, so that a plan's tolerance does not leave the surplus unused.
	surplusBid = 0.9
)

// poseForSurplus adds a car to the game that takes only what the site would export, for the first slots.
// It bids what a kWh of export loses against one of import, which the grid's multiplier makes up only while the site exports.
func (c *carLoad) poseForSurplus(next *carPlan, slots int, grid *model.Outlook) {
	next.maxKW = min(c.car.maxA, c.guard.MostA()) * c.outlet.KWPerA(next.phases)
	for t := range slots {
		fee := max(0, grid.ImportPrice[t]-grid.ExportPrice[t]) / grid.PriceUnit
		c.bids[t] = surplusBid*fee - c.site.SmoothingPerKW*next.maxKW
		if c.host.carriesMinimum(t, c.guard.PhasesFor(next.phases)) {
			c.game.UpperKW[t] = next.maxKW * next.Overlap(t, next.Start, next.need.until)
		}
	}
	next.upperKW = slices.Clone(c.game.UpperKW[:slots])
	c.game.Stays = append(c.game.Stays, model.Stay{
		To: slots, EnergyKWh: max(0, next.need.energyKWh-next.hadKWh), HadKWh: next.hadKWh, ShortfallPrice: surplusShortfall * c.site.ShortfallPrice,
	})
}

// mindGrid keeps a wish within what the peak and the surplus leave.
func (c *carLoad) mindGrid(now, at time.Time, w *wish) {
	if c.site.Grid == nil {
		return
	}
	w.exempt = c.asked.firm || c.outlet.NeverPause
	if c.asked.surplusOnly {
		c.keepToSurplus(now, at, w)
		return
	}
	p := c.ownPlan()
	if p == nil {
		return
	}
	if t, ok := p.slotAt(at); ok && p.grid.atPeak(t) {
		// Spare current would come out of a battery, or out of the other cars' quarter-hour.
		w.Wish[safety.Spare] = 0
		if w.reason == status.CheaperLater {
			w.reason = status.PeakHeld
		}
	}
}

// keepToSurplus leaves a car no more than the site has over, as the meter shows it. A battery that is charging gives way.
func (c *carLoad) keepToSurplus(now, at time.Time, w *wish) {
	currentA := min(w.Wish[safety.Planned], max(w.planA, c.turnA()))
	// A curtailed plant has more to give than the meter shows, and only the plan knows how much.
	if flow := c.host.flow(now); flow != nil && !flow.Curtailed && at.Sub(now) <= safety.PeriodLength {
		surplusA := (-flow.ImportKW - flow.BatteryKW) / c.outlet.KWPerA(c.car.phases)
		if draw := c.charger.Draw; draw != nil {
			surplusA += slices.Max(draw.CurrentA[:])
		} else {
			surplusA += c.car.limitA
		}
		currentA = min(currentA, surplusA)
	}
	w.Wish = safety.Wish{}
	if currentA >= device.MinimumA {
		w.Wish[safety.Planned] = currentA
	} else if w.reason != status.Planning {
		w.reason = status.NoSurplus
	}
}

// raisesPeakKW returns by how much the plan takes the site above its peak for this car's promise, at most the car's own power.
func (p *carPlan) raisesPeakKW() (kW float64) {
	if p.grid == nil || !p.need.asked.firm {
		return 0
	}
	for t, ownKW := range p.kW {
		if p.grid.raisesPeak(t) {
			kW = max(kW, min(ownKW, p.grid.importKW[t]-p.grid.freePeakKW))
		}
	}
	return kW
}
