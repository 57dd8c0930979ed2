package sim_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/device/simulated"
	core "gamenet.dev/gamenet/internal/site"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/status"
)

const (
	solar60   = `solar: {circuit: c, maxKW: 60}`
	battery30 = `battery: {circuit: c, maxKW: 30, capacityKWh: 60, reserveKWh: 6, wearPrice: 0.02}`
	// measuredSolar and lastingSolar have devices: one that takes no set point, and one that keeps it for ever.
	measuredSolar = `solar: {circuit: c, maxKW: 60, device: {measureOnly: true, sunSpec: {address: roof.invalid}}}`
	lastingSolar  = `solar: {circuit: c, maxKW: 60, device: {sunSpec: {address: roof.invalid}}}`
)

// gridSite is a site with one circuit, whose import is summed as a utility's meter would.
type gridSite struct {
	*site
	buildingKW float64
	// quarterKWh is the import of each quarter-hour since nine.
	quarterKWh map[int]float64
}

// newGridSite takes more settings for the site and for its circuit.
func newGridSite(t *testing.T, charging, circuit string, agents ...string) *gridSite {
	t.Helper()
	if !strings.Contains(circuit, "meter:") {
		circuit += ", " + totalMeter
	}
	if !strings.Contains(charging, "exportPrice:") {
		charging += ", exportPrice: {mean: 0.05}"
	}
	if !strings.Contains(charging, "price: {signal") {
		charging += ", price: {mean: 0.3}"
	}
	text := strings.TrimPrefix(charging, ", ") + `, circuits: [{name: c, ` + circuit + `}]`
	s := &gridSite{site: newSite(t, text, agents...), quarterKWh: map[int]float64{}}
	s.Every(time.Second, func() { s.quarterKWh[int(s.Now().Sub(nine)/(15*time.Minute))] += max(0, s.importKW()) / 3600 })
	return s
}

func (s *gridSite) setBuilding(kW float64) {
	s.buildingKW = kW
	currentA := kW / 0.69
	s.SetLoad("c", kW, device.Amps{currentA, currentA, currentA})
}

func (s *gridSite) store(i int, kWh float64) {
	s.AlterInverter(i, "it is given a charge", func(v *simulated.Inverter) { v.StoredKWh = kWh })
}

// publishPrices gives the price of the first half hour, and that of the rest of the day.
func (s *gridSite) publishPrices(first, later float64) {
	prices, err := series.Regular(nine, 30*time.Minute, append([]float64{first}, slices.Repeat([]float64{later}, 24)...)...)
	if err != nil {
		s.t.Fatal(err)
	}
	s.Publish("price", prices)
}

func (s *gridSite) importKW() float64 {
	kW := s.buildingKW + s.powerKW()
	for i := range s.highestA {
		if v := s.Inverter(i); v != nil {
			kW -= v.OutputKW()
		}
	}
	return kW
}

func (s *gridSite) want(what string, got, want, within float64) {
	s.t.Helper()
	if !(math.Abs(got-want) <= within) {
		s.t.Errorf("at %s %s is %.4g, not %.4g", s.Now().Format(time.TimeOnly), what, got, want)
	}
}

func (s *gridSite) wantMeansUpTo(mostKW float64, quarters int) {
	s.t.Helper()
	for q := range quarters {
		if meanKW := 4 * s.quarterKWh[q]; meanKW > mostKW {
			s.t.Errorf("quarter-hour %d has a mean of %.4g kW, above %.4g", q, meanKW, mostKW)
		}
	}
}

func TestCarsTakeTheSunThatWouldBeExported(t *testing.T) {
	for _, meter := range []string{totalMeter, otherLoadMeter} {
		s := newGridSite(t, "", "limitKW: 100, "+meter, threePhase16, threePhase16, measuredSolar)
		s.setBuilding(5)
		s.SetSun(2, 40)
		s.Plug(0, s.car(20, 9*time.Hour))
		s.Plug(1, s.car(20, 9*time.Hour))
		s.Run(3 * time.Minute)
		s.want("the cars' power", s.powerKW(), 22, 1)
		s.wantReason(2, status.MeasuredOnly)
		grid := s.Status(0).Site.Grid
		s.want("the import in the status", grid.ImportKW, s.importKW(), 0.2)
		s.want("the building in the status", grid.BuildingKW, 5, 0.2)
	}
}

