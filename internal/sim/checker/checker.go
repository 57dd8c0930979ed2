// Package checker watches the promise: the limits in force in the chargers fit every circuit's
// headroom, on every phase. It knows only the manifest and what it is told of chargers and meters,
// and shares no code with the agents.
//
// When the headroom drops, a charger has Grace to follow. One that is cut off from the news has
// until its schedule runs out, and is held meanwhile to the headroom that it last knew. The full
// power of a charger that has no limit at all comes off the headroom, as other load does.
package checker

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"gamenet.dev/gamenet/api/v1alpha1"
)

const (
	// Grace is how long a charger that answers may take to fit a lower headroom.
	Grace = 5 * time.Second
	// tolerance allows for rounding, as a part of the headroom.
	tolerance = 1e-5
)

// Limit is what a charger has in force.
type Limit struct {
	// None is true for a charger that has no limit, or ignores it. CurrentA is then what it may draw.
	None     bool
	CurrentA float64
	// Phases is on how many of its terminals that can flow, or 0 for all.
	Phases int
}

// Checker follows one site. Times passed to it must not go back, and it is not safe for concurrent use.
type Checker struct {
	chargers []charger
	index    map[string]int
	breakers []*breaker
	root     *breaker // the power of the whole site
	now      time.Time
	report   Report
}

// Report is what a Checker has seen.
type Report struct {
	// Overload is the time for which the promise was broken, and First describes its beginning.
	Overload time.Duration
	First    string
	// Sheds holds how long the limits took to fit again, after each drop that they did not fit.
	Sheds []time.Duration
}

type charger struct {
	name     string
	volts    float64
	wiring   []v1alpha1.Phase
	breakers []*breaker
	limit    Limit
	// informedAt is zero for a charger that hears all news.
	informedAt time.Time
}

// breaker is one limit of one circuit.
type breaker struct {
	circuit string
	phase   v1alpha1.Phase // empty for power
	rating  float64
	load    float64
	cap     float64
	below   []int
	// past holds each headroom since it came to be, the latest last.
	past       []level
	overSince  time.Time
	brokeSince time.Time
	story      string
}

type level struct {
	from     time.Time
	headroom float64
}

// New returns a Checker for a valid, defaulted manifest, with no other load and no charger limited.
func New(now time.Time, spec *v1alpha1.GameNetworkSpec) *Checker {
	c := &Checker{now: now, index: map[string]int{}}
	parents, breakers := map[string]string{}, map[string][]*breaker{}
	for _, circuit := range spec.Charging.Circuits {
		own := []*breaker{{circuit: circuit.Name, rating: math.Inf(1), cap: math.Inf(1)}}
		if circuit.LimitKW != nil {
			own[0].rating = *circuit.LimitKW
		}
		for _, phase := range v1alpha1.Phases() {
			if circuit.LimitA != nil {
				own = append(own, &breaker{circuit: circuit.Name, phase: phase, rating: *circuit.LimitA, cap: math.Inf(1)})
			}
		}
		parents[circuit.Name], breakers[circuit.Name] = circuit.Parent, own
		c.breakers = append(c.breakers, own...)
		if circuit.Parent == "" {
			c.root = own[0]
		}
	}
	for i, agent := range spec.Agents {
		s := agent.Charger
		ch := charger{name: agent.Name, volts: *s.Volts, wiring: s.Wiring}
		if ch.wiring == nil {
			ch.wiring = v1alpha1.Phases()[:*s.Phases]
		}
		ch.limit = Limit{None: true, CurrentA: *s.MaxKW * 1000 / float64(*s.Phases) / *s.Volts}
		for name := s.Circuit; name != ""; name = parents[name] {
			for _, b := range breakers[name] {
				ch.breakers, b.below = append(ch.breakers, b), append(b.below, i)
			}
		}
		c.chargers, c.index[agent.Name] = append(c.chargers, ch), i
	}
	for _, b := range c.breakers {
		c.measure(b)
	}
	return c
}

// SetLimit says what a charger has in force from now on.
func (c *Checker) SetLimit(now time.Time, name string, limit Limit) {
	ch := &c.chargers[c.index[name]]
	if limit == ch.limit {
		return
	}
	c.advance(now)
	ch.limit = limit
	for _, b := range ch.breakers {
		c.measure(b)
	}
}

// SetLoad says what a circuit's other load is, as metered: its power, and the current of each phase.
func (c *Checker) SetLoad(now time.Time, circuit string, powerKW float64, currentA [3]float64) {
	c.change(now, circuit, func(b *breaker) {
		b.load = powerKW
		if b.phase != "" {
			b.load = currentA[slices.Index(v1alpha1.Phases(), b.phase)]
		}
	})
}

// SetRating changes a circuit's limits, as an edit of the manifest does. nil leaves one as it is.
func (c *Checker) SetRating(now time.Time, circuit string, limitKW, limitA *float64) {
	c.change(now, circuit, func(b *breaker) {
		if b.phase == "" && limitKW != nil {
			b.rating = *limitKW
		} else if b.phase != "" && limitA != nil {
			b.rating = *limitA
		}
	})
}

// SetCap says what the grid operator allows all chargers together. +Inf lifts it.
func (c *Checker) SetCap(now time.Time, limitKW float64) {
	c.advance(now)
	c.root.cap = limitKW
	c.measure(c.root)
}

