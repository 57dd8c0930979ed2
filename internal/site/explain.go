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
)

// startTime is how long a normal start takes. What is still missing after it is a fault.
const startTime = 30 * time.Second

func (c *Core) starting(now time.Time) bool { return now.Sub(c.startedAt) < startTime }

// explain fills in the rails, and why the limit is what it is.
func (c *Core) explain(now time.Time, site *status.Site, report *safety.Report, own *loadReport) {
	w, tightest := c.load.currentWish(), c.describeRails(now, site)
	wantsA, _ := c.WantsA()
	short := site.LimitA < wantsA-c.site.DeadBandA || (site.LimitA == 0 && wantsA > 0)
	starting := c.starting(now)
	if starting && site.Car != nil {
		// The plan may be for a headroom that the chargers have yet to free.
		site.Car.ShortKWh = 0
	}
	switch {
	case c.outlet.OutOfService:
		site.Reason = status.OutOfService
	case !c.charger.Online && !starting:
		site.Reason = status.ChargerOffline
	case report.OverdrawA > 0:
		site.Reason = status.Disobeying
	case starting && (!c.charger.Online || !c.guard.Controlled() || (report.SharesUnknown && site.LimitA == 0)):
		site.Reason = status.Starting
	case !c.guard.Controlled() && c.load.present():
		site.Reason, site.Cause = status.WaitingOnFault, "its charger has not confirmed a limit"
	case w.reason == "":
		site.Reason = status.NoCar
	case short:
		site.Reason = status.ShortOfShare
		if site.LimitA == 0 && w.Wish[safety.Keep] == 0 {
			site.Reason = status.WaitingItsTurn
		}
		if tightest >= 0 {
			site.Bottleneck = c.planner.rails[tightest].String()
		}
	case site.LimitA > 0 && own.maxA < c.outlet.MaxA && site.LimitA >= own.maxA-c.site.DeadBandA:
		site.Reason = status.CarTakesLess
	case site.LimitA > 0 && !w.done:
		site.Reason = status.AsPlanned
	default:
		site.Reason = w.reason
	}
	if site.Reason == status.ShortOfShare && c.heldForPeak(now, tightest, (wantsA-site.LimitA)*site.KWPerA) {
		site.Reason = status.PeakHeld
	}
	// A plan that is made for a smaller headroom holds a car back as much as a lack of share does.
	heldBack := slices.Contains([]status.Reason{status.ShortOfShare, status.WaitingItsTurn, status.OthersFirst}, site.Reason)
	if cause := c.fault(now, report); heldBack && cause != "" && !starting {
		site.Reason, site.Cause = status.WaitingOnFault, cause
	}
}

// describeRails fills in the rails, and returns the route that carries the least current, or -1.
func (c *Core) describeRails(now time.Time, site *status.Site) (tightest int) {
	tightest, leastA := -1, math.Inf(1)
	for r := range c.planner.rails {
		rail, h := &c.planner.rails[r], c.guard.Headroom(r)
		if !rail.supplies {
			continue
		}
		holding, perA := c.guard.Holding(now, r), c.outlet.Load(rail.Rail, c.guard.Phases())
		line := status.Rail{
			Name: rail.String(), Unit: rail.Unit(), Limit: h.Limit, Headroom: tenths(h.Now), Holding: tenths(holding),
			Used: tenths(c.guard.Used(now, r)), Silent: tenths(c.guard.Silent(now, r)),
			Full: r == c.load.currentWish().scarce && c.load.present(), WorstCase: h.Stale,
		}
		if !math.IsInf(h.Ceiling, 1) {
			line.CapKW = new(h.Ceiling)
		}
		if line.Full {
			site.Bottleneck = line.Name
		}
		// Outer rails are gathered only as far as the inner ones reach, so the first that is short is the cause.
		if perA > 0 && holding/perA < leastA-0.1 {
			tightest, leastA = r, holding/perA
		}
		site.Rails = append(site.Rails, line)
	}
	return tightest
}

