package safety

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/internal/base/timeutil"
	"gamenet.dev/gamenet/internal/device"
	"gamenet.dev/gamenet/internal/site/wiring"
)

// Outputs is where a Guard's work goes. Its methods must not block, or call the Guard.
type Outputs interface {
	// Send passes a payload, valid only during the call, to a neighbour.
	Send(neighbour int, payload []byte)
	Write(device.Schedule)
}

// Guard is one agent's safety layer. It is not safe for concurrent use.
// After any call, Tick is next due at Deadline.
type Guard struct {
	seat   *wiring.Seat
	outlet *wiring.Outlet
	out    Outputs
	bornAt time.Time
	// wake is when the agent must next think, and sendAt when a link is next due.
	wake, sendAt time.Time

	gauges []gauge // by route
	// perA holds, by route and by number of phases in use, what an ampere of this charger puts on the rail.
	perA     [][4]float64
	justRead bool

	roster        roster
	announced     bool // this life has declared its excess
	ledgers       []*ledger
	afreshThrough Period
	links         []link
	stats         Stats
	scratch       []byte
	message       message

	wishes    Wishes
	wished    bool
	phases    int
	deadBandA float64

	charger         device.Status
	heardCharger    bool
	obedience       obedience
	written         writes
	firstID, writes uint64
	unanswered      int
	refusal         error
	raisedAt        time.Time
	forgot          bool // the charger has lost its schedule
	resend          bool
	awaitsReading   bool
}

// Wishes is what an agent wants, for the present period and the two that follow.
type Wishes struct {
	From     Period
	ByPeriod [3]Wish
	// Phases is how many the car uses, or 0 if that is not known.
	Phases int
	// DeadBandA is the least change that is worth a write.
	DeadBandA float64
}

// New returns a Guard that holds nothing, and takes every charger to be at full power. It keeps
// nothing on disk, so no disk can mislead it. incarnation is above 0, and should grow with each start.
func New(now time.Time, seat *wiring.Seat, incarnation uint64, out Outputs) *Guard {
	outlet := seat.Outlet()
	g := &Guard{
		seat: seat, outlet: outlet, out: out, bornAt: now, wake: now, sendAt: now,
		links: make([]link, len(seat.Peers)), phases: len(outlet.Phases), deadBandA: 1,
		roster:  roster{entries: make([]entry, len(seat.Site.Outlets))},
		written: writes{unknown(outlet.MaxA, len(outlet.Phases), now.Add(WriteWindow))},
	}
	// An answer meant for an earlier Guard must match no write of this one.
	g.firstID = uint64(max(0, now.UnixMilli()))
	if broken(RuleBlankChargerFull) {
		g.written[0].fallbackA = 0
	}
	for r, route := range seat.Routes {
		rail := &seat.Site.Rails[route.Rail]
		g.gauges, g.perA = append(g.gauges, newGauge(rail)), append(g.perA, [4]float64{})
		for phases := 1; phases <= len(outlet.Phases) && slices.Contains(outlet.Rails, route.Rail); phases++ {
			g.perA[r][phases] = outlet.Load(rail, phases)
		}
		for _, j := range route.Links {
			g.links[j].routes = append(g.links[j].routes, r)
		}
	}
	g.own().incarnation = incarnation
	g.rosterChanged()
	g.turnPages(now)
	return g
}

// Deadline returns when Tick is next due.
func (g *Guard) Deadline() time.Time { return timeutil.Earlier(g.wake, g.sendAt) }

// Tick does what is due.
func (g *Guard) Tick(now time.Time) {
	if now.Before(g.wake) {
		g.flush(now)
	} else {
		g.think(now)
	}
}

// think brings everything up to date, and sends and writes what that calls for.
func (g *Guard) think(now time.Time) {
	g.wake = now.Add(PeriodLength)
	for r := range g.gauges {
		if m := &g.gauges[r]; m.rail.Metered && !m.stale && g.reached(now, m.freshAt.Add(MeterTimeout)) {
			m.expire()
		}
	}
	g.declare(now)
	g.turnPages(now)
	for _, l := range g.ledgers {
		if l.period >= PeriodAt(now) {
			g.trade(now, l)
		}
	}
	g.steer(now)
	g.tell(now)
	g.flush(now)
}

// reached reports whether t has come. If not, it sees to it that the agent thinks again then.
func (g *Guard) reached(now, t time.Time) bool {
	if !now.Before(t) {
		return true
	}
	g.wake = timeutil.Earlier(g.wake, t)
	return false
}

// Want replaces the agent's wishes.
func (g *Guard) Want(now time.Time, w Wishes) {
	if g.wished && w == g.wishes {
		return
	}
	for _, l := range g.ledgers {
		if k := l.period - w.From; k >= 0 && k < Period(len(w.ByPeriod)) && w.ByPeriod[k][Planned] > g.wishFor(l.period)[Planned]+g.deadBandA {
			l.restedUntil = time.Time{}
		}
	}
	g.wishes, g.wished, g.deadBandA = w, true, max(w.DeadBandA, g.outlet.Traits.StepA)
	g.setPhases(g.PhasesFor(w.Phases))
	g.think(now)
}

// setPhases allows for a car that takes up more phases than its limit was sized for.
func (g *Guard) setPhases(phases int) {
	g.phases = phases
	for i := range g.written {
		g.written[i].phases = max(g.written[i].phases, phases)
	}
}

// PhasesFor returns how many phases to size limits for, for a car that uses so many. A limit that
// could outlast the session must allow for the next car.
func (g *Guard) PhasesFor(used int) int {
	if traits := g.outlet.Traits; used > 0 && traits.PerSession && traits.Expires && g.charger.Session != "" && !g.charger.NoSessionLimits {
		return min(used, len(g.outlet.Phases))
	}
	return len(g.outlet.Phases)
}

