package safety

import (
	"time"

	"gamenet.dev/gamenet/internal/site/wiring"
)

// Headroom is one rail as a Guard sees it, in the rail's unit.
type Headroom struct {
	// Now is what the chargers may take, and Lowest what they may take in the worst case.
	Now, Lowest float64
	// Ceiling is the grid operator's cap, and Excess what chargers out of control take off the headroom.
	Ceiling, Excess float64
	// Stale is true for a meter that is silent.
	Stale bool
}

// Headroom returns the state of one of the seat's routes.
func (g *Guard) Headroom(route int) Headroom { return g.headroom.view(route) }

// Holding returns the agent's share of a route's rail.
func (g *Guard) Holding(now time.Time, route int) wiring.Share {
	if l := g.shares.ledgerOf(PeriodAt(now)); l != nil {
		return l.holding(route)
	}
	return 0
}

// Used returns what the charger takes of a route's headroom. What one that is out of control may
// draw has come off the headroom already, so only its part of what did not fit counts.
func (g *Guard) Used(now time.Time, route int) float64 {
	if excess := g.headroom.excess(route); g.Uncontrolled() && excess > 0 {
		own := g.limits.excessLoad(g.shares.ownExcess(), route)
		return own * max(0, 1-g.headroom.withExcess(route, 0)/excess)
	}
	return g.limits.confirmedLoad(PeriodAt(now), route)
}

// Blank reports whether the agent is still recovering a period's totals after a restart, and so holds nothing.
func (g *Guard) Blank(p Period) bool {
	l := g.shares.ledgerOf(p)
	return l != nil && l.recovering
}

// Controlled reports whether the charger is known to follow this agent's limits.
func (g *Guard) Controlled() bool { return g.limits.inControl() }

// Uncontrolled reports whether the site takes this charger's draw, or its full power, off the headroom.
func (g *Guard) Uncontrolled() bool {
	return g.shares.hasDeclared() && g.shares.ownExcess().currentA > 0
}

// LimitA returns the limit of the latest confirmed schedule, or the charger's full current if there is none.
func (g *Guard) LimitA(now time.Time) float64 { return g.limits.confirmedA(PeriodAt(now)) }

// HighestA returns the highest limit that may be in force.
func (g *Guard) HighestA(now time.Time) float64 { return g.limits.highestA(PeriodAt(now)) }

// LowestA returns the lower of the confirmed limit and the last that was sent.
func (g *Guard) LowestA(now time.Time) float64 {
	return min(g.LimitA(now), g.limits.lastA(PeriodAt(now)))
}

// Phases returns how many phases the limits are sized for.
func (g *Guard) Phases() int { return g.limits.sizedPhases() }

// PhasesFor returns how many phases limits would be sized for, for a car that uses so many.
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
	// ClockAhead lists the neighbours whose clock is ahead by more than the promise allows.
	ClockAhead []int
	Stats
}

// Report returns the Guard's present state.
func (g *Guard) Report() Report {
	var r Report
	g.limits.report(&r)
	g.shares.report(&r)
	return r
}