// fault names something that takes headroom or share from this charger, or is empty.
func (c *Core) fault(now time.Time, report *safety.Report) string {
	if silent := c.silentMeters(); len(silent) > 0 {
		return fmt.Sprintf("the meter of %s is silent", silent[0].Circuit)
	}
	if c.CapError() != nil {
		return "the grid operator's cap is not known"
	}
	for r := range c.planner.rails {
		if !c.planner.rails[r].supplies {
			continue
		}
		switch o := c.guard.Obstacle(now, r); o.Kind {
		case safety.AgentUnheard:
			return "an agent has not been heard of, so its charger counts at full power"
		case safety.AgentSilent:
			return fmt.Sprintf("the agent of %s is silent", o.Agent)
		case safety.ChargerOutOfControl:
			return fmt.Sprintf("%s is not known to follow a limit", o.Agent)
		case safety.ChargerUnreachable:
			return fmt.Sprintf("%s cannot be reached, and keeps its limit", o.Agent)
		case safety.NoObstacle:
		}
	}
	switch {
	case report.SharesUnknown:
		return "its agent has restarted, and does not have its shares back"
	case report.OtherWirings > 0:
		return "an edit has not reached every agent"
	}
	return ""
}

// silentMeters returns the rails above the charger whose meter gives no readings in time.
func (c *Core) silentMeters() (silent []*rail) {
	for r := range c.planner.rails {
		rail := &c.planner.rails[r]
		read := slices.ContainsFunc(c.site.Meters, func(m config.Meter) bool { return m.Circuit == rail.Circuit })
		if rail.supplies && read && c.guard.Headroom(r).Stale {
			silent = append(silent, rail)
		}
	}
	return silent
}

type conditions []status.Condition

func (list *conditions) add(kind, format string, args ...any) {
	*list = append(*list, status.Condition{Type: kind, Message: fmt.Sprintf(format, args...)})
}

func (c *Core) conditions(now time.Time, report *safety.Report) []status.Condition {
	var list conditions
	switch {
	case c.plant == nil && c.site.Device == nil && c.site.Simulated == nil && !c.charger.Online && !c.outlet.OutOfService:
		list.add("NoDevice", "the charger has neither device nor simulated in the manifest, so it counts at full power")
	case now.Sub(c.startedAt) < startTime:
	case c.plant != nil:
		c.plantConditions(now, &list, report)
	default:
		c.chargerConditions(&list, report)
	}
	if c.charger.Problem != "" {
		list.add("DeviceProblem", "%s", c.charger.Problem)
	}
	if now.Sub(c.startedAt) >= startTime {
		c.shareConditions(&list, report)
		c.gridConditions(now, &list)
	}
	for _, j := range report.OldRelease {
		list.add(status.OldRelease, "%s runs an older release, so the two exchange no shares, and its charger counts at full power", c.cfg.Neighbours[j])
	}
	for _, j := range report.ClockAhead {
		list.add("ClocksDiffer", "the clock of %s is ahead of this agent's by more than %s; one of them is wrong", c.cfg.Neighbours[j], 2*safety.ClockError)
	}
	if !c.planner.priced {
		list.add("NoPrices", "signal %q has no data for the horizon or the days before it; all slots count as equally dear", c.site.Price.Feed)
	}
	return list
}

func (c *Core) chargerConditions(list *conditions, report *safety.Report) {
	switch {
	case c.outlet.OutOfService:
	case !c.charger.Online:
		list.add("ChargerOffline", "the charger is not connected")
	case report.OverdrawA > 0:
		list.add("LimitIgnored", "the charger draws %.0f A, above its limit; that comes off the headroom", report.OverdrawA)
	case c.guard.HasExcess() || report.Unanswered > 2:
		why := "it does not answer"
		if report.Refusal != nil {
			why = report.Refusal.Error()
		}
		if c.guard.HasExcess() {
			why += "; all that it may draw comes off the headroom"
		}
		list.add("LimitUnconfirmed", "the charger has not confirmed its limit: %s", why)
	}
}

func (c *Core) shareConditions(list *conditions, report *safety.Report) {
	var silent []string
	for _, rail := range c.silentMeters() {
		silent = append(silent, rail.String())
	}
	if len(silent) > 0 {
		list.add("MeterSilent", "no readings in time for %s; the worst load is assumed", strings.Join(silent, ", "))
	}
	if report.SharesUnknown {
		list.add(status.SharesUnknown, "the agent has restarted, and keeps its limit; it has its shares back once every agent is up, or from the next quarter-hour")
	}
	if report.OtherWirings > 0 {
		list.add(status.EditPending, "%d agents have another wiring; until all have the same, each keeps within both", report.OtherWirings)
	}
	for _, j := range report.Silent {
		list.add(status.AgentSilent, "%s does not answer, and its charger counts at its stored schedule", c.cfg.Neighbours[j])
	}
}
