// Package checker watches the promises of safety and of service. It knows only the manifest and what
// it is told of chargers, loads and faults, and shares no code with the agents.
//
// The limits in force must fit the true headroom of every circuit, on every phase. When a headroom
// drops, a charger has Grace to follow. A fault excuses only the charger that it has cut off.
package checker

import (
	"math"
	"slices"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
)

// The times that the promise of safety names.
const (
	// Grace is how long a charger that answers may take to fit a lower headroom.
	Grace = 5 * time.Second
	// Silence is how long an agent that gets no readings may go by the last one.
	Silence = time.Minute
	// ScheduleLasts is how long after a write a charger may be above its fallback.
	ScheduleLasts = 16 * time.Minute
)

// tolerance allows for rounding, as a part of the headroom.
const tolerance = 1e-5

// State is what a charger may draw, and what it does draw. The zero value is one that is switched off.
type State struct {
	// LimitA is the limit in force, and Phases on how many terminals that can flow, or 0 for all.
	LimitA float64
	Phases int
	// UnmanagedA is above 0 for a charger that has no limit, or ignores it. It comes off the
	// headroom, except while it is Unnoticed: its agent cannot know of it yet.
	UnmanagedA float64
	Unnoticed  bool
	// NeverConfirmed makes the charger other load, where a meter measures it.
	NeverConfirmed bool
	// DrawA flows on DrawPhases terminals, or on all for 0.
	DrawA      float64
	DrawPhases int
}

// Checker follows one site. Times passed to it must not go back, and it is not safe for concurrent use.
type Checker struct {
	chargers map[string]*charger
	breakers []*breaker
	root     *breaker // the power of the whole site
	now      time.Time
	report   Report
	service  service
	exports  map[string]*exportWatch // by circuit
	// openGaps counts the gaps of all chargers that have not ended, so that the usual case of none is quick.
	openGaps int
}

// Report is what a Checker has seen.
type Report struct {
	// Overload is the time for which the promise of safety was broken, and First describes its beginning.
	Overload time.Duration
	First    string
	// Sheds holds the length of each spell over the true headroom of a breaker, excused or not.
	Sheds   []time.Duration
	Service Service
}

type charger struct {
	State
	excuses
	name     string
	volts    float64
	wiring   []v1alpha1.Phase
	breakers []*breaker
}

// New returns a Checker for a valid, defaulted manifest, with no other load and all chargers switched off.
func New(now time.Time, spec *v1alpha1.GameNetworkSpec) *Checker {
	c := &Checker{now: now, chargers: map[string]*charger{}, exports: map[string]*exportWatch{}}
	for _, circuit := range spec.Charging.Circuits {
		power := &breaker{circuit: circuit.Name, cap: math.Inf(1)}
		c.breakers = append(c.breakers, power)
		if circuit.Parent == "" {
			c.root = power
		}
		for _, phase := range v1alpha1.Phases() {
			if circuit.LimitA != nil {
				c.breakers = append(c.breakers, &breaker{circuit: circuit.Name, phase: phase, cap: math.Inf(1)})
			}
		}
	}
	for k := range spec.Agents {
		c.AddCharger(spec, &spec.Agents[k])
	}
	c.SetManifest(now, spec)
	return c
}

// SetManifest takes new limits for the same circuits.
func (c *Checker) SetManifest(now time.Time, spec *v1alpha1.GameNetworkSpec) {
	c.advance(now)
	for _, b := range c.breakers {
		b.rate(spec)
		c.measure(b)
	}
}

// HasManifest says that one charger's agent has new limits. Higher ones hold from now on. So do lower
// ones above that charger, if its agent knows that they are new.
func (c *Checker) HasManifest(now time.Time, name string, spec *v1alpha1.GameNetworkSpec, knows bool) {
	c.advance(now)
	ch := c.chargers[name]
	for _, b := range c.breakers {
		edited := breaker{circuit: b.circuit, phase: b.phase}
		edited.rate(spec)
		if edited.rating > b.rating || (knows && slices.Contains(ch.breakers, b) && ch.perA(b, 0) > 0) {
			b.rate(spec)
			c.measure(b)
		}
	}
}