func TestABatteryStoresTheRealSurplusAndCoversTheRealImport(t *testing.T) {
	s := newGridSite(t, "price: {signal: price}", "limitKW: 100", threePhase16, solar60, battery30)
	s.publishPrices(0.5, 0.3)
	s.setBuilding(10)
	s.SetSun(1, 30)
	s.Run(3 * time.Minute)
	s.want("the battery's output", s.Inverter(2).OutputKW(), -20, 0.5)
	s.wantReason(2, status.StoringSurplus)
	// This is too small a change for a new plan.
	s.SetSun(1, 27)
	s.Run(15 * time.Second)
	s.want("the import", s.importKW(), 0, 0.5)

	s.store(2, 60)
	s.SetSun(1, 0)
	s.setBuilding(4)
	s.Run(16 * time.Minute)
	s.setBuilding(5)
	s.Run(15 * time.Second)
	s.want("the battery's output", s.Inverter(2).OutputKW(), 5, 0.5)
	s.wantReason(2, status.CoveringImport)
}

func TestABatteryKeepsItsReserve(t *testing.T) {
	s := newGridSite(t, "demandCharge: {pricePerKW: 10, targetKW: 10}", "limitKW: 100", threePhase16, battery30)
	s.store(1, 6.5)
	s.Run(time.Minute)
	lowestKWh := math.Inf(1)
	s.Every(time.Second, func() { lowestKWh = min(lowestKWh, s.Inverter(1).StoredKWh) })
	for range 8 {
		s.setBuilding(s.buildingKW + 8)
		s.Run(2 * time.Minute)
	}
	if given, _ := s.Inverter(1).EnergyKWh(); given == 0 || lowestKWh < 6 {
		t.Errorf("the battery gave %.3g kWh, and went down to %.3g kWh", given, lowestKWh)
	}
}

func TestSolarKeepsToTheExportLimit(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 100, exportLimitKW: 20", threePhase16, solar60)
	s.setBuilding(15)
	s.SetSun(1, 55)
	s.Run(time.Minute)
	s.want("the import", s.importKW(), -20, 0.3)
	s.wantReason(1, status.ExportLimit)
	s.setBuilding(5)
	s.Run(3 * time.Second)
	s.want("the import after the load has fallen", s.importKW(), -20, 0.3)
	s.Stop(1)
	s.Run(20 * time.Second)
	s.want("the output without its agent", s.Inverter(1).OutputKW(), 20, 0)
}

func TestSolarWhoseSetPointLastsKeepsToTheLimitWithNoLoad(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 100, exportLimitKW: 20", threePhase16, lastingSolar)
	s.setBuilding(15)
	s.SetSun(1, 55)
	s.Run(time.Minute)
	s.want("the output", s.Inverter(1).OutputKW(), 20, 0)
}

func TestABatteryTakesTheSunThatMayNotBeExported(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 100, exportLimitKW: 0", threePhase16, solar60, battery30)
	s.setBuilding(5)
	s.SetSun(1, 30)
	s.Run(5 * time.Minute)
	given, _ := s.Inverter(1).EnergyKWh()
	s.Run(6 * time.Minute)
	later, _ := s.Inverter(1).EnergyKWh()
	s.want("the mean output of solar", (later-given)*10, 30, 1)
	s.wantMeansUpTo(2, 1)
}

func TestSolarExportsNothingAtANegativePrice(t *testing.T) {
	s := newGridSite(t, "exportPrice: {mean: -0.05}", "limitKW: 100", threePhase16, solar60)
	s.setBuilding(12)
	s.SetSun(1, 50)
	s.Run(time.Minute)
	s.want("the import", s.importKW(), 0, 0.3)
	s.wantReason(1, status.NegativePrice)
}

func TestACarFromSurplusOnlyFollowsTheSun(t *testing.T) {
	s := newGridSite(t, "rules: [{surplusOnly: true}], switching: {minOnMinutes: 0, minOffMinutes: 0}", "limitKW: 100", threePhase16, solar60)
	s.setBuilding(5)
	s.Plug(0, s.car(40, 4*time.Hour))
	for _, step := range []struct{ sunKW, carKW float64 }{{7, 0}, {13, 8}, {30, 11}, {0, 0}} {
		s.SetSun(1, step.sunKW)
		s.Run(3 * time.Minute)
		s.want("the car's power", s.powerKW(), step.carKW, 1)
	}
	s.wantReason(0, status.NoSurplus)
}

