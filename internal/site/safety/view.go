package safety

import (
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// Headroom is one rail as a Guard sees it, in the rail's unit.
type Headroom struct {
	// Now is what the chargers under control may take together, and Shared what the shares are parts of.
	// That is less while room is made for a charger that cannot be reached. Neither knows of Guard.Hold.
	Now, Shared float64
	// Limit is the rail's, or a lower one from an edit that is on its way.
	Limit float64
	// Ceiling is the grid operator's cap, and Excess what chargers out of control take off the headroom.
	Ceiling, Excess float64
	// Stale is true for a meter that is silent.
	Stale bool
}

// Headroom returns the state of one of the seat's routes.
func (g *Guard) Headroom(route int) Headroom {
	m := &g.headroom.gauges[route]
	return Headroom{
		Now: m.headroomAt(m.steadyLoad), Shared: g.headroom.makeRoom(route, g.present, m.headroomAt(m.steadyLoad)),
		Limit: m.limit(), Ceiling: m.capKW, Excess: m.others.excess, Stale: m.stale,
	}
}

// Home returns what the agent's home share of a route's rail carries in a period, at some headroom.
// It is that of the config, even while an edit holds the agent to less.
func (g *Guard) Home(route int, p Period, headroom float64) float64 {
	grant := &g.shares.wirings.Config.Rails[route]
	return grant.home(p).Of(headroom, grant.Lowest)
}

// Holding returns what the agent may use of a route's rail.
func (g *Guard) Holding(now time.Time, route int) float64 {
	l := g.shares.ledgerOf(PeriodAt(now))
	if l == nil {
		return 0
	}
	return g.limits.room(l, route, g.headroom.steady(route, l.period), !g.limits.unwritten())
}

// Used returns what the charger takes of a route's headroom. What one that is out of control may
// draw has come off the headroom already, so only its part of what did not fit counts.
func (g *Guard) Used(now time.Time, route int) float64 {
	lw, m := g.limits, &g.headroom.gauges[route]
	if lw.inControl() {
		return g.LimitA(now) * lw.loadPerA(route, lw.phases)
	}
	if !g.HasExcess() || m.others.excess == 0 || (lw.state.NeverConfirmed && m.live() && m.rail.MeasuresChargers) {
		return 0
	}
	room := max(0, min(m.limit()-m.load, m.capKW))
	return lw.state.ExcessA * lw.loadPerA(route, len(lw.outlet.Phases)) * max(0, 1-room/m.others.excess)
}

// Silent returns what the chargers of silent agents may put on a route's rail.
func (g *Guard) Silent(now time.Time, route int) (load float64) {
	for _, l := range g.headroom.gauges[route].others.unreachable {
		if l.witnessed > 0 {
			one, _ := l.unreachable.on(g.headroom.ids[route], PeriodAt(now))
			load += one
		}
	}
	return load
}

// SilentLimitA returns the limit that the charger of a silent agent may have or still be following, and on how many phases. Both are 0 for any other agent, and where it is not known.
func (g *Guard) SilentLimitA(now time.Time, agent string) (limitA float64, phases int) {
	l := g.shares.roster.byName[agent]
	if l == nil || l.witnessed == 0 || l.unreachable == nil || l.unreachable.Phases == 0 || l.ExcessA > 0 {
		return 0, 0
	}
	return max(l.unreachable.limitA(PeriodAt(now)), l.unreachable.limitA(PeriodAt(now.Add(-followWithin-ClockError)))), l.unreachable.Phases
}

// LastLoad returns the other load last read on a phase of a circuit, or for phase 0 its power, even if that was before a restart.
func (g *Guard) LastLoad(circuit string, phase int) (load float64, ok bool) {
	return g.headroom.lastLoad(&wiring.Rail{Circuit: circuit, Phase: phase})
}

// Controlled reports whether the charger is taken to follow this agent's limits.
func (g *Guard) Controlled() bool { return g.limits.inControl() }

// HasExcess reports whether the site takes this charger's draw, or its full power, off the headroom.
// Just after a first start it has none yet, and is not Controlled either.
func (g *Guard) HasExcess() bool { return g.limits.state.ExcessA > 0 }

// NeverConfirmed reports whether the site has been told that the charger has never confirmed a limit.
func (g *Guard) NeverConfirmed() bool { return g.limits.state.NeverConfirmed }

// LimitA returns the limit of the latest confirmed schedule, or the charger's full current if there is none.
func (g *Guard) LimitA(now time.Time) float64 { return g.limits.confirmedA(PeriodAt(now)) }

// HighestA returns the highest limit that may be in force.
func (g *Guard) HighestA(now time.Time) float64 { return g.limits.highestA(PeriodAt(now)) }

// Raising reports whether the last limit that was sent is above the confirmed one.
func (g *Guard) Raising(now time.Time) bool { return g.limits.lastA(PeriodAt(now)) > g.LimitA(now) }

// LowestA returns the lower of the confirmed limit and the last that was sent.
func (g *Guard) LowestA(now time.Time) float64 {
	return min(g.LimitA(now), g.limits.lastA(PeriodAt(now)))
}

// UnmeasuredA returns the limit of a charger under control that cannot say what it draws, because it is
// offline or has only just connected. It is 0 for any other.
func (g *Guard) UnmeasuredA(now time.Time) float64 {
	lw := g.limits
	waiting := lw.charger.Draw == nil && now.Sub(lw.onlineSince) < measuredWithin
	if !lw.inControl() || lw.outlet.OutOfService || (lw.charger.Online && !waiting) || (lw.written[0].inherited && lw.restart.recorded == nil) {
		return 0
	}
	return g.HighestA(now)
}

// Phases returns how many phases the limits are sized for.
func (g *Guard) Phases() int { return g.limits.phases }

// PhasesFor returns how many phases to size limits for, for a car that uses so many. A limit that
// could outlast the session must allow for the next car.
func (g *Guard) PhasesFor(used int) int { return g.limits.phasesFor(used) }

// MostA returns the highest limit that the charger can be trusted with.
func (g *Guard) MostA() float64 { return g.limits.mostA() }

// Report is what a person may want to know about a Guard.
type Report struct {
	FallbackA float64
	Writes    uint64
	// Unanswered counts the writes since the last that was confirmed, and Refusal is the charger's last error.
	Unanswered int
	Refusal    error
	// OverdrawA is the draw of a charger that ignores its limit, or 0.
	OverdrawA float64
	// SharesUnknown is true while the agent cannot use the share that it had in this period, for want of its neighbours or a vote.
	SharesUnknown bool
	// OtherWirings counts the agents whose config has another wiring than this one's.
	OtherWirings int
	// These list neighbours: those whose clock is ahead by more than the promise allows, those that
	// have been reported as silent, and those that send the share messages of the first release.
	ClockAhead, Silent, OldRelease []int
	Stats
}

// Report returns the present one.
func (g *Guard) Report(now time.Time) Report {
	x := g.shares
	r := Report{Stats: x.stats, OtherWirings: x.summary.otherWirings}
	g.limits.report(&r)
	if l := x.ledgerOf(PeriodAt(now)); l != nil {
		r.SharesUnknown = (l.recovering || l.frozen) && !g.limits.outlet.OutOfService
	}
	for j, name := range x.neighbours {
		k := &x.links[j]
		if k.clockAhead {
			r.ClockAhead = append(r.ClockAhead, j)
		}
		if k.oldRelease {
			r.OldRelease = append(r.OldRelease, j)
		}
		if l := x.roster.byName[name]; l != nil && l.witnessed > 0 && k.waiting() {
			r.Silent = append(r.Silent, j)
		}
	}
	return r
}

// Obstacle is a fault elsewhere that takes share of a rail.
type Obstacle struct {
	// Agent is empty where it is one that nobody has heard of.
	Agent string
	Kind  ObstacleKind
}

// ObstacleKind is what is wrong with an Obstacle's agent or charger.
type ObstacleKind int

// The kinds.
const (
	NoObstacle ObstacleKind = iota
	AgentUnheard
	AgentSilent
	ChargerOutOfControl
	ChargerUnreachable
)

// Obstacle returns one of the faults, if there are any, that keep share of a route's rail from this charger.
func (g *Guard) Obstacle(now time.Time, route int) Obstacle {
	m := &g.headroom.gauges[route]
	measured := m.live() && m.rail.MeasuresChargers
	if m.others.unheard > 0 {
		return Obstacle{Kind: AgentUnheard}
	}
	for l := range g.shares.roster.all {
		if m.others.excess == 0 {
			break
		}
		isOtherLoad := measured && l.NeverConfirmed
		if l.rail(g.headroom.ids[route]) != nil && ((l.ExcessA > 0 && !isOtherLoad) || !g.shares.wirings.fitWith(l.config, l.settled)) {
			return Obstacle{l.name, ChargerOutOfControl}
		}
	}
	i := slices.IndexFunc(m.others.unreachable, func(l *listing) bool { return l.witnessed > 0 || l.unreachable.limitA(PeriodAt(now)) > 0 })
	switch {
	case i < 0:
		return Obstacle{}
	case m.others.unreachable[i].witnessed > 0:
		return Obstacle{m.others.unreachable[i].name, AgentSilent}
	}
	return Obstacle{m.others.unreachable[i].name, ChargerUnreachable}
}
