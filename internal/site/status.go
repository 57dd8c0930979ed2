package site

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/internal/config"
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
	s, report := status.New(c.cfg, c.State()), c.guard.Report()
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
	c.explain(now, site, &report, &own)
	s.Site, s.Conditions = site, c.conditions(&report)
	return s
}

func tenths(v float64) float64 { return math.Round(v*10) / 10 }

func rounded(values []float64, scale float64) []float64 {
	out := make([]float64, len(values))
	for i, v := range values {
		out[i] = math.Round(v*scale) / scale
	}
	return out
}

// explain fills in the rails, and why the limit is what it is.
func (c *Core) explain(now time.Time, site *status.Site, report *safety.Report, own *loadReport) {
	w := c.load.currentWish()
	tightest, leastA := "", math.Inf(1)
	for r := range c.planner.rails {
		rail, h := &c.planner.rails[r], c.guard.Headroom(r)
		if !rail.supplies {
			continue
		}
		holding, perA := c.guard.Holding(now, r).Of(h.Now), c.outlet.Load(rail.Rail, c.guard.Phases())
		line := status.Rail{
			Name: rail.String(), Unit: rail.Unit(), Limit: rail.Limit, Headroom: tenths(h.Now), Holding: tenths(holding),
			Used: tenths(c.guard.Used(now, r)), Full: r == w.scarce && c.load.present(), WorstCase: h.Stale,
		}
		if !math.IsInf(h.Ceiling, 1) {
			line.CapKW = new(h.Ceiling)
		}
		if line.Full {
			site.Bottleneck = line.Name
		}
		// Outer rails are gathered only as far as the inner ones reach, so the first that is short is the cause.
		if perA > 0 && holding/perA < leastA-0.1 {
			tightest, leastA = line.Name, holding/perA
		}
		site.Rails = append(site.Rails, line)
	}
	switch wantsA, _ := c.WantsA(); {
	case !c.charger.Online:
		site.Reason = status.ChargerOffline
	case report.OverdrawA > 0:
		site.Reason = status.Disobeying
	case c.guard.Blank(safety.PeriodAt(now)) || c.guard.Uncontrolled() || w.reason == "":
		site.Reason = status.Starting
	case site.LimitA < wantsA-c.site.DeadBandA || (site.LimitA == 0 && wantsA > 0):
		site.Reason, site.Bottleneck = status.ShortOfShare, tightest
		if site.LimitA == 0 && w.Wish[safety.Keep] == 0 {
			site.Reason = status.WaitingItsTurn
		}
	case site.LimitA > 0 && own.maxA < c.outlet.MaxA && site.LimitA >= own.maxA-c.site.DeadBandA:
		site.Reason = status.CarTakesLess
	case site.LimitA > 0 && !w.done:
		site.Reason = status.AsPlanned
	default:
		site.Reason = w.reason
	}
}

func (c *Core) conditions(report *safety.Report) []status.Condition {
	var list []status.Condition
	add := func(kind, format string, args ...any) {
		list = append(list, status.Condition{Type: kind, Message: fmt.Sprintf(format, args...)})
	}
	switch {
	case c.site.Device == nil && c.site.Simulated == nil && !c.charger.Online:
		add("NoDevice", "the charger has neither device nor simulated in the manifest, so it counts at full power")
	case !c.charger.Online:
		add("ChargerOffline", "the charger is not connected")
	case report.OverdrawA > 0:
		add("LimitIgnored", "the charger draws %.0f A, above its limit; that comes off the headroom", report.OverdrawA)
	case c.guard.Uncontrolled() || report.Unanswered > 2:
		why := "it does not answer"
		if report.Refusal != nil {
			why = report.Refusal.Error()
		}
		if c.guard.Uncontrolled() {
			why += "; all that it may draw comes off the headroom"
		}
		add("LimitUnconfirmed", "the charger has not confirmed its limit: %s", why)
	}
	if c.charger.Problem != "" {
		add("DeviceProblem", "%s", c.charger.Problem)
	}
	var silent []string
	for r := range c.planner.rails {
		rail := &c.planner.rails[r]
		read := slices.ContainsFunc(c.site.Meters, func(m config.Meter) bool { return m.Circuit == rail.Circuit })
		if rail.supplies && read && c.guard.Headroom(r).Stale {
			silent = append(silent, rail.String())
		}
	}
	if len(silent) > 0 {
		add("MeterSilent", "no readings in time for %s; the worst load is assumed", strings.Join(silent, ", "))
	}
	for _, j := range report.ClockAhead {
		add("ClocksDiffer", "the clock of %s is ahead of this agent's by more than %s; one of them is wrong", c.cfg.Neighbours[j], 2*safety.ClockError)
	}
	if !c.planner.priced {
		add("NoPrices", "signal %q has no data for the horizon or the days before it; all slots count as equally dear", c.site.Price.Feed)
	}
	return list
}
