package model_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/pkg/solver"
)

var newYear = time.Date(2025, time.January, 1, 0, 0, 0, 0, time.UTC)

func outlook(start time.Time, slots int) *model.Outlook {
	return &model.Outlook{
		Horizon:     series.Horizon{Start: start, Slot: time.Hour, Slots: slots, Zone: time.UTC},
		ImportPrice: slices.Repeat([]float64{0.3}, slots), ExportPrice: make([]float64, slots), LoadKW: make([]float64, slots),
	}
}

func TestABillHasAPeakForEachPeriodItTouches(t *testing.T) {
	at := func(minutes int) time.Time { return newYear.Add(time.Duration(minutes) * time.Minute) }
	b := model.Biller{Charge: &config.DemandCharge{PricePerKW: 10}, Zone: time.UTC}
	// The last quarter-hour of December has a mean import of 30 kW, which its export does not lower. January's first has 12.
	b.AddPower(at(-15), at(-10), 78, 0.2, 0.1)
	b.AddPower(at(-10), at(-5), -60, 0.2, 0.1)
	b.AddPower(at(-5), at(20), 12, 0.4, 0.1)
	b.AddWear(2)
	want := &model.Bill{Total: 424.8, Import: 3.3, Export: 0.5, DemandCharge: 420, Wear: 2, PeakKW: 30, ImportKWh: 11.5, ExportKWh: 5}
	if diff := cmp.Diff(want, b.Bill(), cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

func TestAPlanIntoTheNextMonthHasTwoPeaks(t *testing.T) {
	o := outlook(newYear.Add(-3*time.Hour), 8)
	o.PeakKW = 80
	var block solver.Constraint
	o.PoseGrid(&block, &config.Grid{DemandCharge: &config.DemandCharge{PricePerKW: 12, TargetKW: 20}}, 0.1)
	want := []solver.Peak{{Length: 3, Price: 12, Free: 8}, {Row: 3, Length: 5, Price: 12, Free: 4}}
	if diff := cmp.Diff(want, block.Cost.Peaks, cmpopts.EquateApprox(0, 1e-9)); diff != "" {
		t.Error(diff)
	}
}

func TestALiveBatteryKeepsToItsReserveAndRefillsIt(t *testing.T) {
	spec := &config.Battery{MaxKW: 10, CapacityKWh: 40, Efficiency: 0.81, ReserveKWh: 20}
	for _, test := range []struct{ storedKWh, wishKW, wantKWh float64 }{{35, -10, 20}, {19, -10, 19}, {5, 0, 20}, {35, 10, 40}} {
		battery := model.NewBattery(&config.Site{SlotMinutes: 60, Battery: spec, Grid: &config.Grid{}}, 6)
		battery.Pose(outlook(newYear, 6), test.storedKWh)
		plan := slices.Repeat([]float64{test.wishKW}, 6)
		battery.Prox(plan, 10)
		if stored := model.StoredKWh(spec, test.storedKWh, 1, plan); math.Abs(stored[5]-test.wantKWh) > 1e-9 {
			t.Errorf("%+v: it holds %.2f", test, stored)
		}
	}
}

func TestTheSunsForecastFollowsTodayAndReturnsToTheUsual(t *testing.T) {
	solar := model.NewSolar(&config.Site{Solar: &config.Solar{MaxKW: 100}}, 24)
	solar.Pose(outlook(newYear, 24), slices.Repeat([]series.Draws{{70, 90}}, 24), 20)
	if kW := solar.AvailableKW; kW[0] != 20 || kW[1] > 40 || !slices.IsSorted(kW) || math.Abs(floats.Max(kW)-80) > 1 {
		t.Errorf("the forecast is %.0f", kW)
	}
}
