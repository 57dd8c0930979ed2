package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/data/series"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/history"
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
	agent       *solver.Agent
	rails       []rail
	constraints []solver.Constraint

	feeds    map[string]*feed // by name
	priced   bool             // there are data for the price
	prices   []float64
	siteLoad []float64
	horizon  series.Horizon
	outdated bool // the forecasts are not those of the horizon
	crowding crowding
	// driftedAt is when a change of headroom last caused a plan, and driftDueAt when it next will.
	driftedAt, driftDueAt time.Time

	// demand is that of the plan under way, and plan is the last that was finished.
	demand demand
	plan   *plan
	// runningSince is when the plan under way began, or continues after a rest.
	runningSince time.Time
	// posedAt is when its game was posed.
	posedAt time.Time
}

// rail is one of the seat's routes.
type rail struct {
	*wiring.Rail
	plan config.Rail
	// supplies is true if the rail carries this agent's charger. For the others it only passes messages on.
	supplies bool
	// record is nil unless the rail supplies the charger and is metered.
	record *history.OtherLoad
	// load is the other load to allow for in each slot, or NaN where nothing is known.
	load    []float64
	planned safety.Headroom
}

func newPlanner(c *Core, pastLoads map[string]series.Series) (*planner, error) {
	slots := c.cfg.Problem.Size
	vector := func() []float64 { return make([]float64, slots) }
	p := &planner{
		core: c, feeds: newFeeds(c.cfg), prices: vector(), siteLoad: vector(),
		horizon: series.Horizon{Slot: c.site.Slot(), Slots: slots, Zone: c.zone},
	}
	problem := c.cfg.Problem
	problem.Constraints = slices.Clone(problem.Constraints)
	for r := range c.site.Seat.Routes {
		route := &c.site.Seat.Routes[r]
		p.rails = append(p.rails, rail{
			Rail: &c.site.Seat.Site.Rails[route.Rail], plan: c.site.Rails[r],
			supplies: slices.Contains(c.outlet.Rails, route.Rail), load: vector(),
		})
		rail := &p.rails[r]
		if rail.supplies {
			problem.Constraints[r].Members = rail.Members
		}
		if rail.supplies && rail.Metered {
			rail.record = &history.OtherLoad{Means: pastLoads[rail.String()]}
		}
		p.constraints = append(p.constraints, solver.Constraint{Share: vector()})
	}
	if c.grid != nil {
		p.constraints = append(p.constraints, solver.Constraint{Share: vector()})
	}
	var err error
	p.agent, err = solver.New(c.load.cost(), problem, c.cfg.Solver)
	return p, err
}

// Prepare implements protocol.Planner.
func (p *planner) Prepare(now, start time.Time) []solver.Constraint {
	c := p.core
	if !p.driftDueAt.IsZero() {
		p.driftedAt, p.driftDueAt = now, time.Time{}
	}
	c.replanAt, c.continueAt, p.runningSince = time.Time{}, time.Time{}, now
	if !start.Equal(p.horizon.Start) {
		p.crowding = p.expectCrowding(start)
	}
	renewed := p.outdated || !start.Equal(p.horizon.Start)
	if renewed {
		// The forecast of a slot's load holds until new data come.
		kept := 0
		if passed := start.Sub(p.horizon.Start) / p.horizon.Slot; !p.outdated && passed > 0 && passed < time.Duration(p.horizon.Slots) {
			kept = p.horizon.Slots - int(passed)
		}
		p.horizon.Start, p.outdated = start, false
		p.updateForecasts(kept)
	}
	f := forecast{Horizon: p.horizon, prices: p.prices, siteLoadKW: p.siteLoad, crowding: p.crowding, renewed: renewed}
	if c.grid != nil {
		f.grid = p.poseGrid(now, renewed)
		f.siteLoadKW = f.grid.LoadKW
	}
	p.posedAt = now
	p.demand = c.load.pose(now, f)
	for r := range p.rails {
		p.share(r)
	}
	return p.constraints
}

// updateForecasts brings the prices and loads up to the horizon, whose first kept slots were in the last one too.
func (p *planner) updateForecasts(kept int) {
	p.priced = p.expectPrices(p.prices, &p.core.site.Price)
	tail := p.horizon
	tail.Start, tail.Slots = tail.SlotStart(kept), tail.Slots-kept
	copy(p.siteLoad, p.siteLoad[tail.Slots:])
	for r := range p.rails {
		rail := &p.rails[r]
		if rail.record == nil {
			continue
		}
		copy(rail.load, rail.load[tail.Slots:])
		for t, draws := range p.expectPower(rail.record.Means, &rail.plan.Load, history.Days, tail) {
			load, known := draws.AtRisk(rail.plan.Risk)
			rail.load[kept+t] = load
			if !known {
				rail.load[kept+t] = math.NaN()
			}
			if rail.plan.Root {
				p.siteLoad[kept+t], _ = draws.Mean()
			}
		}
	}
}

