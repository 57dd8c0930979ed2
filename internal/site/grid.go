package site

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"gamenet.dev/gamenet/internal/config"
	"gamenet.dev/gamenet/internal/model"
	"gamenet.dev/gamenet/internal/site/history"
	"gamenet.dev/gamenet/internal/site/messages"
	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
)

const (
	// surpriseHalfLife is how fast a building's load is expected to come back to what is usual.
	surpriseHalfLife = time.Hour
	// The building and the sun together call for a new plan once they have moved by this part of their power, and by leastDriftKW.
	gridDrift    = 0.15
	leastDriftKW = 2
)

// gridView is what an agent knows of the site's connection: the flows that the meters' readers publish, and the peak.
type gridView struct {
	*config.Grid
	flows    map[string]*datedFlow // by circuit
	building history.OtherLoad
	// usualKW is the building's expected load in each slot, before any correction by its present one.
	usualKW []float64
	outlook model.Outlook
	// posed is the site's flow as the last plan began, if there was one.
	posed *messages.Flow
	// exportPriced is false while the export price has a feed with no data.
	exportPriced bool
	peakHolder
}

type datedFlow struct {
	at time.Time
	messages.Flow
}

// gridPlan is the whole site's part of a plan, as one agent estimates it.
type gridPlan struct {
	importKW                 []float64
	importPrice, exportPrice []float64
	// freePeakKW is the import that adds nothing to the demand charge. It is +Inf with no such charge.
	freePeakKW float64
	// measured is false if the plan had to guess the present load.
	measured bool
}

// newGridView returns nil for a site that has no use for one.
func newGridView(c *Core, m *Memory, previous *Core) *gridView {
	if c.site.Grid == nil {
		return nil
	}
	vector := func() []float64 { return make([]float64, c.cfg.Problem.Size) }
	g := &gridView{
		Grid: c.site.Grid, flows: map[string]*datedFlow{}, building: history.OtherLoad{Means: m.Building}, usualKW: vector(),
		outlook: model.Outlook{ExportPrice: vector(), LoadKW: vector()},
	}
	var old *peakHolder
	if previous != nil && previous.grid != nil {
		g.flows, old = previous.grid.flows, &previous.grid.peakHolder
	}
	g.peakHolder = newPeakHolder(g.DemandCharge, c.zone, m.Peak, old)
	return g
}

func (g *gridView) save(m *Memory) {
	if g == nil {
		return
	}
	m.Building = g.building.Means
	if g.peak != nil {
		m.Peak = g.peak.Record
	}
}

// flowOf returns a circuit's flow, or nil if its meter is silent or there is none.
func (g *gridView) flowOf(now time.Time, circuit string) *datedFlow {
	if g == nil {
		return nil
	}
	if f := g.flows[circuit]; f != nil && now.Sub(f.at) < safety.MeterTimeout {
		return f
	}
	return nil
}

func (g *gridView) rootFlow(now time.Time) *datedFlow {
	if g == nil {
		return nil
	}
	return g.flowOf(now, g.Circuit)
}

func (c *Core) flow(now time.Time) *messages.Flow {
	if f := c.grid.rootFlow(now); f != nil {
		return &f.Flow
	}
	return nil
}

// takeFlow takes a circuit's flow, unless it is no newer than the last.
func (c *Core) takeFlow(now time.Time, circuit string, at time.Time, flow *messages.Flow) {
	g := c.grid
	f := g.flows[circuit]
	if f == nil {
		f = new(datedFlow)
		g.flows[circuit] = f
	}
	if !at.After(f.at) || now.Sub(at) >= safety.MeterTimeout || at.Sub(now) > 2*safety.ClockError+time.Second {
		return
	}
	f.at, f.Flow = at, *flow
	if c.plant != nil && flow.Total {
		c.writer.inverter.Import(now, circuit, at, flow.ImportKW)
	}
	if circuit != c.grid.Circuit {
		return
	}
	if g.building.Add(at, flow.BuildingKW()) {
		c.memoryChanged()
	}
	c.holdPeak(now, f)
	if c.plant != nil {
		c.steer(now)
	}
	if c.load.present() && c.replanAt.IsZero() && g.drifted(flow) {
		c.replanForDrift(now, driftEvery)
	}
}

// drifted reports whether the last plan was made for a very different flow, or with none.
func (g *gridView) drifted(flow *messages.Flow) bool {
	if g.posed == nil {
		return true
	}
	movedKW := flow.BuildingKW() - g.posed.BuildingKW()
	if !flow.Curtailed {
		// A curtailed plant's output says nothing of the sun.
		movedKW -= flow.SolarKW - g.posed.SolarKW
	}
	return math.Abs(movedKW) > max(leastDriftKW, gridDrift*(math.Abs(flow.BuildingKW())+flow.SolarKW))
}

// dischargeOn returns what the batteries take off a rail's other load, as its meter sees that.
func (c *Core) dischargeOn(now time.Time, r *rail) float64 {
	f := c.grid.flowOf(now, r.Circuit)
	switch {
	case f == nil || !f.Total:
		return 0
	case r.Phase > 0:
		return f.DischargeKW / c.outlet.KWPerA(3)
	}
	return f.DischargeKW
}

