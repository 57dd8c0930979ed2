package model

import (
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
)

// quarterHour is the time over which import is averaged for the peak.
const quarterHour = 15 * time.Minute

// Bill is what the whole site pays for a span of time.
type Bill struct {
	// Total is Import − Export + DemandCharge + Wear.
	Total        float64 `json:"total"`
	Import       float64 `json:"import"`
	Export       float64 `json:"export"`
	DemandCharge float64 `json:"demandCharge"`
	Wear         float64 `json:"wear"`
	// PeakKW is the highest quarter-hour mean of import.
	PeakKW    float64 `json:"peakKW"`
	ImportKWh float64 `json:"importKWh"`
	ExportKWh float64 `json:"exportKWh"`
}

// Biller adds up a Bill. Each period of the demand charge that it touches counts in full.
type Biller struct {
	// Charge may be nil.
	Charge *config.DemandCharge
	Zone   *time.Location

	bill                  Bill
	quarterEnd, periodEnd time.Time
	quarterKWh, periodKW  float64
}

// AddPower counts a constant power, which is negative for export. Calls must be in the order of time.
func (b *Biller) AddPower(from, to time.Time, kW, importPrice, exportPrice float64) {
	kWh := kW * to.Sub(from).Hours()
	if kW <= 0 {
		b.bill.ExportKWh -= kWh
		b.bill.Export -= kWh * exportPrice
		return
	}
	b.bill.ImportKWh += kWh
	b.bill.Import += kWh * importPrice
	for from.Before(to) {
		if !from.Before(b.quarterEnd) {
			b.quarterEnd, b.quarterKWh = from.Truncate(quarterHour).Add(quarterHour), 0
		}
		until := timeutil.Earlier(to, b.quarterEnd)
		b.quarterKWh += kW * until.Sub(from).Hours()
		b.raisePeak(from, b.quarterKWh/quarterHour.Hours())
		from = until
	}
}

func (b *Biller) raisePeak(at time.Time, kW float64) {
	b.bill.PeakKW = max(b.bill.PeakKW, kW)
	if b.Charge == nil {
		return
	}
	if !at.Before(b.periodEnd) {
		_, b.periodEnd = b.Charge.Period(at, b.Zone)
		b.periodKW = 0
	}
	if kW > b.periodKW {
		b.bill.DemandCharge += (kW - b.periodKW) * b.Charge.PricePerKW
		b.periodKW = kW
	}
}

// AddWear counts the cost of a battery's discharge.
func (b *Biller) AddWear(cost float64) { b.bill.Wear += cost }

// Bill returns the sums so far.
func (b *Biller) Bill() *Bill {
	bill := b.bill
	bill.Total = bill.Import - bill.Export + bill.DemandCharge + bill.Wear
	return &bill
}