func TestTheQuarterHoursMeanIsHeld(t *testing.T) {
	const charge = "demandCharge: {pricePerKW: 100, targetKW: 30}"
	for name, agents := range map[string][]string{
		"by the cars":  {threePhase16, threePhase16, threePhase16, threePhase16},
		"by a battery": {threePhase16, threePhase16, threePhase16, threePhase16, battery30},
	} {
		t.Run(name, func(t *testing.T) {
			s := newGridSite(t, charge, "limitKW: 100", agents...)
			if len(agents) > 4 {
				s.store(4, 30)
			}
			s.setBuilding(10)
			// Cars that say nothing take spare current on a site's first day.
			for i := range 4 {
				s.Plug(i, simulated.Car{EnergyKWh: 100})
			}
			s.Run(25 * time.Minute)
			s.setBuilding(22)
			s.Run(21 * time.Minute)
			s.wantMeansUpTo(30, 3)
			s.want("the mean of the second quarter-hour", 4*s.quarterKWh[1], 30, 3)
			s.want("the peak in the status", s.Status(1).Site.Grid.Peak.KW, 4*max(s.quarterKWh[0], s.quarterKWh[1], s.quarterKWh[2]), 0.2)
		})
	}
}

func TestAFirmRequestRaisesThePeakAndSaysSo(t *testing.T) {
	s := newGridSite(t, "demandCharge: {pricePerKW: 3, targetKW: 12}", "limitKW: 100", threePhase16, threePhase16)
	s.setBuilding(10)
	s.Plug(0, simulated.Car{EnergyKWh: 100})
	s.Request(0, messages.Request{At: s.Now(), EnergyKWh: new(8.0), Departure: nine.Add(time.Hour), Firm: true})
	s.Run(time.Minute)
	saidKW := s.Status(0).Site.Car.RaisesPeakKW
	s.RunUntil(nine.Add(time.Hour))
	s.want("the rise of the peak that was announced", saidKW, s.Status(1).Site.Grid.Peak.KW-12, 0.5)
	s.want("the car's energy", s.Charger(0).DeliveredKWh(), 8, 0.1)
}

func TestThePeakSurvivesRestartsAndEndsWithItsMonth(t *testing.T) {
	lastHour := time.Date(2025, time.June, 30, 23, 15, 0, 0, time.UTC)
	s := &gridSite{site: newSiteAt(t, lastHour, `demandCharge: {pricePerKW: 10}, circuits: [{name: c, limitKW: 100, `+totalMeter+`}]`, threePhase16, threePhase16, threePhase16)}
	s.setBuilding(40)
	s.Run(15 * time.Minute)
	s.setBuilding(5)
	s.Run(time.Minute)
	first, second := s.Stop(0), s.Stop(1)
	s.Stop(2)
	s.Start(0, first)
	s.Start(1, second)
	// This one has lost its state, and hears the peak from the meter's reader.
	s.Start(2, core.Memory{})
	s.Run(time.Minute)
	for i := range 3 {
		s.want("the peak", s.Status(i).Site.Grid.Peak.KW, 40, 0.5)
	}
	s.Run(45 * time.Minute)
	s.want("the peak of the next month", s.Status(2).Site.Grid.Peak.KW, 5, 0.1)
}

func TestABatteryThatChargesMakesWayForACar(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 15, "+otherLoadMeter, threePhase16, solar60, battery30)
	s.SetSun(1, 50)
	s.Run(2 * time.Minute)
	s.want("the battery's output", s.Inverter(2).OutputKW(), -15, 1)
	s.Plug(0, hungry(s.site))
	s.Run(time.Minute)
	s.wantLimit(0, 16)
}