// AddCharger adds one of a manifest's chargers, switched off. A battery's charging counts as a charger's.
func (c *Checker) AddCharger(spec *v1alpha1.GameNetworkSpec, agent *v1alpha1.Agent) {
	ch, phases := &charger{name: agent.Name}, v1alpha1.Phases()
	if s := agent.Charger; s != nil {
		ch.volts, ch.wiring, phases = *s.Volts, s.Wiring, phases[:*s.Phases]
	} else {
		ch.volts, ch.wiring = *agent.Inverter().Volts, agent.Inverter().Wiring
	}
	if ch.wiring == nil {
		ch.wiring = phases
	}
	for name := agent.Circuit(); name != ""; name = circuitNamed(spec, name).Parent {
		for _, b := range c.breakers {
			if b.circuit == name && ch.perA(b, 0) > 0 {
				ch.breakers, b.below = append(ch.breakers, b), append(b.below, &member{charger: ch})
			}
		}
	}
	c.chargers[ch.name] = ch
}

// SetCharger says how a charger stands from now on.
func (c *Checker) SetCharger(now time.Time, name string, state State) {
	ch := c.chargers[name]
	if state == ch.State {
		return
	}
	c.advance(now)
	for _, b := range ch.breakers {
		if b.total {
			m := b.below[slices.IndexFunc(b.below, func(m *member) bool { return m.charger == ch })]
			m.draws = slices.DeleteFunc(m.draws, func(d pastDraw) bool { return now.Sub(d.until) >= readWithin+Grace })
			m.draws = append(m.draws, pastDraw{now, ch.draw(b)})
		}
	}
	ch.State = state
	for _, b := range ch.breakers {
		c.measure(b)
	}
}

// SetLoad says what a circuit's true other load is: its power, and the current of each phase. It is
// called whenever a reading is due, whether or not the meter gives one.
func (c *Checker) SetLoad(now time.Time, circuit string, powerKW float64, currentA [3]float64) {
	c.advance(now)
	for _, b := range c.breakers {
		if b.circuit != circuit {
			continue
		}
		b.load = powerKW
		if b.phase != "" {
			b.load = currentA[slices.Index(v1alpha1.Phases(), b.phase)]
		}
		if b.total {
			for _, m := range b.below {
				m.metered = m.draw(b)
			}
		}
		c.measure(b)
	}
}

// SetCap says what the grid operator allows all chargers together. +Inf lifts it.
func (c *Checker) SetCap(now time.Time, limitKW float64) {
	c.advance(now)
	c.root.cap = limitKW
	c.measure(c.root)
}

// Report returns what has been seen until now.
func (c *Checker) Report(now time.Time) Report {
	c.advance(now)
	report := c.report
	report.Sheds = slices.Clip(report.Sheds)
	for _, b := range c.breakers {
		if !b.overSince.IsZero() && now.After(b.overSince) {
			report.Sheds = append(report.Sheds, now.Sub(b.overSince))
		}
	}
	return report
}

// perA returns what one ampere on the first terminals of a charger puts on a breaker. 0 stands for all terminals.
func (ch *charger) perA(b *breaker, terminals int) float64 {
	phases := ch.wiring
	if terminals > 0 {
		phases = phases[:terminals]
	}
	switch {
	case b.phase == "":
		return float64(len(phases)) * ch.volts / 1000
	case slices.Contains(phases, b.phase):
		return 1
	}
	return 0
}

func (ch *charger) draw(b *breaker) float64 { return ch.DrawA * ch.perA(b, ch.DrawPhases) }

func (ch *charger) isOtherLoad(b *breaker) bool { return b.total && ch.NeverConfirmed }

// limit returns what a charger's limit allows on a breaker. It is 0 for one that comes off the headroom.
func (ch *charger) limit(b *breaker) float64 {
	if ch.isOtherLoad(b) || (ch.UnmanagedA > 0 && !ch.Unnoticed) {
		return 0
	}
	return ch.LimitA * ch.perA(b, ch.Phases)
}

// unmanaged returns what a charger with no limit, or one that ignores it, puts on a breaker.
func (ch *charger) unmanaged(b *breaker) float64 {
	if ch.isOtherLoad(b) {
		return 0
	}
	return ch.UnmanagedA * ch.perA(b, ch.Phases)
}