// countsDischarge reports whether the plan may count on a battery to make room on a route's rail.
// It may where a meter would show that room, and no cap holds the cars back anyway.
func (p *planner) countsDischarge(now time.Time, r int) bool {
	f := p.core.grid.flowOf(now, p.rails[r].Circuit)
	return f != nil && f.Total && p.rails[r].Metered && math.IsInf(p.core.guard.Headroom(r).Ceiling, 1)
}

// withoutDischarge returns a route's present headroom for the plan. That has the batteries' decisions, so it must not have their metered output too.
func (p *planner) withoutDischarge(now time.Time, r int, headroom float64) float64 {
	if p.core.grid == nil || !p.countsDischarge(now, r) {
		return headroom
	}
	return max(0, headroom-p.core.dischargeOn(now, &p.rails[r]))
}

// poseGrid brings the outlook up to date, and sets the agent's part of the last constraint.
func (p *planner) poseGrid(now time.Time, renewed bool) *model.Outlook {
	c, g := p.core, p.core.grid
	o := &g.outlook
	if renewed {
		o.Horizon, o.ImportPrice, o.PriceUnit = p.horizon, p.prices, 1
		if mean := floats.Norm(p.prices, 1) / float64(o.Slots); c.site.RelativePrices && mean > 0 {
			o.PriceUnit = mean
		}
		g.exportPriced = p.expectPrices(o.ExportPrice, &g.ExportPrice)
		for t, draws := range p.expectPower(g.building.Means, &g.Load, history.Days, p.horizon) {
			mean, known := draws.Mean()
			g.usualKW[t] = mean
			if !known {
				g.usualKW[t] = math.NaN()
			}
		}
	}
	presentKW, flow := math.NaN(), c.flow(now)
	g.posed = nil
	if flow != nil {
		presentKW, g.posed = flow.BuildingKW(), new(*flow)
	}
	expectBuilding(o.LoadKW, g.usualKW, presentKW, g.Load.Constant, o.Slot)
	if g.peak != nil {
		if g.peak.Advance(now) {
			c.memoryChanged()
		}
		o.PeakKW, o.LastPeakKW = g.peak.Peak.KW, g.peak.LastKW
	}
	var part float64
	if !c.outlet.OutOfService {
		part = 1 / float64(max(1, c.site.Seat.Agents))
	}
	o.PoseGrid(&p.constraints[len(p.rails)], g.Grid, part)
	return o
}

// expectBuilding sets the building's load in each slot: what is usual, corrected by how far the present load is from that.
// A slot with no usual load has the present one, or else the stated one. NaN stands for what is not known.
func expectBuilding(dst, usualKW []float64, presentKW, statedKW float64, slot time.Duration) {
	surpriseKW, fade := presentKW-usualKW[0], math.Exp2(-float64(slot)/float64(surpriseHalfLife))
	if math.IsNaN(surpriseKW) {
		surpriseKW = 0
	}
	if math.IsNaN(presentKW) {
		presentKW = statedKW
	}
	for t := range dst {
		dst[t] = usualKW[t] + surpriseKW
		if math.IsNaN(dst[t]) {
			dst[t] = presentKW
		}
		surpriseKW *= fade
	}
}

// planned returns the site's part of a finished plan, given the sum of all decisions.
func (g *gridView) planned(totalKW []float64) *gridPlan {
	if g == nil {
		return nil
	}
	o := &g.outlook
	p := &gridPlan{
		importKW: floats.AddTo(make([]float64, o.Slots), o.LoadKW, totalKW), freePeakKW: math.Inf(1), measured: g.posed != nil,
		importPrice: slices.Clone(o.ImportPrice), exportPrice: slices.Clone(o.ExportPrice),
	}
	if g.peak != nil {
		p.freePeakKW = o.FreePeakKW(g.Grid)
	}
	return p
}

func (c *Core) gridStatus(now time.Time) *status.Grid {
	f := c.grid.rootFlow(now)
	if f == nil {
		return nil
	}
	return &status.Grid{
		At: f.at.UTC(), ImportKW: tenths(f.ImportKW), BuildingKW: tenths(f.BuildingKW()), CarsKW: tenths(f.CarsKW),
		SolarKW: tenths(f.SolarKW), BatteryKW: tenths(f.BatteryKW), Peak: c.grid.peakStatus(),
	}
}

func (c *Core) gridConditions(now time.Time, list *conditions) {
	if c.grid == nil {
		return
	}
	if c.flow(now) == nil && (c.grid.peak != nil || c.site.Battery != nil) && len(c.silentMeters()) == 0 {
		list.add("GridUnmeasured", "no meter gives the power of circuit %s, so the peak is not held, and a battery goes by its plan alone", c.grid.Circuit)
	}
	if c.planner.plan != nil && !c.grid.exportPriced {
		list.add("NoPrices", "signal %q has no data for the horizon or the days before it; export counts as earning nothing", c.grid.ExportPrice.Feed)
	}
}
