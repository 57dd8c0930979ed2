package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// sunDays is how many days a solar plant's forecast looks back, unless its signal says otherwise.
	sunDays = 7
	// An output within this part of the full power counts as being at the set point, or at 0.
	solarTolerance = 0.005
	// hiddenSun is how much more than its output a curtailed plant is taken to be able to give, at the least.
	hiddenSun = 1.1
	// solarGain is the part of the site's export that a plant takes back at each reading, while export costs money.
	solarGain = 0.7
	// solarStep is the part of its full power that a plant gives up at each reading, while import earns money.
	solarStep = 0.02
)

// solarLoad is a solar plant. It gives all that it can, unless an export limit or a negative price holds it back.
type solarLoad struct {
	plantLoad
	maxKW float64
	game  *model.Solar
	// sun records what it could give, and past holds that of earlier days for each slot of the plan.
	sun  history.OtherLoad
	past []series.Draws
	// forecastKW is what the last plan took it to be able to give.
	forecastKW []float64
	// wantedKW is the last output that it was steered to, before any export limit.
	wantedKW float64
	// posedOnline is whether the plant took part in the last plan.
	posedOnline bool
	// atSetPoint is whether its last measurement was at the set point of that moment, which may have risen since.
	atSetPoint bool
	measuredAt time.Time
}

func newSolarLoad(base plantLoad, m *Memory) *solarLoad {
	site := base.core.site
	return &solarLoad{
		plantLoad: base, maxKW: site.Solar.MaxKW, wantedKW: site.Solar.MaxKW,
		game: model.NewSolar(site, base.core.cfg.Problem.Size), sun: history.OtherLoad{Means: m.Sun},
	}
}

func (s *solarLoad) cost() solver.Game { return s.game }

func (s *solarLoad) save(m *Memory) { m.Sun = s.sun.Means }

func (s *solarLoad) observe(now time.Time, _ device.Status) {
	s.watchOutput(now)
	if o := s.core.driver.inverter.Output; o != nil && o.At.After(s.measuredAt) {
		limitKW, limited := s.inverter().SetPointKW()
		s.atSetPoint, s.measuredAt = limited && limitKW < s.maxKW && o.KW >= limitKW-solarTolerance*s.maxKW, o.At
	}
	availableKW := s.availableKW(now)
	if !math.IsNaN(availableKW) && s.sun.Add(now, availableKW) {
		s.core.memoryChanged()
	}
	if s.plan != nil && s.present() != s.posedOnline {
		s.core.replanForDrift(now, driftEvery)
	}
}

// usualKW returns what the plant could give in this slot on earlier days, or 0.
func (s *solarLoad) usualKW() float64 {
	if len(s.past) == 0 {
		return 0
	}
	kW, _ := s.past[0].Mean()
	return kW
}

// curtailed reports whether the set point, and not the sun, bounds the output. At night both may be 0.
func (s *solarLoad) curtailed(now time.Time) bool {
	outputKW, hasOutput := s.inverter().OutputKW(now)
	return hasOutput && s.atSetPoint && max(outputKW, s.usualKW()) > solarTolerance*s.maxKW
}

// availableKW returns what the plant could give now, or NaN. While it is curtailed that is a guess.
func (s *solarLoad) availableKW(now time.Time) float64 {
	outputKW, ok := s.inverter().OutputKW(now)
	switch {
	case !ok:
		return math.NaN()
	case s.curtailed(now):
		return min(s.maxKW, max(hiddenSun*outputKW, s.usualKW()))
	}
	return max(0, outputKW)
}

func (s *solarLoad) pose(now time.Time, f forecast) demand {
	s.offers.maybeOffer(now, &s.stays, s.core)
	stated := &s.core.site.Solar.Output
	if f.renewed {
		s.past = s.core.planner.expectPower(s.sun.Means, stated, sunDays, f.Horizon)
		for t := range s.past {
			if len(s.past[t]) == 0 && stated.Constant > 0 {
				s.past[t] = series.Draws{stated.Constant}
			}
		}
	}
	s.posedOnline = s.present()
	if s.posedOnline || s.core.flow(now) == nil {
		s.game.Pose(f.grid, s.past, s.availableKW(now))
	} else {
		// Whatever it gives is in the building's load now.
		s.game.Pose(f.grid, make([]series.Draws, f.Slots), 0)
	}
	return s.whole(&f)
}

func (s *solarLoad) accept(finished plan) {
	s.plantLoad.accept(finished)
	s.forecastKW = slices.Clone(s.game.AvailableKW)
}

func (s *solarLoad) wishes(now time.Time) (wishes safety.Wishes, ready bool, reviewAt time.Time) {
	return safety.Wishes{From: safety.PeriodAt(now)}, true, time.Time{}
}

func (s *solarLoad) steer(now time.Time) float64 {
	s.wantedKW = min(max(s.aim(now), 0), s.maxKW)
	return s.wantedKW
}

// aim returns the most that is worth giving at the present prices.
func (s *solarLoad) aim(now time.Time) float64 {
	plannedKW, t, planned := s.plannedKW(now)
	if !planned || t >= len(s.forecastKW) || min(s.plan.grid.importPrice[t], s.plan.grid.exportPrice[t]) >= 0 {
		return s.maxKW
	}
	// A plan that takes all the sun that it expects would take more too.
	if plannedKW >= s.forecastKW[t]-solarTolerance*s.maxKW {
		plannedKW = s.maxKW
	}
	outputKW, hasOutput := s.inverter().OutputKW(now)
	flow := s.core.flow(now)
	if flow == nil || !hasOutput {
		return plannedKW
	}
	// It gives what the site can use. Several plants each take their part of the difference.
	out := s.output(now)
	if s.wantedKW == s.maxKW {
		// The set point has not been following the meter, and may be far above the sun.
		out.setPointKW = outputKW
	}
	usedKW := out.corrected(solarGain * min(1, (outputKW+1)/(flow.SolarKW+1)) * flow.ImportKW)
	if s.plan.grid.importPrice[t] >= 0 {
		return usedKW
	}
	// Import earns money. But the output is headroom that cars may be using, so it goes in small steps.
	return min(usedKW, max(plannedKW, outputKW-solarStep*s.maxKW))
}

func (s *solarLoad) published(now time.Time) messages.Plants {
	outputKW, _ := s.inverter().OutputKW(now)
	canRise := outputKW < s.inverter().CeilingKW(now)-solarTolerance*s.maxKW
	return messages.Plants{SolarKW: outputKW, Curtailed: s.curtailed(now) && canRise}
}

func (s *solarLoad) describe(now time.Time, site *status.Site) {
	plant := s.core.site.Seat.Plant
	site.LimitA, site.MaxA = 0, 0
	site.Solar = &status.Solar{
		MaxKW: s.maxKW, OutputKW: measured(s.inverter().OutputKW(now)), LimitKW: measured(s.inverter().SetPointKW()),
		FallbackKW: tenths(plant.FixedKW()), Curtailed: s.curtailed(now),
	}
	site.Solar.ForecastKW = rounded(s.forecastKW, 10)
	switch limitKW, _ := s.inverter().ExportLimit(now); {
	case plant.Traits.MeasuredOnly:
		site.Reason = status.MeasuredOnly
	case !site.Solar.Curtailed && limitKW > solarTolerance*s.maxKW:
		site.Reason = status.FullOutput
	case limitKW <= s.wantedKW:
		site.Reason = status.ExportLimit
	default:
		site.Reason = status.NegativePrice
	}
}
