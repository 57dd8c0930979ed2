package sim_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/device/simulated"
	"gamenet.dev/gamenet/internal/sim"
	"gamenet.dev/gamenet/internal/status"
)

// wantSteady watches the import for a minute.
func (s *gridSite) wantSteady(importKW float64) {
	s.t.Helper()
	leastKW, mostKW := math.Inf(1), math.Inf(-1)
	for range 120 {
		s.Run(time.Second / 2)
		leastKW, mostKW = min(leastKW, s.importKW()), max(mostKW, s.importKW())
	}
	if leastKW < importKW-0.5 || mostKW > importKW+0.5 {
		s.t.Errorf("the import moves between %.1f and %.1f kW, and should stay at %g", leastKW, mostKW, importKW)
	}
}

// forEachLag includes lags with which a plant follows after it is measured, and before the meter is read.
func forEachLag(t *testing.T, test func(t *testing.T, slow func(*simulated.Inverter))) {
	t.Helper()
	for _, lag := range []time.Duration{0, 1500 * time.Millisecond, 3500 * time.Millisecond, 9500 * time.Millisecond} {
		t.Run(fmt.Sprint(lag), func(t *testing.T) { test(t, func(v *simulated.Inverter) { v.Lag = lag }) })
	}
}

func TestABatteryThatFollowsTheMeterComesToRest(t *testing.T) {
	forEachLag(t, func(t *testing.T, slow func(*simulated.Inverter)) {
		t.Helper()
		s := newGridSite(t, "price: {signal: price}", "limitKW: 100", threePhase16, solar60, battery30)
		s.AlterInverter(2, "it is slow", slow)
		s.publishPrices(0.5, 0.3)
		s.setBuilding(10)
		s.SetSun(1, 30)
		s.Run(4 * time.Minute)
		s.wantSteady(0)
	})
}

func TestSolarThatFollowsTheMeterComesToRest(t *testing.T) {
	forEachLag(t, func(t *testing.T, slow func(*simulated.Inverter)) {
		t.Helper()
		s := newGridSite(t, "exportPrice: {mean: -0.05}", "limitKW: 100", threePhase16, solar60)
		s.AlterInverter(1, "it is slow", slow)
		s.setBuilding(12)
		s.SetSun(1, 50)
		s.Run(2 * time.Minute)
		s.wantSteady(0)
	})
}

func TestSolarAndABatteryComeToRestAtTheExportLimit(t *testing.T) {
	s := newGridSite(t, "demandCharge: {pricePerKW: 10, targetKW: 15}", "limitKW: 100, worstLoadKW: 40, exportLimitKW: 12",
		`solar: {circuit: c, maxKW: 45}`, `solar: {circuit: c, maxKW: 15, device: {sunSpec: {address: carport.invalid}}}`,
		`battery: {circuit: c, maxKW: 10, capacityKWh: 40}`)
	s.SetSun(0, 45)
	s.SetSun(1, 15)
	s.Run(2 * time.Minute)
	s.setBuilding(20)
	s.Run(2 * time.Second)
	s.setBuilding(13)
	s.Run(30 * time.Second)
	s.wantSteady(-12)
	s.want("the battery's output", s.Inverter(2).OutputKW(), -10, 0.5)
	s.wantReason(0, status.ExportLimit)
}

func TestSolarThatHasJustRisenGivesBackOnlyTheExcess(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 100, exportLimitKW: 20", threePhase16, solar60)
	s.SetSun(1, 55)
	s.Run(time.Minute)
	for _, buildingKW := range []float64{20, 19} {
		s.setBuilding(buildingKW)
		s.Run(2 * time.Second)
	}
	s.want("the import", s.importKW(), -20, 0.3)
}

func TestACarFromSurplusOnlyBuysNothingBesideSolarThatCannotRise(t *testing.T) {
	s := newGridSite(t, "rules: [{surplusOnly: true}], switching: {minOnMinutes: 0, minOffMinutes: 0}", "limitKW: 100, exportLimitKW: 10", threePhase16, lastingSolar)
	s.setBuilding(3)
	s.SetSun(1, 50)
	s.Plug(0, s.car(40, 4*time.Hour))
	s.Run(3 * time.Minute)
	s.want("the car's power", s.powerKW(), 7, 0.7)
}

func TestABatteryKeepsItsReserveAsTheMeterFallsSilent(t *testing.T) {
	s := newGridSite(t, "price: {signal: price}", "limitKW: 100", threePhase16, battery30)
	s.publishPrices(0.9, 0.3)
	s.store(1, 30)
	s.setBuilding(28)
	s.Run(2 * time.Minute)
	s.want("the battery's output", s.Inverter(1).OutputKW(), 28, 1)
	s.store(1, 6.4)
	s.Run(2 * time.Second)
	s.SetMeter("c", sim.MeterSilent)
	s.Run(2 * time.Minute)
	if storedKWh := s.Inverter(1).StoredKWh; storedKWh < 6 {
		t.Errorf("the battery is down to %.3g kWh", storedKWh)
	}
}

func TestSunThatThePlantMeasuresTooIsRoomAtOnce(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 12", threePhase16, measuredSolar)
	s.setBuilding(10)
	s.Plug(0, s.car(30, 2*time.Hour))
	s.Run(2 * time.Minute)
	s.SetSun(1, 20)
	s.Run(5 * time.Second)
	s.want("the headroom", s.Status(0).Site.Rails[0].Headroom, 22, 0.1)
}
