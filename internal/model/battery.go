package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/internal/config"
)

const (
	// reserveSlack is the part of its capacity by which a battery may be under its reserve before a plan refills it.
	reserveSlack = 0.05
	// A plan goes by mean forecasts, so it would leave the battery empty on a morning that turns out dark.
	// About one day in surpriseDays does, and a kWh in store then lowers a peak that lasts for surpriseHours.
	surpriseDays, surpriseHours = 12, 5
)

// Battery decides the kW that it charges in each slot, which are negative where it discharges.
type Battery struct {
	bid
	storage
	spec config.Battery
	// peakPrice is that of a kW in the demand charge, or 0.
	peakPrice float64
}

// NewBattery returns the cost of a live site's battery, which is idle until Pose.
func NewBattery(site *config.Site, slots int) *Battery {
	b := &Battery{bid: newLiveBid(site, slots), spec: *site.Battery, storage: newStorage(site.Battery, site.Slot().Hours())}
	if charge := site.Grid.DemandCharge; charge != nil {
		b.peakPrice = charge.PricePerKW
	}
	b.Idle()
	return b
}

// Idle poses a battery that cannot be used.
func (b *Battery) Idle() { b.chargeKW, b.dischargeKW = 0, 0 }

// Pose sets the cost for the next plan. storedKWh is the charge at the start of the horizon.
func (b *Battery) Pose(o *Outlook, storedKWh float64) {
	prices := b.pose(o)
	b.storage = newStorage(&b.spec, o.Slot.Hours())
	b.wearPrice /= o.unit()
	b.startKWh = clip(storedKWh, b.spec.CapacityKWh)
	b.leastKWh = min(b.leastKWh, b.startKWh)
	meanPrice := max(0, stat.Mean(o.ImportPrice, nil))
	// What is left at the end replaces import at an ordinary price, some time later.
	laterPrice := (meanPrice - b.spec.WearPrice) / o.unit()
	if b.peakPrice == 0 {
		// Nothing is gained by keeping charge then, so at a flat price even full power must beat waiting.
		laterPrice -= b.SmoothingPerKW * b.spec.MaxKW
	}
	b.finalPrice = max(0, b.oneWay*laterPrice)
	heldPerDay := min(b.peakPrice/(surpriseDays*surpriseHours), meanPrice) / o.unit()
	for t := range prices {
		prices[t] -= heldPerDay * o.End().Sub(o.SlotStart(t)).Hours() / 24
	}
	if b.startKWh < b.spec.ReserveKWh-reserveSlack*b.spec.CapacityKWh {
		// A bound could be out of the circuits' reach. A price leaves the choice of slots to the plan.
		b.dischargeKW, b.mostKWh = 0, b.spec.ReserveKWh
		b.finalPrice = (math.Abs(slices.Max(o.ImportPrice))/o.unit() + b.ShortfallPrice/3) / b.oneWay
	}
}

// StoredKWh returns what a battery holds at the end of each slot of a plan.
func StoredKWh(spec *config.Battery, startKWh, slotHours float64, planKW []float64) []float64 {
	stored, oneWay := make([]float64, len(planKW)), math.Sqrt(spec.Efficiency)
	for t, kW := range planKW {
		startKWh = clip(startKWh+slotHours*min(kW*oneWay, kW/oneWay), spec.CapacityKWh)
		stored[t] = startKWh
	}
	return stored
}
