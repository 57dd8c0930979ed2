package site

import (
	"math"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/solver"
)

const (
	// A power of less than this part of the full one counts as none.
	batteryTolerance = 0.005
	// askStep is the part of its full power by which a battery asks for share, so that following the meter moves little of it.
	askStep = 0.1
	// readyFor is how long a battery must be able to keep up a discharge, for the cars to rely on it under the peak.
	readyFor = 3 * time.Minute
	// withdrawStep is the part of a circuit's limit by which a battery takes back headroom that is in use.
	withdrawStep = 0.05
)

// batteryLoad is a battery. Its plan says what to do with the site's import, and the meter says how much that takes.
type batteryLoad struct {
	plantLoad
	*config.Battery
	game *model.Battery
	// oneWay is the efficiency of charging, and of discharging.
	oneWay float64
	// startKWh is what it held when the slot that began at slotStart was first planned. posed is whether it took part in the last plan.
	startKWh  float64
	slotStart time.Time
	posed     bool

	follower follower
	given    givenSinceReport
	// wantedKW is the last output that it was steered to, and askedKW the charging for which it has asked for share.
	wantedKW, askedKW float64
}

func newBatteryLoad(base plantLoad) *batteryLoad {
	site := base.core.site
	return &batteryLoad{
		plantLoad: base, Battery: site.Battery, game: model.NewBattery(site, base.core.cfg.Problem.Size),
		oneWay: math.Sqrt(site.Battery.Efficiency), follower: newFollower(site.Battery.MaxKW),
	}
}

func (b *batteryLoad) cost() solver.Game { return b.game }

func (*batteryLoad) save(*Memory) {}

// storedKWh reports false for a battery that cannot be steered: it is gone, or does not say how it stands.
func (b *batteryLoad) storedKWh(now time.Time) (kWh float64, usable bool) {
	_, hasOutput := b.inverter().OutputKW(now)
	if charge := b.core.driver.inverter.StateOfCharge; hasOutput && charge != nil {
		return max(0, min(*charge, 1)*b.CapacityKWh-b.given.kWh/b.oneWay), true
	}
	return 0, false
}

func (b *batteryLoad) observe(now time.Time, _ device.Status) {
	b.watchOutput(now)
	b.given.observe(&b.core.driver.inverter)
	if _, usable := b.storedKWh(now); b.plan != nil && usable != b.posed {
		b.core.replanForDrift(now, driftWhileWaitingEvery)
	}
}

func (b *batteryLoad) pose(now time.Time, f forecast) demand {
	b.offers.maybeOffer(now, &b.stays, b.core)
	storedKWh, usable := b.storedKWh(now)
	// A battery may correct its own figure by more than it could have moved.
	corrected := math.Abs(storedKWh-b.startKWh) > b.MaxKW/b.oneWay*now.Sub(f.Start).Hours()
	if !b.posed || !b.slotStart.Equal(f.Start) || corrected {
		b.startKWh, b.slotStart = storedKWh, f.Start
	}
	b.posed = usable
	if usable {
		b.game.Pose(f.grid, b.startKWh)
	} else {
		b.game.Idle()
	}
	return b.whole(&f)
}

// dischargeKW returns the most that the battery can give for a while, and stay above its reserve.
func (b *batteryLoad) dischargeKW(storedKWh float64, lasting time.Duration) float64 {
	return b.usefulKW((storedKWh - b.ReserveKWh) * b.oneWay / lasting.Hours())
}

func (b *batteryLoad) usefulKW(kW float64) float64 {
	if kW < batteryTolerance*b.MaxKW {
		return 0
	}
	return min(kW, b.MaxKW)
}

func (b *batteryLoad) steer(now time.Time) float64 {
	b.wantedKW, b.wish.reason = b.aim(now)
	storedKWh, _ := b.storedKWh(now)
	// The plan must not take it past its reserve, even if this set point is the last that it gets. If the meter
	// falls silent, the discharge must also go on until the cars have ceased to count on it.
	const lasts = safety.WriteWindow + safety.SetPointLasts
	mostKW, leastKW := b.dischargeKW(storedKWh, safety.MeterTimeout+lasts), -b.usefulKW((b.CapacityKWh-storedKWh)/b.oneWay/lasts.Hours())
	switch {
	case b.wantedKW > mostKW:
		b.wantedKW = mostKW
		if mostKW == 0 {
			b.wish.reason = status.AtReserve
		}
	case b.wantedKW < leastKW:
		b.wantedKW = leastKW
		if leastKW == 0 {
			b.wish.reason = status.BatteryFull
		}
	}
	// The breaker comes before the reserve and the plan.
	outputKW, _ := b.inverter().OutputKW(now)
	if leastKW := b.leastDischargeKW(now, outputKW); leastKW > max(0, b.wantedKW) {
		b.wantedKW, b.wish.reason = leastKW, status.CoveringImport
	}
	if -b.wantedKW > b.askedKW {
		b.core.reviewAt = now
	}
	return b.wantedKW
}

