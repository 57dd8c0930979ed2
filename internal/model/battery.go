package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"gamenet.dev/gamenet/internal/config"
)

// reserveSlack is the part of its capacity by which a battery may be under its reserve before a plan refills it.
const reserveSlack = 0.05

// Battery decides the kW that it charges in each slot, which are negative where it discharges.
type Battery struct {
	bid
	storage
	spec config.Battery
}

// NewBattery returns the cost of a live site's battery, which is idle until Pose.
func NewBattery(site *config.Site, slots int) *Battery {
	b := &Battery{bid: newLiveBid(site, slots), spec: *site.Battery, storage: newStorage(site.Battery, site.Slot().Hours())}
	b.Idle()
	return b
}

// Idle poses a battery that cannot be used.
func (b *Battery) Idle() { b.chargeKW, b.dischargeKW = 0, 0 }

// Pose sets the cost for the next plan. storedKWh is the charge at the start of the horizon.
func (b *Battery) Pose(o *Outlook, storedKWh float64) {
	b.pose(o)
	b.storage = newStorage(&b.spec, o.Slot.Hours())
	b.wearPrice /= o.unit()
	b.startKWh = clip(storedKWh, b.spec.CapacityKWh)
	b.leastKWh = min(b.leastKWh, b.startKWh)
	// What is left at the end replaces import at an ordinary price, some time later.
	b.finalPrice = max(0, b.oneWay*(stat.Mean(o.ImportPrice, nil)-b.spec.WearPrice)/o.unit())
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