// MostA returns the highest limit that the charger can be trusted with. One whose limit cannot
// expire gets none that is not safe for ever.
func (g *Guard) MostA() float64 {
	if !g.outlet.Traits.Expires {
		return g.fallbackA()
	}
	return g.outlet.MaxA
}

func (g *Guard) wishFor(p Period) Wish {
	k := p - g.wishes.From
	if k < 0 || k >= Period(len(g.wishes.ByPeriod)) || !g.charger.Online || g.obedience.overA > 0 {
		return Wish{}
	}
	wish, mostA := g.wishes.ByPeriod[k], g.MostA()
	for t := range wish {
		wish[t] = g.outlet.Round(min(wish[t], mostA))
	}
	return wish
}

// Load takes a reading of a circuit's other load, unless it is no newer than the last.
func (g *Guard) Load(now time.Time, circuit string, reading *device.Reading) (taken bool) {
	age := now.Sub(reading.At)
	if age < -freshFor || age >= MeterTimeout {
		return false
	}
	changed := false
	for r := range g.gauges {
		m := &g.gauges[r]
		if !m.rail.Metered || m.rail.Circuit != circuit || !reading.At.After(m.readAt) {
			continue
		}
		if load, ok := LoadOn(m.rail, reading); ok {
			changed, taken = m.read(reading.At, load, age <= freshFor) || changed, true
		}
	}
	if g.justRead = taken && age <= freshFor; changed || (g.justRead && g.awaitsReading) {
		g.think(now)
	}
	g.justRead = false
	return taken
}

// LoadOn returns a reading's figure for one rail, if it has a sound one.
func LoadOn(rail *wiring.Rail, reading *device.Reading) (float64, bool) {
	load := math.NaN()
	switch {
	case rail.Phase == 0 && reading.PowerKW != nil:
		load = *reading.PowerKW
	case rail.Phase > 0 && reading.CurrentA != nil:
		load = reading.CurrentA[rail.Phase-1]
	}
	return load, math.Abs(load) < 1e9
}

// Cap takes the grid operator's cap on all chargers together. +Inf lifts it.
// Until it is first called, the lowest cap is assumed.
func (g *Guard) Cap(now time.Time, limitKW float64) {
	for r := range g.gauges {
		if m := &g.gauges[r]; m.rail.LowestCapKW != nil && limitKW >= 0 {
			m.capKW = limitKW
		}
	}
	g.think(now)
}

// Charger takes the charger's status.
func (g *Guard) Charger(now time.Time, s device.Status) {
	was := g.charger
	if !g.heardCharger {
		// The count may be older than this Guard.
		was.Resets = s.Resets
	}
	g.charger, g.heardCharger = s, true
	if s.Resets != was.Resets {
		g.forgot = true
		g.written = g.written.add(unknown(g.outlet.MaxA, len(g.outlet.Phases), now), g.ledgers[0].period)
	}
	if s.Session != was.Session {
		// Wishes and phases were the last car's.
		g.wishes.ByPeriod, g.wishes.Phases, g.phases = [3]Wish{}, 0, len(g.outlet.Phases)
		g.obedience.overA = 0
	}
	if s.NoSessionLimits && !was.NoSessionLimits {
		g.setPhases(len(g.outlet.Phases))
		g.resend = true
	}
	wasOver := g.obedience.overA
	if g.obedience.observe(now, s.Draw, g.written.highestA(PeriodAt(now))) {
		g.resend = true
	}
	if g.resend || wasOver != g.obedience.overA || s.Online != was.Online || s.Resets != was.Resets || s.Session != was.Session {
		g.think(now)
	}
}

// Rewrite sends the schedule again, as when the clock that it was written for has moved.
func (g *Guard) Rewrite(now time.Time) {
	g.resend = true
	g.think(now)
}

// Written takes the charger's answer to a write.
func (g *Guard) Written(now time.Time, id uint64, err error) {
	if g.refusal = err; err == nil && id > g.firstID && id <= g.firstID+g.writes {
		g.written, g.unanswered = g.written.confirm(now, id), 0
		g.forgot = g.forgot && !g.written.known()
	}
	g.think(now)
}

func (g *Guard) own() *entry { return &g.roster.entries[g.seat.Index] }

func (g *Guard) loadPerA(route, phases int) float64 { return g.perA[route][phases] }

// feeds reports whether a route's rail feeds this charger, rather than just passing through its agent.
func (g *Guard) feeds(route int) bool { return g.loadPerA(route, len(g.outlet.Phases)) > 0 }

// inForceLoad returns the most that the charger may put on a rail in a period.
func (g *Guard) inForceLoad(p Period, route int) float64 {
	var load float64
	for i := range g.written {
		load = max(load, g.written[i].limitA(p)*g.loadPerA(route, g.written[i].phases))
	}
	return load
}

// rosterChanged takes every charger that is out of control off the headroom.
func (g *Guard) rosterChanged() {
	g.roster.rehash()
	for r := range g.gauges {
		m := &g.gauges[r]
		was := m.excess
		m.excess = 0
		for i := range g.roster.entries {
			o := &g.seat.Site.Outlets[i]
			if currentA := g.roster.entries[i].upTo(o.MaxA); currentA > 0 && slices.Contains(o.Rails, g.seat.Routes[r].Rail) {
				m.excess += currentA * o.Load(m.rail, len(o.Phases))
			}
		}
		if m.excess > was {
			for _, j := range g.seat.Routes[r].Links {
				g.links[j].pace.risen = true
			}
		}
	}
}
