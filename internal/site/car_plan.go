package site

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/pkg/solver"
)

// saveStayEvery is how often the stay under way is saved.
const saveStayEvery = 25 * time.Minute

// carPlan is a plan, with the car that it was made for.
type carPlan struct {
	plan
	// session is empty where there was no car to plan for.
	session string
	need    need
	hadKWh  float64 // at Start
	phases  int
	// upperKW covers the slots of the car's stay.
	upperKW []float64
}

// totalKWh returns what the car will have had in all.
func (p *carPlan) totalKWh() float64 { return p.hadKWh + floats.Sum(p.kW)*p.Slot.Hours() }

// short reports whether the car will leave with less than it wants.
func (p *carPlan) short() bool {
	return p.totalKWh() < 0.99*p.need.energyKWh && p.need.departure.Before(p.End())
}

// finishedBy reports whether the plan has next to nothing for its car after the slot that holds t.
func (p *carPlan) finishedBy(t time.Time) bool {
	if p == nil {
		return true
	}
	next := min(len(p.kW), int(max(0, t.Sub(p.Start))/p.Slot)+1)
	return floats.Sum(p.kW[next:])*p.Slot.Hours() < 1
}

func (c *carLoad) cost() solver.Game { return &c.game }

// pose implements load. It sets the game to the car that is here, and those that are expected after it.
func (c *carLoad) pose(now time.Time, f forecast) demand {
	h, last := f.Horizon, c.posed
	if c.stays.Since.IsZero() {
		c.stays.Since = now
	}
	if f.renewed {
		c.expectedFrom = 0
	}
	copy(c.siteLoadKW, f.siteLoadKW)
	next := &carPlan{plan: plan{Horizon: h}, phases: len(c.outlet.Phases)}
	c.posed, c.game.Stays = next, c.game.Stays[:0]
	copy(c.bids, f.prices)
	if c.site.RelativePrices {
		if mean := floats.Norm(f.prices, 1) / float64(h.Slots); mean > 0 {
			floats.Scale(1/mean, c.bids)
		}
	}
	clear(c.game.UpperKW)
	if !c.charger.Online || c.guard.HasExcess() || c.outlet.OutOfService {
		return demand{phases: next.phases}
	}
	freeFrom := 1
	if c.car != nil {
		// If the agent dies, this is the last that is known of the stay.
		if now.Sub(c.car.SeenAt) >= saveStayEvery {
			c.car.SeenAt = now
			c.host.memoryChanged()
		}
		next.need = c.need(now)
		freeFrom = min(h.Slots, max(1, int((next.need.departure.Sub(h.Start)+h.Slot-1)/h.Slot)))
	}
	if !c.done(now) {
		next.session, next.phases, next.hadKWh = c.car.Session, c.car.phases, c.car.EnergyKWh
		if last != nil && last.session == next.session && last.Start.Equal(h.Start) {
			next.hadKWh = last.hadKWh
		}
		c.poseCar(next, freeFrom)
	}
	if freeFrom != c.expectedFrom {
		clear(c.expectedKW)
		c.expectedFrom, c.expected = freeFrom, c.stays.Expect(h, freeFrom, c.outlet.MaxA*c.outlet.KWPerA(len(c.outlet.Phases)), c.expectedKW)
	}
	copy(c.game.UpperKW[freeFrom:], c.expectedKW[freeFrom:])
	c.game.Stays = append(c.game.Stays, c.expected...)
	return demand{slots: len(next.upperKW), phases: next.phases}
}

func (c *carLoad) poseCar(next *carPlan, slots int) {
	h := next.Horizon
	maxKW := min(c.car.maxA, c.guard.MostA()) * c.outlet.KWPerA(next.phases)
	for t := range slots {
		if c.host.carriesMinimum(t, c.guard.PhasesFor(next.phases)) {
			c.game.UpperKW[t] = maxKW * h.Overlap(t, h.Start, next.need.departure)
		}
		if next.need.atOnce {
			// Such a driver does not look at the price, and would pay to have it sooner.
			c.bids[t] = -c.site.ShortfallPrice / (1 + float64(t)*h.Slot.Hours())
		}
	}
	next.upperKW = slices.Clone(c.game.UpperKW[:slots])
	// What can wait until after the horizon is left for then, in proportion.
	part := min(1, float64(h.End().Sub(h.Start))/float64(next.need.departure.Sub(h.Start)))
	if next.need.atOnce {
		part = 1
	}
	c.game.Stays = append(c.game.Stays, model.Stay{To: slots, EnergyKWh: part * max(0, next.need.energyKWh-next.hadKWh), HadKWh: next.hadKWh})
}

func (c *carLoad) accept(p plan) {
	finished := *c.posed
	finished.plan = p
	c.plan = &finished
}
