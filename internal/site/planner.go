package site

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/site/wiring"
	"gamenet.dev/gamenet/pkg/solver"
)

// shortestRest is the least time before a plan whose rounds ran out goes on.
const shortestRest = 5 * time.Second

// planner poses the game for each plan, and keeps its answer.
//
// The first slot is always planned from its start, as if it had just begun. Within a slot the game
// then changes only where the site does, and each plan starts close to its answer.
type planner struct {
	core        *Core
	game        model.Charger
	agent       *solver.Agent
	rails       []rail
	constraints []solver.Constraint

	feeds     map[string]*feed // by name
	priced    bool             // there are data for the price
	prices    []float64
	bids      []float64 // the prices as this car sees them
	siteLoad  []float64
	horizon   series.Horizon
	outdated  bool // the forecasts are not those of the horizon
	driftedAt time.Time

	// expected and expectedKW are the cars to come from slot expectedFrom on.
	expected     []model.Stay
	expectedKW   []float64
	expectedFrom int

	// posed is the plan under way, and plan the last that was finished.
	posed, plan *plan
	// goesOnAt is when the plan under way began, or goes on after a rest.
	goesOnAt time.Time
}

// rail is one of the seat's routes.
type rail struct {
	*wiring.Rail
	plan   config.Rail
	route  *wiring.Route
	feeds  bool
	record *loadRecord
	// load is the other load to allow for in each slot, or NaN where nothing is known.
	load    []float64
	planned safety.Headroom
}

// plan is what the agents settled on, for this agent's car.
type plan struct {
	series.Horizon
	outcome  solver.Outcome
	rounds   int
	residual float64
	prices   []float64

	// session is empty where there was no car to plan for.
	session string
	need    need
	hadKWh  float64 // at Start
	phases  int
	// kW and upperKW cover the slots of the car's stay.
	kW, upperKW []float64
	// scarce holds, for each of those slots, a route that is full, or -1.
	scarce []int
}

// totalKWh returns what the car will have had in all.
func (p *plan) totalKWh() float64 { return p.hadKWh + floats.Sum(p.kW)*p.Slot.Hours() }

// short reports whether the car will leave with less than it wants.
func (p *plan) short() bool {
	return p.totalKWh() < 0.99*p.need.energyKWh && p.need.departure.Before(p.End())
}

// finishedBy reports whether the plan has next to nothing for its car after the slot that holds t.
func (p *plan) finishedBy(t time.Time) bool {
	if p == nil {
		return true
	}
	next := min(len(p.kW), int(max(0, t.Sub(p.Start))/p.Slot)+1)
	return floats.Sum(p.kW[next:])*p.Slot.Hours() < 1
}

func newPlanner(c *Core) (*planner, error) {
	slots := c.cfg.Problem.Size
	vector := func() []float64 { return make([]float64, slots) }
	p := &planner{
		core: c, feeds: newFeeds(c.cfg), prices: vector(), bids: vector(), siteLoad: vector(), expectedKW: vector(),
		horizon: series.Horizon{Slot: c.site.Slot(), Slots: slots, Zone: c.zone},
	}
	p.game = model.Charger{
		CostWeights: c.site.CostWeights, SlotHours: c.site.Slot().Hours(),
		Price: model.Known(p.bids), BaseLoad: model.Known(p.siteLoad), UpperKW: vector(),
	}
	for r := range c.site.Seat.Routes {
		route := &c.site.Seat.Routes[r]
		p.rails = append(p.rails, rail{
			Rail: &c.site.Seat.Site.Rails[route.Rail], plan: c.site.Rails[r], route: route,
			feeds: slices.Contains(c.outlet.Rails, route.Rail), load: vector(),
		})
		p.constraints = append(p.constraints, solver.Constraint{Share: vector()})
	}
	var err error
	p.agent, err = solver.New(&p.game, c.cfg.Problem, c.cfg.Solver)
	return p, err
}

