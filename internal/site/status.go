package site

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/safety"
	"gamenet.dev/gamenet/internal/status"
	"gamenet.dev/gamenet/pkg/protocol"
	"gamenet.dev/gamenet/pkg/solver"
)

// State is that of the last plan. A live agent plans again all the time, so a plan under way does not change it.
func (c *Core) State() status.State {
	if c.planner.plan == nil {
		return status.Running
	}
	return status.State(c.planner.plan.outcome)
}

// Progress is how the planning stands.
type Progress struct {
	Plan    protocol.Plan
	Outcome solver.Outcome
	// Agent's decision includes the cars that are expected.
	Agent *solver.Agent
}

// Progress returns how the plan under way stands. The caller must only read the Agent.
func (c *Core) Progress() Progress {
	return Progress{Plan: c.node.Plan(), Outcome: c.node.Outcome(), Agent: c.planner.agent}
}

// WantsA returns the limit that the plan asks the safety layer for now, and whether there is a plan for the car.
func (c *Core) WantsA() (float64, bool) {
	w := c.load.currentWish()
	return c.outlet.Round(w.Wish[safety.Planned]), w.reason != status.Planning && w.reason != status.NoCar
}

// Status returns the agent's report.
func (c *Core) Status(now time.Time) status.Status {
	s, report := status.New(c.cfg, c.State()), c.guard.Report(now)
	s.Missing, s.Traffic.Stats = status.MissingAt(c.cfg, c.node), c.node.Stats()
	s.Traffic.Malformed += report.Malformed
	s.Traffic.OtherGame += report.OtherWiring
	own := c.load.report(now)
	site := &status.Site{
		LimitA: c.guard.LimitA(now), PlanA: tenths(c.load.currentWish().planA), MaxA: tenths(c.outlet.MaxA), FallbackA: report.FallbackA,
		Car: own.car, KWPerA: c.outlet.KWPerA(own.phases), Writes: report.Writes, SlotMinutes: c.site.SlotMinutes, TimeZone: c.site.TimeZone,
	}
	if draw := c.charger.Draw; draw != nil && c.charger.Online {
		site.DrawA = new(tenths(slices.Max(draw.CurrentA[:])))
	}
	if p := c.planner.plan; p != nil {
		s.Round, s.Residual, site.PlanStart = p.rounds, p.residual, p.Start.UTC()
	}
	if own.kW != nil {
		s.Decision, site.Prices = rounded(own.kW, 1e3), rounded(own.prices, 1e5)
	}
	site.Grid = c.gridStatus(now)
	if c.plant != nil {
		c.explainPlant(now, site, &report)
	} else {
		c.explain(now, site, &report, &own)
	}
	s.Site, s.Conditions = site, c.conditions(now, &report)
	return s
}

func tenths(v float64) float64 { return round(v, 10) }

// round never returns −0, which JSON would show.
func round(v, scale float64) float64 {
	if whole := math.Round(v * scale); whole != 0 {
		return whole / scale
	}
	return 0
}

func rounded(values []float64, scale float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = round(v, scale)
	}
	return out
}