// SetInformed says that a charger can be expected to know of no drop after the given time, because
// its agent, its link or its news is down. The zero time says that it hears all news again.
func (c *Checker) SetInformed(now time.Time, name string, at time.Time) {
	if ch := &c.chargers[c.index[name]]; !ch.informedAt.Equal(at) {
		c.advance(now)
		ch.informedAt = at
		for _, b := range ch.breakers {
			c.judge(b)
		}
	}
}

// Report returns what has been seen until now.
func (c *Checker) Report(now time.Time) Report {
	c.advance(now)
	return c.report
}

func (c *Checker) change(now time.Time, circuit string, set func(*breaker)) {
	c.advance(now)
	for _, b := range c.breakers {
		if b.circuit == circuit {
			set(b)
			c.measure(b)
		}
	}
}

// use returns what a charger's limit allows on a breaker.
func (ch *charger) use(b *breaker) float64 {
	terminals := ch.wiring
	if ch.limit.Phases > 0 {
		terminals = terminals[:ch.limit.Phases]
	}
	switch {
	case b.phase == "":
		return ch.limit.CurrentA * float64(len(terminals)) * ch.volts / 1000
	case slices.Contains(terminals, b.phase):
		return ch.limit.CurrentA
	}
	return 0
}

// measure records a breaker's headroom, and judges it.
func (c *Checker) measure(b *breaker) {
	headroom := min(b.rating-b.load, b.cap)
	for _, i := range b.below {
		if ch := &c.chargers[i]; ch.limit.None {
			headroom -= ch.use(b)
		}
	}
	headroom = max(0, headroom)
	switch n := len(b.past); {
	case n > 0 && b.past[n-1].from.Equal(c.now):
		b.past[n-1].headroom = headroom
	case n == 0 || b.past[n-1].headroom != headroom:
		b.past = append(b.past, level{c.now, headroom})
	}
	c.judge(b)
}

// highestSince returns the highest headroom that there has been from t on.
func (b *breaker) highestSince(t time.Time) float64 {
	var highest float64
	for _, l := range slices.Backward(b.past) {
		highest = max(highest, l.headroom)
		if !l.from.After(t) {
			break
		}
	}
	return highest
}

func (c *Checker) judge(b *breaker) {
	var sum, parts float64
	usual := b.highestSince(c.now.Add(-Grace))
	for _, i := range b.below {
		ch := &c.chargers[i]
		use, known := ch.use(b), usual
		if ch.limit.None || use == 0 {
			continue
		}
		if !ch.informedAt.IsZero() {
			known = max(usual, b.highestSince(ch.informedAt.Add(-Grace)))
		}
		sum, parts = sum+use, parts+use/known
	}
	headroom := b.past[len(b.past)-1].headroom
	switch over := sum > headroom*(1+tolerance); {
	case over && b.overSince.IsZero():
		b.overSince = c.now
	case !over && !b.overSince.IsZero():
		if took := c.now.Sub(b.overSince); took > 0 {
			c.report.Sheds = append(c.report.Sheds, took)
		}
		b.overSince = time.Time{}
	}
	switch broke := parts > 1+tolerance; {
	case !broke:
		b.brokeSince = time.Time{}
	case b.brokeSince.IsZero():
		b.brokeSince, b.story = c.now, c.describe(b, sum, headroom)
	}
}

func (c *Checker) describe(b *breaker, sum, headroom float64) string {
	var limits []string
	for _, i := range b.below {
		if ch := &c.chargers[i]; ch.use(b) > 0 && !ch.limit.None && len(limits) < 20 {
			limits = append(limits, fmt.Sprintf("%s %g A", ch.name, ch.limit.CurrentA))
		}
	}
	name, unit := b.circuit, "kW"
	if b.phase != "" {
		name, unit = name+" "+string(b.phase), "A"
	}
	return fmt.Sprintf("at %s the limits on %s came to %.4g %s, with a headroom of %.4g %s: %s",
		c.now.UTC().Format(time.RFC3339Nano), name, sum, unit, headroom, unit, strings.Join(limits, ", "))
}

// advance counts the time until now. A verdict changes by itself only where the grace after a drop ends.
func (c *Checker) advance(now time.Time) {
	for c.now.Before(now) {
		until := now
		for _, b := range c.breakers {
			for k := len(b.past) - 1; k > 0 && !b.overSince.IsZero() && b.past[k].from.Add(Grace).After(c.now); k-- {
				if ends := b.past[k].from.Add(Grace); ends.Before(until) {
					until = ends
				}
			}
		}
		if i := slices.IndexFunc(c.breakers, func(b *breaker) bool { return !b.brokeSince.IsZero() }); i >= 0 {
			if c.report.Overload == 0 {
				c.report.First = c.breakers[i].story
			}
			c.report.Overload += until.Sub(c.now)
		}
		c.now = until
		for _, b := range c.breakers {
			if !b.overSince.IsZero() {
				c.judge(b)
			}
			if len(b.past) > 1000 && c.now.Sub(b.past[500].from) > time.Hour {
				b.past = slices.Delete(b.past, 0, 500)
			}
		}
	}
}