// Prepare implements protocol.Planner.
func (p *planner) Prepare(now, start time.Time) []solver.Constraint {
	c := p.core
	c.replanAt, c.continueAt, p.goesOnAt = time.Time{}, time.Time{}, now
	if c.history.since.IsZero() {
		c.history.since = now
	}
	if p.outdated || !start.Equal(p.horizon.Start) {
		// What was foreseen for a slot's load holds until new data come.
		kept := 0
		if passed := start.Sub(p.horizon.Start) / p.horizon.Slot; !p.outdated && passed > 0 && passed < time.Duration(p.horizon.Slots) {
			kept = p.horizon.Slots - int(passed)
		}
		p.horizon.Start, p.outdated, p.expectedFrom = start, false, 0
		p.foresee(kept)
	}
	p.pose(now)
	for r := range p.rails {
		p.share(r)
	}
	return p.constraints
}

// foresee brings the prices and loads up to the horizon, of which the first slots were in the last one too.
func (p *planner) foresee(kept int) {
	p.priced = p.expectPrices()
	tail := p.horizon
	tail.Start, tail.Slots = tail.SlotStart(kept), tail.Slots-kept
	copy(p.siteLoad, p.siteLoad[tail.Slots:])
	for r := range p.rails {
		rail := &p.rails[r]
		if rail.record == nil {
			continue
		}
		copy(rail.load, rail.load[tail.Slots:])
		for t, draws := range p.expectLoads(rail, tail) {
			load, known := draws.AtRisk(rail.plan.Risk)
			if rail.load[kept+t] = load; !known {
				rail.load[kept+t] = math.NaN()
			}
			if rail.plan.Root {
				p.siteLoad[kept+t], _ = draws.Mean()
			}
		}
	}
}

// pose sets the game to the car that is here, and those that are expected after it.
func (p *planner) pose(now time.Time) {
	c, h, last := p.core, p.horizon, p.posed
	next := &plan{Horizon: h, phases: len(c.outlet.Phases)}
	p.posed, p.game.Stays = next, p.game.Stays[:0]
	if copy(p.bids, p.prices); c.site.RelativePrices {
		if mean := floats.Norm(p.prices, 1) / float64(h.Slots); mean > 0 {
			floats.Scale(1/mean, p.bids)
		}
	}
	clear(p.game.UpperKW)
	if !c.charger.Online || c.guard.Uncontrolled() {
		return
	}
	free := 1
	if c.car != nil {
		next.need = c.need(now)
		free = min(h.Slots, max(1, int((next.need.departure.Sub(h.Start)+h.Slot-1)/h.Slot)))
	}
	if !c.done(now) {
		next.session, next.phases, next.hadKWh = c.car.Session, c.car.phases, c.car.EnergyKWh
		if last != nil && last.session == next.session && last.Start.Equal(h.Start) {
			next.hadKWh = last.hadKWh
		}
		p.poseCar(next, free)
	}
	if free != p.expectedFrom {
		clear(p.expectedKW)
		p.expectedFrom, p.expected = free, c.history.expect(h, free, c.outlet.MaxA*c.outlet.KWPerA(len(c.outlet.Phases)), p.expectedKW)
	}
	copy(p.game.UpperKW[free:], p.expectedKW[free:])
	p.game.Stays = append(p.game.Stays, p.expected...)
}

func (p *planner) poseCar(next *plan, slots int) {
	c, h := p.core, p.horizon
	maxKW := min(c.car.maxA, c.guard.MostA()) * c.outlet.KWPerA(next.phases)
	for t := range slots {
		if p.carriesMinimum(t, c.guard.PhasesFor(next.phases)) {
			p.game.UpperKW[t] = maxKW * h.Overlap(t, h.Start, next.need.departure)
		}
		if next.need.atOnce {
			// Such a driver does not look at the price, and would pay to have it sooner.
			p.bids[t] = -c.site.ShortfallPrice / (1 + float64(t)*h.Slot.Hours())
		}
	}
	next.upperKW = slices.Clone(p.game.UpperKW[:slots])
	// What can wait until after the horizon is left for then, in proportion.
	part := min(1, float64(h.End().Sub(h.Start))/float64(next.need.departure.Sub(h.Start)))
	if next.need.atOnce {
		part = 1
	}
	p.game.Stays = append(p.game.Stays, model.Stay{To: slots, EnergyKWh: part * max(0, next.need.energyKWh-next.hadKWh), HadKWh: next.hadKWh})
}