// aim returns the output that the plan and the meter call for, whatever is stored.
func (b *batteryLoad) aim(now time.Time) (float64, status.Reason) {
	plannedKW, t, planned := b.plannedKW(now)
	if _, usable := b.storedKWh(now); !planned || !usable {
		return 0, status.Planning
	}
	if math.Abs(plannedKW) < batteryTolerance*b.MaxKW {
		plannedKW = 0
	}
	flow, grid := b.core.flow(now), b.core.grid
	if flow == nil {
		return plannedKW, status.AsPlanned
	}
	return b.follower.follow(flow, b.output(now), intent{
		outputKW: plannedKW, importKW: b.plan.grid.importKW[t], atPeak: b.plan.grid.atPeak(t), levelKW: grid.levelKW, allowedKW: grid.allowedKW(),
	})
}

// leastDischargeKW returns the lowest discharge to which the battery may go in one step. A metered discharge is headroom, and
// the cars may be using it. They make room within seconds of each small step.
func (b *batteryLoad) leastDischargeKW(now time.Time, outputKW float64) (leastKW float64) {
	c := b.core
	for r := range c.planner.rails {
		rail := &c.planner.rails[r]
		f := c.grid.flowOf(now, rail.Circuit)
		if !rail.supplies || !rail.Metered || f == nil || !f.Total {
			continue
		}
		freeKW := (1+withdrawStep)*rail.Limit - f.ImportKW
		if rail.Phase > 0 {
			// The flow has no phases, so all cars are taken to be on this one.
			freeA := max(0, c.guard.Headroom(r).Now-f.CarsKW/c.outlet.KWPerA(1)) + withdrawStep*rail.Limit
			freeKW = min(freeA*c.outlet.KWPerA(len(c.outlet.Phases)), (1+withdrawStep)*rail.Limit*c.outlet.KWPerA(3)-f.ImportKW)
		}
		leastKW = max(leastKW, min(outputKW, outputKW-freeKW))
	}
	return leastKW
}

// wishes asks only for spare share, so a car that its plan wants always comes first.
func (b *batteryLoad) wishes(now time.Time) (wishes safety.Wishes, ready bool, reviewAt time.Time) {
	outlet, stepKW := b.core.outlet, askStep*b.MaxKW
	_, chargingKW := b.inverter().Charging(now)
	_, usable := b.storedKWh(now)
	withRoom := func(kW float64) float64 {
		if kW <= 0 || !usable {
			return 0
		}
		return math.Ceil(kW/stepKW+0.5) * stepKW
	}
	if neededKW := max(-b.wantedKW, chargingKW); neededKW > b.askedKW || withRoom(neededKW) < b.askedKW-1.5*stepKW || withRoom(neededKW) == 0 {
		b.askedKW = withRoom(neededKW)
	}
	wishes = safety.Wishes{From: safety.PeriodAt(now), DeadBandA: b.core.site.DeadBandA}
	for k := range wishes.ByPeriod {
		// A set point lasts into the next period, so that must allow for the present charging too.
		kW := b.askedKW
		if plannedKW, _, _ := b.plannedKW(timeutil.Later(now, (wishes.From + safety.Period(k)).Start())); k > 0 {
			kW = max(kW, withRoom(b.usefulKW(-plannedKW)))
		}
		if kW > 0 {
			wishes.ByPeriod[k][safety.Spare] = min(max(kW/outlet.KWPerA(len(outlet.Phases)), device.MinimumA), outlet.MaxA)
		}
	}
	b.wish.Wish, b.wish.scarce = wishes.ByPeriod[0], -1
	return wishes, true, now.Add(reviewEvery)
}

func (b *batteryLoad) published(now time.Time) messages.Plants {
	outputKW, _ := b.inverter().OutputKW(now)
	p := messages.Plants{BatteryKW: outputKW, DischargeKW: max(0, outputKW)}
	p.ReadyKW = p.DischargeKW
	_, steered := b.inverter().SetPointKW()
	if storedKWh, usable := b.storedKWh(now); usable && steered && b.plan != nil && !b.ignoring(now) {
		p.FollowingKW = b.MaxKW
		// Whole steps keep this from changing with each measurement.
		stepKW := askStep * b.MaxKW / 5
		p.ReadyKW = math.Floor(b.dischargeKW(storedKWh, readyFor)/stepKW+1e-9) * stepKW
		p.ReadyKW = min(p.ReadyKW, b.inverter().CeilingKW(now))
	}
	return p
}

func (b *batteryLoad) describe(now time.Time, site *status.Site) {
	plannedKW, _, _ := b.plannedKW(now)
	site.Battery = &status.Battery{
		MaxKW: b.MaxKW, CapacityKWh: b.CapacityKWh, ReserveKWh: b.ReserveKWh, PlanKW: tenths(plannedKW),
		StoredKWh: measured(b.storedKWh(now)), OutputKW: measured(b.inverter().OutputKW(now)), SetPointKW: measured(b.inverter().SetPointKW()),
	}
	switch leastKW, mostKW := b.inverter().Range(now); {
	case b.wish.reason == "":
		site.Reason = status.Planning
	case b.wantedKW < leastKW-batteryTolerance*b.MaxKW:
		site.Reason = status.ShortOfShare
	case b.wantedKW > mostKW+batteryTolerance*b.MaxKW:
		site.Reason = status.ExportLimit
	default:
		site.Reason = b.wish.reason
	}
}