// headroom returns what a rail is expected to have for all chargers in a slot.
func (p *planner) headroom(r, t int) float64 {
	rail, now := &p.rails[r], p.core.guard.Headroom(r)
	if t == 0 || rail.record == nil || now.Stale || math.IsNaN(rail.load[t]) {
		return p.withoutDischarge(p.posedAt, r, now.Shared)
	}
	return max(0, min(now.Limit-rail.load[t], now.Ceiling)-now.Excess)
}

// carriesMinimum reports whether the car could charge in a slot if it had the site to itself.
// Where it could not, its bid would only keep out a car that needs fewer phases.
func (c *Core) carriesMinimum(t, phases int) bool {
	p := c.planner
	for r := range p.rails {
		if rail := &p.rails[r]; rail.supplies && (device.MinimumA-1e-6)*c.outlet.Load(rail.Rail, phases) > p.headroom(r, t) {
			return false
		}
	}
	return true
}

// headroomCanDrop reports whether a working meter sets the headroom of any rail above the charger.
func (c *Core) headroomCanDrop() bool {
	for r := range c.planner.rails {
		if rail := &c.planner.rails[r]; rail.supplies && rail.Metered && !c.guard.Headroom(r).Stale {
			return true
		}
	}
	return false
}

// share sets the agent's part of a rail: its home share of the headroom that it expects. The agents
// in reach of each other then plan with just the share that they can get at.
func (p *planner) share(r int) {
	c, rail, block := p.core, &p.rails[r], &p.constraints[r]
	if !rail.supplies {
		return
	}
	rail.planned = c.guard.Headroom(r)
	rail.planned.Shared = p.withoutDischarge(p.posedAt, r, rail.planned.Shared)
	phases := c.guard.PhasesFor(p.demand.phases)
	// Cars to come may use every phase.
	stay, all := p.demand.slots, len(c.outlet.Phases)
	block.Usage = append(block.Usage[:0],
		solver.Diagonal{Length: stay, Value: c.outlet.Load(rail.Rail, phases) / c.outlet.KWPerA(p.demand.phases) / rail.plan.Scale},
		solver.Diagonal{Row: stay, Column: stay, Length: len(block.Share) - stay, Value: c.outlet.Load(rail.Rail, all) / c.outlet.KWPerA(all) / rail.plan.Scale})
	block.Usage[0].Value = min(block.Usage[0].Value, 1)
	if c.plant != nil && !p.countsDischarge(p.posedAt, r) {
		// One number cannot count only while it is positive. The battery charges with what the cars leave.
		block.Usage = block.Usage[:0]
	}
	for t := range block.Share {
		block.Share[t] = c.guard.Home(r, safety.PeriodAt(p.horizon.SlotStart(t)), p.headroom(r, t)) / rail.plan.Scale
	}
}

// Planned implements protocol.Planner.
func (p *planner) Planned(now time.Time) {
	done := plan{Horizon: p.horizon, outcome: p.agent.Outcome(), rounds: p.agent.Round(), residual: p.agent.Residual()}
	done.allKW = p.agent.Decision()
	if p.demand.slots > 0 {
		done.prices, done.kW = slices.Clone(p.prices), done.allKW[:p.demand.slots]
		done.scarce = slices.Repeat([]int{-1}, len(done.kW))
		highest := slices.Repeat([]float64{p.negligiblePrice()}, len(done.kW))
		for r := range p.rails {
			for t, price := range p.agent.Multipliers(r)[:len(done.kW)] {
				if p.rails[r].supplies && price > highest[t] {
					highest[t], done.scarce[t] = price, r
				}
			}
		}
	}
	done.grid = p.core.grid.planned(p.agent.Total())
	p.plan = &done
	p.core.load.accept(done)
	p.core.reviewAt = now
	if done.outcome == solver.Exhausted {
		// The unfinished plan is used for now. A rest as long as the work leaves the broker half of its time.
		p.runningSince = now.Add(max(now.Sub(p.runningSince), shortestRest))
		p.core.continueAt = p.runningSince
	}
}