func TestOnlyAMeteredDischargeMakesHeadroom(t *testing.T) {
	for meter, wantKW := range map[string]float64{totalMeter: 22, otherLoadMeter: 12} {
		s := newGridSite(t, "", "limitKW: 12, "+meter, threePhase16, threePhase16, battery30)
		s.store(2, 60)
		s.Plug(0, s.car(30, 2*time.Hour))
		s.Plug(1, s.car(30, 2*time.Hour))
		s.RunUntil(nine.Add(20 * time.Minute))
		s.want("the cars' power", s.powerKW(), wantKW, 1)
	}
}

func TestABatteryWithdrawsInStepsFromAPhaseThatCarsFill(t *testing.T) {
	s := newGridSite(t, "", "limitA: 32", singlePhase32, singlePhase32, battery30)
	s.store(2, 60)
	s.setBuilding(12)
	s.Plug(0, hungry(s.site))
	s.Plug(1, hungry(s.site))
	s.Run(10 * time.Minute)
	wasKW := s.Inverter(2).OutputKW()
	// Its reserve is 6 kWh.
	s.store(2, 5)
	s.Run(3 * time.Second)
	if kW := s.Inverter(2).OutputKW(); wasKW < 5 || kW < wasKW-2.5 {
		t.Errorf("its output went from %.1f to %.1f kW, where a step is 1.1 kW", wasKW, kW)
	}
	s.Run(3 * time.Minute)
	s.want("its output in the end", s.Inverter(2).OutputKW(), 0, 0.2)
}

func TestCarsHoldThePeakWhereTheBatteryMayNotDischarge(t *testing.T) {
	s := newGridSite(t, "demandCharge: {pricePerKW: 100, targetKW: 12}", "limitKW: 100, exportLimitKW: 0, "+otherLoadMeter, threePhase16, threePhase16, battery30)
	s.store(2, 60)
	s.Plug(0, simulated.Car{EnergyKWh: 60})
	s.Plug(1, simulated.Car{EnergyKWh: 60})
	s.Run(time.Hour)
	s.wantMeansUpTo(12.1, 4)
}

func TestABatteryTurnsRoundWhenTheSunGoesAtAnyTimeOfTheQuarterHour(t *testing.T) {
	for minute := range 15 {
		s := newColdSite(t, nine.Add(time.Duration(minute)*time.Minute),
			`price: {mean: 0.3}, exportPrice: {mean: 0.05}, demandCharge: {pricePerKW: 10, targetKW: 15},
			circuits: [{name: c, limitKW: 100, worstLoadKW: 40, exportLimitKW: 12, `+totalMeter+`}]`,
			`solar: {circuit: c, maxKW: 45}`, `battery: {circuit: c, maxKW: 10, capacityKWh: 20}`)
		g := &gridSite{site: s}
		await := func(what string, holds func(kW float64) bool) {
			for waited := 0; !holds(s.Inverter(1).OutputKW()); waited++ {
				if waited == 100 {
					t.Errorf("after a start at minute %d, the battery gives %.1f kW, and has not begun to %s", minute, s.Inverter(1).OutputKW(), what)
					return
				}
				s.Run(time.Second)
			}
		}
		g.store(1, 10)
		g.setBuilding(10)
		s.SetSun(0, 45)
		s.StartAll()
		await("charge", func(kW float64) bool { return kW < -9.5 })
		s.SetSun(0, 0)
		g.setBuilding(35)
		await("discharge", func(kW float64) bool { return kW > 5 })
		s.SetSun(0, 45)
		await("charge again", func(kW float64) bool { return kW < -3 })
	}
}

func TestSolarThatMayGiveNothingSaysSo(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 100, exportLimitKW: 0", threePhase16, lastingSolar)
	s.SetSun(1, 40)
	s.Run(3 * time.Minute)
	s.wantReason(1, status.ExportLimit)
}

func TestAnEditThatEndsTheDemandChargeFreesTheCars(t *testing.T) {
	const circuit = `price: {mean: 0.3}, circuits: [{name: c, limitKW: 100, ` + totalMeter + `}]`
	s := &gridSite{site: newSite(t, `demandCharge: {pricePerKW: 100, targetKW: 10}, `+circuit, threePhase16, threePhase16)}
	s.setBuilding(12)
	// A car that states its need may raise the peak.
	s.Plug(0, simulated.Car{EnergyKWh: 200, Departure: s.Now().Add(8 * time.Hour)})
	s.Run(2 * time.Minute)
	s.wantLimit(0, 0)
	s.wantReason(0, status.PeakHeld)
	doc, configs := compileSite(t, circuit, threePhase16, threePhase16)
	s.Edit(doc.Network, configs)
	s.Reconfigure(0, &configs[0])
	s.Reconfigure(1, &configs[1])
	s.Run(time.Minute)
	s.wantLimit(0, 16)
}

