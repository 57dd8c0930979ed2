package safety

import (
	"slices"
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
func (g *Guard) Headroom(route int) Headroom {
	m := &g.gauges[route]
	return Headroom{Now: m.steady(), Lowest: m.lowest(), Ceiling: m.capKW, Excess: m.excess, Stale: m.stale}
}

// Holding returns the agent's share of a route's rail.
func (g *Guard) Holding(now time.Time, route int) wiring.Share {
	if l := g.ledgerOf(PeriodAt(now)); l != nil {
		return l.holding(route)
	}
	return 0
}

// Used returns what the charger takes of a route's headroom. What one that is out of control may
// draw has come off the headroom already, so only its part of what did not fit counts.
func (g *Guard) Used(now time.Time, route int) float64 {
	m := &g.gauges[route]
	switch {
	case g.Uncontrolled() && m.excess > 0:
		own := g.own().upTo(g.outlet.MaxA) * g.loadPerA(route, len(g.outlet.Phases))
		return own * max(0, 1-m.headroomAt(m.load, 0)/m.excess)
	case slices.ContainsFunc(g.written, func(w write) bool { return w.confirmed }):
		return g.LimitA(now) * g.loadPerA(route, g.phases)
	}
	return 0
}

// Blank reports whether the agent has lost track of its shares in a period.
func (g *Guard) Blank(p Period) bool {
	l := g.ledgerOf(p)
	return l != nil && l.blank
}

// Controlled reports whether the charger is known to follow this agent's limits.
func (g *Guard) Controlled() bool { return g.written.known() && g.obedience.overA == 0 }

// Uncontrolled reports whether the site takes this charger's draw, or its full power, off the headroom.
func (g *Guard) Uncontrolled() bool { return g.announced && g.own().currentA > 0 }

// LimitA returns the limit of the latest confirmed schedule, or the charger's full current if there is none.
func (g *Guard) LimitA(now time.Time) float64 {
	for i := len(g.written) - 1; i >= 0; i-- {
		if w := &g.written[i]; w.confirmed || w.id == 0 {
			return w.limitA(PeriodAt(now))
		}
	}
	return g.outlet.MaxA
}

// HighestA returns the highest limit that may be in force.
func (g *Guard) HighestA(now time.Time) float64 { return g.written.highestA(PeriodAt(now)) }

// LowestA returns the lower of the confirmed limit and the last that was sent.
func (g *Guard) LowestA(now time.Time) float64 {
	return min(g.LimitA(now), g.written.lastA(PeriodAt(now)))
}

// Phases returns how many phases the limits are sized for.
func (g *Guard) Phases() int { return g.phases }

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

// Report returns the present one.
func (g *Guard) Report() Report {
	r := Report{FallbackA: g.lastingA(), Writes: g.writes, Unanswered: g.unanswered, Refusal: g.refusal, OverdrawA: g.obedience.overA, Stats: g.stats}
	for j := range g.links {
		if g.links[j].clockAhead {
			r.ClockAhead = append(r.ClockAhead, j)
		}
	}
	return r
}