// headroom returns what a rail is expected to have for all chargers in a slot.
func (p *planner) headroom(r, t int) float64 {
	rail, now := &p.rails[r], p.core.guard.Headroom(r)
	if t == 0 || rail.record == nil || now.Stale || math.IsNaN(rail.load[t]) {
		return now.Now
	}
	return max(0, min(rail.Limit-rail.load[t], now.Ceiling)-now.Excess)
}

// carriesMinimum reports whether the car could charge in a slot if it had the site to itself.
// Where it could not, its bid would only keep out a car that needs fewer phases.
func (p *planner) carriesMinimum(t, phases int) bool {
	for r := range p.rails {
		if rail := &p.rails[r]; rail.feeds && (device.MinimumA-1e-6)*p.core.outlet.Load(rail.Rail, phases) > p.headroom(r, t) {
			return false
		}
	}
	return true
}

// share sets the agent's part of a rail: its home share of the headroom that it expects. The agents
// in reach of each other then plan with just the share that they can get at.
func (p *planner) share(r int) {
	c, rail, block := p.core, &p.rails[r], &p.constraints[r]
	if !rail.feeds {
		return
	}
	rail.planned = c.guard.Headroom(r)
	phases := c.guard.PhasesFor(p.posed.phases)
	// Cars to come may use every phase.
	stay, all := len(p.posed.upperKW), len(c.outlet.Phases)
	block.Usage = append(block.Usage[:0],
		solver.Diagonal{Length: stay, Value: c.outlet.Load(rail.Rail, phases) / c.outlet.KWPerA(p.posed.phases) / rail.plan.Scale},
		solver.Diagonal{Row: stay, Column: stay, Length: len(block.Share) - stay, Value: c.outlet.Load(rail.Rail, all) / c.outlet.KWPerA(all) / rail.plan.Scale})
	block.Usage[0].Value = min(block.Usage[0].Value, 1)
	for t := range block.Share {
		block.Share[t] = safety.Home(rail.route, safety.PeriodAt(p.horizon.SlotStart(t))).Of(p.headroom(r, t)) / rail.plan.Scale
	}
	if c.guard.Uncontrolled() {
		clear(block.Share)
	}
}

// Planned implements protocol.Planner.
func (p *planner) Planned(now time.Time) {
	done := *p.posed
	done.outcome, done.rounds, done.residual = p.agent.Outcome(), p.agent.Round(), p.agent.Residual()
	if done.session != "" {
		done.prices, done.kW = slices.Clone(p.prices), p.agent.Decision()[:len(done.upperKW)]
		done.scarce = slices.Repeat([]int{-1}, len(done.kW))
		// A multiplier this small is what the tolerance leaves behind.
		highest := slices.Repeat([]float64{p.core.site.ShortfallPrice / 1000}, len(done.kW))
		for r := range p.rails {
			for t, price := range p.agent.Multipliers(r)[:len(done.kW)] {
				if p.rails[r].feeds && price > highest[t] {
					highest[t], done.scarce[t] = price, r
				}
			}
		}
	}
	p.plan = &done
	p.core.reviewAt = now
	if done.outcome == solver.Exhausted {
		// It serves for now. A rest as long as the work leaves the broker half of its time.
		p.goesOnAt = now.Add(max(now.Sub(p.goesOnAt), shortestRest))
		p.core.continueAt = p.goesOnAt
	}
}