func TestABatteryThatIsGoneIdlesAndSaysSo(t *testing.T) {
	s := newGridSite(t, "", tightCircuit, threePhase16, solar60, battery30)
	s.SetSun(1, 50)
	s.Run(2 * time.Minute)
	s.SetOnline(2, false)
	s.Plug(0, hungry(s.site))
	s.Run(time.Minute)
	s.want("the battery's output", s.Inverter(2).OutputKW(), 0, 0)
	s.wantLimit(0, 16)
	s.wantReason(2, status.InverterOffline)
	s.wantCondition(2, "InverterOffline")
}

func TestPlantsThatShareAnExportLimitRiseWithoutPassingIt(t *testing.T) {
	s := newGridSite(t, "", "limitKW: 100, exportLimitKW: 0", threePhase16, solar60, solar60, solar60)
	lowestKW := math.Inf(1)
	s.Every(100*time.Millisecond, func() { lowestKW = min(lowestKW, s.importKW()) })
	for i := range 3 {
		s.SetSun(1+i, 50)
	}
	s.setBuilding(60)
	s.Run(time.Minute)
	s.want("the lowest import", lowestKW, 0.3, 0.3)
}

func TestABatterySellsNoMoreThanItsCircuitCarries(t *testing.T) {
	s := newGridSite(t, "price: {signal: price}, exportPrice: {signal: price}", "limitKW: 12", threePhase16, battery30)
	s.store(1, 60)
	s.publishPrices(2, 0.1)
	s.Run(3 * time.Minute)
	s.want("the import", s.importKW(), -12, 0.2)
}

func TestCarsHoldThePeakWhereTheBatteryDoesNotFollow(t *testing.T) {
	s := newGridSite(t, "demandCharge: {pricePerKW: 100, targetKW: 20}", "limitKW: 100", threePhase16, threePhase16, battery30)
	s.store(2, 60)
	s.AlterInverter(2, "it stops following", func(v *simulated.Inverter) { v.Lag = time.Hour })
	s.setBuilding(10)
	s.Plug(0, s.car(15, 2*time.Hour))
	s.Plug(1, s.car(15, 2*time.Hour))
	s.Run(3 * time.Minute)
	s.wantCondition(2, "LimitIgnored")
	s.Run(28 * time.Minute)
	s.wantMeansUpTo(20, 2)
}

func TestABatteryChargesWithinAMinuteOfAFirstStart(t *testing.T) {
	const charging = `price: {mean: 0.28}, exportPrice: {mean: 0.07}, demandCharge: {pricePerKW: 12, targetKW: 20},
		circuits: [{name: c, limitKW: 170, worstLoadKW: 60, ` + otherLoadMeter + `}]`
	s := &gridSite{site: newColdSite(t, nine.Add(82*time.Second), charging, threePhase16, solar60, battery30)}
	s.setBuilding(9)
	s.SetSun(1, 40)
	s.Plug(0, s.car(20, 2*time.Hour))
	s.StartAll()
	s.Run(time.Minute)
	s.want("the import", s.importKW(), 0, 1)
}

func TestOtherLoadCannotHideBehindABatteryThatIsGone(t *testing.T) {
	const lastingBattery = `battery: {circuit: c, maxKW: 30, capacityKWh: 60, device: {sunSpec: {address: store.invalid}}}`
	s := newGridSite(t, "", "limitKW: 15", threePhase16, threePhase16, lastingBattery)
	s.Plug(0, hungry(s.site))
	s.Run(time.Minute)
	s.SetOnline(2, false)
	s.Run(10 * time.Second)
	s.Start(2, s.Stop(2))
	s.Run(time.Minute)
	s.wantLimit(0, 16)
	s.setBuilding(8)
	s.Run(10 * time.Second)
	s.want("the import", s.importKW(), 15, 0.3)
}
